"""Light steps carry a sure target, full ones take over in doubt, and any kind of image gives one track."""

import copy

import av
import cv2
import numpy as np
import pytest
from stage import Sensor, backdrop, box_of, card, corners, gap, place, texture

from stream import Frame, open_source
from tracker import Tracker, track
from tracker.cli import main
from tracker.following.pose import Pose
from tracker.following.scene import camera
from tracker.following.scene.move import STILL
from tracker.following.scene.scene import Scene
from tracker.following.scene.thumbnail import Thumbnail
from tracker.following.settings import SETTINGS
from tracker.following.tracker import update_together
from tracker.picture import Picture

SPRITE, GROUND = card(), backdrop()
BOX = box_of(SPRITE, 80, 150)


def light_share(frames, rate=30, **options):
    tracker, lights = Tracker(**options), []
    tracker.init(frames[0], BOX, time=0)
    for t, frame in enumerate(frames[1:], 1):
        assert tracker.update(frame, time=t / rate).found
        lights.append(tracker._follower.is_light)
    return np.mean(lights[10:])


def test_light_steps_are_the_more_the_faster_the_mode_and_the_quicker_the_frames():
    sensor = Sensor()
    frames = [sensor(place(GROUND, SPRITE, 80 + 2 * t, 150, t)) for t in range(90)]
    assert 0.6 < light_share(frames) < light_share(frames, fast=True) < 1
    assert light_share(frames, rate=5) < light_share(frames) < light_share(frames, rate=120) < 1
    assert light_share(frames[:20], search="full") == 0


def test_the_odds_of_light_steps_in_a_row_multiply():
    tracker, frame, steps = Tracker(), place(GROUND, SPRITE, 80, 150), ""
    tracker.init(frame, BOX)
    odds = SETTINGS.careful[1] ** (1 / 2.5)
    tracker._follower.state.decision = decision = copy.copy(tracker._follower.state.decision)
    decision.is_enough = lambda cues: odds
    for _ in range(20):
        tracker.update(frame)
        steps += "FL"[tracker._follower.is_light]
    assert steps.lstrip("F").startswith("LLFLLFLLF")


@pytest.mark.parametrize("fast", [False, True])
def test_a_long_absence_takes_light_steps_until_a_cut_brings_the_target_back(fast):
    sensor, tracker, elsewhere, lights = Sensor(), Tracker(fast=fast), backdrop(7), []
    tracker.init(sensor(place(GROUND, SPRITE, 80, 150)), BOX)
    for _ in range(150):
        assert not tracker.update(sensor(elsewhere)).found
        lights.append(tracker._follower.is_light)
    assert not any(lights[:5]) and np.mean(lights[-30:]) > 0.4
    while tracker._follower.is_light:  # so that the next step would be a light one
        tracker.update(sensor(elsewhere))
    assert gap(tracker.update(sensor(place(GROUND, SPRITE, 250, 100))), 250, 100) < 1


def test_a_target_that_has_all_the_corners_is_not_recognised_as_the_scene():
    ground, sprite = np.full_like(GROUND, 90), card(4, 130, 130)
    before, after = (Thumbnail(Picture(place(ground, sprite, x, 150))) for x in (150, 210))
    targets = [Pose(150.0, 150.0, 130.0, 130.0)]
    assert camera.recognise(before, after, False, targets) is None
    assert camera.recognise(before, after, True, targets)(150 + 150j) == pytest.approx(210 + 150j, abs=2)


def test_the_place_that_something_has_left_is_no_mover():
    ground, like = GROUND.copy(), Pose(50.0, 250.0, 56.0, 44.0)
    ground[:160] = 30
    scene = Scene(Picture(place(ground, SPRITE, 100, 100)))
    scene.tick(picture := Picture(place(ground, SPRITE, 300, 100)), 1 / 30)
    scene.look(picture)
    assert len(scene.maps.foreground.blobs(like, 8)) == 2
    assert [center for _, center in scene.movers(like)] == pytest.approx([300 + 100j], abs=10)


def test_what_moves_on_a_plain_ground_is_not_taken_for_the_camera():
    ground, other = np.full_like(GROUND, 90), card(5)
    before, after = (
        Thumbnail(Picture(place(place(ground, SPRITE, 80 + way, 150), other, 320 - way, 90)))
        for way in (0, 45)
    )
    move, agreement = camera.align(before, after, STILL, [Pose(80.0, 150.0, 56.0, 44.0)])
    assert agreement > SETTINGS.sound_agreement
    assert move is STILL


def under_a_cover(fast, phase):
    """Each result, and whether the cover was squarely over the target."""
    sensor, tracker, cover = Sensor(), Tracker(fast=fast), texture(9, 90, 80, grain=4, contrast=50)
    scene = place(GROUND, SPRITE, 200, 150)
    tracker.init(sensor(scene), box_of(SPRITE, 200, 150))
    places = [min(20 + 6 * (t - phase), 200) + 6 * max(t - 55, 0) for t in range(1, 90)]
    return [(tracker.update(sensor(place(scene, cover, x, 150))), x == 200) for x in places]


@pytest.mark.parametrize("phase", range(4))
@pytest.mark.parametrize("fast", [False, True])
def test_a_light_step_does_not_follow_a_cover(fast, phase):
    results = under_a_cover(fast, phase)
    assert not any(result.found for result, is_hidden in results if is_hidden)
    assert results[-1][0].found
    assert gap(results[-1][0], 200, 150) < 0.5


def test_a_cover_does_not_drag_the_box():
    assert max(gap(result, 200, 150) for phase in range(4) for result, _ in under_a_cover(False, phase)) < 5


@pytest.mark.parametrize("fast", [False, True])
def test_the_camera_may_pan_and_roll_through_light_steps(fast):
    sensor, tracker, scene = Sensor(), Tracker(fast=fast), place(backdrop(size=(800, 700)), SPRITE, 400, 350)
    tracker.init(sensor(scene[200:500, 200:600]), box_of(SPRITE, 200, 150))
    for t in range(1, 60):
        warp = cv2.getRotationMatrix2D((399.5, 349.5), 2.5 * t, 1)
        warp[:, 2] += (60 * np.sin(t / 8) - 200, -200)
        result = tracker.update(sensor(cv2.warpAffine(scene, warp, (400, 300))))
        assert np.abs(result.corners - corners(SPRITE, 200 + 60 * np.sin(t / 8), 150, 2.5 * t)).max() < 1


def test_targets_that_share_a_scene_take_their_own_steps():
    sensor, other, trackers, steps = Sensor(), card(5), [Tracker(), Tracker(fast=True)], set()
    scene = place(place(backdrop(size=(700, 300)), SPRITE, 300, 90), other, 340, 220)
    trackers[0].init(scene[:, :400], box_of(SPRITE, 300, 90))
    trackers[1].init(scene[:, :400], box_of(other, 340, 220))
    trackers[1].update(sensor(scene[:, :400]))  # or its full steps all fall on those of the first
    for t in range(1, 60):
        first, second = update_together(trackers, sensor(scene[:, 4 * t : 4 * t + 400]))
        assert max(gap(first, 300 - 4 * t, 90), gap(second, 340 - 4 * t, 220)) < 0.5
        steps.add(tuple(tracker._follower.is_light for tracker in trackers))
    assert len(steps) == 4
    assert max(abs(tracker._follower.state.motion.speed) for tracker in trackers) < 15  # the pan is 120


def eventful(zoom=1):
    """The card bends, goes over the border, is covered, and comes back turned."""
    sensor, ground = Sensor(), GROUND
    for t in range(48):
        sprite = cv2.resize(SPRITE, (56 + t // 2, 44))
        pose = (80 - 3 * t, 150, t) if t < 26 else (300, 240 + t, 130)
        yield cv2.resize(
            sensor(backdrop(4) if 26 <= t < 32 else place(ground, sprite, *pose)), None, fx=zoom, fy=zoom
        )


def rows(images, zoom=1):
    tracker, images = Tracker(), iter(images)
    tracker.init(next(images), np.multiply(BOX, zoom))
    return [(each.found, each.box, each.angle, each.score) for each in map(tracker.update, images)]


@pytest.mark.parametrize("zoom", [1, 6])
@pytest.mark.parametrize(
    "layout",
    [
        lambda image: np.pad(image, ((0, 0), (0, 16), (0, 0)))[:, :-16],
        lambda image: cv2.cvtColor(image, cv2.COLOR_BGR2BGRA),
        lambda image: cv2.cvtColor(image, cv2.COLOR_BGR2RGB)[..., ::-1],
        Frame,
    ],
    ids=["padded", "BGRA", "reversed", "Frame"],
)
def test_the_same_pixels_give_the_same_track(layout, zoom):
    expected = rows(eventful(zoom), zoom)
    assert {row[0] for row in expected} == {False, True}
    assert rows(map(layout, eventful(zoom)), zoom) == expected


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    path = tmp_path_factory.mktemp("steps") / "clip.mp4"
    with av.open(str(path), "w") as video:
        stream = video.add_stream("libx264", 25, width=400, height=300)
        for image in eventful():
            video.mux(stream.encode(av.VideoFrame.from_ndarray(image, "bgr24")))
        video.mux(stream.encode())
    return path


@pytest.mark.parametrize("fast", [False, True])
def test_a_video_gives_the_track_of_its_frames_as_arrays(clip, fast):
    tracker = Tracker(fast=fast)
    with open_source(clip) as source:
        (first, _), *rest = [(frame.bgr(), frame.time) for frame in source]
    expected = [tracker.init(first, BOX, time=0), *(tracker.update(*each) for each in rest)]
    got = list(track(clip, BOX, fast=fast))
    assert [result.found for result in got] == [result.found for result in expected]
    np.testing.assert_allclose([each.corners for each in got], [each.corners for each in expected], atol=1e-6)


def test_the_flag_reaches_the_tracker(clip, tmp_path):
    def written(name, *flags):
        assert main([str(clip), "--bbox", "52,128,56,44", "--out", str(tmp_path / name), *flags]) == 0
        return (tmp_path / name).read_text()

    list(track(clip, BOX, fast=True, out=tmp_path / "keyword.csv"))
    assert written("usual.csv") != written("fast.csv", "--fast") == (tmp_path / "keyword.csv").read_text()
