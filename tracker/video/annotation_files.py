"""Annotations from a file: our own CSV, or OTB, VOT or MOT ground truth."""

import os
import re
import warnings
from collections.abc import Iterator, Sequence

from tracker.errors import InputError
from tracker.outputs.names import from_cell
from tracker.result import Box
from tracker.video.annotations import DEFAULT_NAME, Annotation, Moment, Seconds, checked_box, checked_name
from tracker.video.delimited import Row, is_number, number_reader, read_table, read_text, split_lines

Named = tuple[str, Annotation]
Numbers = list[float | None]

_BOX = ("x", "y", "w", "h")
_NUMERIC = ("frame", "time", *_BOX, "angle", "scale")
_OUR_COLUMNS = {
    "frame": ("frame number", "frame no", "frame id", "frame index", "frames"),
    "time": ("seconds",),
    "target": ("name", "id", "track id"),
    "state": ("status",),
    "x": ("left",),
    "y": ("top",),
    "w": ("width",),
    "h": ("height",),
    "angle": (),
    "scale": (),
}
_MOT_REQUIRED = ("frame", "id", "bb_left", "bb_top", "bb_width", "bb_height")
_MOT_COLUMNS = dict.fromkeys(_MOT_REQUIRED, ()) | {"conf": ("confidence",)}
_FORMATS = "a CSV whose header has frame,x,y,w,h, or OTB, VOT or MOT ground truth"


def read_annotations(path: str | os.PathLike[str]) -> list[Named]:
    """Every box in the file with its target's name. Rows without a box are left to the tracker."""
    text = read_text(path)
    if (rows := read_table(text, path, _MOT_COLUMNS, _MOT_REQUIRED)) is not None:
        cells = [(row.where, [row.cells.get(name, "") for name in _MOT_COLUMNS]) for row in rows]
        found = list(_from_mot(_as_numbers(cells)))
    elif (rows := read_table(text, path, _OUR_COLUMNS, _BOX)) is not None:
        found = list(_from_our_table(rows))
    else:
        found = list(_from_ground_truth(text, path))
    if not found:
        raise InputError(f"{path} holds no box: pass {_FORMATS}")
    return found


def _from_our_table(rows: list[Row]) -> Iterator[Named]:
    number = number_reader(row.cells.get(name, "") for row in rows for name in _NUMERIC)
    for position, row in enumerate(rows):
        cells, where = row.cells, row.where
        state = cells.get("state", "").casefold()
        box = None if state == "lost" else _box([number(cells[name], where) for name in _BOX], where)
        if box is None:
            if state == "tracked":
                raise InputError(f"{where} is 'tracked' but has no box: fill it in or remove the row")
            continue
        moment: Moment = position
        if cells.get("frame") or ("frame" in cells and not cells.get("time")):
            moment = _frame(number(cells["frame"], where), 0, where)
        elif "time" in cells:
            if (seconds := number(cells["time"], where)) is None or not 0 <= seconds < 1e9:
                raise InputError(f"{where} has no usable time: give seconds from 0, or a frame column")
            moment = Seconds(seconds)
        angle, scale = (number(cells.get(name, ""), where) for name in ("angle", "scale"))
        if abs(angle or 0) > 1e9 or not 0 < (1 if scale is None else scale) < 1e6:
            raise InputError(f"{where} has an impossible angle or scale: correct it or leave it empty")
        try:
            name = checked_name(from_cell(cells.get("target") or DEFAULT_NAME))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        yield name, Annotation(box, moment, angle, scale, where)


def _from_ground_truth(text: str, path: object) -> Iterator[Named]:
    # A VOT mask is "m", its bounding box, then run lengths.
    lines = _as_numbers(_numeric_lines(re.sub(r"(?m)^m((?:-?\d+,){3}\d+).*", r"\1", text), path))
    # VOT writes one lone number for a frame without a box.
    full = [(where, values) for where, values in lines if len(values) > 1]
    if not full:
        return
    count = len(full[0][1])
    for where, values in full:
        if len(values) != count and any(values):
            raise InputError(f"{where} has {len(values)} numbers where others have {count}: correct the row")
    if count in (6, 7, 9, 10) or (count == 8 and all(values[6:7] in ([1], [0], [-1]) for _, values in full)):
        yield from _from_mot([(where, values) for where, values in lines if any(values)])
        return
    if count not in (4, 8):
        raise InputError(f"{full[0][0]} has {count} numbers and no header that names them: pass {_FORMATS}")
    for frame, (where, values) in enumerate(lines):
        if len(values) == 1 and values[0] not in (None, 0, 1, 2):
            raise InputError(f"{where} has one number where others have {count}: correct the row")
        if len(values) > 1 and any(values):
            box = _box(values, where) if count == 4 else _polygon_bounds(values, where)
            if box:
                yield DEFAULT_NAME, Annotation(box, frame, origin=where)


def _numeric_lines(text: str, path: object) -> list[tuple[str, list[str]]]:
    """The cells of a file without a header, from its first line of numbers on."""
    # A line that starts with # is a comment, unless that is a spreadsheet's error, such as #REF!.
    text = re.sub(r"(?m)^[ \t]*#(?!N/A|[A-Z/0]+[!?]|#*[,;\t]).*", "#", re.sub(r"[()\[\]]", "", text))
    # Lines that mix tabs and commas are common in OTB, so the last try takes any separator.
    readings = [(text, separator) for separator in ";\t|, "]
    readings.append((re.sub(r"[ \t]*[,;\t][ \t]*", " ", text), " "))
    closest: tuple[int, str, str] | None = None
    for spelled, separator in readings:
        lines = [
            (where, _trimmed(cells))
            for where, cells in split_lines(spelled, separator, path)
            if cells != ["#"]
        ]
        numeric = [all(map(is_number, cells)) for _, cells in lines]
        first = next((i for i, (_, cells) in enumerate(lines) if len(cells) >= 4 and numeric[i]), None)
        if first is None:
            continue
        while first > 0 and numeric[first - 1] and len(lines[first - 1][1]) == 1:
            first -= 1
        # Dropping a damaged first row as a title would shift every frame by one.
        if first > 0 and sum(is_number(cell) for cell in lines[first - 1][1] if cell) >= 3:
            first -= 1
        if all(numeric[first:]):
            return _without_empty_rows(lines[first:])
        bad = numeric.index(False, first)
        cell = next(cell for cell in lines[bad][1] if not is_number(cell))
        closest = max(closest or (-1, "", ""), (bad, lines[bad][0], cell))
    if closest:
        raise InputError(f"{closest[1]}: {closest[2]!r} is not a number: correct the cell or remove the row")
    return []


def _trimmed(cells: list[str]) -> list[str]:
    filled = [i for i, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _without_empty_rows(lines: list[tuple[str, list[str]]]) -> list[tuple[str, list[str]]]:
    while not lines[-1][1]:
        lines.pop()
    gap = next((where for where, cells in lines if not cells), None)
    if gap and len(lines[0][1]) in (1, 4, 8):
        warnings.warn(
            f"{gap} is empty and does not count as a frame: write nan,nan,nan,nan for a frame without a box",
            stacklevel=2,
        )
    return [(where, cells) for where, cells in lines if cells]


def _as_numbers(lines: Sequence[tuple[str, list[str]]]) -> list[tuple[str, Numbers]]:
    number = number_reader(cell for _, cells in lines for cell in cells)
    return [(where, [number(cell, where) for cell in cells]) for where, cells in lines]


def _from_mot(lines: list[tuple[str, Numbers]]) -> Iterator[Named]:
    for where, values in lines:
        if len(values) < 6 or values[1] is None or not values[1].is_integer() or values[1] < 0:
            raise InputError(f"{where} has no MOT track id in its second column: pass {_FORMATS}")
        ignored = values[6:7] == [0]
        if not ignored and (box := _box(values[2:6], where)):
            # MOT counts frames and pixels from 1.
            box = (round(box[0] - 1, 9), round(box[1] - 1, 9), box[2], box[3])
            yield str(int(values[1])), Annotation(box, _frame(values[0], 1, where), origin=where)


def _frame(value: float | None, first: int, where: str) -> int:
    if value is None or not value.is_integer() or value < first:
        shown = "missing" if value is None else f"{value:g}"
        raise InputError(
            f"{where}: the frame is {shown}: frames are whole numbers from {first} in this format"
        )
    return int(value) - first


def _box(values: Numbers, where: str) -> Box | None:
    """None for the ways in which data sets say "not visible": NaN, zeros, or -1 throughout."""
    if not any(values) or values[2:] == [0, 0] or all(value == -1 for value in values):
        return None
    if None in values:
        raise InputError(f"{where} has only part of a box: fill in x, y, w and h, or leave all four empty")
    try:
        return checked_box(values)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _polygon_bounds(values: Numbers, where: str) -> Box | None:
    points = [complex(x or 0, y or 0) for x, y in zip(values[::2], values[1::2], strict=True)]
    sides = [points[i] - points[i - 1] for i in range(4)]
    turns = [(sides[i - 1].conjugate() * sides[i]).imag for i in range(4)]
    if None in values or min(turns) < 0 < max(turns):
        raise InputError(f"{where} has 8 numbers that are not the corners of a VOT box: pass {_FORMATS}")
    xs, ys = [point.real for point in points], [point.imag for point in points]
    return _box([min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)], where)
