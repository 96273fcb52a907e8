"""Targets that a detector starts, corrects and ends."""

import queue
import threading
from contextlib import suppress

import numpy as np
import pytest
from cards import RATE, box, detections, error, live_frame, picture
from hypothesis import given, settings
from hypothesis import strategies as st

from stream import Pipeline, open_source
from tracker import InputError, MultiTracker, Writer
from tracker.following.many.pairing import best_pairs

ALL = (0, 1, 2)


def follow(tracks, indices, every, shown=lambda index: ALL):
    return [
        tracks.update(picture(i, shown(i)), i / RATE, None if i % every else detections(i, shown(i)))
        for i in indices
    ]


def test_the_pixels_carry_each_box_between_detections():
    for index, results in enumerate(follow(MultiTracker(), range(61), every=30)):
        assert list(results) == ["1", "2", "3"]
        assert max(error(results[str(which + 1)], which, index) for which in ALL) < 2.5
    assert results["1"].velocity[0] == pytest.approx(3 * RATE, abs=25) and results["1"].score > 0.8


def test_a_detection_corrects_a_box():
    tracks = MultiTracker()
    loose = detections(0, [0]) + np.array([-12, -8, 8, 0, 0])
    tracks.update(picture(0), 0, loose)
    results = follow(tracks, range(1, 31), every=10, shown=lambda index: (0,))
    assert list(results[-1]) == ["1"] and error(results[8]["1"], 0, 9) > 8
    assert results[-1]["1"].box == pytest.approx(box(0, 30), abs=2.5)


def test_a_hidden_target_is_lost_and_keeps_its_name():
    results = follow(MultiTracker(), range(50), 5, lambda index: (1, 2) if 18 <= index < 40 else ALL)
    assert not any(each["1"].found for each in results[26:40])
    assert list(results[-1]) == ["1", "2", "3"] and error(results[-1]["1"], 0, 49) < 2


def test_a_target_that_vanishes_is_lost_before_the_detector_runs_again():
    results = follow(MultiTracker(), range(45), every=100, shown=lambda index: ALL if index < 20 else (1,))
    assert all(each.found for each in results[19].values())
    for later in results[27:]:
        assert [name for name, each in later.items() if each.found] == ["2"]


def test_a_target_ends_when_detections_stay_away_but_not_while_the_detector_rests():
    tracks = MultiTracker()
    for step in range(2):
        tracks.update(picture(0), step / 5, detections(0, [0]))
    assert all(tracks.update(picture(0), step / 5)["1"].found for step in range(2, 30))
    after = [tracks.update(picture(0), step / 5, np.empty((0, 5))) for step in range(30, 50)]
    assert not after[3]["1"].found and after[-1] == {}
    assert list(tracks.update(picture(0), 10, detections(0, [0]))) == ["2"]


def test_a_weak_detection_only_continues_a_target():
    tracks = MultiTracker()
    assert tracks.update(picture(0), detections=detections(0, confidence=0.45)) == {}
    tracks.update(picture(1), detections=detections(1, [0]))
    for index in range(2, 20):
        results = tracks.update(picture(index), detections=detections(index, confidence=0.45))
    assert list(results) == ["1"] and results["1"].found
    assert (
        len(MultiTracker(confidence=0.4).update(picture(0), detections=detections(0, confidence=0.45))) == 3
    )


def test_a_target_keeps_its_class_and_takes_no_detection_of_another():
    tracks = MultiTracker()
    tracks.update(picture(0), detections=[(*box(0, 0), 0.9, 7)])
    assert tracks.update(picture(1), detections=[(*box(0, 1), 0.9, 2)]).classes == {"1": "7", "2": "2"}


def test_an_added_target_is_not_doubled_and_does_not_end():
    tracks = MultiTracker()
    tracks.add(box(0, 0), "2")
    assert list(follow(tracks, range(20), every=5)[-1]) == ["2", "1", "3"]
    for step in range(20):
        results = tracks.update(picture(19), 1 + step / 5, [])
    assert list(results) == ["2"] and results["2"].found


@pytest.mark.parametrize("time", [None, 7 / RATE])
def test_detected_targets_are_corrected_and_removed_by_hand(time):
    tracks = MultiTracker()
    follow(tracks, range(10), every=100)
    tracks.remove("2")
    tracks.correct("1", box(1, 7 if time else 10), time)
    results = follow(tracks, range(10, 20), every=100)[-1]
    assert list(results) == ["1", "3"] and error(results["1"], 1, 19) < 2.5


def test_supervisions_detections_go_in_and_come_out():
    sv = pytest.importorskip("supervision")
    from tracker.interop import to_detections

    tracks, corners = MultiTracker(), sv.xywh_to_xyxy(detections(0)[:, :4])
    tracks.add(box(2, 0), "mine")
    assert list(tracks.update(picture(0), detections=sv.Detections.empty())) == ["mine"]
    given = sv.Detections(corners, class_id=np.array([4, 5, 4]), data={"class_name": np.array(list("aba"))})
    results = tracks.update(picture(0), detections=given)
    assert results.classes == {"1": "a", "2": "b"} and results["2"].box == pytest.approx(box(1, 0))
    assert to_detections(results).tracker_id.tolist()[1:] == [1, 2]


def test_on_a_file_the_detector_runs_on_every_nth_frame_with_an_array_of_its_own():
    images, asked = [picture(index) for index in range(20)], []

    def detector(image):
        asked.append(next(index for index, each in enumerate(images) if np.array_equal(each, image)))
        image[:] = 0
        return detections(asked[-1])

    frames = Pipeline(open_source(images), MultiTracker(detector=detector, every=7))
    assert [frame.data["tracks"] for frame in frames] == follow(MultiTracker(), range(20), every=7)
    assert asked == [0, 7, 14]


def test_a_stage_before_it_may_bring_the_detections():
    def detect(frame):
        frame.data["detections"] = None if frame.index % 5 else detections(frame.index)

    frames = Pipeline(open_source([picture(index) for index in range(9)]), detect, MultiTracker())
    assert [frame.data["tracks"] for frame in frames] == follow(MultiTracker(), range(9), every=5)


class HeldDetector:
    """Answers for the frame that it was shown, when the test lets it."""

    def __init__(self):
        self.asked, self._answers = queue.SimpleQueue(), queue.SimpleQueue()

    def __call__(self, image):
        index = next(index for index in range(99) if np.array_equal(picture(index), image))
        self.asked.put((index, threading.current_thread()))
        if error := self._answers.get():
            raise error
        return detections(index)

    def answer(self, error=None):
        index, thread = self.asked.get(timeout=60)
        self._answers.put(error)
        thread.join()
        return index


def test_on_a_live_source_a_late_answer_is_carried_to_the_present():
    detector = HeldDetector()
    with MultiTracker(detector=detector) as tracks:
        assert [tracks.update(live_frame(index)) for index in range(15)] == [{}] * 15
        assert detector.answer() == 0
        for index in range(15, 30):
            results = tracks.update(live_frame(index))
            assert max(error(results[str(which + 1)], which, index) for which in ALL) < 3
        assert detector.answer() == 15
        assert list(tracks.update(live_frame(30))) == ["1", "2", "3"]
        assert detector.answer() == 30


def test_a_late_answer_does_not_undo_a_removal():
    detector = HeldDetector()
    with MultiTracker(detector=detector) as tracks:
        tracks.update(live_frame(0))
        detector.answer()
        tracks.update(live_frame(1))
        tracks.remove("2")
        tracks.update(live_frame(2))
        detector.answer()
        assert list(tracks.update(live_frame(3))) == ["1", "3"]
        detector.answer()


@pytest.mark.parametrize("is_live", [False, True])
def test_a_detector_that_raises_ends_the_run_with_its_error_and_whole_files(is_live, tmp_path):
    def detector(image):
        if calls:
            raise ZeroDivisionError("out of memory")
        return calls.append(1) or detections(0)

    calls, source = [], open_source([picture(0)] * 9000, realtime=is_live)
    with pytest.raises(ZeroDivisionError, match="out of memory"):
        Pipeline(source, MultiTracker(detector=detector), sinks=[Writer(tmp_path / "a.xml")]).run()
    text = (tmp_path / "a.xml").read_text()
    assert text.count("<track ") == 3 and text.endswith("</annotations>\n")
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("tracker-")]


@pytest.mark.parametrize("is_live", [False, True])
def test_a_detector_that_runs_out_of_answers_is_no_quiet_end(is_live):
    answers, source = iter([detections(0)]), open_source([picture(0)] * 9000, realtime=is_live)
    with pytest.raises(RuntimeError, match="the detector raised StopIteration"):
        Pipeline(source, MultiTracker(detector=lambda image: next(answers))).run()


def test_pairs_are_one_to_one_and_worth_something():
    assert best_pairs(np.array([[5.0, 1, -1], [4, -2, -1], [-1, -1, 0]])) == {0: 0}


_NUMBERS = st.floats(-50, 450) | st.floats(0, 1) | st.floats() | st.sampled_from([0, 1, 2, 1e5, 1e-9])
_ROWS = st.lists(st.tuples(*[_NUMBERS] * 4, st.floats(0, 1)), max_size=3)


@settings(derandomize=True, deadline=None, max_examples=120)
@given(st.lists(_ROWS | st.recursive(_NUMBERS | st.text(max_size=2) | st.none(), st.lists), max_size=3))
def test_any_detections_give_finite_results_or_an_input_error(rounds):
    tracks = MultiTracker()
    for index, rows in enumerate([*rounds, None, None]):
        with suppress(InputError):
            for result in tracks.update(picture(index), detections=rows).values():
                assert np.isfinite([*result.box, *result.velocity]).all() and 0 <= result.score <= 1
