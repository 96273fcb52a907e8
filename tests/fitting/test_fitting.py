"""The command that fits the decision, on clips that are rendered here."""

import json
import subprocess
import sys
from pathlib import Path

import av
import cv2
import numpy as np
import pytest
import threadpoolctl

from fitting import mishaps, trees
from fitting.boxes import record as boxes
from fitting.folds import folds_of
from fitting.record import CHANCE, OTHER, OVERLAP, WEIGHT, Tables, record
from fitting.rounds import FirstGuess
from fitting.shots import read_clip, read_crowd
from tracker.following.appearance.rigid import RigidTemplate
from tracker.following.appearance.silhouette import Silhouette
from tracker.following.association.cues import CandidateCues, LightCues, ProposalCues
from tracker.following.association.decision import WEIGHTS, Decision
from tracker.following.pose import Pose
from tracker.following.regression.network import BoxCues


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("data"), np.random.default_rng(0)
    (folder / "photos").mkdir()
    (folder / "tracking").mkdir()
    photos = [cv2.resize(random.integers(0, 256, (20, 24, 3), np.uint8), (240, 200)) for _ in range(3)]
    for index, photo in enumerate(photos):
        cv2.imwrite(str(folder / f"photos/{index}.jpg"), photo)
    boxes = [(30 + 2 * t, 80, 32, 32) for t in range(60)]
    np.savetxt(folder / "tracking/card.txt", boxes, delimiter=",")
    with av.open(str(folder / "tracking/card.mp4"), "w") as video:
        stream = video.add_stream("libx264", 25, width=240, height=200)
        for x, y, width, height in boxes:
            image = photos[0] // 2
            image[y : y + height, x : x + width] = photos[1][:height, :width]
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "bgr24")))
        video.mux(stream.encode())
    return folder


def test_the_stored_trees_give_the_chances_that_made_the_labels():
    random = np.random.default_rng(0)
    kinds = (LightCues, ProposalCues, CandidateCues)
    tables = Tables(*(random.random((20_000, len(cues._fields) + 4), np.float32) for cues in kinds))
    chances = []
    for rows, cues, name in zip(tables, kinds, ("likeness", "alike", "annotated"), strict=True):
        chances.append(rows[:, cues._fields.index(name)])
        rows[:, CHANCE], rows[:, WEIGHT], rows[:, OTHER] = 0.5, 1, cues is LightCues
        rows[:, OVERLAP] = (random.random(len(rows)) < chances[-1]) * 0.9
    tables.candidates[:, OVERLAP] *= random.choice([0.4, 1], 20_000, p=[0.3, 0.7])
    with threadpoolctl.threadpool_limits(1):  # OpenMP's threads spin when the cores are shared
        decision = Decision(json.loads(json.dumps(trees.fit(tables))))
    questions = (decision.is_enough, decision.is_promising, decision.is_target)
    for odds, rows, expected in zip(questions, tables, chances, strict=True):
        assert np.abs([odds(row) for row in rows[:500]] - expected[:500]).mean() < 0.06
    assert (
        np.abs(np.subtract([decision.box_is_right(row) for row in tables.candidates[:500]], 0.7)).mean()
        < 0.06
    )


@pytest.mark.parametrize("name", ["tracking/card", "rendered0"])
def test_a_recording_holds_right_and_wrong_answers_and_is_the_same_every_time(data, name):
    decision = FirstGuess()
    decision.is_promising = lambda cues: 0.5  # so that wrong places are examined too
    tables = record(name, data, 0, decision)
    assert all(np.isfinite(rows).all() for rows in tables)
    assert (tables.candidates[:, OVERLAP] > 0.7).sum() > 50
    assert (tables.candidates[:, OVERLAP] == 0).sum() > 10
    assert (tables.proposals[:, OVERLAP] == 0).sum() > 10
    assert (tables.light[:, OVERLAP] > 0.9).sum() > 10
    assert all(map(np.array_equal, tables, record(name, data, 0, decision)))


def test_each_long_track_of_a_crowd_is_a_clip(data, tmp_path):
    (tmp_path / "a.mp4").write_bytes((data / "tracking/card.mp4").read_bytes())
    rows = [(t, 1, 1 + t, 11, 20, 30, 1, 1, 0 if t == 9 else 1) for t in range(5, 55)]
    rows += [(t, 2, 1, 1, 9, 9, 1, 1, -1) for t in range(1, 20)]
    np.savetxt(tmp_path / "a.gt.txt", rows, delimiter=",")
    (shots,) = read_crowd(tmp_path / "a.mp4")
    assert (len(shots), shots[0].corners[2].tolist(), shots[4].corners) == (50, [25, 40], None)


@pytest.mark.parametrize("mishap", [mishaps.covered, mishaps.leaving, mishaps.cutting])
def test_a_staged_absence_is_labelled(data, mishap):
    shots = read_clip(data / "tracking/card.mp4")
    staged = list(mishap(shots, np.random.default_rng(1), [shots[0].image]))
    assert len(staged) == len(shots)
    assert staged[0].corners is not None
    assert any(shot.corners is None for shot in staged)


def test_clips_of_one_scene_share_a_fold(tmp_path):
    (tmp_path / "tracking").mkdir()
    for name in ("pets_bald", "pets_stripes", "pair_a", "pair_b", "other"):
        (tmp_path / f"tracking/{name}.mp4").touch()
    folds = {name.removeprefix("tracking/"): fold for name, fold in folds_of(tmp_path).items()}
    assert folds["pets_bald"] == folds["pets_stripes"] != folds["pair_a"] == folds["pair_b"] != folds["other"]


def test_the_command_names_missing_data(tmp_path):
    command = [sys.executable, "-m", "fitting", tmp_path, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 2
    assert "docs/developing.md" in done.stderr


def test_the_weights_that_ship_are_small_and_use_every_cue():
    assert WEIGHTS.stat().st_size < 1_000_000
    stored = json.loads(WEIGHTS.read_text())
    for question, cues in (
        ("is_enough", LightCues),
        ("is_promising", ProposalCues),
        ("is_target", CandidateCues),
    ):
        assert stored[question]["names"] == list(cues._fields)
        assert set(np.ravel(stored[question]["cues"])) == set(range(len(cues._fields)))


def test_the_weights_that_ship_record_their_command_and_data():
    stored = json.loads(WEIGHTS.read_text())
    assert stored["command"].startswith("python -m fitting ")
    assert all(folder["files"] and len(folder["sha256"]) == 64 for folder in stored["data"].values())


@pytest.fixture
def bending(monkeypatch):
    """A box whose pixels match is not recorded, and the card's always would."""
    monkeypatch.setattr(RigidTemplate, "align", lambda self, picture, start: (start, 0.0))


def test_a_box_recording_holds_the_edges_by_which_each_box_is_off(data, bending):
    maps, cues, edges = examples = boxes.record(data, "tracking/card")
    is_own = cues[:, BoxCues._fields.index("shaken")] == 0
    assert np.isfinite(maps).all()
    assert is_own.sum() > 10
    assert np.median(np.abs(edges[is_own])) < 0.05 < np.median(np.abs(edges[~is_own]))
    assert all(map(np.array_equal, examples, boxes.record(data, "tracking/card")))


@pytest.mark.parametrize("angle", [0, 30])
def test_true_edges_lie_along_the_sides_of_the_box(angle):
    pose = Pose(50, 50, 20, 40, angle)
    edges = boxes.true_edges(pose, pose.moved(0.1, -0.2, 1.4, 0.8), Silhouette(False, 0.0, True))
    assert edges == pytest.approx([0.1, 0.1, 0.3, -0.3])
