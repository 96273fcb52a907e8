"""The cases of the paper's experiments, each an image, a template and the template's true corners."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

SIZE_PAIRS = [
    (size, side)
    for size, sides in {(640, 480): 2, (960, 720): 3, (1280, 960): 4}.items()
    for side in (32, 64, 96, 128)[:sides]
]
OXFORD = {
    "blur": ("bikes", "trees"),
    "zoom and rotation": ("bark", "boat"),
    "JPEG": ("ubc",),
    "light": ("leuven",),
    "viewpoint": ("graf", "wall"),
}
LEAST_DEVIATION = 25


@dataclass
class Case:
    image: np.ndarray
    template: np.ndarray
    corners: np.ndarray
    angle: float = 0.0
    scale: float = 1.0

    def share_kept(self, mask: np.ndarray) -> float:
        """How much of the true area, within the image, a mask covers."""
        truth = np.zeros(mask.shape, np.uint8)
        cv2.fillConvexPoly(truth, np.rint((self.corners - 0.5) * 16).astype(np.int32), 1, shift=4)
        return float(mask[truth > 0].mean())

    def overlap(self, corners: np.ndarray) -> float:
        """Intersection over union with the truth."""
        ours, theirs = np.float32(self.corners), np.float32(corners)
        areas = cv2.contourArea(ours), cv2.contourArea(theirs)
        if np.allclose(ours, theirs, atol=0.05):  # OpenCV's clipping fails on coinciding edges
            return 1.0
        common = min(cv2.intersectConvexConvex(ours, theirs)[0], *areas)
        return common / (sum(areas) - common)


def box_corners(x: float, y: float, w: float, h: float) -> np.ndarray:
    return np.array([[x, y], [x + w, y], [x + w, y + h], [x, y + h]], float)


def photo(path: Path, size: tuple[int, int], flags: int = cv2.IMREAD_GRAYSCALE) -> np.ndarray:
    image = cv2.imread(str(path), flags)
    if image.shape[0] > image.shape[1]:
        image = cv2.rotate(image, cv2.ROTATE_90_CLOCKWISE)
    return cv2.resize(
        image, size, interpolation=cv2.INTER_AREA if image.shape[1] > size[0] else cv2.INTER_CUBIC
    )


def cut(image: np.ndarray, side: int, random: np.random.Generator) -> Case | None:
    """A template from a random place, angle and scale; None if the photo is too flat to give one."""
    for _ in range(200):
        angle, scale = random.uniform(0, 360), 2 ** random.uniform(-1, 1)
        cos, sin = scale * np.cos(np.radians(angle)), scale * np.sin(np.radians(angle))
        linear = np.array([[cos, sin], [-sin, cos]])
        offsets = box_corners(-side / 2, -side / 2, side, side) @ linear.T
        reach = offsets.max(axis=0)
        center = random.uniform(reach, np.array(image.shape[1::-1]) - reach)
        warp = np.column_stack([linear, center - 0.5 - linear @ np.full(2, (side - 1) / 2)])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        template = cv2.warpAffine(image, warp, (side, side), flags=flags, borderMode=cv2.BORDER_REPLICATE)
        if template.std() >= LEAST_DEVIATION:
            return Case(image, template, offsets + center, angle, scale)
    return None


def planted(data: Path, size: tuple[int, int], side: int, count: int, seed: int = 0) -> Iterator[Case]:
    """Experiment I: `count` cases, spread evenly over the photos."""
    random = np.random.default_rng([seed, *size, side])
    paths = sorted((data / "photos").iterdir())
    each = -(-count // len(paths))
    while True:
        for index in random.permutation(len(paths)):
            image = photo(paths[index], size)
            for case in filter(None, (cut(image, side, random) for _ in range(each))):
                yield case
                count -= 1
                if not count:
                    return


def oxford(data: Path, scene: str, each: int, seed: int = 0) -> Iterator[Case]:
    """Templates of the first picture, `each` for each other picture, in which they lie whole.

    A template is 96 pixels wide, or more where the other picture would show it under 48.
    """
    random = np.random.default_rng([seed, *scene.encode()])
    folder = data / "oxford" / scene
    first = cv2.imread(str(folder / "img1.png"), cv2.IMREAD_GRAYSCALE)
    for other in range(2, 7):
        image = cv2.imread(str(folder / f"img{other}.png"), cv2.IMREAD_GRAYSCALE)
        homography = np.loadtxt(folder / f"H1to{other}.txt")

        def mapped(
            x: float, y: float, side: int, homography: np.ndarray = homography
        ) -> tuple[np.ndarray, float]:
            corners = cv2.perspectiveTransform(box_corners(x, y, side, side)[None] - 0.5, homography)[0] + 0.5
            return corners, np.sqrt(cv2.contourArea(np.float32(corners))) / side

        side = max(96, round(48 / mapped(first.shape[1] / 2, first.shape[0] / 2, 96)[1]))
        made = 0
        while made < each:
            x, y = random.integers(0, np.array(first.shape[::-1]) - side)
            template = first[y : y + side, x : x + side]
            corners, scale = mapped(x, y, side)
            if (
                template.std() >= LEAST_DEVIATION
                and corners.min() >= 0
                and (corners <= image.shape[::-1]).all()
            ):
                made += 1
                yield Case(image, template, corners, scale=scale)


def pairs(data: Path) -> Iterator[Case]:
    """Experiment II: the box of one frame, looked for in a frame 20 later."""
    with open(data / "pairs" / "boxes.csv", newline="") as file:
        for row in csv.DictReader(file):
            first, second = (cv2.imread(str(data / "pairs" / f"{row['pair']}_{end}.jpg")) for end in "ab")
            x, y, w, h = (float(row[f"{name}1"]) for name in "xywh")
            template = first[max(round(y), 0) : round(y + h), max(round(x), 0) : round(x + w)]
            yield Case(second, template, box_corners(*(float(row[f"{name}2"]) for name in "xywh")))
