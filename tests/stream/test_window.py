"""The window, on a virtual screen, with real mouse and key events."""

import csv
import os
import shutil
import subprocess
import threading
import time
from contextlib import contextmanager

import cv2
import numpy as np
import pytest
from stream_clips import ROOT, TARGET, finished, scene, start_python, wait_for, write_clip
from stream_servers import http_server

from stream import StreamError, Window
from tracker.outputs.drawing import COLOURS

TITLES = "sievetrack|webcam"
ASK = """
import {}, {}, numpy, stream
with stream.Window("asking") as window:
    print(window.ask_box([stream.Frame(numpy.full((1440, 1920), 90, "uint8"))])[1])
"""
HEADLESS_OPENCV = """
FONT_HERSHEY_SIMPLEX = WINDOW_AUTOSIZE = WINDOW_GUI_NORMAL = 0
error = RuntimeError
def namedWindow(*arguments):
    raise error("The function is not implemented.")
"""


class Desktop:
    def __init__(self, display, folder):
        self.display, self.folder, self.processes = display, folder, []
        self._mapped_at = time.monotonic()

    def start(self, *arguments):
        self.processes.append(start_python(*arguments, env={"DISPLAY": self.display}))
        return self.processes[-1]

    def do(self, *words):
        environment = {**os.environ, "DISPLAY": self.display}
        done = subprocess.run(["xdotool", *map(str, words)], env=environment, capture_output=True, text=True)
        return done.stdout

    def screen(self):
        assert self.processes[-1].poll() is None, self.processes[-1].communicate()
        dump = (self.folder / "Xvfb_screen0").read_bytes()  # an XWD file: the pixels come last
        width, height = np.frombuffer(dump, ">u4", 2, offset=16).tolist()
        image = np.frombuffer(dump[-4 * width * height :], np.uint8).reshape(height, width, 4)[..., :3]
        # On a busy X server with no window manager, OpenCV's Qt can miss its MapNotify and never paint.
        if time.monotonic() > self._mapped_at + 5 and np.count_nonzero(image) < 9999:
            self.do("search", "--onlyvisible", "--name", f"{TITLES}|asking", "windowunmap", "windowmap")
            self._mapped_at = time.monotonic()
        return image

    def picture_origin(self):
        """Waits for the test pictures' grey, and gives the top-left corner of it."""
        grey = wait_for(
            lambda: [g for g in [(abs(self.screen()[..., 1].astype(int) - 90) < 4)] if g.sum() > 9999]
        )[0]
        return np.array([np.argmax(grey.sum(axis=0) > 50), np.argmax(grey.sum(axis=1) > 50)])

    def drag(self, start, end):
        start, end = np.add((start, end), self.picture_origin())
        for words in ("mousemove", *start), ("mousedown", 1), ("mousemove", *end), ("mouseup", 1):
            self.do(*words)
            time.sleep(0.05)

    def press(self, key):
        self.do("search", "--onlyvisible", "--name", TITLES, "windowfocus", "--sync", "key", key)

    @contextmanager
    def changing(self):
        """Waits, after the block, for the screen to differ from what it was before it."""
        before = self.screen()
        yield
        wait_for(lambda: not np.array_equal(self.screen(), before))


@pytest.fixture
def desktop(tmp_path):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("Xvfb and xdotool are not installed")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1100x820x24", "-nolisten", "tcp", "-noreset"]
    command += ["-fbdir", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        desktop = Desktop(f":{server.stdout.readline().strip()}", tmp_path)
        yield desktop
        for process in desktop.processes:
            process.kill()
        server.terminate()


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def box_of(row):
    return [float(row[name] or "nan") for name in "xywh"]


@pytest.mark.parametrize(
    ("order", "start", "end"), [(("av", "cv2"), (50, 40), (150, 120)), (("cv2", "av"), (150, 40), (50, 120))]
)
def test_a_box_is_drawn_in_either_import_order_on_a_shrunken_picture(desktop, order, start, end):
    process = desktop.start("-c", ASK.format(*order))
    desktop.drag((20, 20), (20, 20))  # a click is not a box
    desktop.drag(start, end)
    assert finished(process) == (0, "(100.0, 80.0, 200.0, 160.0)\n", "")


def test_the_command_draws_pauses_shows_the_screen_draws_again_and_quits(desktop, tmp_path):
    table = tmp_path / "boxes.csv"
    clip = write_clip(tmp_path / "a.mp4", scene(1500), options={"preset": "ultrafast"})
    command = desktop.start("-m", "tracker", clip, "--bbox", "--show", "--out", table)
    x, y, w, h = TARGET
    desktop.drag((x + w, y + h), (x, y))
    wait_for(lambda: len(rows(table)) > 3, 240)
    assert box_of(rows(table)[0]) == pytest.approx(TARGET, abs=1)

    def stands_still():
        count = len(rows(table))
        time.sleep(0.5)
        return count == len(rows(table))

    desktop.press("space")
    wait_for(stands_still)
    for key in ("Left", "Up", "Down"):
        desktop.press(key)
    assert stands_still()
    for key in "ssr":
        with desktop.changing():
            desktop.press(key)
    desktop.drag((x + 10, y + h), (x + w, y + 10))
    wait_for(lambda: box_of(rows(table)[-1]) == pytest.approx([x + 10, y + 10, w - 10, h - 10], abs=1.5))
    desktop.press("q")
    status, _, messages = finished(command)
    assert status == 0 and f"--bbox {x},{y},{w},{h}@0" in messages
    assert f"--bbox {x + 10},{y + 10},{w - 10},{h - 10}@" in messages
    assert [int(row["frame"]) for row in rows(table)] == list(range(len(rows(table))))
    assert len(rows(table)) < 1500


def test_a_box_is_drawn_on_a_moving_picture(desktop, tmp_path):
    table = tmp_path / "boxes.csv"
    clip = write_clip(tmp_path / "a.mp4", scene(1500), options={"preset": "ultrafast"})
    command = desktop.start("-m", "tracker", clip, "--realtime", "--bbox", "--out", table)
    desktop.drag((40, 30), (88, 70))
    wait_for(lambda: len(rows(table)) > 1, 240)
    command.terminate()
    assert finished(command)[0] == 130
    assert int(rows(table)[0]["frame"]) > 0 and box_of(rows(table)[1]) == pytest.approx(TARGET, abs=1.5)


def test_an_outage_is_shown_and_can_be_quit(desktop, tmp_path):
    table, cut = tmp_path / "boxes.csv", threading.Event()
    jpeg = cv2.imencode(".jpg", scene(1)[0])[1].tobytes()

    def answer(request):
        request.reply(b"", "multipart/x-mixed-replace; boundary=frame")
        while not cut.wait(0.03):
            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
            request.wfile.write(head.encode() + jpeg + b"\r\n")

    with http_server(answer) as address:
        box = ",".join(map(str, TARGET))
        command = desktop.start(
            "-m", "tracker", f"http://{address}/", "--bbox", box, "--show", "--out", table
        )
        wait_for(lambda: len(rows(table)) > 3, 240)
        cut.set()
        words = np.full((22, 200, 3), 32, np.uint8)
        cv2.putText(words, "reconnecting", (8, 18), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (235,) * 3, 1, cv2.LINE_AA)
        left, top = desktop.picture_origin() + np.array([0, 144])
        wait_for(lambda: np.array_equal(desktop.screen()[top : top + 22, left : left + 200], words))
        desktop.press("q")
        status, _, messages = finished(command, 10)
    assert status == 0 and "% tracked" in messages


def test_the_webcam_demo(desktop, tmp_path):
    clip = write_clip(tmp_path / "a.mp4", scene(1500), options={"preset": "ultrafast"})
    demo = desktop.start(ROOT / "demos/webcam.py", clip)
    desktop.drag((40, 30), (88, 70))
    wait_for(lambda: (np.abs(desktop.screen() - np.array(COLOURS[0])) < 30).all(axis=2).sum() > 200, 240)
    desktop.press("q")
    status, said, errors = finished(demo)
    assert (status, errors) == (0, "") and "kernels" in said


def test_the_webcam_demo_without_a_camera():
    status, _, errors = finished(start_python(ROOT / "demos/webcam.py", "camera:no such camera"))
    assert status == 1 and errors.startswith("error: ") and errors.count("\n") == 1


@pytest.mark.parametrize("flags", [[], ["--realtime"]], ids=["file", "live"])
def test_targets_are_added_and_removed_in_the_window(desktop, tmp_path, flags):
    table = tmp_path / "boxes.csv"
    clip = write_clip(tmp_path / "a.mp4", scene(1500), options={"preset": "ultrafast"})
    x, y, w, h = TARGET
    command = desktop.start(
        "-m", "tracker", clip, "--bbox", f"first={x},{y},{w},{h}", "--show", "--out", table, *flags
    )
    wait_for(lambda: len(rows(table)) > 3, 240)
    for key, start, end in (
        ("a", (x + 9, y + 9), (x + w - 9, y + h - 9)),
        ("x", (x + 3, y + 3), (x + 3, y + 3)),
    ):
        desktop.press(key)
        time.sleep(1)
        if flags:  # tracking goes on while the window waits for the mouse
            wait_for(lambda count=len(rows(table)): len(rows(table)) > count + 9)  # noqa: B008
        desktop.drag(start, end)
        wait_for(lambda: rows(table)[-1]["target"] == "1")
    wait_for(lambda: {row["target"] for row in rows(table)[-9:]} == {"1"})
    desktop.press("q")
    status, _, messages = finished(command)
    assert (
        status == 0 and f"--bbox 1={x + 9},{y + 9},{w - 18},{h - 18}" + ("\n" if flags else "@") in messages
    )
    assert "removed: first" in messages


@pytest.mark.skipif(not os.path.isdir("/proc"), reason="only Linux can be without a display")
def test_without_a_display_the_command_says_what_to_pass(tmp_path, monkeypatch, capfd):
    from tracker.cli import main

    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    assert main([str(write_clip(tmp_path / "a.mp4")), "--bbox"]) in (1, 2)
    message = capfd.readouterr().err
    assert all(part in message for part in ("no display", "--bbox X,Y,W,H", "--rulers"))
    monkeypatch.setenv("DISPLAY", str(tmp_path / "no-such-display"))
    with pytest.raises(StreamError, match="cannot open a window"):
        Window()


def test_the_headless_opencv_wheel_is_named(tmp_path, monkeypatch):
    (tmp_path / "cv2.py").write_text(HEADLESS_OPENCV)
    monkeypatch.syspath_prepend(tmp_path)  # only the window's process will import it
    monkeypatch.setenv("DISPLAY", "unused")
    with pytest.raises(StreamError, match=r"headless build .*install opencv-python"):
        Window()
