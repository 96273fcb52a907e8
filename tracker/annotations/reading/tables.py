"""Tables with a header, and JSON Lines, whose keys are a header."""

import json
import re
import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from tracker.annotations.boxes import DEFAULT_NAME, Moment, Seconds
from tracker.annotations.reading import columns
from tracker.annotations.reading.columns import CORNERS, MOT_BOX
from tracker.annotations.reading.entries import (
    Entry,
    Listing,
    bounds,
    box_or_none,
    clockwise,
    frame_number,
    name_at,
    polygon,
)
from tracker.errors import InputError
from tracker.files.delimited import Row, Table, number_reader, spelling, table_of
from tracker.names import from_cell, to_cell
from tracker.result import Box

_NUMERIC = ("frame", "time", "cx", "cy", "angle", "scale", "score", *CORNERS)
_YES_OR_NO = {"true": "1", "yes": "1", "false": "0", "no": "0"}
_CLOCK = re.compile(r"(?:(\d{1,6}):)?(\d{1,6}):([0-5]?\d(?:[.,]\d+)?)")
_BETWEEN_OBJECTS = re.compile(r"(?:[\s,\[\]]+|(?:#|//).*)*+")


def json_table(text: str, path: object) -> Table:
    """One object a line, or an array of them."""
    objects = list(_objects(text, path))
    titles = list(dict.fromkeys(key for _, cells in objects for key in cells))
    if not (header := columns.name_columns(titles)):
        raise columns.not_understood(str(path), titles)
    lines = ((where, [cells.get(title, "") for title in titles]) for where, cells in objects)
    return table_of(str(path), titles, header, lines)


def _objects(text: str, path: object) -> Iterator[tuple[str, dict[str, str]]]:
    # Numbers stay text, so that they take the same way as a table's cells.
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    start, end, line = 0, 0, 1
    while (gap := _BETWEEN_OBJECTS.match(text, end)) and gap.end() < len(text):
        line, start = line + text.count("\n", start, gap.end()), gap.end()
        where = f"{path}, line {line}"
        try:
            row, end = decoder.raw_decode(text, start)
            if corners := row.pop("corners", None):
                row.update(zip(CORNERS, (value for x, y in corners for value in (x, y)), strict=True))
        except (ValueError, TypeError, AttributeError, RecursionError):
            raise InputError(
                f"{where} is not a whole JSON object of a box: correct it or remove it"
            ) from None
        yield where, {key: _cell(key, value) for key, value in row.items()}


def _cell(key: str, value: Any) -> str:
    text = "" if value is None else str(value).strip()
    return to_cell(text) if key in ("target", "class") else text


def read_table_entries(table: Table) -> Listing:
    reader = _RowReader(table)
    entries = [reader.entry(row, position) for position, row in enumerate(table.rows)]
    entries = [entry for entry in entries if not (reader.is_mot and entry.score == 0)]
    numbered = bool(table.titles.keys() & {"frame", "time"})
    _check_unknown_columns(table, entries, numbered)
    boxes = [entry.box for entry in entries if entry.box]
    if boxes and all(max(box) <= 1 for box in boxes):
        raise InputError(f"{table.where}: the boxes are shares of the picture's size: convert them to pixels")
    return Listing(entries, None if numbered else len(entries), reader.is_mot)


class _RowReader:
    def __init__(self, table: Table) -> None:
        titles = table.titles
        self._layout = columns.layout_of(titles)
        self.is_mot = self._layout == MOT_BOX
        numeric = [name for name in titles if name in (*self._layout, *_NUMERIC)]
        self._factors = {name: columns.factor(name, titles[name], table.where) for name in numeric}
        self._read = number_reader(row.cells[name] for row in table.rows for name in numeric)
        # A label is the name, unless another column is: then it is the class.
        self._name = next((name for name in ("target", "id", "label") if name in titles), "")
        self._class = "class" if "class" in titles or self._name == "label" else "label"
        if "frame" not in titles and "time" in titles:
            self._refuse_bare_milliseconds(table)

    def _refuse_bare_milliseconds(self, table: Table) -> None:
        title = table.titles["time"]
        if spelling(title) in ("time", "seconds") or columns.unit_of(title):
            return
        stamps = sorted({self._number(row, "time") or 0.0 for row in table.rows})
        if all(stamp.is_integer() for stamp in stamps) and stamps[-1:] > [10 * len(stamps)]:
            raise InputError(
                f"{table.where}: {title!r} could be in seconds or in milliseconds: "
                f"call it '{title} (s)' or '{title} (ms)'"
            )

    def _number(self, row: Row, column: str) -> float | None:
        if not (cell := row.cells.get(column)):
            return None
        if column == "time" and (clock := _CLOCK.fullmatch(cell)):
            return int(clock[1] or 0) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
        value = self._read(
            _YES_OR_NO.get(cell.casefold(), cell) if column not in self._factors else cell, row.where
        )
        return None if value is None else value * self._factors.get(column, 1)

    def entry(self, row: Row, position: int) -> Entry:
        cells, where = row.cells, row.where
        name = name_at(from_cell(cells.get(self._name) or DEFAULT_NAME), where)
        entry = Entry(where, name, position, self._box(row), score=self._number(row, "score"))
        if cells.get(self._class) and not self.is_mot:
            entry.class_name = name_at(from_cell(cells[self._class]), where)
        entry.moment, entry.time = self._moment(row, position)
        if entry.box is None:
            return entry
        entry.angle, entry.scale = self._number(row, "angle"), self._number(row, "scale")
        if abs(entry.angle or 0) > 1e9 or not 0 < (1 if entry.scale is None else entry.scale) < 1e6:
            raise InputError(f"{where} has an impossible angle or scale: correct it or leave it empty")
        cx, cy = self._number(row, "cx"), self._number(row, "cy")
        entry.center = None if cx is None or cy is None else (cx, cy)
        if all(cells.get(name) for name in CORNERS):
            entry.corners = clockwise(polygon([self._number(row, name) for name in CORNERS], where))
        return entry

    def _moment(self, row: Row, position: int) -> tuple[Moment, float | None]:
        cells, where = row.cells, row.where
        if cells.get("frame") or ("frame" in cells and not cells.get("time")):
            frame = frame_number(self._number(row, "frame"), int(self.is_mot), where)
            try:
                seconds = self._number(row, "time")
            except InputError:  # a date or a time code beside the frame number does no harm
                seconds = None
            return frame, seconds if 0 <= (seconds or 0) < 1e9 else None
        if "time" not in cells:
            return position, None
        if (seconds := self._number(row, "time")) is None or not 0 <= seconds < 1e9:
            raise InputError(f"{where} has no usable time: give seconds from 0, or a frame column")
        return Seconds(seconds), seconds

    def _box(self, row: Row) -> Box | None:
        state, where, layout = row.cells.get("state", "").casefold(), row.where, self._layout
        if (
            state in ("lost", "absent")
            or self._number(row, "visibility") == 0
            or self._number(row, "outside")
        ):
            return None
        values = [self._number(row, name) for name in layout]
        known = [value for value in values if value is not None]
        if len(known) == len(values) and set(known) not in ({0}, {-1}):
            x, y, third, fourth = known[:4]
            if layout == CORNERS:
                values = list(bounds(polygon(values, where)))
            elif self.is_mot:  # it counts pixels from 1
                values = [round(x - 1, 9), round(y - 1, 9), third, fourth]
            elif "cx" in layout:
                values = [x - third / 2, y - fourth / 2, third, fourth]
            elif "w" not in layout:
                values = [x, y, round(third - x, 9), round(fourth - y, 9)]
        box = box_or_none(values, where)
        if box is None and state == "tracked":
            raise InputError(f"{where} is 'tracked' but has no box: fill it in or remove the row")
        return box


def _check_unknown_columns(table: Table, entries: list[Entry], numbered: bool) -> None:
    """An unknown column is the user's own note, unless the table makes no sense without it."""
    unknown: dict[str, list[str]] = {}
    for row in table.rows:
        for title, cell in row.others.items():
            if cell and not columns.is_column(title):
                unknown.setdefault(title, []).append(cell)
    if not numbered and (counters := [title for title in unknown if _counts_frames(unknown[title])]):
        raise InputError(
            f"{table.where}: the column {counters[0]!r} is not understood, and may be the frame: "
            "call it 'frame' or 'time', or remove it"
        )
    if not (listed := ", ".join(repr(title) for title in unknown if title)):
        return
    if len({(entry.name, entry.moment) for entry in entries}) < len(entries):
        raise InputError(
            f"{table.where}: {listed} is not understood, and a frame has several boxes: "
            "call the column that tells them apart 'target'"
        )
    warnings.warn(f"{table.where}: these columns are not understood and not used: {listed}", stacklevel=2)


def _counts_frames(cells: list[str]) -> bool:
    """Whether the numbers in the cells rise, in another way than the rows' own count from 0."""
    found = [re.findall(r"\d+(?:[.,]\d+)?", cell) for cell in cells]
    if not all(found):
        return False
    numbers = [[float(number.replace(",", ".")) for number in cell] for cell in found]
    rising = all(a <= b for a, b in pairwise(numbers)) and (len(numbers) == 1 or numbers[0] < numbers[-1])
    return rising and numbers != [[position] for position in range(len(numbers))]
