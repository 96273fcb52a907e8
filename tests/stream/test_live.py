"""Live sources: the newest frame wins, and cameras say what is wrong."""

import errno
import itertools
import queue
import sys
import threading
import time
from contextlib import closing

import av
import pytest
from stream_clips import colour_error, numbered, read, stream_threads, wait_for, write_clip

from stream import Frame, Pipeline, Source, StreamError, list_cameras, open_source
from stream.sources import cameras
from stream.sources.decoder import Decoder
from stream.sources.live import Newest


def test_the_newest_frame_wins_and_drops_are_counted():
    given, owner = queue.Queue(), Source("test", None)
    frames = Newest(lambda stop: (Frame(numbered(0), index=i) for i in iter(given.get, None)), owner).frames()
    for index in range(6):
        given.put(index)
    wait_for(lambda: owner.dropped == 4)
    assert [next(frames).index, next(frames).index] == [0, 5]
    given.put(6)
    given.put(None)
    assert [frame.index for frame in frames] == [6] and owner.dropped == 4


@pytest.mark.parametrize("slow_stage", ["processor", "sink"])
def test_a_slow_consumer_stays_close_to_the_camera(slow_stage):
    """The camera makes four frames in each of the consumer's steps, so no clock is involved."""
    given, owner, made, delays = queue.Queue(), Source("test", None), itertools.count(1), []

    def camera(stop):
        for index in iter(given.get, None):
            yield Frame(numbered(0), index=index)
            given.task_done()

    def step(frame):
        if len(delays) == 10:
            return given.put(None)
        for latest in itertools.islice(made, 4):
            given.put(latest)
        given.join()
        delays.append((latest - frame.index) / 4)

    given.put(0)
    frames = (frame for frame in Newest(camera, owner).frames())  # a wrapper must not hide that it is live
    (Pipeline(frames, step) if slow_stage == "processor" else Pipeline(frames, sinks=[step])).run()
    assert len(delays) == 10 and max(delays) <= (1 if slow_stage == "processor" else 2)
    assert owner.dropped >= 28


def test_realtime_takes_as_long_as_the_video_and_accounts_for_every_frame():
    seen = []
    with open_source([numbered(n) for n in range(40)], fps=100, realtime=True) as source:
        assert source.live and not source.seekable
        began = time.monotonic()
        for frame in source:
            assert time.monotonic() - began >= frame.time - 0.002
            seen.append(frame.index)
            time.sleep(0.04)
    assert (seen[0], seen[-1]) == (0, 39) and len(seen) + source.dropped == 40
    assert not stream_threads()


def test_closing_from_another_thread_ends_the_loop():
    source = open_source([numbered(0)] * 2, fps=0.001, realtime=True)
    frames = source.frames()
    next(frames)
    threading.Timer(0.1, source.close).start()
    assert list(frames) == []


@pytest.fixture
def devices(monkeypatch, tmp_path):
    """Stands in for FFmpeg's devices: notes each open, and fails with `error` or gives a few frames."""
    clip = write_clip(tmp_path / "a.mkv", 5, codec="rawvideo", pix_fmt="yuyv422", muxer_options={"live": "1"})
    monkeypatch.setattr("stream.sources.decoder._LENDING_FORMAT", "matroska")

    class Devices:
        error = None

        def __init__(self):
            self.opened = []

        def open(self, address, protocols, format, container_options, timeout):
            self.opened.append((format, address, container_options))
            if self.error:
                av.error.err_check(-self.error)
            return av.open(str(clip))

        def enumerate(self, device):
            name = {"v4l2": "/dev/video0", "avfoundation": "0", "dshow": "@device_pnp_1"}[device]
            info = av.DeviceInfo
            return [info("mic", "Microphone", False, ["audio"]), info(name, "Desk Camera", True, ["video"])]

    fake = Devices()
    monkeypatch.setattr(cameras, "open_container", fake.open)
    monkeypatch.setattr(av, "enumerate_input_devices", fake.enumerate)
    return fake


@pytest.mark.parametrize("which", [0, "0", "camera:desk"])
@pytest.mark.parametrize(
    ("device", "address"),
    [("v4l2", "/dev/video0"), ("avfoundation", "0:none"), ("dshow", "video=@device_pnp_1")],
)
def test_each_platforms_device_gets_the_size_and_rate(devices, monkeypatch, device, address, which):
    monkeypatch.setattr(cameras, "_device", lambda: device)
    assert list_cameras() == [("0", "Desk Camera")]
    warnings = []
    with open_source(which, size=(640, 480), fps=15, on_warning=warnings.append) as source:
        assert source.live and colour_error(source.first.bgr()) <= 4
    opened_device, opened_address, options = devices.opened[0]
    assert (opened_device, opened_address) == (device, address)
    assert (options["video_size"], options["framerate"]) == ("640x480", "15")
    assert any("using 64 x 48" in warning for warning in warnings)


@pytest.mark.skipif(sys.platform != "linux", reason="v4l2's error codes")
@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (errno.ENOENT, r"not found: choose one of 0 \(Desk Camera\)"),
        (errno.EBUSY, "is busy"),
        (errno.EACCES, "permission .* denied"),
        (errno.ENOTTY, "does not capture video"),
    ],
)
def test_a_camera_says_why_it_cannot_be_used(devices, error, cause):
    devices.error = error
    with pytest.raises(StreamError, match=cause):
        open_source(3)


def test_a_device_that_says_try_again_is_not_taken_for_lost():
    class Hesitant:
        """Like avfoundation, it has no frame ready each second time that it is asked."""

        def __init__(self):
            self._device = av.open("testsrc=size=64x48:rate=25:duration=0.2", format="lavfi")

        def __getattr__(self, name):
            return getattr(self._device, name)

        def demux(self):
            if (packet := next(self._device.demux())).size:
                yield packet
                av.error.err_check(-errno.EAGAIN)

    with closing(Decoder(Hesitant(), "camera", prompt=True)) as decoder:
        decoder.read_attempts = 1
        assert [picture.fault for picture in decoder.pictures()] == [False] * 5


def test_an_unplugged_camera_is_tried_again_and_then_given_up(devices):
    with open_source("camera:desk", reconnect=0.3, on_warning=lambda message: None) as source:
        devices.error = errno.ENODEV
        with pytest.raises(StreamError, match=r"lost camera desk .* not found"):
            list(source)
    assert len(devices.opened) >= 2


@pytest.mark.skipif(sys.platform != "linux", reason="v4l2")
def test_the_real_device_reports_a_missing_camera_and_a_file_that_is_none(tmp_path):
    (tmp_path / "plain").touch()
    with pytest.raises(StreamError, match="not found"):
        read(f"camera:{tmp_path / 'missing'}")
    with pytest.raises(StreamError, match="does not capture video"):
        read(f"camera:{tmp_path / 'plain'}")
