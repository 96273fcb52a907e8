"""Reads JOBS.csv. A fault in the table as a whole is an error; a fault in a row fails only that job."""

import difflib
import os
import re
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import takewhile
from pathlib import Path

from tracker.batch.jobs import INPUTS, OUTPUTS, REPEATABLE, SWITCHES, VALUES, BatchJob
from tracker.cli.arguments import parse_arguments
from tracker.errors import InputError
from tracker.outputs.names import from_cell
from tracker.video.annotations import parse_annotation, parse_moment
from tracker.video.delimited import Row, number_reader, read_table, read_text

_SIDES = ("x", "y", "w", "h")
_COUNTS = ("frame", "every", "start", "end")
_FLAGS = (*INPUTS, *OUTPUTS, *SWITCHES, *VALUES)
_COLUMNS: dict[str, Sequence[str]] = {
    **dict.fromkeys((*_FLAGS, "name", "frame"), ()),
    "video": ("file", "filename", "path", "video path", "video file", "clip", "input", "source"),
    "bbox": ("box", "bounding box"),
    "x": ("left",),
    "y": ("top",),
    "w": ("width",),
    "h": ("height",),
    "out": ("output",),
}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")
_SUFFIX_OF_FORMAT = {"jsonl": ".jsonl", "mot": ".txt", "cvat": ".xml", "yolo": "/"}

ReadNumber = Callable[[str, str], float | None]


def read_jobs(path: str, out_dir: str | None = None) -> list[BatchJob]:
    """The table's jobs, in order. Rows with the same video and the same `out` are one job."""
    rows = _read_rows(path)
    folder = os.path.dirname(os.path.abspath(path))
    read_number = number_reader(row.cells.get(side, "") for row in rows for side in _SIDES)
    jobs: dict[tuple[str, str], BatchJob] = {}
    for row in rows:
        video = _local_path(row.cells["video"], folder)
        key = (
            os.path.normpath(os.path.join(folder, video)) if video else row.where,
            row.cells.get("out", ""),
        )
        job = jobs.setdefault(key, BatchJob(row.where, folder, video))
        try:
            _add_row(job, row, read_number)
        except InputError as error:
            if not job.problem:
                job.where, job.problem = row.where, str(error).removeprefix(f"{row.where}: ")
    listed = list(jobs.values())
    _name_results(listed, "results" if out_dir is None else os.path.abspath(out_dir))
    _refuse_overwriting(listed, path)
    for job in listed:
        try:
            parse_arguments(job.command(job.outputs()))
        except InputError as error:
            job.problem = job.problem or str(error)
    return listed


def _read_rows(path: str) -> list[Row]:
    text = read_text(path)
    # Two names make a header, so that a title which only says "Videos" or "File" is not taken for one.
    for second in ("bbox", "x", *INPUTS):
        if (rows := read_table(text, path, _COLUMNS, ("video", second))) is not None:
            if not rows:
                raise InputError(f"{path} lists no jobs: add a row for each video under its header")
            _warn_of_misspelt_columns(text, path, rows[0])
            return rows
    raise InputError(
        f"{path} has no header that names a video column and what to track (bbox, x y w h, annotations or "
        'target): start it with the line video,bbox and go on with rows such as clip.mp4,"120,80,64,48"'
    )


def _warn_of_misspelt_columns(text: str, path: str, first: Row) -> None:
    """Unknown columns are the user's own notes, but "ovrelay" was meant for us."""
    above = "\n".join(text.split("\n")[: int(first.where.rpartition(" ")[2]) - 1])
    absent = [column for column in _COLUMNS if column not in first.cells]
    for title in dict.fromkeys(cell.strip('" ') for cell in re.split(r"[,;|\t\n]", above)):
        close = difflib.get_close_matches(title.casefold(), absent, 1, 0.8)
        if close and close[0] != title.casefold():
            warnings.warn(f"{path}: the column {title!r} is ignored. Is it {close[0]!r}?", stacklevel=2)


def _local_path(written: str, folder: str) -> str:
    """Also takes a home folder's ~, and the backslashes of a table that was made on Windows."""
    written = os.path.expanduser(written)
    return written if os.path.exists(os.path.join(folder, written)) else written.replace("\\", "/")


def _add_row(job: BatchJob, row: Row, read_number: ReadNumber) -> None:
    cells = {column: cell for column, cell in row.cells.items() if cell}
    if not job.video:
        raise InputError("the video cell is empty: name a video, or remove the row")
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", job.video):
        job.video = "an address"  # it may hold a password
        raise InputError("a batch reads files and folders of images: download the video first")
    for column in _COUNTS:
        if column in cells:  # a spreadsheet's 40.00
            cells[column] = re.sub(r"^'?(\d+)(?:[.,]00?)?$", r"\1", cells[column])
    name = from_cell(cells.get("name", ""))
    if box := _box(cells, row.where, read_number):
        moment = f"@{cells['frame']}" if "frame" in cells else ""
        if moment:
            parse_moment(cells["frame"])
        if moment and "@" in box.rpartition("=")[2]:
            raise InputError("both the bbox and the frame cell give a frame: keep one")
        box = f"{name}={box}{moment}" if name else box + moment
        if parse_annotation(box)[1].box is None:
            raise InputError("the bbox cell has no numbers: give X,Y,W,H, since a batch cannot draw a box")
        _add_flag(job, "bbox", box)
    elif not cells.keys() & set(INPUTS):
        raise InputError("there is nothing to track: fill in bbox, x y w h, annotations or target")
    for flag in _FLAGS:
        value = cells.get(flag)
        if value is None:
            continue
        if flag in SWITCHES:
            if value.casefold() not in (*_YES, *_NO):
                raise InputError(f"{flag} is {value!r}: write yes or no")
            if value.casefold() in _YES:
                _add_flag(job, flag, "")
        elif flag in VALUES:
            _add_flag(job, flag, value.lower())
        elif value == "-":
            raise InputError(f"{flag} is '-': name a file, or leave the cell empty")
        else:
            value = _local_path(value, job.folder)
            _add_flag(job, flag, f"{name}={value}" if flag == "target" and name else value)


def _box(cells: dict[str, str], where: str, read_number: ReadNumber) -> str | None:
    if "bbox" in cells:
        # Beside a bbox, a lone width and height are the video's.
        if "x" in cells:
            raise InputError("both bbox and x y w h are filled in: keep one")
        return cells["bbox"]
    if not cells.keys() & {"x", "y"} and cells.keys() & set(INPUTS):
        return None
    numbers = [read_number(cells.get(side, ""), where) for side in _SIDES]
    missing = [side for side, number in zip(_SIDES, numbers, strict=True) if number is None]
    if 0 < len(missing) < len(_SIDES):
        raise InputError(f"the box has no {' or '.join(missing)}: fill in all of x, y, w and h")
    return None if missing else ",".join(map(repr, numbers))


def _add_flag(job: BatchJob, flag: str, value: str) -> None:
    values = job.flags.setdefault(flag, [])
    if value in values:
        return
    if values and flag not in REPEATABLE:
        raise InputError(
            f"{flag} is {value!r} here and {values[0]!r} in an earlier row for this video: "
            "make them agree, or give each row its own out"
        )
    values.append(value)


def _name_results(jobs: list[BatchJob], out_dir: str) -> None:
    """Name each missing `out` after its video, with as much of the path as tells it from the others."""
    unnamed = [job for job in jobs if "out" not in job.flags]
    videos = [Path(os.path.normpath(job.path(job.video))) for job in unnamed]
    # A pattern of images is named after its folder.
    videos = [path.parent if re.search(r"[*?]|%\d*d", path.name) else path for path in videos]
    namesakes: dict[str, list[Path]] = {}
    for video in videos:
        namesakes.setdefault(video.stem.casefold(), []).append(video)
    used: Counter[str] = Counter()
    for job, video in zip(unnamed, videos, strict=True):
        name, others = video.stem, namesakes[video.stem.casefold()]
        if len(others) > 1:
            levels = zip(*(other.parent.parts for other in others), strict=False)
            shared = len(list(takewhile(lambda level: len(set(level)) == 1, levels)))
            siblings = sum(other.parent == video.parent for other in others)
            name = "/".join([*video.parent.parts[max(shared, 1) :], video.name if siblings > 1 else name])
        used[name.casefold()] += 1
        name += f"-{used[name.casefold()]}" if used[name.casefold()] > 1 else ""
        suffix = _SUFFIX_OF_FORMAT.get(job.flags.get("format", [""])[0], ".csv")
        job.flags["out"] = [os.path.join(out_dir, name + suffix)]


def _refuse_overwriting(jobs: list[BatchJob], table: str) -> None:
    """Across jobs. Outputs are moved into place, so a hard link to an input is in no danger."""
    taken = {_real(path): f"an input of {job.where}" for job in reversed(jobs) for path in job.inputs()}
    taken[_real(table)] = "the table of jobs"
    for job in jobs:
        for flag, path in job.outputs().items():
            if (real := _real(path)) in taken and not job.problem:
                job.problem = f"{job.flags[flag][0]} would overwrite {taken[real]}: choose another name"
            taken.setdefault(real, f"an output of {job.where}")


def _real(path: str) -> str:
    try:
        real = os.path.normcase(os.path.realpath(path))
    except UnicodeEncodeError:
        raise InputError(f"this locale cannot spell the file name {path!a}: set PYTHONUTF8=1") from None
    return real.casefold() if sys.platform == "darwin" else real
