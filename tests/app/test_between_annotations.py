"""Which pass is believed between two annotations, with scripted trackers."""

from dataclasses import replace

import numpy as np
import pytest

from stream import Frame
from tracker.picture import Picture
from tracker.video.annotations import Annotation, Target
from tracker.video.course import Course
from tracker.video.poses import ResultStack, result_at

PLACES = {"T": (10, 10, 20, 20), "x": (60, 60, 20, 20), "y": (60, 10, 20, 20)}


class Idle:
    def init(self, image, box):
        pass


def scripted(letter):
    return result_at(PLACES.get(letter, PLACES["T"]), found=letter != "-")


@pytest.mark.parametrize(
    ("forward", "backward", "expected"),
    [
        pytest.param("TTxxxxxxxx", "TTTTTTTTTT", "TTTTTTTTTT", id="forward drifts early"),
        pytest.param("TTT-------", "------TTTT", "TTT---TTTT", id="each loses it"),
        pytest.param("TTTTTTTTxx", "yyyTTTTTTT", "TTTTTTTTTT", id="both drift"),
        pytest.param("TTxxxxxxxx", "TTTT---TTT", "TTTT---TTT", id="a stray pass does not fill a gap"),
        pytest.param("TTTTTTTTTT", "TTT----TTT", "TTTTTTTTTT", id="a sound pass fills a gap"),
        pytest.param("TT--------", "yyyy--TTTT", "TT----TTTT", id="a stray backward pass is not believed"),
    ],
)
def test_choice(forward, backward, expected):
    marks = [Annotation(PLACES["T"], 0), Annotation(PLACES["T"], 10)]
    course = Course(Target("0", marks), Idle)
    for index in reversed(range(10)):
        course.backward_results.push(index, scripted(backward[index]))
    frames = [Frame(np.zeros((90, 90, 3), np.uint8), index=index) for index in range(10)]
    results = [course.meet(course.due(frames[0]), frames[0], Picture(frames[0]))]
    results += [course.between(frame, scripted(forward[frame.index])) for frame in frames[1:]]
    course.backward_results.close()
    letters = {box: letter for letter, box in PLACES.items()}
    assert "".join(letters[result.box] if result.found else "-" for result in results) == expected


def test_a_long_backward_pass_waits_on_disk():
    stack, result = ResultStack(), scripted("T")
    for index in reversed(range(10_000)):
        stack.push(index, replace(result, angle=index))
    assert stack._file._rolled
    assert [stack.pop(index).angle for index in range(0, 10_000, 7)] == list(range(0, 10_000, 7))
    stack.close()
