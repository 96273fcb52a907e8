"""Scenes full of look-alikes whose pixels repeat: pages that scroll, grids of buttons, fields of spots."""

import string
from collections.abc import Iterator, Sequence

import cv2
import numpy as np
from numpy.random import Generator

from fitting.shots import Shot, any_of, corners_of, visible

_WIDTH, _HEIGHT = 576, 400
_FONTS = (cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_DUPLEX, cv2.FONT_HERSHEY_COMPLEX)
_ARROW = np.array([(0, 0), (0, 17), (4, 13), (8, 20), (10, 19), (7, 12), (12, 12)])
Box = tuple[int, int, int, int]


def scrolling(random: Generator, photos: Sequence[np.ndarray], count: int) -> Iterator[Shot]:
    """One entry of a list, which jumps or glides, and may leave the window. Beside it a panel may stay."""
    sheet, boxes, pitch = _list(random)
    panel = cv2.resize(any_of(photos, random), (int(random.integers(1, 150)), _HEIGHT))
    top = start = int(random.integers(_HEIGHT // 2, _HEIGHT))
    x, y, width, height = any_of([box for box in boxes if 0 < box[1] - top < _HEIGHT - 2 * pitch], random)
    notch = int(random.choice([pitch * random.integers(1, 5), random.integers(15, 130)]))
    glide, goal, reach = random.choice([1, 1, 1, 0.35]), top, random.uniform(0.2, 0.6) * _HEIGHT

    def shots() -> Iterator[Shot]:
        nonlocal top, goal
        for index in range(count):
            if index > 2 and random.random() < 0.17:
                way = np.sign(start - goal) if abs(start - goal) > reach else random.choice([-1, 1])
                goal = int(np.clip(goal + way * notch * random.integers(1, 3), 0, len(sheet) - _HEIGHT))
            top += round(glide * (goal - top))
            image = sheet[top : top + _HEIGHT].copy()
            image[:, -panel.shape[1] :] = panel
            shown = (min(y - top + height, _HEIGHT) - max(y - top, 0)) / height
            yield visible(Shot(image, corners_of(x, y - top, width, height)), shown)

    return _recorded(shots(), random, count)


def buttons(random: Generator, photos: Sequence[np.ndarray], count: int) -> Iterator[Shot]:
    """One of many buttons that differ by a sign. Their window may be dragged about."""
    ground = cv2.resize(any_of(photos, random), (_WIDTH, _HEIGHT))
    sides, gap = random.integers(22, 64, 2), int(random.integers(3, 16))
    columns, rows = np.minimum(random.integers((3, 2), (10, 6)), (440, 290) // (sides + gap))
    (paper, ink), font = _colours(random), int(random.choice(_FONTS))
    window = np.full((*((sides + gap) * (columns, rows) + gap)[::-1], 3), 0.8 * np.array(paper), np.uint8)
    places = [gap + (sides + gap) * (column, row) for column in range(columns) for row in range(rows)]
    for place, sign in zip(places, random.permutation(list(string.ascii_letters)), strict=False):
        cv2.rectangle(window, (*place, *sides), paper, -1)
        start = (place + sides * (7, 13) // 20).tolist()
        cv2.putText(window, sign, start, font, sides.min() / 60, ink, 1, cv2.LINE_AA)
    room, own, rim = np.subtract((_WIDTH, _HEIGHT), window.shape[1::-1]), any_of(places, random), gap // 3

    def shots() -> Iterator[Shot]:
        x, y = corner = random.integers(room)
        for index in range(count):
            x, y = corner = random.integers(room) if index > 2 and random.random() < 0.02 else corner
            image = ground.copy()
            image[y : y + len(window), x : x + window.shape[1]] = window
            yield Shot(image, corners_of(*(corner + own - rim), *(sides + 2 * rim)))

    return _recorded(shots(), random, count, pop_ups=1.0)


def spots(random: Generator, count: int) -> Iterator[Shot]:
    """One of many stars, cells or beads in a field that drifts. It fades away for a while."""
    places = random.uniform(0, (_WIDTH, _HEIGHT), (int(random.integers(5, 40)), 2))
    own, spread = random.uniform(0.35, 0.65, 2) * (_WIDTH, _HEIGHT), random.uniform(1.3, 4)
    places = np.vstack([own, places[np.abs(places - own).max(axis=1) > 10 * spread]])
    drift, level = random.normal(0, 0.9, 2), random.choice([15, 40, 220])
    heights = random.uniform(70, 190, len(places)) * np.sign(128 - level)
    beats, side = np.cumsum(random.uniform((5, 1, 8, 1), (15, 10, 25, 10))), spread * random.uniform(5, 9)
    for index in range(count):
        left = float(np.interp(index, beats, (1, 0, 0, 1)))
        across, down = (
            np.exp(-(((np.arange(length) + 0.5 - at[:, None]) / spread) ** 2) / 2)
            for length, at in zip((_WIDTH, _HEIGHT), (places + drift * index).T, strict=True)
        )
        field = (down.T * heights * [left, *[1] * (len(places) - 1)]) @ across + level
        grey = (field + random.integers(-3, 4, field.shape)).clip(0, 255).astype(np.uint8)
        corners = corners_of(0, 0, side, side) + (own + drift * index - side / 2)
        yield visible(Shot(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), corners), left)


def _list(random: Generator) -> tuple[np.ndarray, list[Box], int]:
    """A tall sheet, the box of each line's entry, and the lines' pitch. The entries share a part."""

    def word(most: int) -> str:
        return "".join(random.choice(list(signs), random.integers(2, most)))

    signs = any_of([string.ascii_lowercase, string.digits, string.hexdigits], random)
    (paper, ink), font, scale = _colours(random), int(random.choice(_FONTS)), random.uniform(0.38, 0.7)
    pitch, start, end = int(scale * random.uniform(36, 60)), word(6), word(9)
    sheet, boxes, rim = np.full((3 * _HEIGHT, _WIDTH, 3), paper, np.uint8), [], int(random.integers(1, 5))
    longest = int(random.integers(4, 12))
    for y in range(pitch, len(sheet), pitch):
        texts = f"{word(4)} {start} ", f"{word(longest)}-{end}", f" {word(9)}"
        sizes = [cv2.getTextSize(text, font, scale, 1) for text in texts]
        lefts = np.cumsum([12, *(size[0][0] + rim for size in sizes)]).tolist()
        for text, left in zip(texts, lefts, strict=False):
            cv2.putText(sheet, text, (left, y), font, scale, ink, 1, cv2.LINE_AA)
        above = round(22 * scale) + rim
        boxes.append((lefts[1] - rim, y - above, lefts[2] - lefts[1] + rim, above + round(6 * scale) + rim))
    return sheet, boxes, pitch


def _recorded(shots: Iterator[Shot], random: Generator, count: int, pop_ups: float = 0.25) -> Iterator[Shot]:
    """A pointer crosses the target, which may light up under it. A pop-up hides it. Some are compressed."""
    hidden = np.cumsum(random.uniform((6, 5), (25, 30))) * (random.random() < pop_ups)
    passing, speed = random.uniform(0.1, 1.3) * count, random.normal(0, 5, 2)
    shade, quality = _colours(random)[1], int(random.choice([0, 0, int(random.integers(50, 95))]))
    margins, highlight = random.uniform(4, 60, 2), random.choice([1, 1, 0.8])
    for index, shot in enumerate(shots):
        if shot.corners is not None:
            (left, top), (right, bottom) = low, high = shot.corners[[0, 2]].astype(int)
            tip = (low + high) / 2 + speed * (index - passing)
            if index and (low < tip).all() and (tip < high).all():
                under = shot.image[max(top, 0) : bottom, left:right]
                under[:] = under * (1, highlight, highlight)
            if index:
                cv2.fillPoly(shot.image, [(_ARROW + tip).astype(np.int32)], (20, 20, 20))
            if hidden[0] < index < hidden[1]:
                cv2.rectangle(
                    shot.image, (low - margins).astype(int), (high + margins).astype(int), shade, -1
                )
                cv2.putText(shot.image, "Saved", (left, bottom), _FONTS[0], 0.6, (128, 128, 128), 1)
                shot = Shot(shot.image, None)
        if quality:
            packed = cv2.imencode(".jpg", shot.image, [cv2.IMWRITE_JPEG_QUALITY, quality])[1]
            shot = shot._replace(image=np.asarray(cv2.imdecode(packed, cv2.IMREAD_COLOR)))
        yield shot


def _colours(random: Generator) -> tuple[list[int], list[int]]:
    """Of the paper and of the ink."""
    light, dark = random.integers(215, 256, 3).tolist(), random.integers(0, 70, 3).tolist()
    return (light, dark) if random.random() < 0.6 else (dark, light)
