"""A review server without a socket, on a short clip."""

import time
from contextlib import ExitStack

import pytest

from demos import scene
from stream import Frame, VideoSink
from tracker.review import tracks
from tracker.review.server import make_app
from tracker.review.session import Session

FRAMES = 90
FIRST = {"frame": 0, "box": list(scene.BOX)}


@pytest.fixture(scope="module")
def rendered(tmp_path_factory):
    path = tmp_path_factory.mktemp("review") / "clip.mp4"
    with VideoSink(path) as video:
        for index in range(FRAMES):
            video(Frame(scene.picture(index // 3), index=index, time=index / 30))
    return path


@pytest.fixture
def clip(rendered, tmp_path):
    (path := tmp_path / "clip.mp4").write_bytes(rendered.read_bytes())
    return path


class Client:
    def __init__(self, session):
        self.session, self.http = session, make_app(session, "TOKEN").test_client()

    def get(self, path):
        return self.http.get(f"/TOKEN/{path}")

    def post(self, path, **body):
        return self.http.post(f"/TOKEN/{path}", json={"revision": self.get("state").json["revision"]} | body)

    def change(self, *targets, **settings):
        project = self.get("state").json["project"] | {"targets": list(targets), "settings": settings}
        return self.post("change", project=project)

    def settled(self):
        deadline = time.monotonic() + 180
        while (state := self.get("state").json)["busy"]:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        return state

    def poses(self, name="card"):
        self.settled()
        return dict(self.get(f"poses/0/{FRAMES}").json)[name]

    def targets(self):
        return self.settled()["project"]["targets"]

    def refusal(self, kind, **form):
        response = self.http.post("/TOKEN/export", data={"kind": kind, **form})
        return response.json.get("error") or self.settled()["export"]["error"]

    def export(self, kind, **form):
        assert self.http.post("/TOKEN/export", data={"kind": kind, **form}).status_code == 200
        outcome = self.settled()["export"]
        assert outcome["state"] == "done", outcome
        with self.get("download") as response:
            return response.data


@pytest.fixture
def open_client(clip):
    """With `restart`, the servers that were opened before are stopped first."""
    with ExitStack() as stack:

        def opened(track=None, restart=False):
            if restart:
                stack.close()
            return Client(stack.enter_context(Session(str(clip), track and str(track))))

        yield opened


@pytest.fixture
def client(open_client):
    return open_client()


@pytest.fixture
def swept(monkeypatch):
    """The frames that are tracked, in order."""
    indices, sweep = [], tracks.sweep

    def spy(*arguments):
        for index, picture in sweep(*arguments):
            indices.append(index)
            yield index, picture

    monkeypatch.setattr(tracks, "sweep", spy)
    return indices


def card(*boxes, **fields):
    return {"name": "card", "boxes": list(boxes or [FIRST]), **fields}


def still(number):
    return {
        "name": f"still {number}",
        "boxes": [{"frame": 20 * number, "box": [300 + 90 * number, 60, 60, 70]}],
    }


def correction(frame):
    """Well beside the tracked box, so that it mends a stretch."""
    x, y, *_ = scene.pose(frame // 3)
    return {"frame": frame, "box": [x - 30, y - 48, 88, 80]}
