"""Keeps a target's name as plain text in a spreadsheet's cell and in a file's name."""

import re
from collections.abc import Sequence
from pathlib import Path

DEFAULT_NAME = "0"
_FORMULA = re.compile(r"'*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_LONGEST_IN_FILE_NAME = 40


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
