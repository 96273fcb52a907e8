"""Scenes for `find`: a pattern at known poses, under each of the changes that `edges` should forgive."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np
from paper_cases import LEAST_DEVIATION, photo

CHANGES = ("none", "overlap", "uneven light", "clutter", "a third covered", "swapped", "absent")
_SIZE = (640, 480)
_FINER = 3  # patterns are drawn and placed at this many times their size, then shrunk


class Scene(NamedTuple):
    image: np.ndarray
    template: np.ndarray
    centers: np.ndarray
    angles: np.ndarray
    scales: np.ndarray


def _part(side: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A plain stamped part with holes, on a plain ground, and which pixels are the part's."""
    count = random.integers(7, 13)
    turns = 2 * np.pi * (np.arange(count) + random.uniform(-0.3, 0.3, count)) / count
    rim = side * (0.5 + random.uniform(0.22, 0.46, (count, 1)) * np.c_[np.cos(turns), np.sin(turns)])
    mask = cv2.fillPoly(np.zeros((side, side), np.uint8), [rim.astype(np.int32)], [1])
    for x, y in random.uniform(0.35, 0.65, (2, 2)) * side:
        cv2.circle(mask, (int(x), int(y)), int(side * random.uniform(0.04, 0.08)), [0], -1)
    return np.where(mask, random.uniform(30, 90), 200).astype(np.float32), mask.astype(np.float32)


def _print(side: int, paths: list[Path], random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A square of a photo."""
    while True:
        source = photo(paths[random.integers(len(paths))], _SIZE)
        x, y = random.integers(0, np.array(_SIZE) - 128)
        pixels = cv2.resize(source[y : y + 128, x : x + 128], (side, side), interpolation=cv2.INTER_CUBIC)
        if pixels.std() >= LEAST_DEVIATION:
            return pixels.astype(np.float32), np.ones((side, side), np.float32)


def _shrunk(pixels: np.ndarray) -> np.ndarray:
    return cv2.resize(pixels, None, None, 1 / _FINER, 1 / _FINER, cv2.INTER_AREA)


def _place(image: np.ndarray, pixels: np.ndarray, mask: np.ndarray, pose: tuple) -> None:
    center, angle, scale = pose
    warp = cv2.getRotationMatrix2D(((len(pixels) - 1) / 2,) * 2, angle, scale)
    warp[:, 2] += _FINER * center - len(pixels) / 2
    size = (_FINER * _SIZE[0], _FINER * _SIZE[1])
    paint, alpha = (_shrunk(cv2.warpAffine(each, warp, size)) for each in (pixels * mask, mask))
    image[:] = paint + (1 - alpha) * image


def _cover(mask: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """All that lies beyond a straight line which cuts off a third of the pattern."""
    rows, columns = np.indices(mask.shape)
    turn = random.uniform(0, 2 * np.pi)
    along = rows * np.cos(turn) + columns * np.sin(turn)
    return (along > np.quantile(along[mask > 0], 2 / 3)).astype(np.float32)


def scenes(data: Path, change: str, count: int, seed: int = 0) -> Iterator[Scene]:
    """Parts and prints in turn, 64 to 128 pixels wide, two to a scene, at any angle and scale 0.8 to 1.3."""
    paths = sorted((data / "photos").iterdir())
    for index in range(count):
        random = np.random.default_rng([seed, index, CHANGES.index(change)])
        side, is_part = int(random.integers(64, 129)), index % 2 == 0
        pixels, mask = _part(_FINER * side, random) if is_part else _print(_FINER * side, paths[::2], random)
        image = np.full(_SIZE[::-1], 200, np.float32)
        if change in ("clutter", "absent") or not is_part:
            image[:] = photo(paths[1::2][random.integers(len(paths) // 2)], _SIZE)
        centers = np.array([[180, 240], [460, 240]]) + random.uniform(-35, 35, (2, 2))
        angles, scales = random.uniform(0, 360, 2), random.uniform(0.8, 1.3, 2)
        if change == "overlap":
            scales[1] = scales[0]
            centers[1] = centers[0] + (side * scales[0] * (0.5 if is_part else 0.8), 0)
        if change == "absent":
            centers, angles, scales = centers[:0], angles[:0], scales[:0]
        for pose in zip(centers, angles, scales, strict=True):
            _place(image, pixels, mask, pose)
            if change == "a third covered":
                _place(image, _print(len(pixels), paths[1::2], random)[0], _cover(mask, random), pose)
        if change == "uneven light":
            shade = cv2.resize(random.uniform(0, 1, (7, 9)), _SIZE, interpolation=cv2.INTER_CUBIC)
            image *= 0.2 + 0.9 * shade.clip(0, 1)
        image = (255 - image if change == "swapped" else image) + random.normal(0, 2, image.shape)
        image, template = (np.rint(each).clip(0, 255).astype(np.uint8) for each in (image, _shrunk(pixels)))
        yield Scene(image, template, centers, angles, scales)
