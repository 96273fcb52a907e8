"""How long the review server takes over a project of ten targets and 100,000 frames.

    python benchmarks/long_project.py

The rows are made up: random walks, which pack no better than real tracks. The peer is `numpy.loadtxt` on the
same rows as a CSV.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from stream import Frame, VideoSink, open_source
from tracker.annotations.boxes import Annotation
from tracker.annotations.footage import Footage
from tracker.annotations.layers import Layer
from tracker.annotations.packed_rows import PackedRows
from tracker.annotations.project import Project, ProjectTarget
from tracker.annotations.project_file import save_project
from tracker.hindsight.tables import Storage, Table
from tracker.review.server import make_app
from tracker.review.session import Session
from tracker.rows import result_at, row_of

TARGETS, FRAMES, SIZE = 10, 100_000, (128, 96)


@contextmanager
def timed(name: str) -> Iterator[None]:
    began = time.perf_counter()
    yield
    print(f"{name:22} {time.perf_counter() - began:6.2f} s", flush=True)


def wandering(seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    boxes = 35 + 15 * np.sin(random.normal(0, 0.1, (FRAMES, 4)).cumsum(axis=0))
    return np.array([row_of(result_at(box)) for box in boxes.tolist()])


def target(number: int, rows: np.ndarray) -> ProjectTarget:
    table, box = Table(Storage()), Annotation((20, 20, 30, 30), 0)
    table.write(0, rows)
    return ProjectTarget(str(number), "thing", [box], layers=[Layer(box, (), PackedRows.of(table), True)])


def main(folder: Path) -> None:
    with VideoSink(video := folder / "clip.mp4") as sink:
        for index in range(FRAMES):
            sink(Frame(np.full((*SIZE[::-1], 3), index % 256, np.uint8), index=index, time=index / 30))
    tracks = [wandering(seed) for seed in range(TARGETS)]
    np.savetxt(folder / "rows.csv", np.concatenate(tracks), "%.3f", ",")
    with timed("loadtxt"):
        np.loadtxt(folder / "rows.csv", delimiter=",")
    with open_source(video) as source:
        targets = [target(*each) for each in enumerate(tracks)]
        project = Project(targets, size=SIZE, footage=Footage.of(source))
    with timed("save"):
        save_project(path := folder / "project.json", project)
    with timed("open"):
        session = Session(str(video), str(path))
    with session:
        page = make_app(session, "token").test_client()
        with timed("the timeline"):
            state = page.get("/token/state").get_json()
            marks = [page.get(f"/token/marks?target={number}").data for number in range(TARGETS)]
        assert all(len(each) == FRAMES for each in marks) and not state["framesLeft"]
        state["project"]["targets"][0]["absent"] = [[50_000, 50_100]]
        with timed("an absence"):
            assert page.post("/token/change", json=state).status_code == 200
        with timed("undo"):
            assert page.post("/token/undo", json={"revision": state["revision"] + 1}).status_code == 200
    print(f"{path.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
