"""The written video keeps the timing, shape and sound, and survives a kill or a full disk."""

import os
import sys
import threading
from fractions import Fraction

import av
import numpy as np
import pytest
from stream_browser import CHROMIUM, play_in_chromium
from stream_clips import (
    COLOURS,
    colour_error,
    finished,
    number_of,
    numbered,
    plain_times,
    read,
    start_python,
    write_clip,
)

from stream import Frame, Pipeline, StreamError, VideoSink, open_source
from tracker.cli import main

UNFINISHED = """
import os, sys, stream
source = stream.open_source(sys.argv[1])
sinks = [stream.VideoSink(path, source=source) for path in sys.argv[2:]]
for frame in source:
    for sink in sinks:
        sink(frame)
os.kill(os.getpid(), 9)
"""


def copy(given, path, start=0, **options):
    with open_source(given) as source:
        Pipeline(source.frames(start), sinks=[VideoSink(path, source=source, **options)]).run()
    return path


def beep(path):
    """When the sound starts and ends, in seconds after the first picture."""
    origin = 0 if path.suffix == ".avi" else plain_times(path)[0]
    with av.open(str(path)) as container:
        loud = [
            piece.time - origin + np.flatnonzero(abs(piece.to_ndarray()[0]) > 0.2) / piece.sample_rate
            for piece in container.decode(audio=0)
        ]
    return np.concatenate(loud)[[0, -1]]


@pytest.fixture(scope="module")
def killed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("killed")
    paths = [folder / f"killed.{suffix}" for suffix in ("mp4", "mov", "mkv", "webm", "ts")]
    given = write_clip(folder / "a.mp4", 200, sound="aac")
    assert finished(start_python("-c", UNFINISHED, given, *paths))[0] != 0
    return paths


@pytest.mark.parametrize(
    ("suffix", "container"),
    [("mp4", "mp4"), ("MOV", "mov"), ("mkv", "matroska"), ("webm", "webm"), ("ts", "mpegts")],
)
def test_timing_shape_and_colours_are_kept(tmp_path, suffix, container):
    def prepare(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(4, 3)

    stamps = [0, 10, 100, 133, 1500, 1540, 1545, 4000]
    given = write_clip(tmp_path / "a.mp4", 8, stamps=stamps, prepare=prepare, options={"bf": "0"})
    path = copy(given, tmp_path / f"b.{suffix}")
    frames, warnings = read(path)
    assert [number_of(frame) for frame in frames] == list(range(8)) and not warnings
    assert [frame.time * 1000 for frame in frames] == pytest.approx(stamps)
    assert colour_error(frames[-1].bgr()) <= 8
    with av.open(str(path)) as written:
        assert container in written.format.name
        video = written.streams.video[0]
        width, height = video.codec_context.width, video.codec_context.height
        assert width * video.sample_aspect_ratio / height == pytest.approx(16 / 9, abs=0.02)


@pytest.mark.parametrize("start", [0, 5])
@pytest.mark.parametrize(
    ("given", "codec", "suffix"),
    [
        ("mp4", "aac", "mp4"),
        ("ts", "aac", "mp4"),
        ("mkv", "pcm_s16le", "mp4"),
        ("mkv", "libopus", "webm"),
        ("mp4", "aac", "webm"),
        ("mp4", "aac", "mkv"),
        ("mp4", "aac", "ts"),
        ("mp4", "aac", "avi"),
    ],
)
def test_sound_stays_in_step(tmp_path, given, codec, suffix, start):
    path = copy(write_clip(tmp_path / f"a.{given}", 40, sound=codec), tmp_path / f"b.{suffix}", start)
    assert beep(path) == pytest.approx([0.4 - start / 25, 1.6 - start / 25], abs=0.03)
    assert len(plain_times(path)) == 40 - start


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_sound_comes_through_a_pipe(tmp_path):
    data = write_clip(tmp_path / "a.mkv", 40, sound="aac").read_bytes()
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[data]).start()
    assert beep(copy(tmp_path / "pipe", tmp_path / "b.mp4")) == pytest.approx([0.4, 1.6], abs=0.03)


def test_sound_can_be_left_out(tmp_path):
    with av.open(
        str(copy(write_clip(tmp_path / "a.mp4", sound="aac"), tmp_path / "b.mp4", sound=False))
    ) as b:
        assert not b.streams.audio


@pytest.mark.parametrize("size", [(65, 47), (1, 1), (3, 200)])
def test_odd_sides_are_padded_and_frames_without_times_are_spaced(tmp_path, size):
    with VideoSink(tmp_path / "a.mp4") as sink:
        for number in range(3):
            sink(Frame(numbered(number, *size)))
    frames, _ = read(tmp_path / "a.mp4")
    assert (frames[0].width, frames[0].height) == (size[0] + size[0] % 2, size[1] + size[1] % 2)
    assert [frame.time * 30 for frame in frames] == pytest.approx([0, 1, 2])


def test_bad_outputs_are_refused_and_nothing_is_touched(tmp_path):
    given = write_clip(tmp_path / "a.mp4")
    os.link(given, tmp_path / "link.mp4")
    (tmp_path / "earlier.mp4").write_text("earlier")
    with open_source(given) as source:
        for name, cause in {"a.txt": "suffix", "no/b.mp4": "folder", "link.mp4": "is the input"}.items():
            with pytest.raises(StreamError, match=cause):
                VideoSink(tmp_path / name, source=source)
        VideoSink(tmp_path / "earlier.mp4", source=source).close()
    assert (tmp_path / "earlier.mp4").read_text() == "earlier"


def test_a_killed_writer_loses_only_its_last_seconds(killed):
    for path in killed:
        numbers = [number_of(frame) for frame in read(path)[0]]
        assert len(numbers) >= 150 and numbers == list(range(len(numbers))), path.name


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_is_an_error_and_what_fitted_plays(tmp_path):
    code = """
import resource, sys, numpy, stream
resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))
noise = numpy.random.default_rng(0).integers(0, 256, (2000, 48, 64), "uint8")
try:
    stream.Pipeline(stream.open_source(noise), sinks=[stream.VideoSink(sys.argv[1])]).run()
except stream.StreamError as error:
    print(error)
"""
    status, output, messages = finished(start_python("-B", "-c", code, tmp_path / "a.mp4"))
    assert (status, messages) == (0, "") and "free some space" in output
    assert len(read(tmp_path / "a.mp4")[0]) >= 30


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_chromium_plays_the_commands_overlay(tmp_path, killed):
    def prepare(stream):
        stream.codec_context.sample_aspect_ratio = Fraction(2)

    images = [numbered(n, 193, 143) for n in range(25)]
    given = write_clip(tmp_path / "a.mov", images, pix_fmt="yuv444p", sound="pcm_s16le", prepare=prepare)
    assert main([str(given), "--bbox", "5,5,40,40", "--overlay", str(tmp_path / "out.mp4")]) == 0
    others = [copy(given, tmp_path / f"out.{suffix}") for suffix in ("webm", "mov", "mkv")]
    played = play_in_chromium([tmp_path / "out.mp4", *others, killed[0], killed[3]], tmp_path / "profile")
    for video in played:
        assert video["error"] is None and video["sound"] > 0, video
        assert np.abs(np.subtract(video["rgb"][::-1], COLOURS[1])).max() <= 10, video
    for video in played[:4]:
        assert video["end"] == pytest.approx(1, abs=0.06), video
        assert video["shape"] == pytest.approx(2 * 193 / 143, rel=0.02), video
    assert min(video["end"] for video in played[4:]) >= 6
