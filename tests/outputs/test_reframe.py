"""`--reframe`: the operator's path, and the video that is cut along it."""

import cv2
import numpy as np
import pytest
from app_scenes import read_video, run
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_tracks import row

from demos import scene
from tracker import InputError, export, track
from tracker.outputs.videos.operator import Cue, Operator, sight_of

RATE, PICTURE = 30, 3.16
TIMES = np.arange(10 * RATE) / RATE


def path_of(centers, shots=None, most_ahead=10**6):
    cues = (
        Cue(0 if shots is None else shots[i], None if np.isnan(x) else sight_of([(x, 0.2)]))
        for i, x in enumerate(centers)
    )
    return np.array(list(Operator(PICTURE, RATE, most_ahead).path(cues)))


@pytest.mark.parametrize(("reach", "period"), [(0.2, 1), (0.2, 2.5), (0.15, 4), (0.12, 9)])
@pytest.mark.parametrize("phase", [0, 1, np.pi / 2])
def test_a_sway_leaves_the_window_still(reach, period, phase):
    assert np.ptp(path_of(1.2 + reach * np.sin(2 * np.pi * TIMES / period + phase))) == 0


def test_a_walk_is_followed_with_easing_and_ends_in_the_middle():
    centers = np.interp(TIMES, [3, 6], [0.8, 2.3]) + np.random.default_rng(0).normal(0, 0.005, len(TIMES))
    path = path_of(centers)
    steps = np.diff(path)
    assert not steps[:30].any() and not steps[-60:].any() and steps.min() > -1e-3
    assert np.abs(np.diff(steps)).max() < 0.002 and steps.max() < 1.5 * 0.5 / RATE
    assert np.abs(path - centers).max() < 0.25 and path[-1] == pytest.approx(2.3, abs=0.15)


def test_the_window_sets_out_before_a_dash():
    path = path_of(centers := np.interp(TIMES, [5, 5.3], [0.8, 2.4]))
    assert (
        path[5 * RATE] > path[0] + 0.1
        and np.abs(np.diff(path, 2)).max() < np.abs(np.diff(centers, 2)).max() / 3
    )


def test_the_window_holds_while_the_target_is_lost_and_jumps_at_a_cut():
    centers = np.where(TIMES < 2, 0.9, np.where(TIMES < 6, np.nan, 2.4))
    assert np.ptp(path_of(centers)[: 5 * RATE]) == 0
    assert path_of(centers, shots=TIMES >= 5.5) == pytest.approx(np.where(TIMES < 5.5, 0.9, 2.4))


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.floats(0, PICTURE) | st.just(np.nan), max_size=80), st.integers(0, 120))
def test_the_window_holds_the_target_stays_in_the_picture_and_looks_no_further_than_it_says(centers, most):
    operator, taken = Operator(PICTURE, RATE, most), []
    cues = (
        taken.append(x) or Cue(i // 50, None if np.isnan(x) else sight_of([(x, 0.2)]))
        for i, x in enumerate(centers)
    )
    count = 0
    for count, place in enumerate(operator.path(cues), 1):
        assert len(taken) <= count + operator.ahead <= count + most
        assert 0.5 <= place <= PICTURE - 0.5 and not abs(place - centers[count - 1]) > 0.5 + 1e-9
    assert count == len(centers)


def test_targets_that_fit_share_the_window_and_else_the_first_has_it():
    assert sight_of([(1.0, 0.1), (1.6, 0.1)]).aim == pytest.approx(1.3)
    assert sight_of([(1.0, 0.1), (2.6, 0.1)]).aim == pytest.approx(1.0)


def corners(path, images):
    """Where each frame of the video was cut from."""
    scores = (cv2.matchTemplate(a, b, cv2.TM_SQDIFF) for a, b in zip(images, read_video(path), strict=True))
    return np.array([cv2.minMaxLoc(each)[2] for each in scores])


def test_the_video_jumps_where_the_picture_cuts(folder):
    images = [scene.background()[:180, :320]] * 20 + [scene.background()[180:360, 320:640]] * 20
    export([row(i, 120 if i < 20 else 160, 90, size=(20, 20)) for i in range(40)], images, reframe="a.mp4")
    assert read_video("a.mp4")[0].shape == (180, 102, 3)
    assert corners("a.mp4", images).tolist() == [[69, 0]] * 20 + [[109, 0]] * 20


@pytest.mark.parametrize(("aspect", "size"), [("1:1", (180, 180)), ((4, 1), (320, 80)), ("16x9", (320, 180))])
def test_the_window_is_the_largest_of_its_shape(folder, aspect, size):
    images = [scene.background()[:180, :320]] * 3
    export([row(i, 315, 175) for i in range(3)], images, reframe="a.mp4", aspect=aspect)
    assert read_video("a.mp4")[0].shape[1::-1] == size
    assert corners("a.mp4", images).tolist() == [[320 - size[0], 180 - size[1]]] * 3


def test_a_source_that_cannot_be_read_twice_is_reframed_too(clip, folder):
    images = read_video(clip)
    results = list(track(iter(images), (28, 56, 64, 48), reframe="a.mp4", fps=20))
    offsets = [r.center[0] for r in results] - corners("a.mp4", images)[:, 0]
    assert offsets.min() > 20 and offsets.max() < 116


def test_a_shape_or_too_large_a_size_for_the_crop_points_to_reframe(clip, folder, capsys):
    words = [clip, "--bbox", "28,56,64,48", "--end", 1, "--crop", "a.mp4", "--crop-size"]
    assert run(*words, "9:16") == 2 and "--reframe FILE.mp4 --aspect 9:16" in capsys.readouterr().err
    assert run(*words, "180x320") == 0 and "use --reframe" in capsys.readouterr().err


@pytest.mark.parametrize("aspect", ["tall", "9:0", "0:0", "1:99", "-9:16", "9:16:1", ""])
def test_a_shape_that_is_none_is_refused(clip, folder, aspect):
    with pytest.raises(InputError, match="such as 9:16"):
        export([row(0, 9, 9)], clip, reframe="a.mp4", aspect=aspect)
