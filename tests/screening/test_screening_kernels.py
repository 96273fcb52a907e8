"""Each kernel of the screen against a plain twin."""

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted_scenes import scene, texture

from tracker.screening import bands, pure
from tracker.screening.pieces import votes as pieces
from tracker.screening.pyramid import Pyramid, shrink_of
from tracker.screening.stars import nested_stars, scratch
from tracker.screening.tables import fill_tables, star_sums, tables_shape
from tracker.screening.tolerant import sieve
from tracker.screening.tolerant.membership import membership_arrays, tile_features
from tracker.screening.tolerant.pattern import Pattern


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
    for half, reach in nested_stars(tip)[0]:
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
    np.testing.assert_allclose(tile_features(tiles, nested_stars(tip)), expected, atol=0.01)


def test_a_flat_patch_has_exactly_no_gradient():
    assert not tile_features(np.full((40, 17, 17), 255, np.uint8), nested_stars(8))[:, [2, 11]].any()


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
    monkeypatch.setattr(bands, "_STRIP_PIXELS", 1)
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


def test_grey_features_are_a_stars_mean_deviation_and_ramp():
    tile, stars = texture(21, 21, 3), nested_stars(10)
    for (half, tip), ours in zip(stars[0], pure.grey_features(tile[None], stars)[0], strict=True):
        x, y = np.array(star_pixels(10, 10, half, tip)).T
        values = tile[y, x].astype(float)
        ramps = (np.mean(values * (axis - axis.mean())) / axis.std() for axis in (x, y))
        assert ours == pytest.approx((values.mean(), values.std(), np.hypot(*ramps)), abs=0.01)


def test_a_position_has_the_sizes_that_all_three_stars_allow():
    grey, stars = texture(14, 360, 3), nested_stars(6)
    arrays = np.random.default_rng(0).integers(0, 256, (3, pure._MEANS, *[pure._SPREADS] * 2), np.uint8)
    sizes = np.zeros((2, 348), np.uint8)
    pure.fill_sizes(tables_of(grey), stars, arrays.ravel(), *scratch(), sizes)
    tiles = np.array([grey[y : y + 13, x : x + 13] for y, x in np.ndindex(sizes.shape)])
    cells = np.floor(pure.grey_features(tiles, stars) / pure.QUANTUM + 0.5).astype(int)
    expected = [arrays[(0, *a)] & arrays[(1, *b)] & arrays[(2, *c)] for a, b, c in cells]
    assert np.mean(sizes.ravel() == expected) > 0.995  # a feature on a bin's border may round either way


def test_discs_cover_the_pixels_within_them():
    centers, radii = np.array([[3.2, 4.1], [20.6, 9.3], [24.1, 12.9], [44.0, 29.5]]), np.array([6, 5.2, 7, 9])
    mask, (y, x) = np.ones((30, 40), np.uint8), np.indices((30, 40)) + 0.5
    pure.fill_discs(mask, centers, radii)
    gaps = np.hypot(x[..., None] - centers[:, 0], y[..., None] - centers[:, 1])
    np.testing.assert_array_equal(mask, (gaps < radii).any(axis=2))


def test_votes_are_the_best_sum_over_the_turns():
    random, run = np.random.default_rng(0), pieces._RUN
    maps, jumps = random.integers(0, 7, 4 * run, np.uint8), random.integers(0, run, (9, pieces.PIECES))
    best, turns = np.zeros((2, 3 * run), np.uint8)
    pieces.count_votes(maps, jumps, np.array([0, 2 * run]), best, turns)
    sums = maps[np.arange(3 * run)[:, None, None] + jumps].sum(axis=2)
    sums[run : 2 * run] = 0
    np.testing.assert_array_equal([best, turns], [sums.max(axis=1), sums.argmax(axis=1)])
