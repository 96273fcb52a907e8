"""What the annotated pixels say of the target's silhouette, by its colours."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from tracker.following.appearance.colours import Colours
from tracker.following.clock import share
from tracker.following.pose import Pose
from tracker.following.sampling import sample
from tracker.following.scene.blobs import long_axis
from tracker.following.settings import SETTINGS
from tracker.picture import Picture
from tracker.result import Box

_SIDE = 48


@dataclass
class Silhouette:
    fills_corners: bool
    """A card does, a ball does not."""
    slant: float
    """-1..1: the correlation of x and y over the target. One that lies along a diagonal has a large one."""
    shows_turn: bool
    """False for a plain disc, whose angle cannot be seen."""
    squareness: float = 0.0
    """0..1: how surely the target is a rigid thing that fills its box."""

    @staticmethod
    def of(picture: Picture, pose: Pose, colours: Colours) -> "Silhouette":
        window = sample(picture, pose, (_SIDE, _SIDE), np.empty((3, _SIDE, _SIDE), np.float32))
        pixels = cv2.merge(list((window + 0.5).astype(np.uint8)))
        likelihood = colours.back_projection(window)
        y, x = (np.mgrid[:_SIDE, :_SIDE] + 0.5) * 2 / _SIDE - 1
        radius = np.hypot(x, y)
        core, around = colours.typical_likelihoods
        fills_corners = likelihood[radius > 1.1].mean() > around + SETTINGS.corner_fill * (core - around)
        own = np.maximum(likelihood - (core + around) / 2, 1e-3)
        slant = (own * x * y).sum() / math.sqrt((own * x * x).sum() * (own * y * y).sum())
        is_round = abs(math.log(pose.width / pose.height)) < SETTINGS.round_aspect
        is_own = (likelihood > (3 * core + around) / 4) & (radius < 1)
        is_plain = is_round and _is_symmetric(pixels, is_own, _SIDE / pose.size)
        return Silhouette(bool(fills_corners), float(slant), not is_plain)

    def axis(self, pose: Pose) -> float | None:
        """The angle of the target's long axis against the pose's own."""
        return long_axis(pose.width**2, self.slant * pose.width * pose.height, pose.height**2)

    def note(self, exact: float, seconds: float) -> None:
        """Take how well the annotated pixels matched in a frame."""
        is_square = exact > SETTINGS.square_match and self.fills_corners
        self.squareness += (1.0 if is_square else share(seconds, SETTINGS.recent)) * (
            is_square - self.squareness
        )

    def upright(self, pose: Pose) -> Box:
        """The upright box around the target: an ellipse unless it is square, so a ball does not swell."""
        cos, sin = pose.axes()
        width, height = pose.width, pose.height
        shear = 2 * self.slant * width * height * cos * sin
        oval = (
            math.sqrt((cos * width) ** 2 + (sin * height) ** 2 + shear),
            math.sqrt((sin * width) ** 2 + (cos * height) ** 2 - shear),
        )
        across, down = (
            inner + self.squareness * (outer - inner)
            for inner, outer in zip(oval, pose.extent(), strict=True)
        )
        return pose.x - across / 2, pose.y - down / 2, across, down


def _is_symmetric(pixels: np.ndarray, is_own: np.ndarray, zoom: float) -> bool:
    """Whether the target's own pixels meet their like, give or take a pixel, however it is turned."""
    if is_own.sum() < 16:
        return False
    y, x = np.argwhere(is_own).mean(axis=0)
    slack = np.ones((2 * max(math.ceil(zoom), 2) + 1,) * 2, np.uint8)
    low, high = cv2.erode(pixels, slack), cv2.dilate(pixels, slack)
    for angle in (50, 110):
        turned = [
            cv2.warpAffine(each, cv2.getRotationMatrix2D((x, y), angle, 1), (_SIDE, _SIDE))
            for each in (low, high)
        ]
        gap = np.maximum(cv2.subtract(turned[0], pixels), cv2.subtract(pixels, turned[1])).max(axis=2)
        if (gap[is_own] > SETTINGS.mark_contrast).mean() > SETTINGS.mark_share:
            return False
    return True
