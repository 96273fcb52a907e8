"""Scenes that the clips lack, drawn on photos: small plain things that dart, exact twins, loose boxes."""

from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from numpy.random import Generator

from fitting.shots import Shot, any_of, corners_of, cut_out, paste, visible

_SIZE = np.array([512, 384])


def darting(random: Generator, photos: Sequence[np.ndarray], count: int) -> Iterator[Shot]:
    """A plain ball or dot that rests, sets off at speed and smears. Its box may be loose; it may go out."""
    ground = (_photo(random, photos, _SIZE) * random.uniform(0.4, 0.8) + random.uniform(0, 50)).astype(
        np.uint8
    )
    side = int(2 ** random.uniform(2.4, 5.2))
    colour = random.integers(256, size=3)
    colour[random.integers(3)] = 255
    colour //= random.choice([1, 1, 8])
    sprite = cut_out(np.full((side, side, 3), colour, np.uint8), is_round=True)
    box, shutter = side + int(random.integers(0, 6)), random.choice([0, random.uniform(0.2, 0.7)])
    box = box if random.random() < 0.6 else int(box * random.uniform(1.5, 3.5))
    times = np.cumsum(random.uniform(5, 22, count))
    stops = np.repeat(random.uniform(0.1, 0.9, (count, 2)) * _SIZE, random.integers(1, 3, count), axis=0)
    times -= times[0] * random.integers(2)
    gone = random.uniform(20, 2 * count) + np.array([0, random.uniform(4, 20)])

    def place(time: float) -> np.ndarray:
        return np.array([np.interp(time, times, axis) for axis in stops[:count].T])

    for index in range(count):
        image, is_gone = ground.copy(), gone[0] < index < gone[1]
        moments = index + shutter * np.linspace(-0.5, 0.5, 7 if shutter else 1)
        if not is_gone:
            total = np.zeros(ground.shape, np.float32)
            for moment in moments:
                paste(image := ground.copy(), sprite, place(moment))
                cv2.accumulate(image, total)
            image = cv2.convertScaleAbs(total, alpha=1 / len(moments))
        yield Shot(
            _noisy(image, random), None if is_gone else corners_of(0, 0, box, box) + place(index) - box / 2
        )


def rigid(random: Generator, photos: Sequence[np.ndarray], count: int) -> Iterator[Shot]:
    """A card, often in a loose box or among exact twins, that goes behind a post, vanishes or jumps."""
    ground = _photo(random, photos, _SIZE)
    sides = (random.uniform(28, 70) * 2 ** random.normal(0, 0.2, 2)).astype(int)
    sprite = cut_out(_photo(random, photos, sides), is_round=random.random() < 0.3)
    box = sides * random.choice([1, 1, random.uniform(1.2, 2.2)])
    start, velocity = random.uniform(0.25, 0.75, 2) * _SIZE, random.normal(0, 1.8, 2)
    velocity = np.copysign(velocity, _SIZE / 2 - start)
    spin, twins = random.choice([0, random.normal(0, 4)]), []
    for _ in range(random.choice([0, 1, 1, 2, 2])):
        meeting, speed = random.uniform(0.3, 0.6) * count, random.normal(0, 2, 2) * (random.random() < 0.6)
        place = start + (velocity - speed) * meeting + random.normal(size=2) * random.choice([0, 15, 90])
        if (abs(place - start) / box).max() > 1.3:
            twins.append((place, speed, random.random() < 0.5))
    post = cut_out(_photo(random, photos, np.array([int(1.6 * sides[0]), _SIZE[1]])), is_round=False)
    post_x = (
        start[0] + np.sign(velocity[0]) * (1.1 * box[0] + 0.8 * sides[0]) if random.random() < 0.3 else -999
    )
    gone = random.uniform(10, 1.3 * count) + np.array([0, random.uniform(0, 30)])
    jump, angle, zoom = (
        random.uniform(0.2, 0.8, 2) * _SIZE,
        random.uniform(0, 360),
        2 ** random.uniform(-1, 1),
    )
    blank = random.choice([0, 0, 1, 2])
    for index in range(count):
        is_back, is_gone = index >= gone[1], gone[0] < index < gone[1]
        place = jump + velocity * (index - gone[1]) if is_back else start + velocity * index
        pose = (spin * index + is_back * angle, zoom if is_back else 1.0)
        image, share = ground.copy(), float(not is_gone)
        layers = [(in_front, first + speed * index, (0, 1)) for first, speed, in_front in twins]
        for _, center, turn in sorted(
            [*layers, *[(0.5, place, pose)] * (not is_gone)], key=lambda each: each[0]
        ):
            paste(image, sprite, center, *turn)
        paste(image, post, np.array([post_x, _SIZE[1] / 2]))
        share *= np.clip((abs(place[0] - post_x) - 0.3 * sides[0]) / sides[0], 0, 1)
        share *= np.clip(np.minimum(place, _SIZE - place) / (sides * pose[1]) + 0.5, 0, 1).prod()
        if is_gone and blank:
            image = ground[::-1, ::-1] // (1 if blank == 1 else 40)
        corners = corners_of(*-box / 2, *box) @ cv2.getRotationMatrix2D((0, 0), *pose)[:, :2].T + place
        is_clear = (
            all((abs(center - place) / sides).max() > 0.7 for in_front, center, _ in layers if in_front)
            or is_gone
        )
        yield visible(Shot(_noisy(image, random), corners, is_clear), share)


def sticker(random: Generator, photos: Sequence[np.ndarray], count: int) -> Iterator[Shot]:
    """A coloured mark on the rim of a wheel. All else in its box looks as if it stood still."""
    ground = cv2.addWeighted(photo := _photo(random, photos, _SIZE), 0.4, photo[..., [1, 1, 1]], 0.6, 0)
    hub, radius = random.uniform(0.42, 0.58, 2) * _SIZE, int(random.uniform(60, 130))
    side, shade = int(random.integers(8, 18)), (int(random.integers(20, 200)),) * 3
    cv2.circle(ground, hub.astype(int), radius, shade, int(side * random.uniform(0.8, 1.6)), cv2.LINE_AA)
    sprite = cut_out(np.full((side, side, 3), random.permutation([40, 130, 230]), np.uint8), is_round=True)
    box, start = side * random.uniform(1.5, 3.2), random.uniform(0, 2 * np.pi)
    step = random.choice([-1, 1]) * random.uniform(0.1, 1.2) * box / radius
    for index in range(count):
        place = hub + radius * np.array([np.cos(start + step * index), np.sin(start + step * index)])
        paste(image := ground.copy(), sprite, place)
        yield Shot(_noisy(image, random), corners_of(0, 0, box, box) + (place - box / 2))


def drifting(random: Generator, photos: Sequence[np.ndarray], count: int) -> Iterator[Shot]:
    """A card that drifts or stands, for a mishap to befall."""
    ground = _photo(random, photos, _SIZE)
    sides = (random.uniform(28, 70) * 2 ** random.normal(0, 0.2, 2)).astype(int)
    sprite = cut_out(_photo(random, photos, sides), is_round=False)
    start, drift = random.uniform(0.35, 0.65, 2) * _SIZE, random.uniform(-1.5, 1.5, 2) * random.integers(2)
    for index in range(count):
        paste(image := ground.copy(), sprite, place := start + drift * index)
        yield Shot(_noisy(image, random), corners_of(*(place - sides / 2), *sides))


def crossing(random: Generator, photos: Sequence[np.ndarray], count: int) -> Iterator[Shot]:
    """A card and its exact twin pass through each other. Only their speeds tell which is which."""
    ground = _photo(random, photos, _SIZE)
    sides = (random.uniform(28, 60) * 2 ** random.normal(0, 0.2, 2)).astype(int)
    sprite, in_front = cut_out(_photo(random, photos, sides), is_round=False), random.random() < 0.5
    meeting, middle = random.uniform(0.45, 0.6) * count, random.uniform(0.45, 0.55, 2) * _SIZE
    way = random.uniform(2.2, 3) * sides.mean() / meeting * np.exp(2j * np.pi * random.random())
    other = -way * random.choice([0, random.uniform(0.3, 1.2)]) * np.exp(1j * random.normal(0, 0.7))
    miss = random.normal(0, 0.25, 2) * sides
    for index in range(count):
        own, twin = (middle + (index - meeting) * np.array([each.real, each.imag]) for each in (way, other))
        image = ground.copy()
        for place in (twin + miss, own) if in_front else (own, twin + miss):
            paste(image, sprite, place)
        yield Shot(_noisy(image, random), corners_of(*(own - sides / 2), *sides))


def replaced(random: Generator, photos: Sequence[np.ndarray], count: int) -> Iterator[Shot]:
    """A card is taken away, perhaps behind a covered lens. A twin stays, or a copy in other colours comes."""
    ground = _photo(random, photos, _SIZE)
    sides = (random.uniform(28, 60) * 2 ** random.normal(0, 0.2, 2)).astype(int)
    print_, is_twin = _photo(random, photos, sides), random.random() < 0.6
    tints = (
        np.ones((2, 3))
        if is_twin
        else np.eye(3)[random.permutation(3)[:2]] * 0.6 + random.uniform(0.2, 0.4, (2, 3))
    )
    own, other = (cut_out((print_ * tint).astype(np.uint8), is_round=False) for tint in tints)
    here, there = random.uniform(0.15, 0.35, 2) * _SIZE, random.uniform((0.55, 0.15), 0.85) * _SIZE
    drift = random.normal(0, 0.7, (2, 2)) * random.integers(2, size=(2, 1))
    gone, dark, back = np.cumsum(random.uniform((8, 1, 8), (25, 12, 40)))
    shade, angle = random.integers(2), random.uniform(0, 360) * random.integers(2)
    for index in range(count):
        image, place, is_gone = ground.copy(), here + drift[0] * index, gone < index < back
        if is_twin or index > dark:
            paste(image, other, there + drift[1] * index, 0 if is_twin else angle)
        if not is_gone:
            paste(image, own, place)
        image = image * int(shade) if gone < index <= dark else image
        yield Shot(_noisy(image, random), None if is_gone else corners_of(*(place - sides / 2), *sides))


def _photo(random: Generator, photos: Sequence[np.ndarray], size: np.ndarray) -> np.ndarray:
    return cv2.resize(any_of(photos, random), size.tolist(), interpolation=cv2.INTER_AREA)


def _noisy(image: np.ndarray, random: Generator) -> np.ndarray:
    noise = np.frombuffer(random.bytes(image.size), np.uint8).reshape(image.shape) >> 5
    return cv2.add(image, noise)
