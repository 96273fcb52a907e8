"""One contract for every seekable source: any range, either way, equals reading from the start."""

import av
import cv2
import pytest
from stream_clips import number_of, numbered, write_clip

from stream import StreamError, open_source
from stream.sources import files
from stream.sources.decoder import Decoder

COUNT = 60
GROUPS = {"g": "12", "sc_threshold": "0"}


def joined(folder):
    parts = [[numbered(n) for n in range(start, start + 30)] for start in (0, 30)]
    data = [write_clip(folder / "part.ts", part, options=GROUPS).read_bytes() for part in parts]
    (folder / "a.ts").write_bytes(b"".join(data))
    return folder / "a.ts"


def trimmed(folder):
    """As a phone trims: the first frames stay in the file, and an edit list hides them."""
    whole = write_clip(folder / "whole.mp4", [numbered(n % 256) for n in range(-5, COUNT)], options=GROUPS)
    with av.open(str(whole)) as given, av.open(str(folder / "a.mp4"), "w") as out:
        stream = out.add_stream_from_template(given.streams.video[0])
        for packet in given.demux():
            if packet.size:
                shift = int(5 / 25 / packet.time_base)
                packet.pts, packet.dts, packet.stream = packet.pts - shift, packet.dts - shift, stream
                out.mux(packet)
    return folder / "a.mp4"


def images(folder):
    for number in range(COUNT):
        cv2.imwrite(str(folder / f"{number}.png"), numbered(number))
    return folder


def clip(name, options=None, **more):
    return lambda folder: write_clip(folder / name, COUNT, options=GROUPS | (options or {}), **more)


MAKERS = {
    "mp4": clip("a.mp4"),
    "open groups": clip("a.mp4", {"x264-params": "open-gop=1:b-adapt=0"}),
    "one group": clip("a.mp4", {"g": "999"}),
    "variable rate": clip("a.mkv", stamps=[3000 + 40 * n + n * n for n in range(COUNT)]),
    "ts": clip("a.ts"),
    "interlaced": clip("a.ts", {"x264-params": "tff=1"}),
    "4:4:4": clip("a.mkv", pix_fmt="yuv444p"),
    "raw": clip("a.h264"),
    "avi": clip("a.avi", {"bf": "2"}, codec="mpeg4"),
    "h264 in avi": clip("a.avi"),
    "mpeg": clip("a.mpg", {"bf": "2"}, codec="mpeg2video"),
    "webm": clip("a.webm", {"deadline": "realtime", "qmax": "20"}, codec="libvpx-vp9"),
    "joined": joined,
    "trimmed": trimmed,
    "images": images,
    "arrays": lambda folder: [numbered(number) for number in range(COUNT)],
}


def facts(frames):
    return [(frame.index, number_of(frame), round(frame.time, 6)) for frame in frames]


@pytest.mark.parametrize("long", [False, True], ids=["short", "as if long"])
@pytest.mark.parametrize("kind", MAKERS)
def test_seeking_is_exact(tmp_path, monkeypatch, kind, long):
    if long:
        monkeypatch.setattr(files, "_CHEAP_PIXELS", 0)
        monkeypatch.setattr(files, "_BACKWARDS_BYTES", 80_000)
    with open_source(MAKERS[kind](tmp_path), on_warning=lambda message: None) as source:
        truth = facts(source)
        assert [fact[:2] for fact in truth] == [(n, n) for n in range(COUNT)]
        times = [fact[2] for fact in truth]
        assert times == sorted(set(times))
        for start in (13, 1, 24, 35, 58, COUNT, 500):
            assert facts(source.frames(start, start + 4)) == truth[start : start + 4]
        assert facts(source.backwards(500)) == truth[::-1]
        assert facts(source.backwards(40, 20)) == truth[40:20:-1]
        assert [source.index_at(round(time, 3)) for time in times] == list(range(COUNT))
        assert [source.time_of(index) for index in range(COUNT)] == pytest.approx(times, abs=1e-6)
        assert all(0 <= source.key_frame_before(index) <= index for index in range(COUNT))
        assert (source.index_at(times[7] + 0.01), source.index_at(1e12)) == (7, COUNT)


@pytest.mark.parametrize("kind", ["mp4", "ts", "trimmed"])
def test_a_far_seek_decodes_only_the_last_group(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(files, "_CHEAP_PIXELS", 0)
    fed, feed = [], Decoder._feed
    with open_source(MAKERS[kind](tmp_path)) as source:
        monkeypatch.setattr(Decoder, "_feed", lambda *given: fed.append(1) or feed(*given))
        assert number_of(next(source.frames(50))) == 50
    assert len(fed) < 35


def test_a_generator_is_read_once_and_forwards():
    with open_source(numbered(n) for n in range(9)) as source:
        with pytest.raises(StreamError, match="forwards"):
            source.backwards(3)
        assert [number_of(frame) for frame in source.frames(3, 6)] == [3, 4, 5]
        with pytest.raises(StreamError, match="only once"):
            source.frames()
