"""Box regression: the network's arithmetic, and what it does to the reported box."""

import json

import cv2
import numpy as np
import pytest
from stage import Sensor, backdrop, box_of, card, place

from tracker import Tracker
from tracker.following.regression import network
from tracker.following.regression.network import BEYOND, CELLS, MAPS, WEIGHTS, BoxCues


def plain_network(layers, maps, cues):
    def layer(name, values, index=None):
        weights, bias = map(np.array, layers[name])
        return values @ weights + (bias[index] if bias.ndim == 2 else bias)

    def each(side, function):
        return np.array([[function(y, x, y * side + x) for x in range(side)] for y in range(side)])

    def convolved(name, values):
        padded = np.pad(values, ((1, 1), (1, 1), (0, 0)))
        return each(8, lambda y, x, at: layer(name, padded[y : y + 3, x : x + 3].ravel(), at))

    cells = each(16, lambda y, x, at: layer("cells", maps[:, y, x], at)).clip(0)
    patches = each(8, lambda y, x, _: layer("patches", cells[2 * y : 2 * y + 2, 2 * x : 2 * x + 2].ravel()))
    patches = patches.clip(0) + convolved("near", patches.clip(0)).clip(0)
    whole = np.r_[patches[2:6, 2:6].mean(axis=(0, 1)), cues]
    patches += layer("whole", whole)
    votes = convolved("votes", patches + convolved("far", patches).clip(0)).reshape(64, 8).T
    edges = [np.average(BEYOND[k] + votes[4 + k], weights=np.exp(votes[k])) for k in range(4)]
    return edges * (1 + np.tanh(layer("gate", whole)))


def test_the_network_equals_its_plain_twin():
    random = np.random.default_rng(0)
    maps, cues = random.random((MAPS, CELLS, CELLS), np.float32) / 2, BoxCues(*random.random(8).tolist())
    expected = plain_network(json.loads(WEIGHTS.read_text())["layers"], maps, cues)
    assert np.abs(expected).max() > 0.005
    assert network.fitted()(maps, cues) == pytest.approx(expected, abs=1e-4)


def crouching(count=70):
    """A figure that never looks the same twice, and grows wider and lower. With its true boxes."""
    ground, sensor = backdrop(), Sensor()
    for t in range(count):
        squat = min(max(t - 10, 0) / 30, 1)
        width, height, x = round(36 + 30 * squat), round(76 - 30 * squat), 120 + 2 * t
        shade = cv2.resize(np.roll(card(5, 64, 64), (3 * t, t), (0, 1)), (width, height))[..., :1] // 4
        figure = np.uint8((20, 30, 170)) + shade
        yield sensor(place(ground, figure, x, 200 - height / 2)), box_of(figure, x, 200 - height / 2)


def overlap(one, other):
    one, other = np.reshape(one, (2, 2)), np.reshape(other, (2, 2))
    common = (np.minimum(one.sum(0), other.sum(0)) - np.maximum(one[0], other[0])).clip(0).prod()
    return common / (one[1].prod() + other[1].prod() - common)


def tracked(shots):
    tracker = Tracker()
    tracker.init(*shots[0])
    return [tracker.update(image) for image, _ in shots[1:]]


def test_the_box_fits_a_changing_figure_better_and_the_track_is_the_same(monkeypatch):
    shots = list(crouching())
    results = tracked(shots)
    monkeypatch.setattr(network, "fitted", lambda: lambda maps, cues: np.zeros(4))
    unmoved = tracked(shots)
    fits = [
        np.mean([overlap(result.box, box) for result, (_, box) in zip(each[-30:], shots[-30:], strict=True)])
        for each in (results, unmoved)
    ]
    assert fits[0] > fits[1] + 0.03
    assert [(r.found, r.score, r.angle) for r in results] == [(r.found, r.score, r.angle) for r in unmoved]


def test_a_box_whose_pixels_match_is_never_moved(monkeypatch):
    monkeypatch.setattr(network, "fitted", lambda: lambda maps, cues: np.full(4, 0.3))
    ground, sprite = backdrop(), card()
    shots = [(place(ground, sprite, 100 + 3 * t, 150), box_of(sprite, 100 + 3 * t, 150)) for t in range(20)]
    for result, (_, box) in zip(tracked(shots), shots[1:], strict=True):
        assert result.box == pytest.approx(box, abs=0.5)


def test_edges_that_cross_still_give_a_box(monkeypatch):
    monkeypatch.setattr(network, "fitted", lambda: lambda maps, cues: np.full(4, -2.0))
    assert all(min(result.box[2:]) > 0 for result in tracked(list(crouching(20))))


def test_the_weights_that_ship_are_small_and_record_their_command_and_data():
    assert WEIGHTS.stat().st_size < 300_000
    stored = json.loads(WEIGHTS.read_text())
    assert stored["command"].startswith("python -m fitting.boxes ")
    assert all(folder["files"] and len(folder["sha256"]) == 64 for folder in stored["data"].values())
