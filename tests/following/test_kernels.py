"""The tracker's kernels against plain twins that share no code with them."""

import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
from stage import backdrop, card, place

from tracker.following import linear
from tracker.following.appearance import (
    colours,
    correlation,
    deformable,
    features,
    points,
    rigid,
    surroundings,
)
from tracker.following.association import decision
from tracker.following.pose import Pose
from tracker.following.sampling import sample, smoothed
from tracker.following.scene import background, blobs, camera
from tracker.following.scene.move import STILL
from tracker.following.scene.thumbnail import Thumbnail
from tracker.following.settings import SETTINGS
from tracker.picture import Picture

IMAGE = place(backdrop(), card(), 200, 150)
POSE = Pose(200.0, 150.0, 56.0, 44.0)


def noise(*size, seed=0):
    return np.random.default_rng(seed).normal(size=size).astype(np.float32)


def window_at(pose, side, image=IMAGE):
    return sample(Picture(image), pose, (40.0, 32.0), np.empty((3, side, side), np.float32))


def bilinear(plane, x, y):
    def at(column, row):
        return plane[np.clip(row, 0, len(plane) - 1), np.clip(column, 0, plane.shape[1] - 1)].astype(float)

    left, top = np.floor(x).astype(int), np.floor(y).astype(int)
    upper = at(left, top) * (left + 1 - x) + at(left + 1, top) * (x - left)
    lower = at(left, top + 1) * (left + 1 - x) + at(left + 1, top + 1) * (x - left)
    return upper * (top + 1 - y) + lower * (y - top)


@pytest.mark.parametrize("pose", [Pose(200.3, 150.8, 50.0, 44.0, 33.0), Pose(3.0, 5.0, 40.0, 20.0, -100.0)])
@pytest.mark.parametrize("zoom", [1, 3])
def test_sampling(pose, zoom):
    pose = pose._replace(width=pose.width * zoom, height=pose.height * zoom)
    cos, sin = np.cos(np.radians(pose.angle)), np.sin(np.radians(pose.angle))

    def places(offset_x, offset_y):
        v, u = np.mgrid[:24, :24] - 11.5
        u, v = (u + offset_x) * pose.width / 40, (v + offset_y) * pose.height / 32
        return pose.x - 0.5 + cos * u + sin * v, pose.y - 0.5 - sin * u + cos * v

    taps = [places(0, 0)]
    if zoom > 1:
        taps = [np.floor(np.add(places(x, y), 0.5)) for x in (-0.25, 0.25) for y in (-0.25, 0.25)]
    expected = [np.mean([bilinear(IMAGE[..., c], *tap) for tap in taps], 0) for c in range(3)]
    assert np.mean(np.abs(window_at(pose, 24) - expected) < 0.01) > 0.995  # a tap on a tie may round away
    grey = sample(Picture(IMAGE), pose, (40.0, 32.0), np.empty((1, 24, 24), np.float32))[0]
    np.testing.assert_allclose(grey, np.average(window_at(pose, 24), 0, (1, 2, 1)), atol=1e-3)


def test_smoothing():
    window = noise(2, 9, 37)
    expected = [cv2.GaussianBlur(plane, (3, 3), 0)[1:-1, 1:-1] for plane in window]
    np.testing.assert_allclose(smoothed(window), expected, atol=1e-5)


def plain_features(window):
    dy, dx = (
        np.pad(2 * slope[:, 1:-1, 1:-1], ((0, 0), (1, 1), (1, 1)), "edge")
        for slope in np.gradient(window, axis=(1, 2))
    )
    strongest = (dx**2 + dy**2).argmax(0)[None]
    dx, dy = np.take_along_axis(dx, strongest, 0)[0], np.take_along_axis(dy, strongest, 0)[0]
    step = np.radians(30)
    votes = [
        np.hypot(dx, dy) * np.maximum(np.cos(np.arctan2(dy, dx) - k * step) - np.cos(step), 0)
        for k in range(12)
    ]
    tent = np.outer(*[np.array([1, 3, 5, 7, 7, 5, 3, 1]) / 32] * 2)
    padded = np.pad([*votes, *window], ((0, 0), (2, 2), (2, 2)), "edge")
    cells = (np.lib.stride_tricks.sliding_window_view(padded, (8, 8), (1, 2))[:, ::4, ::4] * tent).sum((3, 4))
    energy = ((cells[:6] + cells[6:12]) ** 2).sum(0)
    energy = cv2.GaussianBlur(energy, (3, 3), 0, borderType=cv2.BORDER_REPLICATE)
    edges = cells[:12] / np.sqrt(energy + (2.5 * (1 - np.cos(step))) ** 2)
    either = np.minimum(edges + np.roll(edges, 6, 0), 0.45)
    blue, green, red = cells[12:]
    light = blue + green + red
    hue = np.array([red - blue, green - (red + blue) / 2]) / (light + 60)
    grey = 0.25 * (light - light.mean()) / np.sqrt(light.var() + 900)
    return [
        *(np.minimum(edges, 0.45) + 0.7 * either),
        0.3 * either[:6].sum(0),
        grey,
        *hue / (np.hypot(*hue) + 0.1),
    ]


def test_features():
    describer = features.Describer(8)
    describer.window[:] = window_at(Pose(200.3, 150.2, 56.0, 44.0, 7.0), 32)
    np.testing.assert_allclose(
        describer.describe(), plain_features(describer.window.astype(float)), atol=2e-3
    )


def test_the_filter_is_the_least_squares_one():
    """Its weights solve the normal equations, written out in space, and its response is a correlation."""
    side = correlation.CELLS
    maps = [0.2 * noise(16, side, side, seed=seed) for seed in range(2)]
    learner = correlation.CorrelationFilter((10.0, 8.0))
    learner.learn(learner.transform(maps[0].copy()), 1.0)
    learner.learn(learner.transform(maps[1].copy()), 0.3, shift=(1.5, -2.0))
    learner.solve(400)

    places = np.arange(side) - (side - 1) / 2
    basis = np.exp(-2j * np.pi * np.outer(places, places) / side)
    taper = np.outer(*[np.cos(np.pi * places / side) ** 2] * 2)
    spectra = [basis @ ((m - m.mean((1, 2), keepdims=True)) * taper) @ basis for m in maps]
    upper = (learner._weights[:, 0] + 1j * learner._weights[:, 1]).reshape(16, side // 2, side)
    weights = np.concatenate([upper[:, ::-1, ::-1].conj(), upper], 1)
    sigma, frequency = 0.068 * np.sqrt(80), 2 * np.pi * places / side
    label = 2 * np.pi * sigma**2 * np.exp(-(sigma**2) * (frequency[:, None] ** 2 + frequency**2) / 2)
    second = 2 * np.eye(side) - np.eye(side, k=1) - np.eye(side, k=-1)

    def bowl(w):
        return 0.5 * w + 4 * (side / np.pi) ** 2 * (w @ second / 100 + second @ w / 64)

    shifted = label * np.exp(-1j * (1.5 * frequency - 2.0 * frequency[:, None]))
    misses = [0.7 * ((weights * spectra[0]).sum(0) - label), 0.3 * ((weights * spectra[1]).sum(0) - shifted)]
    gradient = sum(s.conj() * miss for s, miss in zip(spectra, misses, strict=True)) + bowl(bowl(weights))
    assert np.abs(gradient).max() < 2e-3 * np.abs(spectra[0] * label).max()
    back = np.exp(1j * np.outer((np.arange(2 * side) - side) / 2, frequency))
    response = (back @ (weights * spectra[0]).sum(0) @ back.T).real / side**2
    np.testing.assert_allclose(learner.respond(learner.transform(maps[0].copy())), response, atol=1e-3)


def test_colours():
    window, model, table = window_at(POSE, 128), colours.Colours((40.0, 32.0), 128), colours._bin_table()
    model.learn(window, 1.0)

    def bins_of(planes):
        blue, green, red = (np.asarray(planes) // 8).astype(int)
        return table[blue * 1024 + green * 32 + red]

    def histogram(window, weights):
        halved = window.reshape(3, 64, 2, 64, 2).mean((2, 4))
        return bins_of(halved), np.bincount(bins_of(halved).ravel(), weights.ravel(), 4096)

    (bins, target), (_, around) = (histogram(window, weights) for weights in model._weights)
    likelihood = (target + 3e-5) / (target + around + 1e-4)
    assert np.mean(np.abs(model.likelihood(model.bins(window)) - likelihood[bins]) < 0.02) > 0.99
    planes = np.ascontiguousarray(IMAGE.transpose(2, 0, 1), np.float32)
    assert np.mean(np.abs(model.back_projection(planes) - likelihood[bins_of(planes)]) < 0.02) > 0.99

    padded = np.pad(model.likelihood(model.bins(window)), 16)
    for y, x in ((32, 32), (2, 60), (40, 9)):
        inner, outer = (
            padded[y + 16 - b : y + 16 + b, x + 16 - a : x + 16 + a] for a, b in ((10, 8), (16, 13))
        )
        ring = (outer.sum() - inner.sum()) / (outer.size - inner.size)
        assert model.respond(window)[y, x] == pytest.approx(inner.mean() - 0.9 * ring, abs=1e-3)

    other = window_at(POSE.at(215 + 160j), 128)
    seen = histogram(other, model._weights[0])[1]
    by_hue = np.sqrt(seen.reshape(16, -1).sum(0) * target.reshape(16, -1).sum(0)).sum()
    resemblance, mark = model.resemblance(model.bins(other))
    assert resemblance == pytest.approx((np.sqrt(seen * target).sum() + by_hue) / 2, abs=5e-3)
    (own, rarity), least = model._marks, SETTINGS.least_mark
    kept = rarity @ np.sqrt(seen.reshape(16, -1).sum(0) * own)
    assert mark == pytest.approx((kept + least) / (rarity @ own + least), abs=5e-3)


def test_linear_algebra():
    rows, vector = noise(6, 40), noise(40, seed=1)
    assert linear.products(rows, 4, vector) == pytest.approx(rows[:4] @ vector, abs=1e-4)
    spread = np.cov(rows[0], vector, bias=True)
    expected = (rows[0].mean(), vector.mean(), spread[0, 0], spread[1, 1], spread[0, 1])
    assert linear.moments(rows[0], vector) == pytest.approx(expected, abs=1e-5)
    weights, prior = np.abs(noise(40, seed=2)), np.arange(6.0)
    system = np.c_[rows * weights @ rows.T + np.diag(prior), rows * weights @ vector]
    np.testing.assert_allclose(linear.normal_equations(rows, weights, vector, prior), system, atol=1e-3)
    matrix, right = (rows @ rows.T).astype(float), np.arange(6.0)
    assert linear.solve_small(np.c_[matrix, right]) == pytest.approx(np.linalg.solve(matrix, right))


def test_shape():
    side, area = deformable.CELLS, deformable.CELLS**2
    mean, weights, likelihoods = noise(17, area), np.abs(noise(area, seed=2)), noise(50, seed=1)
    seen = 0.7 * mean + noise(17, area, seed=3)
    bins = np.random.default_rng(0).integers(0, 50, (2 * side, 2 * side), np.uint32)
    deformable._pool_likelihood(bins, likelihoods, seen)
    pooled = likelihoods[bins].reshape(side, 2, side, 2).mean((1, 3)).ravel()
    np.testing.assert_allclose(seen[16], SETTINGS.shape_colour * pooled, atol=1e-5)

    def correlation(a, b):
        return (a * b * weights).sum() / np.sqrt((a * a * weights).sum() * (b * b * weights).sum())

    a, b = (m - np.average(m, 1, weights)[:, None] for m in (seen, mean))
    signatures = np.empty((2, 16 * area), np.float32)
    for each, out in zip((seen, mean), signatures, strict=True):
        deformable._fill_signature(each, weights, out)
    assert signatures[0] @ signatures[1] == pytest.approx(correlation(a[:16], b[:16]), abs=1e-4)

    slopes, maps = np.empty((5, 17, area), np.float32), np.pad(mean.reshape(17, side, side), 1, "edge")[1:-1]
    deformable._differentiate(mean, 10.0, 8.0, 1.5, slopes)
    dy, dx = (-slope[:, 1:-1, 1:-1].reshape(17, area) for slope in np.gradient(maps, axis=(1, 2)))
    y, x = np.mgrid[:side, :side].reshape(2, -1) - (side - 1) / 2
    turns, around = np.radians(30 * np.arange(17))[:, None], np.zeros((17, area))
    around[:12] = (np.roll(mean[:12], -1, 0) - np.roll(mean[:12], 1, 0)) / np.radians(60)
    by_aspect = dx * x - dy * y - np.sin(2 * turns) * around
    by_turn = 1.5 * dx * y - dy * x / 1.5 + (np.sin(turns) ** 2 / 1.5 + 1.5 * np.cos(turns) ** 2) * around
    np.testing.assert_allclose(slopes, [10 * dx, 8 * dy, dx * x + dy * y, by_aspect, by_turn], atol=1e-3)

    gain = (a * b * weights).sum() / (b * b * weights).sum()
    residual = a - gain * b
    error = (residual**2).sum(0)
    trust = weights * 34 * gain**2 / (20 * (np.average(error, weights=weights) + error))
    found = np.empty((2, 17 * area), np.float32)
    assert deformable._compare(seen, b, weights, *found) == pytest.approx(correlation(a, b), abs=1e-4)
    np.testing.assert_allclose(found, [residual.ravel(), np.tile(trust, 17)], rtol=1e-3, atol=1e-5)


def test_rigid_step():
    template, basis = 30 * noise(500), noise(7, 500, seed=1)
    seen = 0.8 * template + 5 * noise(500, seed=2) + 9
    match = np.corrcoef(seen, template)[0, 1]
    error = (seen - seen.mean()) * template.std() / seen.std() + template.mean() - template
    weighted = basis / (12 * template.var() * (1 - match) + 2 * error**2)
    precisions = np.array([0.1, 0.1, 0.03, 0.01, 0.1]) ** -2
    prior = np.diag([*precisions, 0, 0])
    change, found_match, _ = rigid._step(seen, template, basis, np.diag(prior).copy())
    assert found_match == pytest.approx(match, abs=1e-3)
    assert change == pytest.approx(
        np.linalg.solve(weighted @ basis.T + prior, weighted @ error), rel=0.03, abs=1e-5
    )


@pytest.mark.parametrize(
    ("turn", "zoom", "shift"), [(4, 1.03, (5, -3)), (0, 1, (60, 30)), (-2, 0.96, (0, 0))]
)
def test_the_camera_recovers_the_warp_that_made_the_frame(turn, zoom, shift):
    warp = cv2.getRotationMatrix2D((200, 150), turn, zoom)
    warp[:, 2] += shift
    after = cv2.warpAffine(IMAGE, warp, (400, 300), borderMode=cv2.BORDER_REFLECT)
    move, agreement = camera.align(Thumbnail(Picture(IMAGE)), Thumbnail(Picture(after)), STILL, [POSE])
    assert agreement > 0.9
    assert move.turn == pytest.approx(turn, abs=0.2)
    assert move(80 + 220j) == pytest.approx(complex(*warp @ (80, 220, 1)), abs=1)


@pytest.mark.parametrize(("shift", "turn"), [(0.6 - 0.4j, 1.0), (6 + 3j, -25.0)])
def test_points_are_placed_where_they_were_cut(shift, turn):
    window = window_at(POSE, 64)
    offsets = 2 - 1j + (0.6 + 0.8j) * (np.linspace(-18, 18, 120) + 4j * np.resize([-1, 0, 1], 120))
    offsets = np.random.default_rng(0).permutation(offsets)
    moved = offsets * np.exp(-1j * np.radians(turn)) + shift
    shades = [bilinear(plane, moved.real + 31.5, moved.imag + 31.5) for plane in window]
    cloud = np.array([offsets.real, offsets.imag, *shades], np.float32)
    fit = points.fit_points(window, cloud, can_turn=True)
    assert (fit.right, fit.down, fit.turn, fit.zoom) == pytest.approx(
        (shift.real, shift.imag, turn, 1), abs=0.4
    )

    cloud[2:] = np.array([bilinear(plane, offsets.real + 31.5, offsets.imag + 31.5) for plane in window]) + 40
    cost = points._cost(window, cloud, 120, np.array([2.0, -1.0, 0.6, 0.8, 18.0]), 80.0, np.zeros(4))
    assert cost == pytest.approx(40**2 / (40**2 + 80**2), abs=1e-3)


def test_points_are_sought_widely_only_when_they_fit_worse_than_usual():
    window, (x, y) = window_at(POSE, 64), np.random.default_rng(0).uniform(-12, 12, (2, 120))
    cloud = np.array([x, y, *(bilinear(plane, x + 40.5, y + 23.5) for plane in window)], np.float32)
    near = points.fit_points(window, cloud, can_turn=False, usual_cost=1.0)
    wide = points.fit_points(window, cloud, can_turn=False, usual_cost=0.9 * near.cost)
    assert (wide.right, wide.down) == pytest.approx((9, -8), abs=0.4)
    assert near.cost > 10 * wide.cost


def test_background():
    random = np.random.default_rng(0)
    now, before = (
        random.integers(100, 140, (3, 9, 11), np.uint8),
        random.integers(100, 140, (9, 11), np.uint8),
    )
    model = np.float32([*random.uniform(100, 140, (3, 9, 11)), random.choice([-1e4, 0, 0.5, 3, 40], (9, 11))])
    noise_levels, maps, votes = np.array([0.0, 3.0]), np.empty((2, 9, 11), np.uint8), model[3].copy()
    background._compare(now, before, model, 20.0, noise_levels, maps)
    gap, change = np.abs(now - model[:3]).max(0) * (votes >= 0), np.abs(now[1] - before.astype(float))
    plain = [gap**2 / (gap**2 + 400), change / (change + 8)]
    np.testing.assert_allclose(maps, 255 * np.array(plain), atol=1.01)
    assert noise_levels == pytest.approx([gap.clip(max=20).mean(), change.mean()], rel=1e-4)

    held, expected = random.integers(0, 2, (9, 11), np.uint8), model.copy()
    for y, x in np.ndindex(9, 11):
        count = votes[y, x]
        if count < 0:
            share, count = 1, 0
        elif held[y, x]:
            share = count < 0.5
        elif maps[0, y, x] < 128:
            share, count = max(0.1, 1 / (count + 2)), min(count + 1, 40)
        else:
            share, count = count < 0.5, max(count - 1, 0)
        expected[:, y, x] = *(model[:3, y, x] + share * (now[:, y, x] - model[:3, y, x])), count
    background._learn(now, maps[0], held, 0.1, 1.0, 40.0, model)
    np.testing.assert_allclose(model, expected, atol=1e-3)


def test_the_share_of_the_background_in_another_light():
    random = np.random.default_rng(0)
    model = random.uniform(0, 255, (4, 40, 50)).astype(np.float32)
    model[3] -= 60
    now = (model[:3] * random.uniform(0.3, 1.3, (3, 40, 50))).astype(np.float32)
    new, old, votes = (each.reshape(len(each), -1)[:, ::23] for each in (now, model[:3], model[3:]))
    lights = [each.sum(axis=0) + 60 for each in (new, old)]
    tints = [(3 * each + 60) / light - 1 for each, light in zip((new, old), lights, strict=True)]
    is_tinted = np.abs(np.subtract(*tints)).sum(axis=0) > np.abs(tints).sum(axis=(0, 1)) / 2 + 0.03
    changed = (is_tinted | (np.maximum(*lights) > 1.5 * np.minimum(*lights)))[votes[0] >= 0]
    assert 0.2 < changed.mean() < 0.8
    assert background._relit_share(now, model) == pytest.approx(changed.sum() / (len(changed) + 1))


def test_box_means_and_peaks():
    values = np.random.default_rng(0).integers(0, 30, (60, 80), np.uint8)
    values[20:32, 10:18], values[41:53, 61:69] = 255, 150
    table = cv2.integral(values)
    for x, y in ((14, 26), (1, 58), (40, 30)):
        inner, outer = (values[max(y - b, 0) : y + b, max(x - a, 0) : x + a] for a, b in ((4, 6), (9, 13)))
        ring = (outer.sum() - inner.sum()) / (outer.size - inner.size)
        assert blobs._means(table, x, y, 4, 6) == pytest.approx((inner.mean() / 255, ring / 255))
    assert blobs._means(table, -50, 500, 4, 6) == (0, 0)
    found = blobs.BoxSums(values, 1).blobs(Pose(0.0, 0.0, 9.0, 14.0), 5)
    assert [center for _, center in found] == [14 + 26j, 65 + 47j]


@pytest.mark.parametrize("most", [0, 3, 50])
def test_the_best_peaks(most):
    grid, out = noise(14, 19), np.empty((most + 1, 2), np.int64)
    rows, columns = np.nonzero((grid > 0.5) & (grid == cv2.dilate(grid, np.ones((5, 5), np.uint8))))
    places = np.c_[2 * columns, 3 * rows]
    worths = grid[rows, columns] / (7 + np.hypot(*(places - (9, 30)).T))
    count = blobs._best_peaks(grid, 0.5, 2, 3, 9 + 30j, 7.0, out)
    assert out[:count].tolist() == places[np.argsort(-worths)[:most]].tolist()


@pytest.mark.parametrize(("top", "left"), [(12, 50), (38, 41)], ids=["beside", "on the target"])
def test_the_least_difference_beside_the_target(top, left):
    view = smoothed(window_at(POSE, 90))
    patch = view[:, top : top + 9, left : left + 9] + 5 * noise(3, 9, 9)
    points = patch[:, ::2, ::2]
    windows = np.lib.stride_tricks.sliding_window_view(view, patch.shape)[0][..., ::2, ::2]
    sums = np.square(windows - points, dtype=float).sum((2, 3, 4))
    rim = np.abs(np.mgrid[:80, :80] - 39.5).max(0)
    y, x = np.unravel_index(np.where((rim > 5) & (rim < 39), sums, np.inf).argmin(), sums.shape)
    curves = (np.polyfit([-1, 0, 1], line, 2) for line in (sums[y, x - 1 : x + 2], sums[y - 1 : y + 2, x]))
    lowest = sum(np.polyval([max(a, 0), b, 0], np.linspace(-0.5, 0.5, 999)).min() for a, b, _ in curves)
    variance = 25 * points.var((1, 2)).sum()
    floor = 75 * 9 + variance / 100
    expected = (sums[y, x] + lowest + floor) / (variance + floor)
    assert surroundings._least_difference(view, patch) == pytest.approx(expected, rel=1e-3)


def test_trees():
    stored = {
        "names": ["claim", "peak"],
        "bias": 0.5,
        "cues": [[1, 0, 1]] * 2,
        "thresholds": [[0.5, 2, 0.8]] * 2,
    }
    trees = decision.Trees(
        {**stored, "leaves": [[-1, -2, 1, 2], [0, 0, 0, 0.25]]}, ("peak", "other", "claim")
    )
    for peak, claim, leaves in ((0.5, 2, -1), (0.1, 3, -2), (0.7, 3, 1), (0.9, 0, 2.25)):
        assert trees((peak, 9.0, claim)) == pytest.approx(1 / (1 + np.exp(-0.5 - leaves)))


def test_no_kernel_reads_out_of_bounds(tmp_path):
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_OPT": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", "-q", "-x", __file__, "-k", "not bounds"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-3000:]
