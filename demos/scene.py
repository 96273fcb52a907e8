"""The demo clip: a textured card that turns, grows, leaves the picture and returns somewhere else."""

import functools
from pathlib import Path

import cv2
import numpy as np

from stream import Frame, VideoSink

WIDTH, HEIGHT, RATE, FRAMES = 640, 360, 30, 180
BOX = (120, 80, 64, 48)
"""The card in frame 0."""

# frame, centre x, centre y, angle, scale. Between frames 104 and 122 the card is out of view.
_WAYPOINTS = np.array(
    [
        (0, 152, 104, 0, 1.0),
        (20, 200, 170, 25, 1.1),
        (45, 310, 235, 100, 1.4),
        (70, 440, 190, 170, 1.8),
        (90, 570, 130, 215, 1.7),
        (106, 740, 100, 240, 1.6),
        (107, -400, 290, 290, 1.2),
        (118, -80, 290, 290, 1.2),
        (140, 140, 265, 320, 1.2),
        (179, 380, 120, 380, 1.4),
    ]
)
_SHARPNESS = 2  # the card is drawn this much larger than it first appears


def pose(frame: int) -> tuple[float, float, float, float]:
    """The truth: centre x and y, degrees counter-clockwise, and scale."""
    x, y, angle, scale = (float(np.interp(frame, _WAYPOINTS[:, 0], column)) for column in _WAYPOINTS.T[1:])
    return x, y, angle, scale


def clouds(width: int, height: int, seed: int, contrast: float = 14) -> np.ndarray:
    """A soft, colourful texture with detail at several sizes."""
    random = np.random.default_rng(seed)
    image = np.full((height, width, 3), (118, 112, 100), np.float32)
    for cell in (90, 30, 10, 4):
        shape = (height // cell + 2, width // cell + 2)
        noise = random.normal(size=(*shape, 1)) + 0.4 * random.normal(size=(*shape, 3))
        layer = cv2.resize(noise.astype(np.float32), (width, height), interpolation=cv2.INTER_CUBIC)
        image += layer * contrast * (cell / 90) ** 0.4
    return image.clip(0, 255).astype(np.uint8)


@functools.cache
def background() -> np.ndarray:
    image, random = clouds(WIDTH, HEIGHT, seed=1), np.random.default_rng(2)
    for _ in range(45):
        centre, axes = random.integers(0, (WIDTH, HEIGHT)).tolist(), random.integers(5, 28, 2).tolist()
        colour = random.integers(50, 190, 3).tolist()
        cv2.ellipse(image, centre, axes, random.uniform(0, 180), 0, 360, colour, -1, cv2.LINE_AA)
    return cv2.addWeighted(image, 0.6, clouds(WIDTH, HEIGHT, seed=1), 0.4, 0)


@functools.cache
def card() -> np.ndarray:
    image = cv2.add(clouds(BOX[2] * _SHARPNESS, BOX[3] * _SHARPNESS, seed=3, contrast=22), (70, 105, 125, 0))
    cv2.circle(image, (34, 32), 21, (40, 50, 215), -1, cv2.LINE_AA)
    cv2.circle(image, (34, 32), 8, (250, 250, 250), -1, cv2.LINE_AA)
    cv2.fillPoly(image, [np.array([(62, 86), (92, 16), (120, 86)])], (140, 70, 20), cv2.LINE_AA)
    for x in range(10, 56, 15):
        cv2.line(image, (x, 66), (x + 6, 86), (30, 40, 30), 5, cv2.LINE_AA)
    return image


def paste(image: np.ndarray, picture: np.ndarray, x: float, y: float, angle: float, scale: float) -> None:
    """Draw `picture` on `image` with its centre at x, y."""
    middle = ((picture.shape[1] - 1) / 2, (picture.shape[0] - 1) / 2)
    matrix = cv2.getRotationMatrix2D(middle, angle, scale)
    matrix[:, 2] += (x - 0.5 - middle[0], y - 0.5 - middle[1])
    size = image.shape[1::-1]
    layer = cv2.warpAffine(picture, matrix, size, borderMode=cv2.BORDER_REPLICATE)
    cover = cv2.warpAffine(np.ones(picture.shape[:2], np.float32), matrix, size)
    image[:] = cv2.blendLinear(layer, image, cover, 1 - cover)


def picture(frame: int) -> np.ndarray:
    image = background().copy()
    x, y, angle, scale = pose(frame)
    paste(image, card(), x, y, angle, scale / _SHARPNESS)
    return image


def render(path: Path) -> Path:
    with VideoSink(path) as video:
        for index in range(FRAMES):
            video(Frame(picture(index), index=index, time=index / RATE))
    return path
