"""Frames with their truth, and the annotated clips that they come from."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, TypeVar

import av
import cv2
import numpy as np

from tracker.following.pose import Pose

Choice = TypeVar("Choice")


class Shot(NamedTuple):
    image: np.ndarray
    corners: np.ndarray | None
    """4 x 2, or None where the target is not visible."""
    is_clear: bool = True
    """False where it is neither plainly there nor plainly gone: such a frame teaches nothing."""


def any_of(choices: Sequence[Choice], random: np.random.Generator) -> Choice:
    return choices[int(random.integers(len(choices)))]


def corners_of(x: float, y: float, width: float, height: float) -> np.ndarray:
    return np.array([[x, y], [x + width, y], [x + width, y + height], [x, y + height]], float)


def pose_of(corners: np.ndarray) -> Pose:
    along, down = (complex(*corners[index] - corners[0]) for index in (1, 3))
    angle = -float(np.angle(along, deg=True))
    x, y = corners.mean(axis=0).tolist()
    return Pose(x, y, max(abs(along), 4.0), max(abs(down), 4.0), angle)


def overlap(a: np.ndarray, b: np.ndarray) -> float:
    a, b = a.astype(np.float32), b.astype(np.float32)
    areas = cv2.contourArea(a), cv2.contourArea(b)
    # OpenCV's clipping can fail on edges that coincide.
    common = min(cv2.intersectConvexConvex(a, b + np.float32(0.013))[0], *areas)
    return common / max(sum(areas) - common, 1e-9)


def read_clip(path: Path, most: int | None = None) -> list[Shot]:
    boxes = np.loadtxt(path.with_suffix(".txt"), delimiter=",")[:most]
    with av.open(str(path)) as video:
        return [
            Shot(frame.to_ndarray(format="bgr24"), corners_of(*box) if box[2] > 0 else None, box[2] != -1)
            for box, frame in zip(boxes, video.decode(video=0), strict=False)
        ]


def read_crowd(path: Path) -> list[list[Shot]]:
    """A clip for each target that is labelled for long enough in MOTChallenge's `NAME.gt.txt`."""
    rows = np.loadtxt(path.with_suffix(".gt.txt"), delimiter=",")
    with av.open(str(path)) as video:
        images = [frame.to_ndarray(format="bgr24") for frame in video.decode(video=0)]
    rows, tracks = rows[(rows[:, 6] > 0) & (rows[:, 0] <= len(images))], []
    for target in np.unique(rows[:, 1]):
        shots = []
        for frame, _, x, y, width, height, _, _, shown in rows[rows[:, 1] == target]:
            shot = Shot(images[int(frame) - 1], corners_of(x - 1, y - 1, width, height))
            shots.append(visible(shot, 1 if shown < 0 else shown))
        if sum(shot.is_clear and shot.corners is not None for shot in shots) >= 40:
            tracks.append(shots)
    return tracks


def visible(shot: Shot, share: float) -> Shot:
    """The shot, given the share of its target that is left in view."""
    if share < 0.05:
        return Shot(shot.image, None, shot.is_clear)
    return shot._replace(is_clear=shot.is_clear and share > 0.6)


def warped(shot: Shot, matrix: np.ndarray, size: tuple[int, int], border: int, fill: tuple[int, ...]) -> Shot:
    """Seen through an affine map of box coordinates."""
    pixels = matrix.copy()
    pixels[:, 2] += matrix[:, :2] @ (0.5, 0.5) - 0.5
    image = cv2.warpAffine(shot.image, pixels, size, borderMode=border, borderValue=fill)
    if shot.corners is None:
        return shot._replace(image=image)
    corners = shot.corners @ matrix[:, :2].T + matrix[:, 2]
    outline = corners.astype(np.float32)
    inside = cv2.intersectConvexConvex(outline, corners_of(-0.1, -0.1, *size).astype(np.float32))[0]
    return visible(Shot(image, corners, shot.is_clear), inside / cv2.contourArea(outline))


def paste(
    image: np.ndarray, sprite: np.ndarray, center: np.ndarray, angle: float = 0, zoom: float = 1
) -> None:
    """Draw a BGRA sprite on `image`."""
    rows, columns = sprite.shape[:2]
    reach = zoom * np.hypot(rows, columns) / 2 + 1
    left, top = np.clip(center - reach, 0, image.shape[1::-1]).astype(int)
    right, bottom = np.clip(center + reach + 1, 0, image.shape[1::-1]).astype(int)
    if right > left and bottom > top:
        matrix = cv2.getRotationMatrix2D(((columns - 1) / 2, (rows - 1) / 2), angle, zoom)
        matrix[:, 2] += center - (left + columns / 2, top + rows / 2)
        size = (int(right - left), int(bottom - top))
        colour = cv2.warpAffine(sprite[..., :3], matrix, size, borderMode=cv2.BORDER_REPLICATE)
        alpha = cv2.warpAffine(sprite[..., 3], matrix, size).astype(np.float32) / 255
        under = image[top:bottom, left:right]
        under[:] = cv2.blendLinear(colour, np.ascontiguousarray(under), alpha, 1 - alpha)


def cut_out(pixels: np.ndarray, *, is_round: bool) -> np.ndarray:
    """As a BGRA sprite: whole, or the ellipse inside it."""
    sprite = cv2.cvtColor(pixels, cv2.COLOR_BGR2BGRA)
    if is_round:
        rows, columns = pixels.shape[:2]
        y, x = np.ogrid[:rows, :columns]
        radius = np.hypot((x + 0.5) / columns - 0.5, (y + 0.5) / rows - 0.5)
        sprite[..., 3] = np.clip((0.5 - radius) * min(rows, columns) + 0.5, 0, 1) * 255
    return sprite
