"""What the titles in a table's header mean, and their units."""

import math
import re
from collections.abc import Collection

from tracker.errors import InputError
from tracker.files.delimited import spelling

BOX = ("x", "y", "w", "h")
CORNERS = ("x1", "y1", "x2", "y2", "x3", "y3", "x4", "y4")
MOT_BOX = ("bb_left", "bb_top", "bb_width", "bb_height")
LAYOUTS = (
    MOT_BOX,
    BOX,
    CORNERS,
    ("x", "y", "right", "bottom"),
    ("x1", "y1", "w", "h"),
    ("x1", "y1", "x2", "y2"),
    ("cx", "cy", "w", "h"),
)
"""The sets of columns that give a box. The first that a table has is used."""
MEASURED = ("pos_x", "pos_y", "vel_x", "vel_y", "acc_x", "acc_y", "spin", "unit")

# Each column's spellings. Where a table has several, those before a bar win over those after it.
_SPELLINGS = {
    "frame": "frame frames framenumber frameno frameid frameindex | frameidx framenum framenr framecount",
    "time": "time seconds | timestamp t ptstime elapsed",
    "target": "target name",
    "id": "id trackid | trackerid objectid objid targetid track object",
    "label": "label",
    "class": "class classname | category categoryname | classid categoryid cls",
    "state": "state status",
    "x": "x left | xmin minx xtl xleft bboxx bboxleft boxx",
    "y": "y top | ymin miny ytl ytop bboxy bboxtop boxy",
    "w": "w width | bboxw bboxwidth boxw boxwidth",
    "h": "h height | bboxh bboxheight boxh boxheight",
    "right": "right xmax maxx xbr xright",
    "bottom": "bottom ymax maxy ybr ybottom",
    "cx": "cx | xc centerx centrex xcenter xcentre",
    "cy": "cy | yc centery centrey ycenter ycentre",
    "angle": "angle",
    "scale": "scale",
    "score": "score | conf confidence",
    "visibility": "visibility | visible vis found",
    "outside": "outside | lost absent",
    **{name: spelling(name) for name in (*CORNERS, *MOT_BOX, *MEASURED)},
}
_COLUMN_AND_RANK = {
    word: (column, rank)
    for column, spellings in _SPELLINGS.items()
    for rank, words in enumerate(spellings.split("|"))
    for word in words.split()
}
_PIXELS = dict.fromkeys(("px", "pix", "pixel", "pixels"), 1.0)
_SHARES = {"%": 0.01, "0-1": 1.0, "0..1": 1.0}
_UNITS: dict[str, dict[str, float]] = {
    **{column: _PIXELS for layout in LAYOUTS for column in layout},
    "frame": dict.fromkeys(("#", "no", "index", "number", "frames", "0-based", "from 0"), 1.0),
    "time": {
        **dict.fromkeys(("s", "sec", "secs", "seconds", "mm:ss", "hh:mm:ss"), 1.0),
        **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
        **dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s", "microseconds"), 1e-6),
        **dict.fromkeys(("min", "minutes"), 60.0),
        "ns": 1e-9,
    },
    "angle": {
        **dict.fromkeys(("deg", "degree", "degrees", "\N{DEGREE SIGN}"), 1.0),
        **dict.fromkeys(("rad", "radian", "radians"), 180 / math.pi),
    },
    "scale": _SHARES,
    "score": _SHARES,
}


def _parts(title: str) -> tuple[str | None, int, str]:
    """A title's column, how plainly it names it (0 is best), and its unit: "Time (ms)", "time_ms"."""
    if found := _COLUMN_AND_RANK.get(spelling(title)):
        unit = re.search(r"[(\[](.*)[)\]]", title)
        return *found, unit[1].strip().casefold() if unit else ""
    stem, *unit_words = re.split(r"[\s_/-]+(?=[^\s_/-]+$)|(?<=[a-z])(?=[A-Z][a-z]*$)", title, maxsplit=1)
    column, rank = _COLUMN_AND_RANK.get(spelling(stem), ("", 0))
    if unit_words and unit_words[0].casefold() in _UNITS.get(column, ()):
        return column, rank + 10, unit_words[0].casefold()
    return None, 0, ""


def is_column(title: str) -> bool:
    return _parts(title)[0] is not None


def name_columns(titles: list[str]) -> list[str | None] | None:
    """The column that each title names. None unless they add up to a box."""
    parts = [_parts(title)[:2] for title in titles]
    best = dict(sorted(parts, key=lambda part: -part[1]))
    header = [column if best[column] == rank else None for column, rank in parts]
    return header if layout_of(header) else None


def layout_of(columns: Collection[str | None]) -> tuple[str, ...]:
    return next((layout for layout in LAYOUTS if all(column in columns for column in layout)), ())


def unit_of(title: str) -> str:
    return _parts(title)[2]


def factor(column: str, title: str, where: str) -> float:
    """What turns the column's numbers into pixels, seconds or degrees."""
    unit, units = unit_of(title), _UNITS.get(column, {})
    if unit and units and unit not in units:
        raise InputError(
            f"{where}: the unit of the column {title!r} is not understood: convert it to one of "
            f"{', '.join(units)}"
        )
    return units.get(unit, 1.0)


def not_understood(where: str, titles: list[str]) -> InputError:
    unknown = ", ".join(repr(title[:40]) for title in titles[:20] if title and not is_column(title))
    cause = f"no column is called {unknown}" if unknown else "it names only part of a box"
    return InputError(
        f"{where}: the header {','.join(titles)[:200]!r} is not understood, as {cause}: name the columns "
        "frame and x,y,w,h, or xmin,ymin,xmax,ymax, or cx,cy,w,h"
    )
