"""The forgiving matcher: the share of the template's edges that the image has, whatever their contrast."""

from collections.abc import Iterator

import cv2
import numpy as np

from tracker.matching.alignment import ANGLE, SCALE, SCORE, X, Y
from tracker.matching.contract import Found, Search
from tracker.matching.coverage import corners_of
from tracker.matching.matchers.contours import Contours, EdgePoints, edge_points
from tracker.matching.ranking.fitting import slack_limits
from tracker.matching.ranking.proposals import best_apart
from tracker.matching.ranking.selection import MOST_POSES
from tracker.matching.ranking.symmetry import symmetric_poses
from tracker.matching.template import Template, outline_of
from tracker.screening.pieces.votes import CELLS, Pieces
from tracker.screening.pyramid import Pyramid, shrink_of

# For each fit: the target's side in pixels, at most; its points; and its steps.
_ROUGH, _CLOSER, _SCORED = (26, 64, 4), (44, 160, 4), (80, 400, 3)
_FINER, _EXACT = (160, 400, 2), (400, 1000, 3)
_FAR, _NEAR = 2.0, 0.7  # how far off, in a level's pixels, a pose may be before and after it is scored
_SHORTFALL = 0.3  # how far under its final score a rough fit may be
_LEAST_VOTES = 120
_SURVIVING, _FEWEST = 0.002, 300  # at each scale: the share of positions that survives, and the least number
_SHARP = 0.8  # an edge that has this share of its steepest slope, over all zooms, is still sharp
_SHARED = 0.5  # a match that has more of its edges in common with better ones is a duplicate


def match_edges(search: Search) -> Iterator[Found]:
    template, pattern, pyramid = search.template, search.template.pattern, search.pyramid
    poses = shortlist(search)
    poses = np.concatenate([poses, symmetric_poses(poses, template)])
    poses = _fitted(pyramid, template, poses, _SCORED, search.min_score)
    poses = _distinct(pyramid, template, poses, search.max_count or MOST_POSES)
    exact = poses.copy()
    if template.prepared(outline_of).side > 3 * _SCORED[0]:  # too long a way for one step
        _fit(pyramid, template, exact, _FINER, _NEAR)
    _fit(pyramid, template, exact, _EXACT, _NEAR)
    exact[:, SCALE] = exact[:, SCALE].clip(*pattern.scales)
    return zip(corners_of(exact, pattern.shape), poses[:, SCORE].clip(0, 1), strict=True)


def shortlist(search: Search) -> np.ndarray:
    """What is left after the screen by pieces and two cheap fits."""
    template, pyramid, least = search.template, search.pyramid, search.min_score
    poses = _fitted(pyramid, template, _survivors(search), _ROUGH, least - _SHORTFALL)
    return _fitted(pyramid, template, poses, _CLOSER, least - _SHORTFALL / 2)


def _survivors(search: Search) -> np.ndarray:
    """The best-voted places. Any pose needs some vote, so with no screen they are just finer and more."""
    template, near = search.template, search.survivors
    pieces = template.prepared(_pieces, CELLS if search.screened else 2 * CELLS)
    around = None if near is None else np.column_stack([near.centers, near.scales])
    parts = [np.empty((0, 5))]
    for scan in pieces.scans(search.pyramid, around):
        votes = np.ascontiguousarray(scan.votes)
        peaks = np.flatnonzero(
            votes >= np.maximum(cv2.dilate(votes, np.ones((3, 3), np.uint8)), _LEAST_VOTES)
        )
        rows, columns = np.divmod(peaks, votes.shape[1])
        poses = np.empty((len(peaks), 5))
        poses[:, X], poses[:, Y] = np.array([columns + 0.5, rows + 0.5]) / shrink_of(scan.level)
        poses[:, ANGLE], poses[:, SCALE] = scan.angles[scan.turns[rows, columns]], scan.scale
        poses[:, SCORE] = votes[rows, columns]
        most = max(int(_SURVIVING * votes.size), _FEWEST)
        if len(poses) > most:
            poses = poses[np.argpartition(-poses[:, SCORE], most)[:most]]
        parts.append(poses)
    poses = np.concatenate(parts)
    offsets = (
        complex(*template.pattern.shape.center) * poses[:, SCALE] * np.exp(-1j * np.radians(poses[:, ANGLE]))
    )
    poses[:, :2] -= np.column_stack([offsets.real, offsets.imag])
    return poses


def _pieces(template: Template, cells: float) -> Pieces:
    return Pieces(template.prepared(outline_of), template.pattern.scales, template.angles, cells)


def _contours(template: Template, steps: int, most: int) -> Contours:
    return Contours(template.prepared(outline_of), template.prepared(_points, steps), most)


def _points(template: Template, steps: int) -> EdgePoints:
    return edge_points(template.prepared(outline_of), 2 ** (steps / 2))


def _sharp_side(template: Template) -> float:
    """The largest size at which the edges are still edges. Enlarged further, soft ones become shading."""
    sides = _SCORED[0] / 2 ** (np.arange(4) / 2)
    steps = (int(_steps(template, np.ones(1), side)[0]) for side in sides)
    slopes = np.array([template.prepared(_points, step).usual_slope for step in steps])
    return sides[np.argmax(slopes >= _SHARP * slopes.max())]


def _steps(template: Template, scales: np.ndarray, side: float) -> np.ndarray:
    """Half-octaves, 0 or less, to the zoom that enlarges neither picture and is about `side` at most."""
    largest = min(1, side / template.prepared(outline_of).side)
    return np.floor(2 * np.log2(np.minimum(scales, largest)) + 0.5).astype(int)


def _fit(pyramid: Pyramid, template: Template, poses: np.ndarray, effort: tuple, reach: float = _FAR) -> None:
    side, points, iterations = effort
    steps, limits = _steps(template, poses[:, SCALE], side), slack_limits(template.pattern, template.angles)
    for step in set(steps.tolist()):
        some = poses[steps == step]
        template.prepared(_contours, step, points).fit(pyramid, some, limits, iterations, reach)
        poses[steps == step] = some


def _fitted(
    pyramid: Pyramid, template: Template, poses: np.ndarray, effort: tuple, least: float
) -> np.ndarray:
    _fit(pyramid, template, poses, (min(effort[0], template.prepared(_sharp_side)), *effort[1:]))
    return best_apart(
        poses[poses[:, SCORE] >= least], 0.04 * template.pattern.shape.side, 5.0, 1.05, len(poses)
    )


def _distinct(pyramid: Pyramid, template: Template, poses: np.ndarray, count: int) -> np.ndarray:
    """Parts may overlap, so a duplicate is told by its edges: those of a better match account for them."""
    side, points, _ = _SCORED
    limits, reach = slack_limits(template.pattern, template.angles), template.pattern.shape.reach
    anchors, turns = (
        poses[:, X] + 1j * poses[:, Y],
        poses[:, SCALE] * np.exp(-1j * np.radians(poses[:, ANGLE])),
    )
    models = [
        template.prepared(_contours, step, points)
        for step in _steps(template, poses[:, SCALE], side).tolist()
    ]
    kept: list[int] = []
    for index, contours in enumerate(models):
        if len(kept) == count:
            break
        gaps = abs(anchors[kept] - anchors[index]) / (poses[kept, SCALE] + poses[index, SCALE])
        if (gaps < 0.05 * template.pattern.shape.side).any():
            continue
        if (gaps < reach).any():
            parts = contours.fit(pyramid, poses[index : index + 1].copy(), limits, 0, _NEAR)[0]
            places, shared = anchors[index] + turns[index] * contours.places, np.zeros(len(parts), bool)
            for other in np.compress(gaps < reach, kept):
                shared |= models[other].on_edge((places - anchors[other]) / turns[other])
            if parts[shared].sum() > _SHARED * parts.sum():
                continue
        kept.append(index)
    return poses[kept]
