"""The cache gives the very frame that is asked for, in any order, and spares the decoder."""

import threading

import av
import cv2
import numpy as np
import pytest

from stream import open_source
from tracker.review import frames
from tracker.review.frames import FrameCache

COUNT, BITS = 300, 9


def numbered(index):
    return np.uint8([255 * (index >> bit & 1) for bit in range(BITS)]).repeat(16)[None].repeat(32, 0)


def number_in(jpeg):
    picture = cv2.imdecode(np.frombuffer(jpeg, np.uint8), cv2.IMREAD_GRAYSCALE)
    return sum(int(value > 127) << bit for bit, value in enumerate(picture[16, 8::16]))


@pytest.fixture(scope="module")
def video(tmp_path_factory):
    path = tmp_path_factory.mktemp("frames") / "numbered.mp4"
    with av.open(path, "w") as file:
        stream = file.add_stream("libx264", 30, options={"x264-params": "keyint=100:scenecut=0:bframes=3"})
        stream.width, stream.height = 16 * BITS, 32
        for index in range(COUNT):
            file.mux(stream.encode(av.VideoFrame.from_ndarray(numbered(index), format="gray")))
        file.mux(stream.encode())
    return path


@pytest.fixture
def cache(video, monkeypatch):
    with open_source(video) as source:
        read, seeks = source.frames, []
        monkeypatch.setattr(
            source, "frames", lambda *span: seeks.append(threading.current_thread()) or read(*span)
        )
        cache = FrameCache(source)
        yield cache, seeks
        cache.close()


def test_any_walk_shows_the_frames_that_it_asks_for(cache, monkeypatch):
    monkeypatch.setattr(frames, "_CACHE_BYTES", 20_000)
    random, index = np.random.default_rng(0), 0
    for _ in range(400):
        index = (index + int(random.choice([1, 1, -1, -1, -1, 10, -10, random.integers(COUNT)]))) % COUNT
        assert number_in(cache[0].jpeg(index)) == index


@pytest.mark.parametrize("walk", [range(150, COUNT), range(250, -1, -1)], ids=["forwards", "backwards"])
def test_steps_after_a_jump_do_not_seek_in_the_request(cache, walk):
    assert [number_in(cache[0].jpeg(index)) for index in walk] == list(walk)
    assert cache[1].count(threading.current_thread()) == 1
