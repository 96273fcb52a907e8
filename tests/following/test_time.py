"""The tracker goes by the time that has passed, not by the number of frames."""

import math

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stage import Sensor, backdrop, box_of, card, gap, place

from stream import Frame
from tracker import InputError, Tracker, track
from tracker.following.clock import NOMINAL, Clock, Timer
from tracker.following.scene.move import Move
from tracker.following.settings import SETTINGS

SPRITE, GROUND = card(), backdrop(size=(640, 300))
BOX, VELOCITY = box_of(SPRITE, 60, 100), (240.0, 45.0)


def where(time):
    return 60 + VELOCITY[0] * time, 100 + VELOCITY[1] * time


def shot(time):
    return place(GROUND, SPRITE, *where(time))


@pytest.mark.parametrize("fast", [False, True])
@pytest.mark.parametrize(
    "times",
    [
        np.arange(20) / 10,
        np.arange(100) / 120,
        np.array([0, 1, 2, 3, 9, 10, 11, 20, 21, 22, 23, 35, 36]) / 30,
    ],
    ids=["slow", "quick", "dropped"],
)
def test_the_velocity_is_in_pixels_a_second_at_any_spacing(times, fast):
    tracker = Tracker(fast=fast)
    first = tracker.init(shot(0), BOX, time=1e9)
    assert (first.time, first.velocity) == (1e9, (0, 0))
    for time in times[1:]:
        result = tracker.update(shot(time), time=1e9 + time)
        assert result.found
        assert result.time == 1e9 + time
        assert result.velocity == pytest.approx(VELOCITY, abs=10)


def test_without_times_frames_are_a_thirtieth_of_a_second_apart():
    tracker = Tracker()
    assert tracker.init(shot(0), BOX).time is None
    result = [tracker.update(shot(t / 30)) for t in range(1, 9)][-1]
    assert result.time is None
    assert result.velocity == pytest.approx(VELOCITY, abs=2)
    assert tracker.update(GROUND).velocity == (0, 0)


@pytest.mark.parametrize("order", [1, -1])
def test_a_frame_brings_its_time_in_either_direction(order):
    frames = [Frame(shot(t / 10), time=t / 10) for t in range(9)][::order]
    tracker = Tracker()
    tracker.init(frames[0], box_of(SPRITE, *where(frames[0].time)))
    result = [tracker.update(frame) for frame in frames[1:]][-1]
    assert result.time == frames[-1].time
    assert result.velocity == pytest.approx(VELOCITY, abs=2)


def test_the_time_tells_the_target_from_a_twin_that_stands_where_the_next_frame_would_have_it():
    sensor, tracker = Sensor(), Tracker()
    tracker.init(sensor(shot(0)), BOX, time=0)
    for t in range(1, 16):
        tracker.update(sensor(shot(t / 30)), time=t / 30)
    result = tracker.update(sensor(place(shot(28 / 30), SPRITE, *where(16 / 30))), time=28 / 30)
    assert result.found
    assert gap(result, *where(28 / 30)) < 1


@pytest.mark.parametrize("given_as", [list, iter])
@pytest.mark.parametrize("options", [{}, {"calibrate": "0,0,100,0=100m"}])
def test_track_keeps_the_times_of_frames(given_as, options):
    frames = [Frame(shot(t / 30), index=t, time=t / 30) for t in range(0, 45, 3)]
    results = list(track(given_as(frames), BOX, **options))
    assert [result.time for result in results] == [frame.time for frame in frames]
    assert results[7].velocity == pytest.approx(VELOCITY, abs=2)
    assert not options or results[7].vel_x == pytest.approx(VELOCITY[0], abs=2)


@pytest.mark.parametrize("given_as", [list, iter])
@pytest.mark.parametrize(("own_rate", "fps"), [(math.inf, None), (10, 50)])
def test_frames_without_times_or_with_a_rate_that_overrules_them_are_numbered(given_as, own_rate, fps):
    frames = [Frame(shot(t / 30), time=t / own_rate) for t in range(6)]
    assert [result.time for result in track(given_as(frames), BOX, fps=fps)] == [
        t / (fps or 30) for t in range(6)
    ]


def test_a_box_at_a_time_is_on_the_frame_of_that_time_and_has_a_velocity_before_it_too():
    frames = [Frame(shot(t / 10), time=t / 10) for t in range(12)]
    results = list(track(frames, {"0.8s": box_of(SPRITE, *where(0.8))}))
    assert results[8].box == box_of(SPRITE, *where(0.8))
    assert results[3].velocity == pytest.approx(VELOCITY, abs=2)


@pytest.mark.parametrize("time", [math.nan, math.inf, "1.5", True, 10**400])
def test_a_time_that_is_no_number_of_seconds_is_refused_and_nothing_is_lost(time):
    tracker = Tracker()
    tracker.init(shot(0), BOX)
    with pytest.raises(InputError, match="seconds"):
        tracker.update(shot(NOMINAL), time=time)
    assert tracker.update(shot(NOMINAL)).frame == 1


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.lists(st.none() | st.floats(-1e17, 1e17), min_size=2, max_size=30))
def test_any_times_give_steps_within_bounds(times):
    clock = Clock(times[0])
    assert all(SETTINGS.intervals[0] / 2 <= clock.tick(time) <= SETTINGS.longest_gap for time in times[1:])


@settings(max_examples=25, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.sampled_from([0, 1e-4, 1 / 30, -1 / 30, 0.4, 3600]), min_size=16, max_size=16), st.booleans()
)
def test_any_gaps_under_a_zooming_camera_give_finite_results(gaps, fast):
    tracker, scene = Tracker(fast=fast), place(GROUND, SPRITE, 320, 150)
    tracker.init(scene, box_of(SPRITE, 320, 150), time=0)
    for t, time in enumerate(np.cumsum(gaps), 1):
        warp = cv2.getRotationMatrix2D((320, 150), 3 * t, 1.04**t)
        result = tracker.update(cv2.warpAffine(scene, warp, (640, 300)) * (t % 11 > 0), time=time)
        assert np.isfinite([*result.box, *result.velocity, result.angle, result.score]).all()


def test_a_time_lapse_is_stepped_like_a_slow_camera():
    clock = Clock(0)
    assert [clock.tick(60 * t) for t in range(1, 4)] == pytest.approx([SETTINGS.intervals[1]] * 3)
    assert clock.now == 180


@pytest.mark.parametrize("rate", [10, 30, 120])
def test_a_timer_falls_due_as_often_at_any_rate(rate):
    timer = Timer(0.0)
    assert sum(timer.is_due(t / rate, 0.2) for t in range(1, 2 * rate + 1)) == 10


@pytest.mark.parametrize("move", [Move(1, 3 - 2j), Move(0.98 + 0.1j, 5 + 1j)])
def test_a_part_of_a_move_repeated_is_the_move(move):
    third = move.times(1 / 3)
    assert third.then(third).then(third) == pytest.approx(move)
