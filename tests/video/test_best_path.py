"""Which candidate is believed, with scripted passes. A letter is a place in one frame, and - is lost."""

import itertools
import tracemalloc
from dataclasses import replace

import cv2
import numpy as np
import pytest

from tracker.annotations.boxes import Annotation
from tracker.hindsight import best_path
from tracker.hindsight.evidence import Stretch, gather
from tracker.hindsight.poses import Offset, result_at
from tracker.hindsight.rows import BOX, FOUND, SCORE, Storage, Table
from tracker.hindsight.timeline import REJOIN_FRAMES, Timeline
from tracker.tracks import Possibility

PLACES = {"T": (10, 10, 20, 20), "x": (60, 60, 20, 20), "y": (60, 10, 20, 20)}
SLOW = 8  # frames for each letter


@pytest.fixture
def storage():
    storage = Storage()
    yield storage
    storage.close()


def scripted(letter, score=0.9):
    return replace(result_at(PLACES.get(letter, PLACES["T"]), found=letter != "-"), score=score)


def slowed(script):
    return "".join(letter * SLOW for letter in script)


def play(timeline, scripts):
    """Record every planned pass from `scripts`, by its start and step. One without a script sees nothing."""
    for each in timeline.unfinished():
        script = scripts.get((each.start, each.step), "-" * (timeline.span[1] + 1))
        each.record(each.start, scripted("T", 1))
        for frame in range(each.next_frame, each.limit + each.step, each.step):
            each.record(frame, scripted(script[frame]))
    assert timeline.unfinished() == []
    timeline.choose()
    return letters(timeline)


def letters(timeline):
    names = {box: letter for letter, box in PLACES.items()}
    rows = timeline.rows.read(*timeline.span)
    return "".join(names[tuple(row[BOX].round(6))] if row[FOUND] else "-" for row in rows)


def planned(storage, length, frames, absent=(), ranked=False, thorough=False):
    timeline = Timeline("0", storage, (0, length - 1), thorough)
    boxes = {frame: Annotation(PLACES["T"], frame, rank=rank * ranked) for rank, frame in enumerate(frames)}
    timeline.plan(boxes, list(absent))
    return timeline


@pytest.mark.parametrize(
    ("forward", "backward", "expected"),
    [
        pytest.param("TTxxxxxxxx", "TTTTTTTTTT", "TTTTTTTTTT", id="forward drifts early"),
        pytest.param("TTT-------", "------TTTT", "TTT---TTTT", id="each loses it"),
        pytest.param("TTTTTTTTxx", "yyyTTTTTTT", "TTTTTTTTTT", id="both drift"),
        pytest.param("TTxxxxxxxx", "TTTT-TTTTT", "TTTT-TTTTT", id="a stray pass does not fill a gap"),
        pytest.param("TTTTTTTTTT", "TTT----TTT", "TTTTTTTTTT", id="a sound pass fills a gap"),
    ],
)
def test_choice_between_two_boxes(storage, forward, backward, expected):
    last = 10 * SLOW - 1
    scripts = {(0, 1): slowed(forward), (last, -1): slowed(backward)}
    assert play(planned(storage, last + 1, [0, last]), scripts) == slowed(expected)


def test_a_correction_does_not_take_away_what_the_first_box_had_right(storage):
    scripts = {(0, 1): slowed("TTT--TTTTTTT"), (32, -1): slowed("---TT"), (32, 1): slowed("----TTT-----")}
    assert play(planned(storage, 12 * SLOW, [0, 32]), scripts) == slowed("T" * 12)


def test_an_absence_is_lost_whatever_the_passes_saw(storage):
    scripts = {(0, 1): "T" * 40, (39, -1): "T" * 40}
    assert (
        play(planned(storage, 40, [0, 39], [(7, 7), (20, 24)]), scripts)
        == "T" * 7 + "-" + "T" * 12 + "-" * 5 + "T" * 15
    )


def test_hindsight_undoes_a_brief_swap_once_later_frames_show_it(storage):
    timeline = planned(storage, 90, [0], thorough=True)
    forward = timeline.passes[0]
    for frame in range(90):
        chances = {"T": 0.97} if not 30 <= frame < 35 else {"x": 0.55, "T": 0.45}
        seen = [Possibility(scripted(letter, chance), chance) for letter, chance in chances.items()]
        forward.record(frame, seen[0].result, tuple(seen))
    timeline.choose()
    assert letters(timeline) == "T" * 90


@pytest.mark.parametrize(
    ("out", "back", "expected"),
    [
        pytest.param("TTT----TTT", "TTTTTTTTTT", "TTTTTTTTTT", id="fills a lost stretch"),
        pytest.param("TTTTTTTT--", "xxxxxxxxxx", "TTTTTTTT--", id="is not believed if it misses the box"),
    ],
)
def test_the_way_back(storage, out, back, expected):
    timeline = planned(storage, 10 * SLOW, [0], thorough=True)
    for each, script in zip(timeline.passes, (out, back), strict=True):
        for frame in range(each.start, each.limit + each.step, each.step):
            each.record(frame, scripted(slowed(script)[frame]))
    timeline.choose()
    assert letters(timeline) == slowed(expected)


def test_a_box_on_what_hides_the_target_does_not_take_the_track_with_it(storage):
    scripts = {(0, 1): slowed("TTTT-TTTTTTT"), (36, -1): slowed("xxxxT"), (36, 1): slowed("----Txxxxxxx")}
    assert play(planned(storage, 12 * SLOW, [0, 36]), scripts) == slowed("T" * 12)


def test_the_path_is_the_best_of_all(storage):
    random = np.random.default_rng(5)
    for _ in range(12):
        timeline = planned(storage, 7, [0, 6])
        for each in timeline.passes:
            for frame in range(each.start, each.limit + each.step, each.step):
                each.record(frame, scripted(random.choice(list("Txy-")), random.uniform(0.3, 1)))
        timeline.choose()
        ends = {frame: timeline.rows.read(frame, frame)[0] for frame in (0, 6)}
        evidence = gather(Stretch(1, 5, timeline.passes, ends, [], False), 1, 5)
        gains = evidence.expected_overlap()[..., 0] - best_path.WORTH_REPORTING
        gains[:, 0] += best_path.INCUMBENCY * evidence.rows[:, 0, 0, SCORE]
        names = {box: letter for letter, box in PLACES.items()}
        seen = [[names.get(tuple(row[BOX])) for row in rows[:, 0]] for rows in evidence.rows]

        def worth(path, seen=seen, gains=gains):
            places = ["T", *("-" if way is None else seen[i][way] for i, way in enumerate(path)), "T"]
            ways = [None, *path, None]
            total = sum(gains[i, way] for i, way in enumerate(path) if way is not None)
            for i, (here, there) in enumerate(itertools.pairwise(places)):
                is_own_step = ways[i] is not None and ways[i] == ways[i + 1]
                if here != there and not (is_own_step and here not in seen[i] and there not in seen[i - 1]):
                    total -= best_path.JUMP_COST * (0.5 if "-" in (here, there) else 1)
            return total, "".join(places)

        choices = [[None, *(way for way in (0, 1) if here[way])] for here in seen]
        assert letters(timeline) == max(map(worth, itertools.product(*choices)))[1]


def test_a_later_box_mends_only_its_stretch(storage):
    timeline = planned(storage, 400, [0, 210], ranked=True)
    scripts = {(0, 1): "T" * 200 + "x" * 20 + "T" * 180, (210, -1): "T" * 400, (210, 1): "T" * 400}
    assert play(timeline, scripts) == "T" * 400
    spans = sorted(each.span for each in timeline.passes)
    assert spans == [(0, 399), (200 - REJOIN_FRAMES, 210), (210, 219 + REJOIN_FRAMES)]


def test_an_edit_keeps_the_passes_that_it_does_not_touch(storage):
    timeline = planned(storage, 100, [50], ranked=True)
    play(timeline, {(50, -1): "T" * 100, (50, 1): "T" * 100})
    timeline.plan(timeline.annotations | {80: Annotation(PLACES["T"], 80, rank=1)}, [(10, 20)])
    assert sorted((each.start, each.limit) for each in timeline.unfinished()) == [(50, 0), (80, 50), (80, 99)]


def test_ground_truth_is_tracked_only_in_its_gaps(storage):
    timeline = planned(storage, 30, [*range(10), *range(15, 30)])
    assert sorted((each.start, each.limit) for each in timeline.passes) == [(9, 15), (15, 9)]


def test_memory_does_not_grow_with_the_video():
    peaks = []
    for length in (3_000, 12_000):
        storage = Storage()
        timeline = planned(storage, length, [0, length - 1])
        for each in timeline.passes:
            each.record(each.start, scripted("T"))
            rows = each.read(each.start, each.start)
            for first in range(0, length, 1000):
                each.table.write(first, rows.repeat(1000, axis=0))
            each.length = length
        tracemalloc.start()
        timeline.choose()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert letters(timeline) == "T" * length
        storage.close()
    assert peaks[1] < 1.1 * peaks[0]


def test_a_table_gives_back_what_was_written(storage):
    random, table, plain = np.random.default_rng(1), Table(storage, (4, 20)), np.zeros((400, 4, 20))
    for _ in range(60):
        first, last = sorted(random.integers(0, 400, 2).tolist())
        assert np.array_equal(table.read(first, last), plain[first : last + 1])
        if random.random() < 0.1:
            table.clear()
            plain[:] = 0
        plain[first : last + 1] = random.random((last - first + 1, 4, 20))
        table.write(first, plain[first : last + 1])


def test_a_drawn_shape_follows_the_box_in_perspective():
    corners = np.array([[10, 20], [90, 5], [100, 80], [20, 60]], float)
    shares = np.array([[0.3, 0], [1, 0.2], [0.6, 1], [0, 0.7]])
    square = np.float32([[0, 0], [1, 0], [1, 1], [0, 1]])
    expected = cv2.perspectiveTransform(
        shares[None], cv2.getPerspectiveTransform(square, np.float32(corners))
    )
    moved = Offset(30, 2, shares).apply(replace(scripted("T"), corners=corners))
    assert np.allclose(moved.corners, expected[0]) and (moved.angle, moved.scale) == (30, 2)
