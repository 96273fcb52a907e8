"""Every frame is screened, and the matcher gets what is left."""

import os
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from stage import backdrop, box_of, card, gap, place

from tracker import InputError, Tracker
from tracker.following.association.history import History
from tracker.following.search import views

SPRITE, GROUND = card(2, 72, 60), backdrop()
FRAMES = [place(GROUND, SPRITE, 110 + 3 * t, 150) for t in range(8)]


def started(**options):
    tracker = Tracker(**options)
    tracker.init(FRAMES[0], box_of(SPRITE, 110, 150))
    return tracker


def walk(count):
    return [(place(GROUND, SPRITE, 110 + 3 * t, 150), 110 + 3 * t) for t in range(1, count)]


@pytest.mark.parametrize("fast", [False, True])
def test_the_screen_leaves_little_of_each_frame_but_the_target(fast):
    tracker = started(fast=fast)
    for frame, x in walk(25):
        tracker.update(frame)
        kept = tracker.kept_area(frame)
        assert kept[144:157, x - 6 : x + 7].any()
        assert kept.mean() < 0.1


@pytest.mark.parametrize("fast", [False, True])
def test_opencv_matches_in_every_frame(monkeypatch, fast):
    tracker, calls, match = started(fast=fast), [], cv2.matchTemplate
    monkeypatch.setattr(cv2, "matchTemplate", lambda *arguments: calls.append(1) or match(*arguments))
    for frame, _ in walk(25):
        calls.clear()
        tracker.update(frame)
        assert calls


@pytest.mark.parametrize("is_blinded", [False, True])
def test_it_is_the_match_that_places_a_light_steps_box(monkeypatch, is_blinded):
    """The target jerks by more than an alignment mends. Without the match, only a full step finds it."""
    tracker, match = started(fast=True), cv2.matchTemplate
    for frame, _ in walk(8):
        tracker.update(frame)

    def unmoved(*arguments):
        scores = np.zeros_like(match(*arguments))
        scores[len(scores) // 2, scores.shape[1] // 2] = 0.99
        return scores

    if is_blinded:
        monkeypatch.setattr(cv2, "matchTemplate", unmoved)
        # These pixels repeat exactly, so the misplaced box would be dropped before it could be read.
        monkeypatch.setattr(History, "may_be_elsewhere", lambda *_: False)
    result = tracker.update(place(GROUND, SPRITE, 134, 167))
    assert gap(result, 134, 167) < 0.5
    assert (abs(tracker._follower.placed.pose.y - 167) < 0.5) != is_blinded


@pytest.mark.parametrize("matcher", ["ncc", "sift", "bbs", "fastmatch", "edges"])
def test_each_matcher_finds_a_target_that_jumps(matcher):
    tracker = started(matcher=matcher)
    assert all(tracker.update(frame).found for frame in FRAMES[1:3])
    result = [tracker.update(place(GROUND, SPRITE, 300, 90)) for _ in range(3)][-1]
    assert result.found
    assert gap(result, 300, 90) < 1


def test_a_function_is_called_on_every_frame_with_the_survivors():
    kept = []
    tracker = started(matcher=lambda search: kept.append(search.kept) or [])
    assert all(tracker.update(frame).found for frame in FRAMES[1:])
    assert len(kept) == len(FRAMES) - 1
    assert all(each is not None for each in kept)


def test_an_unknown_matcher_is_refused_at_once():
    with pytest.raises(InputError, match="ncc"):
        Tracker(matcher="orb")


def test_the_best_survivors_are_kept_apart():
    random = np.random.default_rng(0)
    positions, scores = random.integers(0, 30, (80, 3), np.int32), random.random(80, np.float32)
    plain = []
    for index in np.argsort(-scores):
        if scores[index] > 0.6 and all(np.hypot(*(positions[index] - positions[i])[:2]) > 6 for i in plain):
            plain.append(index)
    assert views._best_apart(positions, scores, 0.6, 40).tolist() == plain
    assert views._best_apart(positions, scores, 0.6, 3).tolist() == plain[:3]


def test_every_process_gives_the_same_numbers_with_fresh_kernels_or_cached_ones(tmp_path):
    script = """
import sys, numpy
from stage import *
from tracker import Tracker
ballast = numpy.ones(int(sys.argv[1]))  # moves the buffers, and with them their alignment
sensor, tracker, ground = Sensor(), Tracker(), backdrop(size=(520, 300))
for t in range(50):
    scene = place(place(ground, card(), 330 - 3 * t, 190), card(2, 56 + t // 2, 44), 120 + 5 * t, 150, 2 * t)
    frame = sensor(scene[:, 2 * t : 2 * t + 400].copy() if t // 5 != 5 else backdrop(3))
    result = tracker.update(frame) if t else tracker.init(frame, (92, 128, 56, 44))
    print(result.found, *result.box, result.angle, result.score)
"""
    here = Path(__file__).parent
    setup = f"import sys; sys.path[:0] = {[str(here), str(here.parents[1])]!r}"
    cache = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(
            [sys.executable, "-c", setup + script, size], capture_output=True, check=True, env=cache
        ).stdout
        for size in ("1", "100003")
    )
    assert first == second
    assert first.count(b"True") > 30
    assert b"False" in first
