"""What `Tracker` accepts, refuses and returns."""

from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stage import backdrop, box_of, card, corners, gap, place

from tracker import InputError, Tracker
from tracker.following.tracker import update_together

SPRITE, GROUND = card(), backdrop()
BOX = box_of(SPRITE, 120, 150)
FRAMES = [place(GROUND, SPRITE, 120 + 4 * t, 150 - t, 3 * t, 1 + t / 100) for t in range(16)]


def follow(frames, **options):
    tracker = Tracker(**options)
    tracker.init(frames[0], BOX)
    return [tracker.update(frame) for frame in frames[1:]]


def read_only(image):
    image = image.copy()
    image.flags.writeable = False
    return image


@pytest.mark.parametrize(
    "layout",
    [
        lambda image: image,
        lambda image: cv2.cvtColor(image, cv2.COLOR_BGR2GRAY),
        lambda image: cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)[..., None],
        lambda image: cv2.cvtColor(image, cv2.COLOR_BGR2BGRA),
        np.asfortranarray,
        lambda image: image[..., ::-1],
        lambda image: np.repeat(image, 2, axis=1)[:, ::2],
        read_only,
    ],
    ids=["BGR", "grey", "grey with a channel", "BGRA", "Fortran", "reversed", "strided", "read-only"],
)
def test_any_layout_gives_the_pose(layout):
    result = follow([layout(frame) for frame in FRAMES])[-1]
    assert result.found
    assert result.frame == 15
    assert result.center == pytest.approx((180, 135), abs=0.2)
    assert (result.angle, result.scale) == pytest.approx((45, 1.15), rel=0.01)
    assert result.corners == pytest.approx(corners(SPRITE, 180, 135, 45, 1.15), abs=0.5)
    assert 0.8 < result.score <= 1


def test_the_upright_box_of_a_rigid_card_bounds_its_corners():
    result = follow(FRAMES)[-1]
    assert result.box == pytest.approx((*result.corners.min(0), *np.ptp(result.corners, axis=0)), abs=0.5)


def test_the_upright_box_of_a_rolling_ball_keeps_its_size():
    ball = cv2.cvtColor(card(4, 50, 50), cv2.COLOR_BGR2BGRA)
    ball[..., 3] = cv2.circle(np.zeros((50, 50), np.uint8), (25, 25), 24, 255, -1)
    tracker = Tracker()
    tracker.init(place(GROUND, ball, 120, 150), box_of(ball, 120, 150))
    result = [tracker.update(place(GROUND, ball, 120 + 4 * t, 150, -3 * t)) for t in range(1, 46)][-1]
    assert result.angle == pytest.approx(-135, abs=4)
    assert result.box[2:] == pytest.approx((50, 50), rel=0.12)


@pytest.mark.parametrize("options", [{"search": "full"}, {"screen": False}])
def test_each_way_of_searching_finds_a_target_that_jumps(options):
    result = follow([*FRAMES[:4], place(GROUND, SPRITE, 320, 230, 160)], **options)[-1]
    assert gap(result, 320, 230) < 0.5


def test_a_buffer_may_be_reused_and_is_not_written_to():
    tracker, buffer = Tracker(), FRAMES[0].copy()
    tracker.init(buffer, BOX)
    for frame, expected in zip(FRAMES[1:], follow(FRAMES), strict=True):
        buffer[:] = frame
        assert tracker.update(buffer).box == expected.box
        assert np.array_equal(buffer, frame)


def test_init_starts_afresh():
    tracker = Tracker()
    tracker.init(backdrop(5), (10, 10, 30, 30))
    tracker.update(backdrop(6))
    assert tracker.init(FRAMES[0], BOX).box == BOX
    assert [tracker.update(frame).box for frame in FRAMES[1:]] == [result.box for result in follow(FRAMES)]


@pytest.mark.parametrize("scale", [0.4, 1, 2.6])
def test_a_target_from_elsewhere_is_found_in_the_first_frame(scale):
    tracker = Tracker()
    assert not tracker.init(SPRITE, (0, 0, 56, 44), elsewhere=True).found
    result = tracker.update(place(GROUND, SPRITE, 250, 160, 100, scale))
    assert result.found
    assert (result.angle, result.scale) == pytest.approx((100, scale), rel=0.05)


def test_trackers_in_threads_or_together_agree_with_one_alone():
    alone = follow(FRAMES)[-1].box
    with ThreadPoolExecutor(3) as pool:
        assert [results[-1].box for results in pool.map(follow, [FRAMES] * 3)] == [alone] * 3
    trackers = [Tracker(), Tracker()]
    trackers[0].init(FRAMES[0], (300, 200, 50, 50))
    trackers[1].init(FRAMES[0], BOX)
    assert [update_together(trackers, frame) for frame in FRAMES[1:]][-1][1].box == pytest.approx(
        alone, abs=0.1
    )


@pytest.mark.parametrize(
    ("image", "box", "cause"),
    [
        (None, BOX, "None"),
        (GROUND.astype(np.float32), BOX, "float32"),
        (GROUND[:0], BOX, "empty"),
        (GROUND[..., :2], BOX, "shape"),
        (GROUND, (1, 2, 3), "four numbers"),
        (GROUND, "1234", "four numbers"),
        (GROUND, None, "four numbers"),
        (GROUND, (1, 2, float("nan"), 9), "finite"),
        (GROUND, (10, 10, 0, 20), "no area"),
        (GROUND, (500, 10, 20, 20), "outside"),
        (GROUND, (10, 10, 1, 90), "too small"),
        (GROUND, (-90, 10, 100, 50), "mostly outside"),
    ],
)
def test_bad_input_names_its_cause(image, box, cause):
    with pytest.raises(InputError, match=cause):
        Tracker().init(image, box)


def test_misuse_names_its_remedy():
    with pytest.raises(InputError, match="call init"):
        Tracker().update(GROUND)
    with pytest.raises(InputError, match="'auto' or 'full'"):
        Tracker(search="wide")


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    sizes=st.lists(st.tuples(st.integers(1, 400), st.integers(1, 300)), min_size=2, max_size=2),
    box=st.tuples(st.floats(-0.2, 0.9), st.floats(-0.2, 0.9), st.floats(0.005, 1.3), st.floats(0.005, 1.3)),
    flat=st.booleans(),
)
def test_any_box_on_any_frame_works_or_is_refused(sizes, box, flat):
    first, other = ((GROUND * (not flat))[:height, :width] for width, height in sizes)
    tracker = Tracker()
    try:
        tracker.init(first, np.multiply(box, sizes[0] * 2))
    except InputError as error:
        assert "the box" in str(error)
        return
    for frame in (first, np.roll(first, 7, axis=1), 255 - first, other, other, first, first, first):
        result = tracker.update(frame)
        assert np.isfinite([*result.box, *result.corners.ravel(), result.angle, result.scale]).all()
        assert min(result.box[2:]) > 0
        assert 0 <= result.score <= 1
