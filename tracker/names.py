"""Checks a target's name, and keeps it as plain text in a spreadsheet's cell and in a file's name."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from tracker.errors import UsageError

DEFAULT_NAME = "0"
_FORMULA = re.compile(r"'*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_LONGEST_IN_FILE_NAME = 40


def checked_name(name: str) -> str:
    name = name.strip()
    if not name:
        raise UsageError("a target's name is empty: write NAME=X,Y,W,H, or leave out the '='")
    if any(unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") or c in "\ufffe\uffff" for c in name):
        raise UsageError(f"the name {name!r} holds a control character or is not valid text: choose another")
    return name


def to_cell(name: str) -> str:
    """A spreadsheet runs a cell that starts with = + - or @ as a formula, unless ' comes first."""
    return "'" + name if _FORMULA.match(name) else name


def from_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def file_for_each(path: Path, names: Sequence[str]) -> list[Path]:
    """`path` itself for one target. For several, `STEM-NAME.SUFFIX` beside it, all different."""
    if len(names) == 1:
        return [path]
    files: dict[str, Path] = {}
    for name in names:
        safe = re.sub(r"[^\w-]", "_", name)[:_LONGEST_IN_FILE_NAME]
        unique, count = safe, 1
        # Some file systems do not tell upper from lower case.
        while unique.casefold() in files:
            count += 1
            unique = f"{safe}-{count}"
        files[unique.casefold()] = path.with_name(f"{path.stem}-{unique}{path.suffix}")
    return list(files.values())
