"""Rebuilds the turned box from a row's upright box, angle and scale. Where they disagree, the box wins.

A turned box with sides a and b has an upright box w x h, with
    w^2 - h^2 = (a^2 - b^2) cos(2 angle)
    w^2 + h^2 = a^2 + b^2 + 2 a b |sin(2 angle)| squareness
where squareness is 1 for a target that fills its corners, and 0 for an oval one.
"""

import math
from statistics import median

from tracker.annotations.boxes import Corners
from tracker.annotations.reading.entries import Entry, bounds
from tracker.result import Box

_ROUNDING = 0.11  # pixels, for a sheet that keeps one decimal
_CLEAR_COSINE = 0.2  # of twice the angle: nearer to 45 degrees, errors in the box swamp the shape
_VOTERS = 9
_EDITED_SLACK = 1.02
"""How far a scale may be from its box in a row that shows signs of editing."""
_TRACKED_SLACK = 1.1
"""The same in other rows: after a correction, the tracker's own scale and box agree only this well."""


def corners_of(center: tuple[float, float], width: float, height: float, angle: float) -> Corners:
    turn, middle = complex(math.cos(math.radians(angle)), -math.sin(math.radians(angle))), complex(*center)
    signs = ((-1, -1), (1, -1), (1, 1), (-1, 1))
    points = (middle + complex(across * width, down * height) / 2 * turn for across, down in signs)
    return tuple((point.real, point.imag) for point in points)


def center_of(box: Box) -> tuple[float, float]:
    return box[0] + box[2] / 2, box[1] + box[3] / 2


def reconcile(entries: list[Entry]) -> None:
    """Make each entry's centre, scale and corners fit its box. They are one target's, in order."""
    rows = [(entry, entry.box) for entry in entries if entry.box]
    scaled = [(entry, box) for entry, box in rows if entry.scale]
    scaled = [(entry, box) for entry, box in scaled if not _moved(entry, box)] or scaled
    unit_area = _unit_area(scaled)
    squareness = _squareness(scaled, unit_area)
    aspect = None
    for entry, box in rows:
        angle, moved = entry.angle or 0.0, _moved(entry, box)
        slack = _TRACKED_SLACK if entry.center and not moved else _EDITED_SLACK
        entry.center = entry.center if entry.center and not moved else center_of(box)
        if entry.corners and not moved and _fits(entry.corners, box):
            continue
        area = _area(box, angle, squareness, aspect)
        if entry.scale:
            least, most = (area, area) if moved else (_area(box, angle, end, aspect) for end in (1, 0))
            stated = unit_area * entry.scale**2
            if least / slack**2 <= stated <= most * slack**2:
                area = min(max(stated, least), most)
            else:
                entry.scale = math.sqrt(area / unit_area)
        if entry.angle is not None:
            aspect = _aspect(box, angle, area, aspect)
            entry.corners = corners_of(
                entry.center, math.sqrt(area * aspect), math.sqrt(area / aspect), angle
            )


def _moved(entry: Entry, box: Box) -> bool:
    """Whoever edits x, y, w or h leaves the centre stale."""
    return entry.center is not None and math.dist(entry.center, center_of(box)) > _ROUNDING


def _fits(corners: Corners, box: Box) -> bool:
    """Whether the box lies between the one round the corners and the one round an oval within them."""
    (ax, ay), (bx, by), _, (dx, dy) = corners
    oval = math.hypot(bx - ax, dx - ax), math.hypot(by - ay, dy - ay)
    return all(
        min(inner, outer) / _TRACKED_SLACK <= side <= outer * _TRACKED_SLACK
        for inner, side, outer in zip(oval, box[2:], bounds(corners)[2:], strict=True)
    )


def _slant(angle: float) -> float:
    return abs(math.sin(math.radians(2 * angle)))


def _difference(box: Box, angle: float) -> tuple[float, float]:
    """a^2 - b^2, and the weight that it deserves: at 45 degrees, the upright box does not show it."""
    cos, wide, tall = math.cos(math.radians(2 * angle)), box[2] ** 2, box[3] ** 2
    weight = min(1.0, (cos / _CLEAR_COSINE) ** 2)
    if abs(wide - tall) >= abs(cos) * (wide + tall):  # no turned box has such bounds
        return 0.0, 0.0
    return (wide - tall) / cos, weight


def _area(box: Box, angle: float, squareness: float, aspect: float | None = None) -> float:
    """a b, from both equations. Near 45 degrees, the previous row's `aspect` stands in for the first."""
    difference, weight = _difference(box, angle)
    total, k = box[2] ** 2 + box[3] ** 2, 2 * squareness * _slant(angle)
    rest = total**2 - difference**2
    solved = rest / max(total * k + math.sqrt(max((total * k) ** 2 + (4 - k * k) * rest, 0)), 1e-12)
    assumed = total / ((aspect + 1 / aspect if aspect else 2) + k)
    return max(weight * solved + (1 - weight) * assumed, 1e-12)


def _aspect(box: Box, angle: float, area: float, previous: float | None) -> float:
    """a / b, from the first equation as far as that can be trusted."""
    difference, weight = _difference(box, angle)
    measured = math.exp(math.asinh(difference / (2 * area)))
    return measured if previous is None else measured**weight * previous ** (1 - weight)


def _unit_area(scaled: list[tuple[Entry, Box]]) -> float:
    """The turned box's area at scale 1. The most upright row shows it best, unless others outvote it."""
    upright = sorted(scaled, key=lambda row: _slant(row[0].angle or 0))
    count = max(sum(not _slant(entry.angle or 0) for entry, _ in upright), _VOTERS)
    ranges = [
        [
            _area(box, entry.angle or 0, squareness) / max((entry.scale or 1) ** 2, 1e-12)
            for squareness in (1, 0)
        ]
        for entry, box in upright[: count : count // _VOTERS]
    ]

    def votes(area: float) -> int:
        return sum(least / _EDITED_SLACK**2 <= area <= most * _EDITED_SLACK**2 for least, most in ranges)

    return max((least for least, _ in ranges), key=votes, default=1.0)


def _squareness(scaled: list[tuple[Entry, Box]], unit_area: float) -> float:
    values = []
    for entry, box in scaled:
        angle, area = entry.angle or 0, unit_area * (entry.scale or 1) ** 2
        if _slant(angle) > 0.2 and area:
            squares = math.hypot(_difference(box, angle)[0], 2 * area)
            values.append((box[2] ** 2 + box[3] ** 2 - squares) / (2 * area * _slant(angle)))
    return min(max(median(values), 0.0), 1.0) if values else 1.0
