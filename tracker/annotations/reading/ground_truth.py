"""Files of bare numbers: OTB, VOT and MOT ground truth."""

import re
import warnings
from collections.abc import Iterator
from statistics import mode

from tracker.annotations.boxes import DEFAULT_NAME
from tracker.annotations.reading.columns import is_column, not_understood
from tracker.annotations.reading.entries import (
    FORMATS,
    Entry,
    Listing,
    bounds,
    box_or_none,
    frame_number,
    polygon,
)
from tracker.errors import InputError
from tracker.files.delimited import is_number, number_reader, split_lines

Numbers = list[float | None]


def read_ground_truth(text: str, path: object) -> Listing:
    # A VOT mask is "m", its bounding box, then run lengths.
    lines = numbers_in(re.sub(r"(?m)^m((?:-?\d+,){3}\d+).*", r"\1", text), path)
    # VOT writes one lone number for a frame without a box.
    full = [(where, values) for where, values in lines if len(values) > 1]
    if not full:
        return Listing([])
    count = mode([len(values) for _, values in full if any(values)] or [len(full[0][1])])
    for where, values in full:
        if len(values) != count and any(values):
            raise InputError(f"{where} has {len(values)} numbers where others have {count}: correct the row")
    if count in (6, 7, 9, 10) or (count == 8 and all(values[6:7] in ([1], [0], [-1]) for _, values in full)):
        return Listing(list(_from_mot([line for line in lines if any(line[1])])), omits_lost=True)
    if count not in (4, 8):
        raise InputError(f"{full[0][0]} has {count} numbers and no header that names them: pass {FORMATS}")
    entries = []
    for frame, (where, values) in enumerate(lines):
        if len(values) == 1 and values[0] not in (None, 0, 1, 2):
            raise InputError(f"{where} has one number where others have {count}: correct the row")
        box = None
        if len(values) > 1 and any(values):
            box = box_or_none(values if count == 4 else bounds(polygon(values, where)), where)
        entries.append(Entry(where, DEFAULT_NAME, frame, box))
    return Listing(entries, length=len(entries))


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
        _refuse_header(lines[:first], max(len(cells) for _, cells in lines[first:]), separator)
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


def _refuse_header(above: list[tuple[str, list[str]]], count: int, separator: str) -> None:
    """The line above the numbers is a title, unless it has a name for each of them."""
    where, cells = next((line for line in reversed(above) if line[1]), ("", []))
    words = [cell for cell in cells if not is_number(cell)]
    known = sum(map(is_column, words))
    if len(words) >= 3 and (len(cells) >= count if separator != " " else known > 1 and len(cells) == count):
        raise not_understood(where, cells)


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


def numbers_in(text: str, path: object) -> list[tuple[str, Numbers]]:
    """Each line of a file without a header: where it is, and its numbers."""
    lines = _numeric_lines(text, path)
    number = number_reader(cell for _, cells in lines for cell in cells)
    return [(where, [number(cell, where) for cell in cells]) for where, cells in lines]


def _from_mot(lines: list[tuple[str, Numbers]]) -> Iterator[Entry]:
    for where, values in lines:
        if len(values) < 6 or values[1] is None or not values[1].is_integer() or values[1] < 0:
            raise InputError(f"{where} has no MOT track id in its second column: pass {FORMATS}")
        confidence = values[6] if len(values) > 6 else None
        if confidence == 0:  # the format's mark for a line to ignore
            continue
        # Ground truth has nine columns, and the last is the share of the target that is visible.
        hidden = len(values) == 9 and values[8] == 0
        if box := None if hidden else box_or_none(values[2:6], where):
            # MOT counts frames and pixels from 1.
            box = (round(box[0] - 1, 9), round(box[1] - 1, 9), box[2], box[3])
        yield Entry(where, str(int(values[1])), frame_number(values[0], 1, where), box, score=confidence)
