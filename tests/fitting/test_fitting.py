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
from fitting.folds import folds_of
from fitting.record import CHANCE, OVERLAP, WEIGHT, record
from fitting.rounds import first_guess
from fitting.shots import read_clip
from tracker.following.association.cues import NAMES
from tracker.following.association.decision import WEIGHTS, Decision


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
    rows = random.random((20_000, len(NAMES) + 3), np.float32)
    rows[:, CHANCE], rows[:, WEIGHT] = 0.5, 1
    recall = rows[:, NAMES.index("recall")]
    rows[:, OVERLAP] = (random.random(len(rows)) < recall) * random.choice([0.4, 0.9], len(rows))
    with threadpoolctl.threadpool_limits(1):  # OpenMP's threads spin when the cores are shared
        decide = Decision(json.loads(json.dumps(trees.fit(rows))))
    chances, scores = np.array([decide(row[: len(NAMES)]) for row in rows[:500]]).T
    assert np.abs(chances - recall[:500]).mean() < 0.06
    assert np.abs(scores - recall[:500] / 2).mean() < 0.06


@pytest.mark.parametrize("name", ["card", "rendered0"])
def test_a_recording_holds_right_and_wrong_candidates(data, name):
    rows = record(name, data, 0, first_guess)
    assert np.isfinite(rows).all()
    assert (rows[:, OVERLAP] > 0.7).sum() > 50
    assert (rows[:, OVERLAP] == 0).sum() > 10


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
    folds = folds_of(tmp_path)
    assert folds["pets_bald"] == folds["pets_stripes"] != folds["pair_a"] == folds["pair_b"] != folds["other"]


def test_the_command_names_missing_data(tmp_path):
    command = [sys.executable, "-m", "fitting", tmp_path, tmp_path]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 2
    assert "docs/data.md" in done.stderr


def test_the_weights_that_ship_are_small_and_use_every_cue():
    assert WEIGHTS.stat().st_size < 1_000_000
    assert set(NAMES) - set(json.loads(WEIGHTS.read_text())["is_target"]["names"]) == trees.UNUSED
