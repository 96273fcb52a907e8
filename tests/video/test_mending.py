"""What a correction or a vote makes of scripted passes. A letter is a place in one frame, and - is lost."""

import tracemalloc
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker import track
from tracker.annotations.boxes import Annotation
from tracker.annotations.layers import Layer
from tracker.hindsight.mending import EASING, REJOIN_FRAMES, Mender, Side
from tracker.hindsight.poses import Offset, zoomed
from tracker.hindsight.tables import Storage, Table
from tracker.hindsight.timeline import Timeline
from tracker.result import in_perspective
from tracker.rows import ANGLE, BOX, CORNERS, FOUND, WIDTH, overlap, result_at, row_of

CLIPS = Path(__file__).parents[3] / "shared/data/tracking"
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
    """Record every pass from `scripts`, by its start and step. One without a script sees nothing."""
    while unfinished := timeline.unfinished():
        for _, each in unfinished:
            for way in filter(None, (each, each.way_back)):
                record(way, scripts.get((way.start, way.step, way.zoom), scripts.get((way.start, way.step))))
        timeline.choose()
    return letters(timeline)


def record(each, script):
    for frame in range(each.start, each.limit + each.step, each.step):
        letter = "T" if frame == each.start and not each.is_way_back else script[frame] if script else "-"
        each.table.write(frame, zoomed(row_of(scripted(letter))[None], each.zoom))
        each.length += 1


def letters(timeline):
    names = {box: letter for letter, box in PLACES.items()}
    return "".join(
        names[tuple(row[BOX].round(6))] if row[FOUND] else "-" for row in timeline.read(*timeline.span)
    )


def planned(storage, length, frames, thorough=False):
    timeline = Timeline("0", storage, (0, length - 1), thorough)
    timeline.plan([Layer(Annotation(PLACES["T"], frame)) for frame in frames])
    timeline.choose()
    return timeline


@pytest.mark.parametrize(
    ("forward", "backward", "expected"),
    [
        pytest.param("TTxxxxxxxx", "TTTTTTTTTT", "TTTTTTTTTT", id="forward drifts early"),
        pytest.param("TTT-------", "------TTTT", "TTT---TTTT", id="each loses it"),
        pytest.param("TTTTTTTTxx", "yyyTTTTTTT", "TTTTTTTTTT", id="both drift"),
        pytest.param("TTxxxxxxxx", "TTTT-TTTTT", "TTTT-TTTTT", id="a stray pass does not fill a gap"),
        pytest.param("TTTTTTTTTT", "TTT----TTT", "TTTTTTTTTT", id="a sound pass fills a gap"),
        pytest.param("TTTTTT-xxx", "--------TT", "TTTTTT--TT", id="a blind pass withdraws only the swap"),
        pytest.param("TTTTTxxxxx", "yyyyyTTTTT", "TTTTTTTTTT", id="they never meet"),
        pytest.param("TT---TTTTT", "yyyyyTTTTT", "TT---TTTTT", id="a pass that misses the box fills no gap"),
    ],
)
def test_choice_between_two_boxes(storage, forward, backward, expected):
    last = 10 * SLOW - 1
    scripts = {(0, 1): slowed(forward), (last, -1): slowed(backward)}
    assert play(planned(storage, last + 1, [0, last]), scripts) == slowed(expected)


def test_a_correction_does_not_take_away_what_the_first_box_had_right(storage):
    scripts = {(0, 1): slowed("TTT--TTTTTTT"), (32, -1): slowed("---TT"), (32, 1): slowed("----TTT-----")}
    assert play(planned(storage, 12 * SLOW, [0, 32]), scripts) == slowed("T" * 12)


@pytest.mark.parametrize(
    ("drawn", "others", "back", "expected"),
    [
        pytest.param("TTT----TTT", "TTT----TTT", "TTTTTTTTTT", "TTTTTTTTTT", id="the way back fills a gap"),
        pytest.param("TTTxxxxTTT", "TTTTTTTTTT", "TTTTTTTTTT", "TTTTTTTTTT", id="a swap is outvoted"),
        pytest.param("TTTxxxxTTT", "TTT----TTT", "TTT----TTT", "TTT----TTT", id="a lone claim is withdrawn"),
        pytest.param("TTTT-TTTTT", "TTTT-TTTTT", "TTTT-TTTTT", "TTTTTTTTTT", id="a short gap is bridged"),
        pytest.param("TTTTTTTT--", "TTTTTTTT--", "xxxxxxxxxx", "TTTTTTTT--", id="a way back misses the box"),
    ],
)
def test_a_thorough_track_is_a_vote(storage, drawn, others, back, expected):
    scripts = {(0, 1, 1): slowed(drawn), (0, 1): slowed(others), (10 * SLOW - 2, -1): slowed(back)}
    assert play(planned(storage, 10 * SLOW, [0], thorough=True), scripts) == slowed(expected)


def test_a_box_on_what_hides_the_target_does_not_take_the_track_with_it(storage):
    scripts = {(0, 1): slowed("TTTT-TTTTTTT"), (36, -1): slowed("xxxxT"), (36, 1): slowed("----Txxxxxxx")}
    assert play(planned(storage, 12 * SLOW, [0, 36]), scripts) == slowed("T" * 12)


def test_a_box_where_the_track_was_unsure_leaves_it_where_it_is_sure():
    old = np.array([row_of(replace(scripted("T"), score=score)) for score in [0.3] * 20 + [0.9] * 40])
    fresh = zoomed(np.array([row_of(scripted("T"))] * 60), 1.6)
    rows = Mender(old[0], fresh[0], False, Side(60, False, 100))(old, fresh)
    assert overlap(rows, fresh)[:20].min() > 0.9 and overlap(rows, old)[20:].min() > 0.95


@pytest.mark.skipif(not CLIPS.is_dir(), reason="needs the shared clips")
@pytest.mark.parametrize(
    ("name", "first", "frame", "box"),
    [
        ("Crossing", (204, 150, 17, 50), 37, (163, 129, 20, 49)),
        ("DragonBaby", (159, 82, 56, 65), 80, (116, 163, 96, 129)),
    ],
)
def test_a_correction_in_a_hard_frame_spares_the_start_of_a_real_clip(name, first, frame, box):
    truth = np.loadtxt(CLIPS / f"{name}.txt", delimiter=",")
    old, new = (
        np.array(list(map(row_of, track(CLIPS / f"{name}.mp4", boxes))))
        for boxes in (first, {0: first, frame: box})
    )
    gains = overlap(new, truth) * new[:, FOUND] - overlap(old, truth) * old[:, FOUND]
    assert gains[:18].min() > -0.05 and gains.mean() > -0.01
    assert np.abs(new - old)[:18, ANGLE].max() < 3
    assert not in_perspective(new[:, CORNERS].reshape(-1, 4, 2)).any()


def test_a_later_box_mends_only_its_stretch(storage):
    timeline = planned(storage, 400, [0, 210])
    scripts = {(0, 1): "T" * 200 + "x" * 20 + "T" * 180, (210, -1): "T" * 400, (210, 1): "T" * 400}
    layer = timeline._revisions[1].layer
    assert play(timeline, scripts) == "T" * 400
    assert 200 - REJOIN_FRAMES <= layer.span[0] <= 200 and 219 <= layer.span[1] <= 219 + REJOIN_FRAMES


boxes = st.tuples(*[st.floats(0, 12)] * 2, *[st.floats(8, 40)] * 2)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(boxes, boxes, boxes, st.booleans(), st.booleans())
def test_a_box_on_a_right_frame_costs_no_distant_frame_much(old, fresh, truth, is_found, ends_on_a_box):
    old, fresh = (np.array([row_of(result_at(box))] * 60) for box in (old, fresh))
    there, box = (row_of(result_at(box)) for box in ((0, 0, 20, 20), (2, 0, 20, 20)))
    fresh[:, FOUND] = is_found
    rows = Mender(there, box, False, Side(61, ends_on_a_box, 61))(old, fresh)[EASING:]
    assert rows[:, FOUND].all()
    assert overlap(rows, np.array(truth)).min() > overlap(old[-1], np.array(truth)) - 0.05


def test_ground_truth_is_tracked_only_in_its_gaps(storage):
    timeline = planned(storage, 30, [*range(10), *range(15, 30)])
    assert sorted((each.start, each.limit) for each in timeline.passes) == [(9, 15), (15, 9)]


@pytest.mark.parametrize("thorough", [False, True])
def test_memory_does_not_grow_with_the_video(thorough):
    peaks = []
    for length in (3_000, 12_000):
        storage, peak = Storage(), 0
        timeline = planned(storage, length, [0, length - 1], thorough)
        while unfinished := timeline.unfinished():
            for each in filter(None, (way for _, out in unfinished for way in (out, out.way_back))):
                rows = zoomed(row_of(scripted("T" if each.start else "x"))[None], each.zoom)
                each.table.write(0, rows.repeat(length, axis=0))
                each.length = length
            tracemalloc.start()
            timeline.choose()
            peak = max(peak, tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        assert timeline.read(*timeline.span)[:, FOUND].all()
        peaks.append(peak)
        storage.close()
    assert peaks[1] < 1.1 * peaks[0]


def test_a_table_gives_back_what_was_written(storage):
    random, table, plain = np.random.default_rng(1), Table(storage), np.zeros((400, WIDTH))
    for _ in range(60):
        first, last = sorted(random.integers(0, 400, 2).tolist())
        assert np.array_equal(table.read(first, last), plain[first : last + 1])
        if random.random() < 0.1:
            table.clear()
            plain[:] = 0
        plain[first : last + 1] = random.random((last - first + 1, WIDTH))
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
