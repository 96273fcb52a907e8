"""SIFT keypoints (Lowe, IJCV 2004) and RANSAC, both OpenCV's."""

from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from tracker.matching.contract import Found, Search
from tracker.matching.match import match_of, template_corners
from tracker.matching.template import Template, grey_of

_RATIO = 0.8
_FEWEST = 3
_HALF_SCORE = 4  # this many agreeing keypoints score 0.5
_CONTEXT = 8  # pixels around a kept region that its keypoints' descriptors may read


class _Keypoints(NamedTuple):
    places: np.ndarray
    """N x 4: x, y, size and angle (clockwise, as OpenCV has it)."""
    descriptors: np.ndarray


def match_sift(search: Search) -> Iterator[Found]:
    template = search.template
    ours = template.prepared(_template_keypoints)
    if len(ours.places) < _FEWEST:
        return
    theirs = _image_keypoints(search)
    if len(theirs.places) < _FEWEST:
        return
    # From the image to the template, so that a second instance does not fail the first one's ratio test.
    nearest = cv2.BFMatcher(cv2.NORM_L2).knnMatch(theirs.descriptors, ours.descriptors, k=2)
    clear = [first for first, second in nearest if first.distance < _RATIO * second.distance]
    source, target = ours.places[[m.trainIdx for m in clear]], theirs.places[[m.queryIdx for m in clear]]
    for group in _groups(source, target, template):
        reach = max(2.5, 0.04 * template.pattern.shape.side)
        warp, inliers = cv2.estimateAffinePartial2D(
            source[group, :2], target[group, :2], ransacReprojThreshold=reach
        )
        if warp is None:
            continue
        agreeing = group[inliers.ravel() > 0]
        # One spot can carry several keypoints, which say no more than one does.
        count = min(len(np.unique(places[agreeing, :2].round(), axis=0)) for places in (source, target))
        corners = template_corners(template) @ warp[:, :2].T + warp[:, 2]
        if count >= _FEWEST and _in_range(corners, template):
            yield corners, count / (count + _HALF_SCORE)


def _groups(source: np.ndarray, target: np.ndarray, template: Template) -> Iterator[np.ndarray]:
    """Indices of pairs that put the template in about the same pose, the largest group first."""
    turns = target[:, 2] / source[:, 2] * np.exp(1j * np.radians(target[:, 3] - source[:, 3]))
    offsets = template_corners(template).mean(axis=0) - source[:, :2]
    centers = target[:, :2] @ (1, 1j) + turns * (offsets @ (1, 1j))
    reach = 0.3 * template.pattern.shape.side * abs(turns)
    by_x = np.argsort(centers.real)
    starts, stops = (np.searchsorted(centers.real[by_x], centers.real + side * reach) for side in (-1, 1))
    groups = []
    for pair in np.flatnonzero(stops - starts >= _FEWEST):
        near = by_x[starts[pair] : stops[pair]]
        alike = (abs(centers[near] - centers[pair]) < reach[pair]) & (
            abs(turns[near] / turns[pair] - 1) < 0.5
        )
        groups.append(near[alike])
    free = np.ones(len(source), bool)
    for group in sorted(groups, key=len, reverse=True):
        group = group[free[group]]
        if len(group) >= _FEWEST:
            free[group] = False
            yield group


def _in_range(corners: np.ndarray, template: Template) -> bool:
    """Within the ranges, give or take the error of a fit to a few keypoints."""
    match = match_of(corners, 0.0, template)
    low, high = template.angles or (-180, 180)
    return (
        low - 3 <= match.angle <= high + 3
        and 0.95 * template.scales[0] <= match.scale <= 1.05 * template.scales[1]
    )


def _template_keypoints(template: Template) -> _Keypoints:
    # SIFT ignores a rim of a few pixels, which is much of a small template.
    rim = _CONTEXT
    grey = cv2.copyMakeBorder(grey_of(template.pixels), rim, rim, rim, rim, cv2.BORDER_REPLICATE)
    mask = np.ones(template.pixels.shape[:2], bool) if template.mask is None else template.mask
    return _detect(grey, np.pad(mask, rim), -rim, -rim)


def _image_keypoints(search: Search) -> _Keypoints:
    grey = grey_of(search.image)
    if search.kept is None:
        return _detect(grey, None, 0, 0)
    mask = search.kept.mask
    step = 4
    _, labels, boxes, _ = cv2.connectedComponentsWithStats(mask[::step, ::step].astype(np.uint8))
    if boxes[1:, 2:4].prod(axis=1).sum() > 0.8 * labels.size:
        return _detect(grey, mask, 0, 0)
    parts = [_Keypoints(np.empty((0, 4), np.float32), np.empty((0, 128), np.float32))]
    for label, (x, y, width, height, _) in enumerate(boxes[1:] * step, start=1):
        # Corners on multiples of 8 keep SIFT's octaves on the grid that they have in the whole image.
        left, top = max(x - _CONTEXT, 0) // 8 * 8, max(y - _CONTEXT, 0) // 8 * 8
        part = grey[top : y + height + _CONTEXT, left : x + width + _CONTEXT]
        own = (labels[top // step :, left // step :] == label)[
            : -(-len(part) // step), : -(-part.shape[1] // step)
        ]
        own = own.repeat(step, axis=0).repeat(step, axis=1)[: len(part), : part.shape[1]]
        parts.append(_detect(part, own, left, top))
    return _Keypoints(*map(np.concatenate, zip(*parts, strict=True)))


def _detect(grey: np.ndarray, mask: np.ndarray | None, left: int, top: int) -> _Keypoints:
    sift = cv2.SIFT.create(contrastThreshold=0.02, enable_precise_upscale=True)
    points, descriptors = sift.detectAndCompute(grey, None if mask is None else mask.astype(np.uint8))
    rows = [(point.pt[0] + left + 0.5, point.pt[1] + top + 0.5, point.size, point.angle) for point in points]
    places = np.array(rows, np.float32).reshape(-1, 4)
    return _Keypoints(places, descriptors if points else np.empty((0, 128), np.float32))
