"""Files as people bring them: odd, damaged, oddly named, or not videos at all."""

import os
import socket
import struct
import subprocess
import threading
import zlib
from fractions import Fraction

import av
import cv2
import numpy as np
import pytest
from stream_clips import (
    ROOT,
    colour_error,
    finished,
    mutated,
    number_of,
    numbered,
    plain_times,
    read,
    start_python,
    write_clip,
)

from stream import Pipeline, StreamError, VideoSink, open_source
from stream.sources.clock import Clock

SHARED_VIDEOS = sorted((ROOT.parent / "shared/data/videos").glob("[!8]*"))  # 8K is left to the benchmark
FASTSTART = {"movflags": "faststart"}
SHORT_CLUSTERS = {"cluster_time_limit": "200"}


def numbers(frames):
    return [number_of(frame) for frame in frames]


@pytest.mark.parametrize("path", SHARED_VIDEOS, ids=lambda path: path.name)
def test_real_files_start_with_their_own_times_and_size(path):
    with open_source(path) as source, av.open(str(path)) as container:
        pairs = list(zip(source.frames(0, 3), container.decode(video=0), strict=False))
    assert len(pairs) == 3
    for frame, picture in pairs:
        assert frame.time == pytest.approx(picture.time - pairs[0][1].time)
        assert (frame.height > frame.width) == ("rot90" in path.name)


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts"])
def test_variable_rate_and_late_start(tmp_path, suffix):
    stamps = [5000, 5020, 5100, 5133, 7000, 7040]
    frames, warnings = read(write_clip(tmp_path / f"a.{suffix}", 6, stamps=stamps, options={"bf": "0"}))
    assert [frame.time for frame in frames] == pytest.approx([(stamp - 5000) / 1000 for stamp in stamps])
    assert not warnings


@pytest.mark.parametrize(
    ("stamps", "spliced", "times"),
    [
        ([7, 8, 8, 10], False, [0, 1, 2, 3]),
        ([0, 1, 1, 2, 3], False, [0, 1, 1.5, 2, 3]),
        ([0, 0, 0, 0], False, [0, 1, 2, 3]),
        ([5, 6, 7, 0, 1, 2], False, [0, 1, 2, 3, 4, 5]),
        ([0, 1, 9000, 3, 4], False, [0, 1, 2, 3, 4]),
        ([None, 5, None, 7], False, [0, 1, 2, 3]),
        ([0, 1, 9000, 9001], False, [0, 1, 9000, 9001]),
        ([0, 1, 9000, 9001], True, [0, 1, 2, 3]),
    ],
)
def test_timestamps_are_repaired(stamps, spliced, times):
    clock, seconds = Clock(0.04, spliced), [None if stamp is None else stamp / 25 for stamp in stamps]
    pairs = zip(seconds, [*seconds[1:], None], strict=True)
    ticks = [clock.tick(stamp, after if clock.doubts(stamp) else None) for stamp, after in pairs]
    assert [tick * 25 for tick in ticks] == pytest.approx(times)


def test_a_raw_stream_has_its_own_rate_or_the_given_one(tmp_path):
    path = write_clip(tmp_path / "a.h264", 5)
    assert [frame.time for frame in read(path)[0]] == pytest.approx(np.arange(5) / 25)
    assert [frame.time for frame in read(path, fps=10)[0]] == pytest.approx(np.arange(5) / 10)


def test_a_size_change_is_scaled_back(tmp_path):
    parts = [[numbered(n) for n in range(5)], [numbered(n, 128, 96) for n in range(5, 10)]]
    path = tmp_path / "joined.ts"
    path.write_bytes(b"".join(write_clip(tmp_path / "part.ts", part).read_bytes() for part in parts))
    frames, warnings = read(path)
    assert numbers(frames) == list(range(10))
    assert {frame.bgr().shape for frame in frames} == {(48, 64, 3)}
    assert [frame.time for frame in frames] == pytest.approx(np.arange(10) / 25)
    assert any("128 x 96 at frame 5" in warning for warning in warnings)


def test_odd_sides_and_wide_pixels(tmp_path):
    def prepare(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    path = write_clip(tmp_path / "a.mov", [numbered(9, 65, 47)], pix_fmt="yuv444p", prepare=prepare)
    with open_source(path) as source:
        assert (source.width, source.height, source.sample_aspect) == (65, 47, Fraction(4, 3))
        assert colour_error(source.first.bgr()) <= 4


@pytest.mark.parametrize("attached", [False, True])
def test_cover_art_is_passed_over(tmp_path, attached):
    with (
        av.open(str(write_clip(tmp_path / "plain.mp4"))) as plain,
        av.open(str(tmp_path / "a.mp4"), "w") as out,
    ):
        cover = out.add_stream("mjpeg", width=128, height=128, pix_fmt="yuvj420p")
        if attached:
            cover.disposition = av.stream.Disposition.attached_pic
        video = out.add_stream_from_template(plain.streams.video[0])
        out.mux(
            cover.encode(av.VideoFrame.from_ndarray(numbered(99, 128, 128), "bgr24")) + cover.encode(None)
        )
        for packet in plain.demux():
            if packet.size:
                packet.stream = video
                out.mux(packet)
    assert numbers(read(tmp_path / "a.mp4")[0]) == list(range(12))


def test_no_stated_duration(tmp_path):
    path = write_clip(tmp_path / "a.mkv", muxer_options={"live": "1"})
    with open_source(path) as source:
        assert source.frame_count is None
        assert numbers(source) == list(range(12))


@pytest.mark.parametrize(
    "name",
    [
        "a b.mp4",
        "http:a.mp4",
        "concat:a|b",
        "-i.mp4",
        "100%d*[1]?.mp4",
        "a\nb",
        "видео.mp4",
        "\udcff.mp4",
        "0",
    ],
)
def test_any_file_name(tmp_path, monkeypatch, name):
    write_clip(tmp_path / "a.mp4", 2).rename(tmp_path / name)
    monkeypatch.chdir(tmp_path)
    with open_source(name) as source:
        assert numbers(source) == [0, 1]
        assert source.name.isprintable()


@pytest.mark.parametrize("share", [0.55, 0.7, 0.9])
@pytest.mark.parametrize(
    ("suffix", "options"), [("mp4", FASTSTART), ("mkv", None), ("avi", None), ("flv", None), ("ts", None)]
)
def test_a_cut_off_file_gives_every_frame_and_says_where(tmp_path, suffix, options, share):
    noise = np.random.default_rng(0).integers(0, 256, (60, 48, 64, 3), np.uint8)
    path = write_clip(tmp_path / f"a.{suffix}", list(noise), muxer_options=options)
    assert not read(path)[1]
    os.truncate(path, int(path.stat().st_size * share))
    frames, warnings = read(path)
    assert [frame.index for frame in frames] == list(range(len(plain_times(path))))
    assert f"cut off or damaged after frame {frames[-1].index} " in warnings[-1]


def test_decoding_carries_on_past_damage(tmp_path):
    path = write_clip(tmp_path / "a.mp4", 100, options={"g": "10", "bf": "0"})
    with av.open(str(path)) as container:
        position = list(container.demux())[25].pos
    with open(path, "r+b") as file:
        file.seek(position)
        file.write(b"\xff" * 8)
    frames, warnings = read(path)
    assert len(frames) == 99 and numbers(frames[-70:]) == list(range(30, 100))
    assert frames[-1].time == pytest.approx(99 / 25)
    assert len(warnings) == 1 and "damaged near frame 2" in warnings[0]


def test_a_stretch_that_matroska_skips_in_silence_is_reported(tmp_path):
    path = write_clip(tmp_path / "a.mkv", 60, codec="mjpeg", pix_fmt="yuvj420p", muxer_options=SHORT_CLUSTERS)
    data = bytearray(path.read_bytes())
    cluster = data.index(b"\x1f\x43\xb6\x75", len(data) // 2)
    data[cluster : cluster + 40] = bytes(40)
    path.write_bytes(data)
    frames, (warning,) = read(path)
    assert len(frames) < 60 and number_of(frames[-1]) == 59
    assert f"near frame {next(f.index for f in frames if f.index != number_of(f))} " in warning


@pytest.mark.parametrize("suffix", ["mp4", "mkv", "ts", "avi"])
def test_any_damage_gives_a_playable_copy_or_a_message(tmp_path, suffix):
    data, path, copied = (
        write_clip(tmp_path / f"a.{suffix}", sound="aac").read_bytes(),
        tmp_path / f"b.{suffix}",
        0,
    )
    for seed in range(20):
        path.write_bytes(mutated(data, seed))
        try:
            source = open_source(path, on_warning=lambda message: None)
        except StreamError as error:
            assert path.name in str(error)
            continue
        times = [
            frame.time for frame in Pipeline(source, sinks=[VideoSink(tmp_path / "c.mp4", source=source)])
        ]
        assert times == sorted(set(times)) and len(plain_times(tmp_path / "c.mp4")) == len(times)
        copied += 1
    assert copied


def test_what_is_not_a_video_is_named(tmp_path):
    (tmp_path / "empty.mp4").touch()
    (tmp_path / "notes.txt").write_text("a line of text\n" * 500)
    (tmp_path / "page.mp4").write_text("<html>not found</html>")
    (tmp_path / "cut.mp4").write_bytes(write_clip(tmp_path / "whole.mp4").read_bytes()[:900])
    (tmp_path / "folder").mkdir()
    with av.open(str(tmp_path / "sound.wav"), "w") as container:
        silence = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
        silence.sample_rate = 8000
        container.mux(container.add_stream("pcm_s16le", 8000).encode(silence))
    causes = {
        "missing.mp4": "does not exist",
        "empty.mp4": "is empty",
        "notes.txt": "no video",
        "page.mp4": "not a video",
        "cut.mp4": "cut off",
        "sound.wav": "only sound",
        "folder": "no images",
        "*.png": "no image matches",
    }
    for name, cause in causes.items():
        with pytest.raises(StreamError, match=cause):
            open_source(tmp_path / name)


def test_huge_frames_are_refused_before_memory_is_taken(tmp_path):
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    header = chunk(b"IHDR", struct.pack(">IIBBBBB", 15000, 15000, 8, 2, 0, 0, 0))
    (tmp_path / "images").mkdir()
    (tmp_path / "images/a.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"IDAT", zlib.compress(bytes(10**6))) + chunk(b"IEND", b"")
    )
    (tmp_path / "a.y4m").write_bytes(b"YUV4MPEG2 W15000 H15000 F25:1 C420\nFRAME\n" + bytes(1000))
    for name in ("images", "images/a.png", "a.y4m"):
        with pytest.raises(StreamError, match="100 megapixels"):
            open_source(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.m3u8",
            "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nhttp://127.0.0.1:{}/a.ts\n#EXT-X-ENDLIST\n",
        ),
        ("a.mp4", "ffconcat version 1.0\nfile 'http://127.0.0.1:{}/a.ts'\n"),
    ],
)
def test_a_local_playlist_opens_no_address(tmp_path, name, text):
    with socket.create_server(("127.0.0.1", 0)) as server:
        (tmp_path / name).write_text(text.format(server.getsockname()[1]))
        with pytest.raises(StreamError, match="may not open a network address"):
            open_source(tmp_path / name)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("pattern", ["", "*", "img%d.png", "img[0-9]*.png"])
def test_images_come_in_natural_order(tmp_path, pattern):
    folder = tmp_path / "take [1]"
    folder.mkdir()
    for number in (1, 2, 10, 100):
        cv2.imwrite(str(folder / f"img{number}.png"), numbered(number))
    (folder / "._img1.png").write_bytes(b"left by macOS")
    (folder / "groundtruth.txt").write_text("1,2,3,4")
    frames, warnings = read(str(folder / pattern), fps=4)
    assert numbers(frames) == [1, 2, 10, 100] and not warnings
    assert [frame.time for frame in frames] == [0, 0.25, 0.5, 0.75]


def test_a_mixed_folder(tmp_path):
    cv2.imwrite(str(tmp_path / "0.JPG"), numbered(0))
    cv2.imwrite(str(tmp_path / "1.tif"), numbered(1).astype(np.uint16) * 257)
    (tmp_path / "2.png").write_bytes(b"broken")
    cv2.imwrite(str(tmp_path / "3.bmp"), numbered(3, 128, 96))
    cv2.imwrite(str(tmp_path / "4.webp"), numbered(4))
    (tmp_path / "5.jpg").write_bytes(cv2.imencode(".png", numbered(5))[1].tobytes())
    # EXIF orientation 6: turn a quarter clockwise to show.
    exif = b"Exif\0\0II*\0" + struct.pack("<IHHHIII", 8, 1, 0x112, 3, 1, 6, 0)
    jpeg = cv2.imencode(".jpg", np.rot90(numbered(6)))[1].tobytes()
    (tmp_path / "6.jpg").write_bytes(
        jpeg[:2] + b"\xff\xe1" + struct.pack(">H", len(exif) + 2) + exif + jpeg[2:]
    )
    frames, warnings = read(tmp_path)
    assert [frame.index for frame in frames] == numbers(frames) == [0, 1, 3, 4, 5, 6]
    assert max(colour_error(frame.bgr()) for frame in frames) <= 8
    assert "2.png" in warnings[0] and "mixes sizes" in warnings[1]


def test_a_generator_may_reuse_its_buffer():
    def refilled():
        buffer = numbered(0)
        for number in range(5):
            buffer[:] = numbered(number)
            yield buffer

    assert numbers(read(refilled())[0]) == list(range(5))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
@pytest.mark.parametrize(
    ("suffix", "options"), [("ts", None), ("mkv", None), ("mp4", FASTSTART), ("mp4", None)]
)
def test_a_pipe(tmp_path, suffix, options):
    data = write_clip(tmp_path / f"a.{suffix}", 30, muxer_options=options).read_bytes()
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[data])
    writer.start()
    frames, warnings = read(tmp_path / "pipe")
    writer.join()
    assert numbers(frames) == list(range(30)) and not warnings


def test_standard_input_piped_or_redirected(tmp_path):
    path = write_clip(tmp_path / "a.mkv")
    code = "import stream; s = stream.open_source('-'); print(len(list(s)), s.seekable, len(s.paths))"
    with open(path, "rb") as file:
        assert finished(start_python("-c", code, stdin=file))[1] == "12 True 1\n"
    piped = start_python("-c", code, stdin=subprocess.PIPE, text=False)
    assert piped.communicate(path.read_bytes(), 60)[0] == b"12 False 0\n"
