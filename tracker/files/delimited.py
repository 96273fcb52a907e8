"""Reads tables as people and spreadsheets save them: any separator, encoding, letter case or title."""

import codecs
import csv
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from tracker.errors import InputError
from tracker.names import to_cell

_SEPARATORS = ("\t", ";", ",", "|", " ")
_LINES_ABOVE_HEADER = 50
_LARGEST_FILE = 512 << 20
# UTF-32 comes first: its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NO_VALUE = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "\N{EN DASH}", "\N{EM DASH}"}
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'\u2019 \u00a0\u202f])\d{3}(\1\d{3})*(?!\1)([.,]\d+)?")
_ROW_IN_CELL = re.compile(r"\n(.*[,;\t|]){3}")
_ORDINARY = re.compile(r"-?[0-9]+\.?[0-9]*")
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Row:
    """One line of a table."""

    where: str
    """Such as "jobs.csv, line 3", for messages."""
    cells: dict[str, str]
    """Trimmed text for each known column that the header has."""
    others: dict[str, str] = field(default_factory=dict)
    """The same for the unknown ones, by title."""


@dataclass(frozen=True)
class Table:
    """The rows under a header."""

    where: str
    titles: dict[str, str]
    """How the header spells each known column."""
    rows: list[Row]


def read_text(path: str | os.PathLike[str]) -> str:
    """The file's text, with "\\n" for every kind of line end."""
    try:
        with open(path, "rb") as file:
            is_too_large = os.fstat(file.fileno()).st_size > _LARGEST_FILE
            data = b"" if is_too_large else file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from None
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a workbook or an archive, not text: save the sheet as CSV, or unpack it")
    if is_too_large or len(data) > _LARGEST_FILE:
        raise InputError(
            f"{path} is above a table's limit of {_LARGEST_FILE >> 20} MB: split it, or check the path"
        )
    if (text := _decode(data, path)) is None:
        raise InputError(f"{path} is not a text table, or is damaged: save it as CSV in UTF-8")
    return re.sub(r"\r*\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a")


def _decode(data: bytes, path: object) -> str | None:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text, guessed = data.decode(encoding), False
    except UnicodeDecodeError:
        text, guessed = data.decode("cp1252", "replace"), True
    if re.search(r"[\x00-\x08]", text):
        return None
    if guessed:
        warnings.warn(
            f"{path} is not UTF-8 and was read as Windows-1252: if names look wrong, save it as CSV UTF-8",
            stacklevel=2,
        )
    return text


def split_lines(text: str, separator: str, path: object) -> Iterator[tuple[str, list[str]]]:
    """Each line's place and its trimmed cells."""
    if separator == " ":
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            where, line = f"{path}, line {line}", reader.line_num + 1
            yield where, [cell.strip().strip("\u200b") for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {line} cannot be read ({error}): check its quotes") from None


def read_table(
    text: str, path: object, columns: Mapping[str, Sequence[str]], required: Iterable[str]
) -> list[Row] | None:
    """The rows under the first line that names every `required` column; None if no line does.

    `columns` gives each known column's other spellings. Case, spaces, punctuation and a unit in
    brackets do not count. Unknown columns, empty rows, comments and repeated headers are left out.
    """
    known = {spelling(other): name for name, others in columns.items() for other in (name, *others)}
    needed = set(required)

    def name_columns(titles: list[str]) -> list[str | None] | None:
        header = [known.get(spelling(title)) for title in titles]
        return header if needed <= set(header) else None

    table = find_table(text, path, name_columns)
    return table.rows if table else None


def find_table(
    text: str, path: object, name_columns: Callable[[list[str]], list[str | None] | None]
) -> Table | None:
    """The table under the first line for which `name_columns` gives a name, or None, to each title."""
    lines = text.split("\n")
    for skipped, line in enumerate(lines[:_LINES_ABOVE_HEADER]):
        for separator in _SEPARATORS:
            titles = next(split_lines(line, separator, path), ("", []))[1]
            header = name_columns(titles)
            # Split at spaces, a sentence above the table could pass for its header.
            if header and (separator != " " or header.count(None) <= len(header) // 2):
                below = "\n" * (skipped + 1) + "\n".join(lines[skipped + 1 :])
                return table_of(
                    f"{path}, line {skipped + 1}", titles, header, split_lines(below, separator, path)
                )
    return None


def table_of(
    where: str, titles: list[str], header: list[str | None], lines: Iterable[tuple[str, list[str]]]
) -> Table:
    for name in header:
        if name and header.count(name) > 1:
            raise InputError(f"{where} has two columns for {name!r}: remove or rename one")
    spelt = {name: title for name, title in zip(header, titles, strict=True) if name}
    return Table(where, spelt, list(_rows(lines, titles, header)))


def spelling(title: str) -> str:
    """A title without its case, spaces, punctuation and anything in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", title).casefold()


def _rows(
    lines: Iterable[tuple[str, list[str]]], titles: list[str], header: list[str | None]
) -> Iterator[Row]:
    for where, cells in lines:
        if not any(cells) or cells == titles or _is_comment(cells, len(header)):
            continue
        # An unclosed quote in a column that we ignore would still swallow the rows below it.
        named = [cell for cell, name in zip(cells, header, strict=False) if name or _ROW_IN_CELL.search(cell)]
        if any("\n" in cell for cell in named):
            raise InputError(f"{where} has a cell that runs over several lines: check its quotes")
        if any(cells[len(header) :]):
            raise InputError(
                f"{where} has {len(cells)} cells under a header of {len(header)}: "
                "put quotes round a cell that holds the separator, such as a decimal comma"
            )
        cells += [""] * (len(header) - len(cells))
        columns = list(zip(header, titles, cells, strict=False))
        others = {title: cell for name, title, cell in columns if not name}
        yield Row(where, {name: cell for name, _, cell in columns if name}, others)


def _is_comment(cells: list[str], columns: int) -> bool:
    """A full row that starts with "#REF!" or "#7" is data."""
    return cells[0].startswith(("# ", "// ")) or (cells[0].startswith("#") and len(cells) < columns)


def text_cell(text: str) -> str:
    """For a CSV that we write. Many spreadsheets split at semicolons too, and the rest could be a formula."""
    cell = to_cell(text)
    return '"' + cell.replace('"', '""') + '"' if re.search('[",;\r\n]', cell) else cell


def is_number(cell: str) -> bool:
    """True also for a mark that stands for a missing number, such as NaN."""
    cell = _bare(cell)
    return cell.casefold() in _NO_VALUE or bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def number_reader(cells: Iterable[str]) -> Callable[[str, str], float | None]:
    """A function of (cell, where) that gives the cell's number, or None for a missing one.

    "1,234" can be read in two ways, so the decimal mark is learnt from all of a file's numeric `cells`.
    """
    marks = set()
    for cell in cells:
        if "," not in cell and ("." not in cell or ("." in marks and cell.count(".") == 1)):
            continue  # it could add nothing
        cell = _bare(cell)
        if (last := re.search(r"([.,])\d+$", cell)) and not _DECIMAL_OR_THOUSANDS.fullmatch(cell):
            marks.add(last[1] if cell.count(last[1]) == 1 else ",."[last[1] == ","])

    def read(written: str, where: str) -> float | None:
        if marks != {","} and _ORDINARY.fullmatch(written):
            return float(written)
        cell = _bare(written)
        if cell.casefold() in _NO_VALUE:
            return None
        if _DECIMAL_OR_THOUSANDS.fullmatch(cell):
            mark = cell[-4]
            if mark == "," and len(marks) != 1:
                raise InputError(
                    f"{where}: {written!r} could be {cell.replace(',', '.')} or {cell.replace(',', '')}: "
                    "write numbers with a decimal point and no thousands separator"
                )
            if marks and mark not in marks:
                cell = cell.replace(mark, "")
        elif grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        if not _PLAIN.fullmatch(cell):
            raise InputError(f"{where}: {written!r} is not a number: correct the cell or remove the row")
        return float(cell.replace(",", "."))

    return read


def _bare(cell: str) -> str:
    # A spreadsheet marks a number that is kept as text with ' or ="...".
    return re.sub(r'^="(.*)"$', r"\1", cell).strip("'").replace("\N{MINUS SIGN}", "-")
