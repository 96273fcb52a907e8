"""macOS, Windows and odd file systems, through stand-ins that behave as their sources or manuals say."""

import errno
import os
import select
import sys
import threading
from types import SimpleNamespace

import av
import cv2
import pytest
from stream_clips import numbered, read, write_clip

from stream import Frame, StreamError, VideoSink, list_cameras, open_source
from stream.paths import identity, pipe_errors
from stream.sinks import window_process
from stream.sources import cameras
from tracker import InputError
from tracker.files.writing import LineFile, check_outputs

# What getWindowProperty gives for VISIBLE and AUTOSIZE in OpenCV's highgui; None where it raises.
TOOLKITS = {
    "cocoa": {"open": (1, -1), "minimised": (0, -1)},
    "gtk": {"open": (-1, 1), "minimised": (-1, 1), "closed": (-1, -1)},
    "qt": {"open": (1, 1), "minimised": (1, 1), "closed": (0, None)},
    "win32": {"open": (1, 1), "minimised": (1, 1), "closed": (0, -1)},
}


@pytest.mark.parametrize("toolkit", TOOLKITS)
def test_a_window_stays_until_it_is_closed(monkeypatch, toolkit):
    states = TOOLKITS[toolkit]
    seen, coming = ["open"], ["open", "minimised", "open", "closed" if "closed" in states else "open", "open"]
    screen = window_process._Screen("title")

    def wait_key(milliseconds):
        seen.append(coming.pop(0))
        screen.ended = not coming
        return -1

    def window_property(title, which):
        if (value := states[seen[-1]][which == cv2.WND_PROP_AUTOSIZE]) is None:
            raise cv2.error
        return value

    for name in ("namedWindow", "setMouseCallback"):
        monkeypatch.setattr(cv2, name, lambda *arguments: None)
    monkeypatch.setattr(cv2, "waitKeyEx", wait_key)
    monkeypatch.setattr(cv2, "getWindowProperty", window_property)
    monkeypatch.setattr(screen, "receive", lambda: None)
    screen.run()
    assert (seen[-1], len(coming)) == (("closed", 1) if "closed" in states else ("open", 0))


def test_a_drag_that_cocoa_never_ends_is_ended_by_the_next_move(capsys):
    screen = window_process._Screen("title")
    screen.picture = {"asking": True, "width": 64, "height": 48}, None
    screen.on_mouse(cv2.EVENT_LBUTTONDOWN, 10, 10, cv2.EVENT_FLAG_LBUTTON, None)
    screen.on_mouse(cv2.EVENT_MOUSEMOVE, 50, 30, cv2.EVENT_FLAG_LBUTTON, None)
    screen.on_mouse(cv2.EVENT_MOUSEMOVE, 63, 40, 0, None)
    assert capsys.readouterr().out.splitlines()[1:] == ['{"box": [10, 10, 53, 30]}']


@pytest.mark.parametrize(
    ("name", "codes"),
    [
        ("left", [65361, 65361 + (16 << 16), 2424832, 63234]),  # Qt, GTK with Num Lock, Windows, Cocoa
        ("right", [65363, 2555904, 63235]),
        ("q", [ord("q"), ord("Q") + (1 << 16)]),
        (None, [-1, 65505, 0x710000]),  # none, Shift, and F2 on Windows
    ],
)
def test_keys_are_named_on_every_toolkit(name, codes):
    assert [window_process.key_name(code) for code in codes] == [name] * len(codes)


@pytest.mark.parametrize("connected", [[], ["FaceTime HD Camera"]])
def test_a_macs_screen_is_no_camera(monkeypatch, connected):
    names = [*connected, "Capture screen 0"]
    devices = [av.DeviceInfo(str(number), name, False, ["video"]) for number, name in enumerate(names)]
    monkeypatch.setattr(cameras, "_device", lambda: "avfoundation")
    monkeypatch.setattr(av, "enumerate_input_devices", lambda device: devices)
    assert [description for _, description in list_cameras()] == connected
    with pytest.raises(StreamError, match="was not found"):
        open_source(len(connected))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_named_pipe_ends_on_a_mac(tmp_path, monkeypatch):
    class Poll:
        """Reports data, but never that the writer has gone."""

        def __init__(self):
            self._real = real_poll()
            self.register = self._real.register

        def poll(self, milliseconds):
            events = self._real.poll(milliseconds)
            assert not events or events[0][1] & select.POLLIN, "this would wait for ever"
            return events

    real_poll, pipe, data = select.poll, tmp_path / "pipe", write_clip(tmp_path / "a.ts").read_bytes()
    monkeypatch.setattr(select, "poll", Poll)
    monkeypatch.setattr(sys, "platform", "darwin")
    os.mkfifo(pipe)
    threading.Thread(target=pipe.write_bytes, args=[data]).start()
    assert len(read(pipe)[0]) == 12


def test_a_pattern_is_matched_where_windows_calls_its_name_invalid(tmp_path, monkeypatch):
    def windows_stat(path, **options):
        if "*" in str(path):
            raise OSError(errno.EINVAL, "The filename, directory name, or volume label syntax is incorrect")
        return real_stat(path, **options)

    real_stat = os.stat
    for number in range(3):
        cv2.imwrite(str(tmp_path / f"{number}.jpg"), numbered(number))
    monkeypatch.setattr(os, "stat", windows_stat)
    assert len(read(f"{tmp_path}/*.jpg")[0]) == 3
    with pytest.raises(StreamError, match="no image matches"):
        read(f"{tmp_path}/*.png")


@pytest.mark.parametrize(("platform", "broken"), [("win32", True), ("linux", False)])
def test_einval_is_a_closed_pipe_on_windows_only(monkeypatch, platform, broken):
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(OSError) as caught, pipe_errors():
        raise OSError(errno.EINVAL, "Invalid argument")
    assert isinstance(caught.value, BrokenPipeError) == broken


@pytest.fixture
def no_inodes(monkeypatch):
    def stat(path, **options):
        status = real_stat(path, **options)
        return os.stat_result((status.st_mode, 0, *status[2:]))

    real_stat = os.stat
    monkeypatch.setattr(os, "stat", stat)


def test_files_are_told_apart_by_path_where_they_have_no_number(tmp_path, no_inodes):
    clip, other = write_clip(tmp_path / "a.mp4"), write_clip(tmp_path / "b.mp4")
    (tmp_path / "link.mp4").symlink_to(clip)
    assert identity(clip) == identity(tmp_path / "link.mp4") != identity(other)
    with open_source(clip) as source:
        with VideoSink(other, source=source) as sink:
            sink(Frame(numbered(1)))
        with pytest.raises(StreamError, match="it is the input"):
            VideoSink(tmp_path / "link.mp4", source=source)
    assert len(read(other)[0]) == 1


def test_the_commands_outputs_are_told_apart_there_too(tmp_path, no_inodes):
    clip, other = write_clip(tmp_path / "a.mp4"), write_clip(tmp_path / "b.mp4")
    check_outputs([str(other)], [clip])
    with pytest.raises(InputError, match="would overwrite the input"):
        check_outputs([str(clip)], [clip])


def test_rows_into_a_closed_pipe_end_quietly_on_windows(monkeypatch):
    def refuse(text):
        raise OSError(errno.EINVAL, "Invalid argument")

    with monkeypatch.context() as patch, pytest.raises(BrokenPipeError):
        patch.setattr(sys, "platform", "win32")
        patch.setattr(sys, "stdout", SimpleNamespace(write=refuse))
        LineFile("-").write("a row\n")
