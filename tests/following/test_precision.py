"""People measure with the tracker: rigid targets under sensor noise."""

import cv2
import numpy as np
import pytest
from stage import Sensor, backdrop, box_of, card, corners, place

from tracker import Tracker


@pytest.mark.parametrize(("width", "height", "sigma"), [(56, 44, 3), (32, 32, 5), (220, 160, 8)])
def test_a_still_target_neither_jitters_nor_breathes(width, height, sigma):
    sprite, sensor, tracker = card(3, width, height), Sensor(sigma), Tracker()
    scene = place(backdrop(), sprite, 200.3, 150.6)
    tracker.init(sensor(scene), box_of(sprite, 200.3, 150.6))
    results = [tracker.update(sensor(scene)) for _ in range(100)]
    errors = np.array([result.corners for result in results]) - corners(sprite, 200.3, 150.6)
    assert np.linalg.norm(errors - errors.mean(0), axis=2).max() <= 0.1
    assert np.abs(errors).max() <= 0.25
    assert np.ptp([result.scale for result in results]) < 0.003


def test_a_slow_creep_is_not_mistaken_for_standing_still():
    sprite, ground, sensor, tracker = card(), backdrop(), Sensor(), Tracker()
    tracker.init(sensor(place(ground, sprite, 200, 150)), box_of(sprite, 200, 150))
    for frame in range(1, 100):
        x = 200 + 0.02 * frame
        assert tracker.update(sensor(place(ground, sprite, x, 150))).center[0] == pytest.approx(x, abs=0.1)


def test_thousands_of_frames_leave_no_drift():
    sprite, ground, sensor, tracker = card(), backdrop(), Sensor(), Tracker()
    tracker.init(sensor(place(ground, sprite, 200, 150)), box_of(sprite, 200, 150))
    for frame in range(1, 2001):
        phase = 2 * np.pi * frame / 2000
        pose = (200 + 120 * np.sin(7 * phase), 150 + 80 * np.sin(5 * phase), 1.8 * frame)
        pose += (2 ** (0.8 * np.sin(4 * phase)),)
        result = tracker.update(sensor(place(ground, sprite, *pose)))
        assert result.found
        assert np.abs(result.corners - corners(sprite, *pose)).max() < 1
    assert np.linalg.norm(result.corners - corners(sprite, 200, 150), axis=1).max() <= 0.5
    assert result.angle == pytest.approx(3600, abs=0.2)


def dial():
    face = np.full((300, 400, 3), 225, np.uint8)
    for degrees in range(0, 360, 10):
        way = np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
        inner, outer = (tuple(np.int32((200, 150) + way * r)) for r in (105 if degrees % 30 else 95, 125))
        cv2.line(face, inner, outer, (40, 40, 40), 2, cv2.LINE_AA)
        if degrees % 30 == 0:
            at = tuple(np.int32((190, 155) + way * 75))
            cv2.putText(face, str(degrees // 3), at, 0, 0.45, (40, 40, 40), 1, cv2.LINE_AA)
    return face


def needle(colour, thickness):
    sprite = np.zeros((thickness, 110, 4), np.uint8)
    sprite[:] = (*colour, 255)
    return sprite


@pytest.mark.parametrize(
    ("ground", "part", "margin", "start"),
    [
        (dial(), needle((30, 30, 200), 4), 3, 0),
        (dial(), needle((35, 35, 35), 5), 6, 90),
        (backdrop(), needle((20, 20, 20), 6), 8, 270),
        (backdrop(), card(5, 110, 10), 0, 90),
        (backdrop(4), card(5, 110, 10), 6, 0),
        (dial(), needle((30, 30, 200), 4), 3, 40),
    ],
    ids=["red needle", "black needle", "arm", "textured arm", "textured arm, loose box", "slanted needle"],
)
@pytest.mark.parametrize(
    "swing", [lambda t: 2.0 * t, lambda t: 50 * np.sin(t / 9), lambda t: max(t - 40, 0) / 2]
)
def test_a_thin_part_over_a_still_background_gets_its_angle(ground, part, margin, start, swing):
    def pose(angle):
        return 200 + 50 * np.cos(np.radians(angle)), 150 - 50 * np.sin(np.radians(angle)), angle

    sensor, tracker = Sensor(), Tracker()
    outline = corners(part, *pose(start))
    box = (*(outline.min(0) - margin), *(np.ptp(outline, axis=0) + 2 * margin))
    tracker.init(sensor(place(ground, part, *pose(start))), box)
    results = [tracker.update(sensor(place(ground, part, *pose(start + swing(t))))) for t in range(1, 120)]
    errors = [abs(result.angle - swing(t)) for t, result in enumerate(results, 1)]
    assert all(result.found for result in results)
    assert max(errors) <= 1
