"""Targets that are added, corrected and removed by hand."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from cards import RATE, SPRITES, box, error, live_frame, picture
from stage import backdrop, box_of, place

from benchmarks.yardstick import SHARED
from stream import Pipeline, open_source
from tracker import InputError, MultiTracker, Tracker
from tracker.following.appearance.model import Appearance
from tracker.following.follower import Follower
from tracker.following.many.detections import MOST_TARGETS
from tracker.following.steps.scheduler import Urgency, patience


def run(tracks, indices):
    return [tracks.update(picture(index), index / RATE) for index in indices][-1]


def test_targets_come_and_go_under_their_names():
    tracks = MultiTracker()
    assert tracks.update(picture(0)) == {}
    assert [tracks.add(box(0, 1)), tracks.add(box(1, 1), name="card")] == ["0", "card"]
    first = tracks.update(picture(1))
    assert first["card"].box == box(1, 1) and (first["card"].frame, first["card"].time) == (1, None)
    run(tracks, range(2, 10))
    tracks.remove("0")
    assert tracks.add(box(2, 10)) == "1"
    results = run(tracks, range(10, 30))
    assert [(name, result.target) for name, result in results.items()] == [("card", "card"), ("1", "1")]
    assert error(results["card"], 1, 29) < 0.5 and error(results["1"], 2, 29) < 0.5


def test_one_target_has_the_track_of_a_tracker_which_is_a_stage_too():
    images, tracks, tracker = [picture(index) for index in range(20)], MultiTracker(), Tracker()
    tracks.add(box(0, 0))
    together = [frame.data["tracks"] for frame in Pipeline(open_source(images), tracks)]
    source = open_source(images)
    tracker.init(source.first, box(0, 0))
    assert [frame.data["tracks"] for frame in Pipeline(source.frames(1), tracker)] == together[1:]


def test_a_box_on_a_recent_frame_is_carried_to_the_present():
    tracks, buffer = MultiTracker(), np.empty_like(picture(0))
    for index in range(25):
        buffer[:] = picture(index)  # as a capture loop that reads into one array
        tracks.update(buffer, index / RATE)
    tracks.add(box(0, 5), "recent", time=5 / RATE)
    tracks.add(box(1, 0), "pictured", time=0, image=picture(0))
    tracks.add(box(2, 27), "later", time=27 / RATE)
    results = run(tracks, [25])
    assert error(results["recent"], 0, 25) < 1 and error(results["pictured"], 1, 25) < 1
    assert "later" not in results and run(tracks, [26, 27])["later"].box == box(2, 27)


def test_a_frame_that_is_no_longer_kept_is_refused():
    tracks = MultiTracker(recent=0.2)
    run(tracks, range(20))
    with pytest.raises(InputError, match=r"no recent frame has the time 0\.1 s .* to 0\.63"):
        tracks.add(box(0, 3), time=0.1)
    assert run(tracks, [20]) == {}


@pytest.mark.parametrize("time", [None, 12 / RATE])
def test_a_correction_moves_a_target(time):
    tracks = MultiTracker()
    tracks.add(box(0, 0), "a")
    run(tracks, range(15))
    tracks.correct("a", box(1, 12 if time else 15), time)
    assert error(run(tracks, range(15, 25))["a"], 1, 24) < 1


def test_angle_and_scale_count_on_across_a_correction():
    tracks, ground = MultiTracker(), backdrop()
    tracks.add(box_of(SPRITES[0], 200, 150), "a")
    for index in range(30):
        if index == 16:
            tracks.correct("a", result.box)  # noqa: F821
        result = tracks.update(place(ground, SPRITES[0], 200, 150, 2 * index, 1 + index / 100))["a"]
    right, down = result.corners[1] - result.corners[0]
    assert (result.angle, np.degrees(np.arctan2(-down, right))) == pytest.approx((58, 58), abs=4)
    assert result.scale == pytest.approx(1.29, abs=0.06)


def test_other_threads_edit_while_it_runs():
    tracks, still, kept = MultiTracker(), picture(0), []

    def edit(which):
        for _ in range(15):
            tracks.correct(name := tracks.add(box(which, 0)), box(which, 0))
            tracks.remove(name)
        kept.append(tracks.add(box(which, 0)))

    threads = [threading.Thread(target=edit, args=[which]) for which in range(3)]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        tracks.update(still)
    assert len(kept) == 3 and sorted(tracks.update(still)) == sorted(kept)


def test_on_a_live_source_the_full_steps_take_turns(monkeypatch):
    def most_in_a_frame(frames):
        steps, tracks = [], MultiTracker()
        monkeypatch.setattr(
            Follower, "_full_step", lambda *args: steps.append(args[0].state.now) or full(*args)
        )
        for which in range(3):
            tracks.add(box(which, 0))
        for frame in frames:
            tracks.update(frame)
        return max(steps.count(now) for now in steps if now > 1)

    full = Follower._full_step
    assert most_in_a_frame(picture(index) for index in range(60)) > 1
    assert most_in_a_frame(live_frame(index, late=-100) for index in range(60)) == 1


def test_sixteen_bit_frames():
    tracks = MultiTracker()
    tracks.add(box(0, 0))
    for index in range(15):
        results = tracks.update(picture(index)[..., 1].astype(np.uint16) * 2 + 30_000)
    assert error(results["0"], 0, 14) < 1


def test_a_live_run_that_falls_behind_takes_more_light_steps_and_a_file_never_does(monkeypatch):
    def full_steps(frames):
        steps, tracks = [], MultiTracker()
        monkeypatch.setattr(Follower, "_full_step", lambda *args: steps.append(1) or full(*args))
        tracks.add(box(0, 0))
        results = [tracks.update(frame) for frame in frames]
        assert error(results[-1]["0"], 0, 89) < 1
        return len(steps), tracks.hurried

    full = Follower._full_step
    usual, hurried = full_steps(picture(index) for index in range(90))
    assert hurried == 0 and full_steps(live_frame(index, late=-100) for index in range(90)) == (usual, 0)
    fewer, hurried = full_steps(live_frame(index, late=0.1) for index in range(90))
    assert fewer < 0.85 * usual and hurried > 70


def test_a_run_that_is_behind_leaves_most_frames_to_the_matcher_and_still_notices_a_loss(monkeypatch):
    aligned, align, tracks = [], Appearance.align, MultiTracker()
    monkeypatch.setattr(
        Appearance, "align", lambda *args, **named: aligned.append(1) or align(*args, **named)
    )
    tracks.add(box(0, 0))
    for index in range(20):
        tracks.update(live_frame(index, late=0.1))
    aligned.clear()
    for index in range(20, 80):
        results = tracks.update(live_frame(index, late=0.1))
        assert results.is_hurried and error(results["0"], 0, index) < 2
    assert 0 < len(aligned) < 30
    blank = live_frame(80, late=0.1).with_pixels(np.full_like(picture(0), 128))
    assert not tracks.update(blank)["0"].found


def test_only_a_live_run_spreads_the_steps_that_fall_due_together():
    waits = [0.1, 0.3, 0.2, 0.1, 0.1, 0.1, 0.1]
    assert patience(waits, Urgency.NONE) == [1] * 7
    assert patience(waits, Urgency.LIVE) == [2, 1, 1, 2, 2, 2, 2]


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda tracks: tracks.add(box(1, 9), "a"), "named 'a' already"),
        (lambda tracks: tracks.add(box(1, 9), " "), "name is empty"),
        (lambda tracks: tracks.add(box(1, 9), 1.5), "neither text nor"),
        (lambda tracks: tracks.add((1, 2, 3)), "not four numbers"),
        (lambda tracks: tracks.add((900, 0, 40, 40)), "outside the 400 x 300 frame"),
        (lambda tracks: tracks.add(box(1, 9), time="soon"), "the time is"),
        (lambda tracks: tracks.correct("a", (np.nan, 0, 9, 9)), "not finite"),
        (lambda tracks: tracks.correct("b", box(1, 9)), "choose from 'a'"),
        (lambda tracks: tracks.remove("b"), "no target is named 'b'"),
        (lambda tracks: tracks.update(None), "the image is None"),
        (lambda tracks: tracks.update(picture(3), 0.1), "time runs the wrong way"),
        (lambda tracks: tracks.update(picture(10), np.nan), "the time is"),
        (lambda tracks: tracks.update(picture(10), detections=SimpleNamespace(xyxy=[])), "no table of"),
        (lambda tracks: tracks.update(picture(10), detections=[[1, 2, 3, 4]]), r"shape \(1, 4\)"),
        (lambda tracks: tracks.update(picture(10), detections=[[1, 2, 3, np.nan, 1]]), "row 0 .* not finite"),
        (lambda tracks: tracks.update(picture(10), detections=[[9, 9, 9, 9, 1]] * MOST_TARGETS), "more than"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(bad, message):
    tracks, untouched = MultiTracker(), MultiTracker()
    for each in (tracks, untouched):
        each.add(box(0, 0), "a")
        run(each, range(10))
    with pytest.raises(InputError, match=message):
        bad(tracks)
    assert run(tracks, range(10, 14)) == run(untouched, range(10, 14))


def test_a_box_outside_the_first_frame_is_refused_there_and_the_others_start():
    tracks = MultiTracker()
    tracks.add(box(0, 0), "good")
    tracks.add((900, 0, 40, 40), "bad")
    with pytest.raises(InputError, match=r"target 'bad': the box .* is outside"):
        tracks.update(picture(0))
    assert list(tracks.update(picture(0))) == ["good"]


def test_a_box_that_the_matcher_refuses_costs_no_other_edit():
    tracks, image = MultiTracker(matcher="sift"), picture(0).copy()
    image[-100:, -100:] = 90
    tracks.add(box(0, 0), "removed")
    tracks.update(image)
    tracks.add((image.shape[1] - 60, image.shape[0] - 60, 30, 30), "flat")
    tracks.remove("removed")
    tracks.add(box(1, 0), "added")
    with pytest.raises(InputError, match=r"target 'flat': .* are flat"):
        tracks.update(image)
    assert list(tracks.update(image)) == ["added"]


@pytest.mark.skipif(not (SHARED / "data/tracking").is_dir(), reason="needs the clips in ../shared")
def test_further_walkers_do_not_spoil_one_that_holds_alone():
    truth = np.loadtxt(SHARED / "data/tracking/pets_bald.txt", delimiter=",", max_rows=100)
    middles, tracks = truth[:, :2] + truth[:, 2:] / 2, MultiTracker()
    for each in (131, 141, 26, 70), (286, 186, 28, 92), (464, 235, 32, 98):
        tracks.add(each)
    with open_source(SHARED / "data/tracking/pets_bald.mp4") as source:
        results = [tracks.update(frame)["0"] for frame in source.frames(0, 100)]
    errors = [each.center - middle for each, middle in zip(results, middles, strict=True) if each.found]
    assert len(errors) > 90 and np.abs(errors).max() < 20


def test_the_number_of_targets_is_limited():
    tracks = MultiTracker()
    for _ in range(MOST_TARGETS):
        tracks.add(box(0, 0))
    with pytest.raises(InputError, match="which is the limit"):
        tracks.add(box(0, 0))


@pytest.mark.parametrize(
    "options", [{"every": 0}, {"every": 1.5}, {"detector": "yolo"}, {"confidence": 70}, {"search": "all"}]
)
def test_bad_options_are_refused_at_once(options):
    with pytest.raises(InputError, match=next(iter(options))):
        MultiTracker(**options)
