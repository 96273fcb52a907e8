"""The live view: over HTTP on loopback, and from the command in Chromium."""

import csv
import json
import socket
import subprocess
import sys
import threading
import urllib.request
from types import SimpleNamespace
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit

import av
import numpy as np
import pytest
from app_scenes import COMMAND, ROOT, box_at, picture, pictures, write_video
from review_browser import CHROMIUM, PATIENCE_MS

from stream import Frame, Latest, Pipeline, open_source
from tracker import InputError, LiveView, MultiTracker, Overlay
from tracker.outputs import serving
from tracker.outputs.live.broadcast import MOST_VIEWERS
from tracker.tracks import Tracks

pytest.importorskip("waitress")


class Served:
    def __init__(self, view, tracks):
        self.view, self.tracks, self.count = view, tracks, 0
        self.root = view.address.replace("?token=", "") + "/"

    def step(self, frames=1):
        for _ in range(frames):
            self.tracks(frame := Frame(pictures()[self.count], index=self.count, time=self.count / 20))
            self.view(frame)
            self.count += 1
        return frame.data["tracks"]

    def open(self, path, body=None, **headers):
        data = None if body is None else json.dumps(body).encode()
        headers["Content-Type"] = "application/json"
        return urllib.request.urlopen(urllib.request.Request(self.root + path, data, headers), timeout=60)

    def status(self, *request, **headers):
        try:
            response = self.open(*request, **headers)
        except HTTPError as refusal:
            response = refusal
        with response:
            return response.status, response.read()


@pytest.fixture
def served():
    before, tracks = set(threading.enumerate()), MultiTracker()
    with LiveView(tracks) as view:
        yield Served(view, tracks)
    for thread in set(threading.enumerate()) - before:
        thread.join(5)
        assert not thread.is_alive()


def test_results_come_as_events_and_the_end_is_announced(served):
    served.tracks.add(box_at(0), "<b>card</b>")
    served.step()
    with served.open("events") as events:
        assert events.headers["Content-Type"] == "text/event-stream"
        first = json.loads(events.readline().removeprefix(b"data: "))
        assert [(each["target"], each["box"]) for each in first["tracks"]] == [("<b>card</b>", [*box_at(0)])]
        served.step(3)
        served.view.close()
        *_, last, end = filter(None, events.read().strip().split(b"\n\n"))
    assert json.loads(last.removeprefix(b"data: "))["frame"] == 3 and end.startswith(b"event: end")
    with pytest.raises(URLError):
        served.open("state")


@pytest.mark.parametrize("is_hurried", [False, True])
def test_pictures_give_way_to_a_run_that_is_behind(served, monkeypatch, is_hurried):
    rests, tracks = [], Tracks()
    monkeypatch.setattr("tracker.outputs.live.broadcast.time", SimpleNamespace(sleep=rests.append))
    tracks.is_hurried = is_hurried
    tracks.put_in(frame := Frame(pictures()[0]))
    served.view(frame)
    assert served.status("picture")[0] == 200 and len(rests) == is_hurried


def test_ffmpeg_reads_the_motion_jpeg(served):
    served.tracks.add(box_at(0))
    served.step()
    with av.open(served.root + "video.mjpg", options={"probesize": "32"}, format="mpjpeg") as video:
        image = next(video.decode(video=0)).to_ndarray(format="bgr24").astype(int)
    x, y, _, h = box_at(0)
    assert image.shape == (240, 320, 3) and np.abs(image - pictures()[0])[150:].mean() < 3
    assert np.abs(image - pictures()[0])[y + h // 2, x - 1 : x + 1].max() > 40


def test_a_box_on_an_old_picture_is_carried_to_the_present(served):
    served.step()
    with served.open("picture?viewer=me") as response:
        number = int(response.headers["X-Picture"])
    served.step(25)
    assert served.status("add", {"box": box_at(0), "viewer": "me", "picture": number})[0] == 200
    assert served.step()["0"].box == pytest.approx(box_at(26), abs=1)
    assert served.status("remove", {"name": "0"})[0] == 200 and served.step() == {}


@pytest.mark.parametrize(
    ("path", "body", "status", "message"),
    [
        ("add", {"box": [1, 2]}, 400, b"not four numbers"),
        ("add", {"box": {"a": 1}, "name": []}, 400, b"not four numbers"),
        ("add", {"box": [9, 9, 40, 40], "name": []}, 400, b"neither text"),
        ("add", {"box": [9, 9, 40, 40], "time": "now"}, 400, b"the time is"),
        ("add", {"box": [9, 9, 40, 40], "picture": 77, "viewer": []}, 409, b"no longer kept"),
        ("add", {"bbox": [9, 9, 40, 40]}, 400, b"'bbox' is unknown"),
        ("remove", {"name": "nobody"}, 400, b"no target is named"),
        ("remove", [], 400, b"not a JSON object"),
    ],
)
def test_bad_requests_are_explained(served, path, body, status, message):
    served.step()
    answer = served.status(path, body)
    assert answer[0] == status and message in answer[1] and served.step() == {}


def test_a_box_before_the_first_frame_is_refused_and_the_run_starts(served):
    assert served.status("add", {"box": [5000, 5000, 50, 50]})[0] == 409
    assert served.step() == {}
    assert served.status("add", {"box": box_at(0)})[0] == 200
    assert served.step()["0"].box == pytest.approx(box_at(1), abs=1)


def test_it_has_the_review_pages_guards(served):
    assert served.status("state")[0] == 200
    assert served.status("state", Host="example.com")[0] == 403
    assert served.status("add", {"box": box_at(0)}, Origin="http://example.com")[0] == 403
    served.root = served.root[:-2] + "/"
    assert served.status("video.mjpg")[0] == served.status("events")[0] == 403


def test_viewers_that_stall_hold_nothing_up_and_are_limited(served):
    noise = np.random.default_rng(0).integers(0, 256, (720, 1280, 3), np.uint8)
    served.view(Frame(noise))
    address, viewers = urlsplit(served.root), []
    for _ in range(MOST_VIEWERS):
        viewers.append(viewer := socket.create_connection((address.hostname, address.port)))
        viewer.sendall(f"GET {address.path}video.mjpg HTTP/1.1\r\nHost: {address.netloc}\r\n\r\n".encode())
        assert viewer.recv(12) == b"HTTP/1.1 200"
    assert served.status("events")[0] == 503
    for index in range(30):
        served.view(Frame(noise, index=index))
        assert served.status("picture")[0] == 200
    served.view.close()
    for viewer in viewers:
        viewer.close()


def test_the_first_example_of_the_readme_says_where_to_look(capsys):
    tracks = MultiTracker()
    Pipeline(open_source(pictures()[:3]), tracks, Overlay(), sinks=[Latest(LiveView(tracks))]).run()
    assert capsys.readouterr().err.startswith("live view: http://127.0.0.1:")


def test_a_taken_port_and_a_missing_extra_are_explained(served, monkeypatch):
    with pytest.raises(InputError, match="cannot listen on port"):
        LiveView(port=urlsplit(served.root).port)
    monkeypatch.setitem(sys.modules, "waitress", None)
    with pytest.raises(InputError, match=r"sievetrack\[review\]"):
        LiveView()


def test_on_windows_the_port_is_taken_exclusively(monkeypatch):
    # Linux lacks that option, so another stands in for it.
    monkeypatch.setattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_KEEPALIVE, raising=False)
    with serving._bound(0) as listener:
        assert listener.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
        assert not listener.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR)


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_in_a_browser_a_drag_adds_a_target_and_a_click_removes_it(tmp_path):
    playwright = pytest.importorskip("playwright.sync_api")
    clip, table = write_video(tmp_path / "a.mp4", [picture((160, 120, 0, 1))] * 1500), tmp_path / "a.csv"
    command = [*COMMAND, clip, "--realtime", "--serve", "--bbox", "<i>x</i>=20,20,50,40", "--out", table]
    with (
        subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process,
        playwright.sync_playwright() as running,
    ):
        try:
            page, faults = running.chromium.launch(executable_path=CHROMIUM).new_page(), []
            page.set_default_timeout(PATIENCE_MS)
            page.on("pageerror", lambda error: faults.append(error.stack))
            page.goto(next(line for line in process.stderr if "live view" in line).split()[-1])
            page.wait_for_selector(".editable #stage[data-picture]")
            assert page.text_content("#targets .name") == "<i>x</i>"
            stage = page.locator("#stage").bounding_box()
            zoom = min(stage["width"] / 320, stage["height"] / 240)
            x, y = stage["x"] + stage["width"] / 2, stage["y"] + stage["height"] / 2
            page.mouse.move(x + 32 * zoom, y + 24 * zoom)
            page.mouse.down()
            page.mouse.move(x - 32 * zoom, y - 24 * zoom, steps=3)
            page.mouse.up()
            page.wait_for_selector("#status:has-text('2 of 2 tracked')")
            shown = page.get_attribute("#stage", "data-picture")
            page.wait_for_selector(f"#stage:not([data-picture='{shown}'])")
            page.mouse.click(x, y)
            page.wait_for_selector("#status:has-text('1 of 1 tracked')")
            page.click("#targets button")
            page.wait_for_selector("#status:has-text('0 of 0 tracked')")
        finally:
            process.terminate()
        page.wait_for_selector("#status:has-text('The run has ended')")
    added = [row for row in csv.DictReader(table.read_text().splitlines()) if row["target"] == "1"]
    assert [float(added[-1][key]) for key in "xywh"] == pytest.approx([128, 96, 64, 48], abs=1.5)
    assert faults == []
