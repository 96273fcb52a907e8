"""What `find` promises, whichever matcher it uses, and the faults that other tools have."""

import cv2
import numpy as np
import pytest
from planted_scenes import paste, plant, scene, texture, turn_between

from tracker import Template, find
from tracker.matching.matchers import bbs, fastmatch, sift
from tracker.matching.ranking import proposals

MATCHERS = ["ncc", "edges", "sift", "bbs", "fastmatch"]
every_matcher = pytest.mark.parametrize("matcher", MATCHERS)


def assert_one_match(matches, corners, within=0.5):
    assert len(matches) == 1
    np.testing.assert_allclose(matches[0].corners, corners, atol=within)


@every_matcher
@pytest.mark.parametrize("screen", [True, False])
@pytest.mark.parametrize("colour", [True, False])
def test_a_turned_and_resized_template_is_found(matcher, screen, colour):
    image, template, corners = scene(size=(80, 56), colour=colour)
    before = image.copy(), template.copy()
    matches = find(image, template, matcher=matcher, screen=screen)
    assert_one_match(matches, corners, 2)
    match = matches[0]
    assert (*match.center, match.angle) == pytest.approx((170.3, 110.6, 40), abs=1)
    assert match.scale == pytest.approx(1.2, abs=0.03)
    assert match.box == pytest.approx((*corners.min(axis=0), *np.ptp(corners, axis=0)), abs=3)
    assert 0.7 < match.score <= 1
    assert all(map(np.array_equal, before, (image, template)))


@pytest.mark.parametrize(
    ("matcher", "module", "step", "work"),
    [
        ("ncc", proposals, "rank", lambda level, positions, bank: len(positions)),
        ("sift", sift, "_detect", lambda grey, *rest: grey.size),
        ("bbs", bbs, "best_buddies", lambda image, points, wanted: wanted.sum()),
        ("fastmatch", fastmatch, "scan", lambda *arguments: len(arguments[6])),
    ],
)
def test_the_screen_saves_most_of_a_matchers_work(monkeypatch, matcher, module, step, work):
    image, template = texture(360, 480, 1), texture(64, 64, 2)
    plant(image, template, (200, 150), 10)
    real, done = getattr(module, step), []
    monkeypatch.setattr(module, step, lambda *arguments: (done.append(work(*arguments)), real(*arguments))[1])
    find(image, template, matcher=matcher, angles=(0, 20))
    screened = sum(done)
    find(image, template, matcher=matcher, angles=(0, 20), screen=False)
    assert 0 < screened < 0.4 * (sum(done) - screened)


@every_matcher
def test_several_instances_come_once_each_best_first(matcher):
    image, template = texture(300, 400, 1), texture(64, 64, 2)
    poses = [((70, 70), 0, 1.0), ((290, 90), 130, 1.4), ((160, 220), 250, 0.9)]
    for pose in poses:
        plant(image, template, *pose)
    matches = find(image, template, matcher=matcher)
    np.testing.assert_allclose(sorted(m.center for m in matches), sorted(pose[0] for pose in poses), atol=2)
    assert [m.score for m in matches] == sorted((m.score for m in matches), reverse=True)
    assert len(find(image, template, matcher=matcher, max_count=2)) == 2


def test_eighty_instances_are_all_found():
    image, template = texture(400, 500, 1), texture(32, 32, 2)
    centers = [(x, y) for x in range(30, 490, 49) for y in range(30, 390, 49)]
    for x, y in centers:
        plant(image, template, (x, y), x + 3 * y)
    assert sorted((round(m.center[0]), round(m.center[1])) for m in find(image, template)) == centers


@pytest.mark.parametrize("matcher", ["ncc", "edges", "sift", "fastmatch"])
def test_an_absent_template_gives_an_empty_list(matcher):
    assert find(texture(240, 320, 1), texture(64, 64, 2), matcher=matcher) == []


def test_bbs_tells_an_absent_template_only_with_a_higher_least_score():
    image, template, _ = scene()
    assert find(texture(240, 320, 1), template, matcher="bbs", min_score=0.7) == []
    assert find(image, template, matcher="bbs", min_score=0.7)


@every_matcher
def test_ranges_choose_among_instances(matcher):
    image, template = texture(240, 320, 1), texture(64, 64, 2)
    small, large = plant(image, template, (60, 60), -5, 0.9), plant(image, template, (210, 140), 185, 1.6)
    assert_one_match(find(image, template, matcher=matcher, scales=(0.8, 1.1)), small, 2)
    matches = find(image, template, matcher=matcher, angles=(170, 200))
    assert_one_match(matches, large, 2)
    assert matches[0].angle == pytest.approx(185, abs=1)


def test_a_range_of_one_value_is_met_exactly():
    image = texture(200, 200, 1)
    (match,) = find(image, image[50:90, 70:130], scales=(1, 1), angles=(0, 0))
    assert (match.angle, match.scale) == pytest.approx((0, 1), abs=1e-9)
    assert match.box == pytest.approx((70, 50, 60, 40), abs=0.05)


def test_the_least_score_lets_a_covered_instance_in_or_keeps_it_out():
    image, template, corners = scene(angle=0, scale=1)
    image[78:142, 138:160] = texture(64, 22, 7)
    assert find(image, template, min_score=0.95) == []
    assert_one_match(find(image, template, min_score=0.55), corners, 2)


@every_matcher
@pytest.mark.parametrize("as_alpha", [True, False])
def test_what_the_mask_hides_is_ignored(matcher, as_alpha):
    image, template = texture(240, 320, 1, colour=True), texture(96, 96, 2, colour=True)
    mask = np.ones((96, 96), np.uint8)
    mask[:56, 40:] = 0  # an L, whose middle is not part of it
    corners = plant(image, template, (160, 120), 70, 1.1, mask)
    template[mask == 0] = 255
    given = (
        {"template": np.dstack([template, mask * 255])} if as_alpha else {"template": template, "mask": mask}
    )
    assert_one_match(find(image, matcher=matcher, **given), corners, 2.5)


def test_a_thin_ring_is_found():
    image, template = texture(240, 320, 1), texture(72, 72, 2)
    mask = cv2.circle(np.zeros((72, 72), np.uint8), (36, 36), 30, 1, 7)
    corners = plant(image, template, (160, 120), 70, 1.1, mask)
    assert_one_match(find(image, template * mask, mask=mask), corners, 1)


@pytest.mark.parametrize("size", [(64, 64), (120, 20), (16, 90), (16, 16), (150, 110)])
@pytest.mark.parametrize(("angle", "scale"), [(17.3, 0.83), (251.7, 1.21)])
def test_the_pose_is_right_to_a_fraction_of_a_pixel(size, angle, scale):
    image, template, corners = scene(angle, scale, size)
    match = find(image, template)[0]
    assert match.center == pytest.approx((170.3, 110.6), abs=0.15)
    np.testing.assert_allclose(match.corners, corners, atol=0.4)


@pytest.mark.parametrize(
    "convert",
    [
        lambda pixels: pixels.astype(np.uint16) * 257,
        lambda pixels: pixels.astype(np.uint16) * 16,
        lambda pixels: pixels.astype(np.uint16) // 2 + 30000,
        lambda pixels: pixels.astype(">u2"),
        lambda pixels: cv2.cvtColor(pixels, cv2.COLOR_BGR2BGRA),
        lambda pixels: cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY)[..., None],
        np.asfortranarray,
        lambda pixels: np.broadcast_to(pixels, pixels.shape),
    ],
    ids=["16-bit", "12-bit", "thermal", "big-endian", "BGRA", "one channel", "Fortran", "read-only"],
)
def test_other_depths_and_layouts(convert):
    image, template, corners = scene(colour=True)
    assert_one_match(find(convert(image), convert(template)), corners)


@every_matcher
def test_grey_with_colour_and_8_bits_with_16(matcher):
    image, template, corners = scene(colour=True, size=(80, 80))
    grey_image, grey_template = (cv2.cvtColor(each, cv2.COLOR_BGR2GRAY) for each in (image, template))
    for pair in ((image, grey_template), (grey_image, template), (image.astype(np.uint16) * 257, template)):
        assert_one_match(find(*pair, matcher=matcher), corners, 2)


@pytest.mark.parametrize("matcher", ["ncc", "sift"])
@pytest.mark.parametrize(("gain", "offset", "gamma"), [(0.35, 0, 1), (0.6, 100, 1), (1, 0, 1.8)])
def test_a_change_of_exposure_needs_no_option(matcher, gain, offset, gamma):
    image, template, corners = scene()
    assert_one_match(
        find(np.uint8(255 * (image / 255) ** gamma * gain + offset), template, matcher=matcher), corners, 1
    )


def test_fastmatch_gives_affine_corners():
    image, template = texture(240, 320, 1), texture(64, 64, 2)
    corners = paste(image, template, np.array([[1.3, 0.35, 100], [-0.1, 0.9, 90]]))
    assert_one_match(find(image, template, matcher="fastmatch"), corners, 2)


def test_bbs_finds_a_bent_and_partly_covered_target():
    image, template = texture(240, 320, 1, colour=True), texture(60, 60, 2, colour=True)
    y, x = np.mgrid[:60, :60].astype(np.float32)
    image[100:160, 200:260] = cv2.remap(
        template, x + 3 * np.sin(y / 9), y + 3 * np.sin(x / 9), cv2.INTER_LINEAR
    )
    image[100:114, 200:220] = 0
    assert find(image, template, matcher="bbs")[0].center == pytest.approx((230, 130), abs=6)


def test_a_prepared_template_serves_many_images():
    pixels = texture(48, 48, 2)
    template = Template(pixels.copy(), scales=(0.8, 1.5))
    for seed in range(3):
        image = texture(200 + 30 * seed, 260, 10 + seed)
        corners = plant(image, pixels, (90 + 20 * seed, 100), 100 * seed, 1 + seed / 5)
        assert_one_match(find(image, template), corners)


def test_a_matcher_of_ones_own_gets_what_the_screen_kept():
    image, template, _ = scene(angle=0, scale=1)
    square = np.array([[-32, -32], [32, -32], [32, 32], [-32, 32]])

    def at_the_first_centre(search):
        assert (search.image.shape, search.pixels.shape) == (image.shape, template.shape)
        return (
            []
            if search.kept is None
            else [(search.kept.centers[0] + square + shift, 0.5 - shift / 9) for shift in (1, 0)]
        )

    (match,) = find(image, template, matcher=at_the_first_centre)
    assert (*match.center, match.score) == pytest.approx((170.3, 110.6, 0.5), abs=0.4)
    assert find(image, template, matcher=at_the_first_centre, screen=False) == []


@every_matcher
@pytest.mark.parametrize("level", [0, 128, 255])
def test_a_flat_image_matches_nowhere(matcher, level):
    assert find(np.full((120, 160), level, np.uint8), texture(48, 48, 2), matcher=matcher) == []


@every_matcher
@pytest.mark.parametrize(("x", "y"), [(0, 0), (256, 176), (100, 176), (256, 0)])
def test_a_match_that_touches_the_border(matcher, x, y):
    image = texture(240, 320, 1)
    match = find(image, image[y : y + 64, x : x + 64], matcher=matcher)[0]
    assert match.box == pytest.approx((x, y, 64, 64), abs=0.2 if matcher == "ncc" else 2)


def test_a_template_as_large_as_the_image():
    image = texture(90, 120, 1)
    assert find(image, image)[0].box == pytest.approx((0, 0, 120, 90), abs=0.2)


@every_matcher
@pytest.mark.parametrize("angle", [0, 45])
def test_two_instances_that_nearly_touch(matcher, angle):
    image, template = texture(240, 320, 1), texture(64, 64, 2)
    centers = [(120, 140), (120 + 65 * np.cos(np.radians(angle)), 140 - 65 * np.sin(np.radians(angle)))]
    for center in centers:
        plant(image, template, center, angle)
    np.testing.assert_allclose(
        sorted(m.center for m in find(image, template, matcher=matcher)), centers, atol=2
    )


@pytest.mark.parametrize("angle", [0, 0.4, 359.6, 179.8, 180.2])
def test_an_angle_near_a_full_or_half_turn(angle):
    image, template, _ = scene(angle)
    (match,) = find(image, template)
    assert turn_between(match.angle, angle) < 0.1
    assert -180 <= match.angle <= 180
    (match,) = find(image, template, angles=(angle - 10, angle + 10))
    assert match.angle == pytest.approx(angle, abs=0.1)


@pytest.mark.parametrize("shape", ["cross", "rings"])
def test_a_symmetric_template_is_one_match(shape):
    y, x = abs(np.mgrid[:61, :61] - 30)
    drawing = (
        (np.minimum(x, y) < 6) & (np.maximum(x, y) < 24)
        if shape == "cross"
        else np.hypot(x, y) // 8 % 2 * (np.hypot(x, y) < 28)
    )
    template, image = cv2.GaussianBlur(np.uint8(40 + 180 * drawing), (0, 0), 1), texture(240, 320, 1)
    plant(image, template, (150.5, 120.25), 20, 1.3)
    (match,) = find(image, template)
    assert (*match.center, match.scale) == pytest.approx((150.5, 120.25, 1.3), abs=0.1)
    assert shape == "rings" or turn_between(4 * match.angle, 80) < 1


def test_a_large_bright_image_does_not_overflow():
    image, template = np.full((3000, 4000), 255, np.uint8), 255 - texture(64, 64, 2) // 3
    corners = plant(image[-200:, -200:], template, (120, 130), 33, 0.8) + np.array([3800, 2800])
    assert_one_match(find(image, template), corners)
