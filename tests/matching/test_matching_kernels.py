"""Each kernel of the ranking and the matchers against a plain twin."""

import cv2
import numpy as np
import pytest
from planted_scenes import scene, texture

from tracker.matching.alignment import _fill_slopes, align, probe_of
from tracker.matching.coverage import Coverage
from tracker.matching.match import _touching
from tracker.matching.matchers import affine, contours
from tracker.matching.matchers.buddies import Points, best_buddies
from tracker.matching.ranking.bank import bank_of, rank
from tracker.matching.ranking.proposals import distinct
from tracker.screening.tolerant.pattern import Pattern


def test_ranking_is_the_best_correlation_in_the_bank_at_the_borders_too():
    level, bank = texture(40, 50, 4), bank_of(Pattern(texture(20, 44, 5)).bands[0].sight)
    positions = np.random.default_rng(0).integers(0, 40, (70, 3)).astype(np.int32)
    for (x, y, _), score, pose in zip(positions, *rank(level, positions, bank), strict=True):
        around = level[np.clip(y + bank.offsets[:, 1], 0, 39), np.clip(x + bank.offsets[:, 0], 0, 49)]
        seen = around[bank.picks].astype(float)
        scores = (seen * bank.values).sum(axis=1) / np.sqrt((seen.var(axis=1) + 1) * seen.shape[1])
        assert (score, score) == pytest.approx((scores.max(), scores[pose]), abs=1e-3)


@pytest.mark.parametrize("center", [(150.3, 99.8), (3.0, 236.5)])
def test_alignment_scores_by_correlation_of_bilinear_samples(center):
    image, template, _ = scene()
    probe, poses = probe_of(Pattern(template).bands[0].sight), np.array([[*center, 30.0, 0.9, 0.0]])
    align(image, 1.0, 0, probe, poses, (-360, 360, 0.5, 2), 0)
    points = complex(*center) - (0.5 + 0.5j) + 0.9 * np.exp(-1j * np.pi / 6) * ((1, 1j) @ probe.points)
    rows = [np.interp(points.real, np.arange(320), row) for row in image]
    seen = [
        np.interp(y, np.arange(240), column)
        for y, column in zip(points.imag, np.transpose(rows), strict=True)
    ]
    assert poses[0, 4] == pytest.approx(np.corrcoef(seen, probe.weights[4])[0, 1], abs=1e-3)


def test_distinct_drops_only_poses_alike_in_place_angle_and_size():
    poses = np.array(
        [[50, 50, 355, 1, 0.9], [52, 50, 5, 1.1, 0.8], [52, 50, 90, 1, 0.7], [50, 50, 0, 2, 0.6]]
    )
    poses = np.vstack([poses, [90, 50, 355, 1, 0.95]])
    pattern = Pattern(texture(32, 32, 0))
    assert distinct(poses, pattern, 9)[:, 4].tolist() == [0.95, 0.9, 0.7, 0.6]
    assert distinct(poses, pattern, 2)[:, 4].tolist() == [0.95, 0.9]


@pytest.mark.parametrize("width", [60, 12_000])  # the wide one wraps round the kernel's stripes
def test_distinct_equals_comparing_every_pair(width):
    random = np.random.default_rng(width)
    poses = random.uniform((-30, 0, -40, 0.5, 0), (width, 10, 40, 2, 1), (600, 5))
    expected = []
    for pose in poses[np.argsort(-poses[:, 4])]:
        x, y, angle, scale, _ = np.reshape(expected, (-1, 5)).T
        close = np.hypot(pose[0] - x, pose[1] - y) < 8 * scale
        if not (close & (abs(pose[2] - angle) < 30) & (abs(np.log(pose[3] / scale)) < np.log(1.35))).any():
            expected.append(pose)
    assert len(expected) < len(poses)
    assert np.array_equal(distinct(poses, Pattern(texture(32, 32, 0)), 600), expected)


def test_touching_lists_the_bounds_that_share_some_area():
    starts = np.random.default_rng(0).integers(0, 20, (200, 2))
    bounds = np.hstack([starts, starts + 4]).astype(float)
    shared = np.minimum(bounds[:, 2:], (12, 9)) - np.maximum(bounds[:, :2], (5, 7))
    expected = np.flatnonzero((shared > 0).all(axis=1))
    assert 0 < len(expected) < len(bounds)
    assert np.array_equal(_touching(bounds, 5.0, 7.0, 12.0, 9.0), expected)


def test_coverage_is_the_pixels_inside_and_stops_at_its_budget():
    outlines = np.array(
        [[[10.2, -5], [33, 12.1], [20, 34.3], [-3, 15]], [[30, 2], [39, 2], [39, 9], [30, 9]]]
    )
    coverage = Coverage(30, 40, 1)
    assert coverage.add(outlines, until=0.2) == 1
    inside = [
        cv2.pointPolygonTest(np.float32(outlines[0]), (x + 0.5, y + 0.5), False) > 0
        for y, x in np.ndindex(30, 40)
    ]
    assert coverage.mask().ravel().tolist() == inside


def test_best_buddies_are_mutual_nearest_neighbours():
    random = np.random.default_rng(0)
    image, places = random.random((8, 9, 4)), np.argwhere(np.ones((4, 3)))[1:, ::-1].copy()
    apart = 0.1 * ((places[:, None] - places[None]) ** 2).sum(axis=2)
    points, wanted = (
        Points(random.random((11, 4)), places, apart, random.random(11)),
        random.random((5, 7)) < 0.7,
    )
    expected = np.zeros((5, 7))
    for y, x in np.argwhere(wanted):
        distances = ((image[y + places[:, 1], x + places[:, 0], None] - points.colours) ** 2).sum(
            axis=2
        ) + apart
        for theirs, ours in enumerate(distances.argmin(axis=1)):
            if distances[:, ours].argmin() == theirs:
                expected[y, x] += points.votes[ours] / (1 + 0.3 * distances[theirs, ours])
    np.testing.assert_allclose(best_buddies(image, points, wanted), expected, rtol=1e-3)


@pytest.mark.parametrize("channels", [1, 3])
def test_the_affine_net_picks_the_least_sampled_difference(channels):
    random = np.random.default_rng(0)
    image, values = (
        random.integers(0, 256, (40, 50, channels), np.uint8),
        random.integers(0, 256, (20, channels), np.int32),
    )
    points, half = random.uniform(-6, 6, (20, 2)).astype(np.float32), np.array([6.0, 6.0])

    def error(x, y, turn, size, first, second):
        level, cos, sin = np.sqrt(1 + first**2 + second**2), np.cos(turn), np.sin(turn)
        linear = (
            np.exp(size)
            * np.array([[cos, sin], [-sin, cos]])
            @ [[level + first, second], [second, level - first]]
        )
        columns, rows = (points @ linear.T + (x, y)).astype(int).T
        strain = 1 + size**2 / 2 + 2 * (first**2 + second**2) + 0.08 * (1 - cos)
        return strain * abs(image[rows, columns] - values).sum() / 20

    net, centers = random.uniform(-0.2, 0.2, (9, 6)), np.array([[20.0, 20.0], [31.3, 17.5], [1.0, 1.0]])
    choices, errors = np.zeros(3, np.int64), np.full(3, np.inf)
    affine.scan(image, 1.0, points, values, half, net, centers, choices, errors)
    expected = np.array([[error(*center, *row[2:]) for row in net] for center in centers[:2]])
    assert choices[:2].tolist() == expected.argmin(axis=1).tolist()
    assert errors.tolist() == pytest.approx([*expected.min(axis=1), np.inf])

    transforms, wide = np.array([[20.0, 20.0, 0, 0, 0, 0]]), np.full(6, 99.0)
    before = error(*transforms[0])
    affine.branch(
        image, 1.0, points, values, half, np.vstack([np.zeros(6), net]), -wide, wide, transforms, errors
    )
    assert errors[0] == pytest.approx(error(*transforms[0]))
    assert errors[0] < before


@pytest.mark.parametrize("sign", [1, -1])
def test_each_point_finds_the_peak_of_the_slope_along_its_normal(sign):
    places = np.linspace(-2.2, 2.2, 9)
    slopes = np.exp(-((np.arange(-3, 4)[:, None] - places) ** 2) / 3)
    line = sign * 40 * np.vstack([np.zeros(9), slopes.cumsum(axis=0)])
    points, found = np.full((6, 9), 1 / 9, np.float32), np.empty((4, 9), np.float32)
    contours._nearest_edges(np.float32([line, line]).ravel(), points, np.float32(2), found)
    for column, distance in zip(slopes.T, found[1], strict=True):
        peak = column.argmax()
        bend, tilt, _ = np.polyfit(np.arange(peak - 4, peak - 1), column[peak - 1 : peak + 2], 2)
        assert distance == pytest.approx(-tilt / (2 * bend), abs=1e-3)
    assert (sign * found[2] > 0.9).all()


def test_a_step_of_the_edge_fit_is_weighted_least_squares():
    random = np.random.default_rng(0)
    points, found, system = (
        random.random((6, 30), np.float32),
        random.random((4, 30), np.float32),
        np.empty((4, 5)),
    )
    contours._solve(points, found, system)
    roots = np.sqrt(points[4] * found[0])
    expected = np.linalg.lstsq((points[:4] * roots).T, found[1] * roots, rcond=None)[0]
    np.testing.assert_allclose(system[:, 4], expected, atol=2e-3)


def test_a_probes_slopes_leave_out_brightness_and_contrast():
    random, rows = np.random.default_rng(0), np.empty((5, 40))
    points, around = random.normal(0, 9, (2, 40)).astype(np.float32), random.random((5, 40), np.float32)
    _fill_slopes(points, around, 0.7, 0.1, rows)
    (x, y), (dx, dy) = 0.1 * points, 0.7 * (around[1::2] - around[2::2])
    slopes, values = np.array([dx, dy, dx * x + dy * y, dx * y - dy * x]), around[0] - around[0].mean()
    exposure = np.column_stack([np.ones(40), values])
    left = slopes - (exposure @ np.linalg.lstsq(exposure, slopes.T, rcond=None)[0]).T
    assert rows == pytest.approx(np.vstack([left, values]) / np.linalg.norm(values), abs=1e-4)
