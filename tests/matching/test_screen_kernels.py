"""Each kernel of the screen and the matchers against a plain twin."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_scenes import scene, texture

from tracker.matching import affine
from tracker.matching.buddies import Points, best_buddies
from tracker.matching.match import _touching
from tracker.screening import features, sieve
from tracker.screening.alignment import align
from tracker.screening.bank import rank
from tracker.screening.coverage import Coverage
from tracker.screening.membership import membership_arrays, tile_features
from tracker.screening.pattern import Pattern
from tracker.screening.proposals import distinct
from tracker.screening.pyramid import Pyramid, shrink_of
from tracker.screening.tables import fill_tables, star_sums, tables_shape


def tables_of(grey):
    tables = np.full(tables_shape(*grey.shape), 12345, np.int32)
    fill_tables(grey, tables)
    return tables


def star_pixels(x, y, half, tip):
    """The square's pixels and then the diamond's, so that those of both come twice."""
    around = [(x + dx, y + dy, abs(dx), abs(dy - 0.5)) for dx in range(-30, 31) for dy in range(-30, 31)]
    square = [(i, j) for i, j, across, down in around if across <= half and down < half]
    return square + [(i, j) for i, j, across, down in around if across + down < tip]


def plain_sums(grey, x, y, half, tip):
    values = [(int(grey[j, i]), i, j) for i, j in star_pixels(x, y, half, tip)]
    return [sum(column) for column in zip(*[(v, v * v, v * i, v * j) for v, i, j in values], strict=True)]


def sums_at(tables, x, y, half, tip):
    out = np.zeros(4, np.int32)
    star_sums(tables, y, x, 1, half, tip, out, 1)
    return out.tolist()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 12), st.integers(0, 20), st.integers(0, 20), st.data())
def test_square_and_diamond_sums_equal_a_plain_loop(reach, wider, taller, data):
    grey = np.random.default_rng(reach).integers(
        0, 256, (2 * reach + taller, 2 * reach + 1 + wider), np.uint8
    )
    x, y = reach + data.draw(st.integers(0, wider)), reach - 1 + data.draw(st.integers(0, taller))
    for half, tip in ((reach, 0), (0, reach), (reach // 2, reach)):
        assert sums_at(tables_of(grey), x, y, half, tip) == plain_sums(grey, x, y, half, tip)


def test_sums_are_exact_where_the_tables_have_wrapped_around():
    grey = np.random.default_rng(0).integers(250, 256, (500, 900), np.uint8)
    assert (grey.astype(np.int64) ** 2).sum() > 2**34
    assert sums_at(tables_of(grey), 870, 470, 17, 24) == plain_sums(grey, 870, 470, 17, 24)


def plain_features(tile, tip):
    stars = []
    for half, reach in features.nested_stars(tip)[0]:
        xs, ys = np.array(star_pixels(tip, tip, half, reach)).T
        values = tile[ys, xs].astype(float)
        ramps = [np.mean(values * (axis - axis.mean())) / axis.std() for axis in (xs, ys)]
        stars.append((values.mean(), values.std(), complex(*ramps)))
    (mean, deviation, ramp), (mean1, deviation1, ramp1), (mean2, deviation2, ramp2) = stars
    contrast = np.hypot(deviation, 3)
    along1, along2 = (
        r * ramp.conjugate() / np.hypot(abs(ramp), contrast * 0.02**0.5) for r in (ramp1, ramp2)
    )
    relative = [abs(ramp), mean1 - mean, deviation1, along1.real, mean2 - mean1, deviation2, along2.real]
    relative += [-along1.imag, -along2.imag, abs(ramp2 - ramp1)]
    gains, zeros = [32, 30, 22, 22, 24, 20, 18, 32, 22, 36], [0, 16, 0, 8, 16, 0, 12, 16, 16, 0]
    return [mean / 8, 3.4 * contrast**0.5 - 5, *(np.array(relative) / contrast * gains + zeros)]


@pytest.mark.parametrize("tip", [3, 5, 8, 13])
def test_features_equal_their_definition(tip):
    tiles = np.stack([texture(2 * tip + 1, 2 * tip + 1, seed) for seed in range(3)])
    expected = [plain_features(tile, tip) for tile in tiles]
    np.testing.assert_allclose(tile_features(tiles, features.nested_stars(tip)), expected, atol=0.01)


def test_a_flat_patch_has_exactly_no_gradient():
    assert not tile_features(np.full((40, 17, 17), 255, np.uint8), features.nested_stars(8))[:, [2, 11]].any()


def test_membership_is_the_distance_to_the_nearest_member():
    members = np.random.default_rng(0).uniform(2, 30, (3, 12)).astype(np.float32)
    alone = [membership_arrays(member[None]).reshape(4, 32, 32, 32) for member in members]
    assert np.array_equal(membership_arrays(members), np.min(alone, axis=0).ravel())
    for array, (i, j, k) in zip(alone[0], members[0].astype(int).reshape(4, 3), strict=True):
        summed = array[:, j, k, None, None].astype(int) + array[i, :, k, None] + array[i, j]
        assert array[i, j, k] == 0 < array.max()
        assert np.array_equal(array, np.minimum(summed, 63))


def test_distances_are_the_look_up_of_each_position_whole_or_in_strips(monkeypatch):
    image = texture(170, 400, 3)  # wider than one chunk
    band = Pattern(image[20:36, 20:36], scales=(1, 1)).bands[0]
    level, tip = Pyramid(image).smooth(band.level), band.sight.tip
    whole = sieve.band_distances(Pyramid(image), band)
    tiles = np.stack([level[9 : 10 + 2 * tip, x : x + 1 + 2 * tip] for x in range(whole.shape[1])])
    bins = np.clip(tile_features(tiles, band.sight.stars), 0, 31).astype(int).reshape(-1, 4, 3)
    arrays = band.sight.membership.reshape(4, 32, 32, 32)
    expected = np.array([sum(int(arrays[a, i, j, k]) for a, (i, j, k) in enumerate(cell)) for cell in bins])
    assert (whole[9] == expected).mean() > 0.98  # a feature on a bin's edge may round either way
    monkeypatch.setattr(sieve, "_STRIP_PIXELS", 1)
    assert np.array_equal(sieve.band_distances(Pyramid(image), band), whole)


def test_survivors_are_the_nearest_of_each_block_within_the_tolerance():
    image, template, _ = scene()
    pattern = Pattern(template, scales=(1, 1.4))
    distances, tip = sieve.band_distances(Pyramid(image), pattern.bands[0]), pattern.bands[0].sight.tip
    expected = []
    for y, x in np.ndindex(len(distances) // 2, distances.shape[1] // 2):
        distance, row, column = min((distances[2 * y + j, 2 * x + i], j, i) for j, i in np.ndindex(2, 2))
        expected += [[tip + 2 * x + column, tip + 2 * y + row, distance]] * int(distance <= 60)
    sieved = sieve.Sieve(Pyramid(image), pattern)
    assert len(expected) > 5
    assert sieved.survivors(60)[0].tolist() == expected
    assert (
        sieved.tolerance_for(0, least=len(expected)) <= 60 < sieved.tolerance_for(0, least=len(expected) + 1)
    )


def test_ranking_is_the_best_correlation_in_the_bank_at_the_borders_too():
    level, bank = texture(40, 50, 4), Pattern(texture(20, 44, 5)).bands[0].sight.bank
    positions = np.random.default_rng(0).integers(0, 40, (70, 3)).astype(np.int32)
    for (x, y, _), score, pose in zip(positions, *rank(level, positions, bank), strict=True):
        around = level[np.clip(y + bank.offsets[:, 1], 0, 39), np.clip(x + bank.offsets[:, 0], 0, 49)]
        seen = around[bank.picks].astype(float)
        scores = (seen * bank.values).sum(axis=1) / np.sqrt((seen.var(axis=1) + 1) * seen.shape[1])
        assert (score, score) == pytest.approx((scores.max(), scores[pose]), abs=1e-3)


@pytest.mark.parametrize("center", [(150.3, 99.8), (3.0, 236.5)])
def test_alignment_scores_by_correlation_of_bilinear_samples(center):
    image, template, _ = scene()
    probe, poses = Pattern(template).bands[0].sight.probe, np.array([[*center, 30.0, 0.9, 0.0]])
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


@pytest.mark.parametrize("level", range(6))
def test_a_level_scales_coordinates_exactly(level):
    y, x = np.mgrid[:203, :301] + 0.5
    spot = np.uint8(255 * np.exp(-((x - 240) ** 2 + (y - 150) ** 2) / 300))
    moments = cv2.moments(Pyramid(spot).sharp(level))
    center = np.array([moments["m10"], moments["m01"]]) / moments["m00"] + 0.5
    np.testing.assert_allclose(center / shrink_of(level), (240, 150), atol=0.1)


def test_a_pyramid_reuses_its_buffers_and_forgets_the_last_image():
    pyramid, second = Pyramid(texture(60, 80, 0)), texture(60, 80, 1)
    before = pyramid.tables(1, 0, 999)
    assert pyramid.tables(1, 0, 999) is before
    after = pyramid.load(second).tables(1, 0, 999)
    assert np.shares_memory(before, after)
    assert np.array_equal(after[:-1], Pyramid(second).tables(1, 0, 999)[:-1])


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
