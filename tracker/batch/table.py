"""Reads JOBS.csv. A fault in the table as a whole is an error; a fault in a row fails only that job."""

import difflib
import os
import re
import warnings
from collections.abc import Callable, Sequence

from tracker.annotations.boxes import parse_annotation, parse_moment
from tracker.batch.columns import COLUMNS, EVERYDAY, TRACKED, repeats, why_a_note
from tracker.batch.jobs import BatchJob
from tracker.batch.result_names import name_results, refuse_overwriting
from tracker.batch.summaries import name_summaries
from tracker.errors import InputError
from tracker.files.delimited import Row, number_reader, read_table, read_text
from tracker.names import from_cell

_SIDES = ("x", "y", "w", "h")
_COUNTS = ("frame", "every", "start", "end", "keep-every")
_COLUMNS: dict[str, Sequence[str]] = {
    **dict.fromkeys((*COLUMNS, "name", "frame"), ()),
    "video": ("file", "filename", "path", "video path", "video file", "clip", "input", "source"),
    "bbox": ("box", "bounding box"),
    "x": ("left",),
    "y": ("top",),
    "w": ("width",),
    "h": ("height",),
    "out": ("output",),
}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")
_ADDRESS = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+://")

ReadNumber = Callable[[str, str], float | None]


def read_jobs(path: str, out_dir: str | None = None, summary: str | None = None) -> list[BatchJob]:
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
    results = "results" if out_dir is None else os.path.abspath(out_dir)
    name_results(listed, results)
    name_summaries(listed, summary, results)
    notes = {column: why for job in listed for column, why in _set_notes_aside(job).items()}
    for column, why in sorted(notes.items()):
        warnings.warn(f"{path}: the column {column!r} is taken for your own notes where {why}", stacklevel=2)
    refuse_overwriting(listed, path)
    return listed


def _read_rows(path: str) -> list[Row]:
    text = read_text(path)
    # Two names make a header, so that a title which only says "Videos" or "File" is not taken for one.
    for second in ("bbox", "x", *TRACKED):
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
        if close and title.casefold() not in _COLUMNS:
            warnings.warn(f"{path}: the column {title!r} is ignored. Is it {close[0]!r}?", stacklevel=2)


def _local_path(written: str, folder: str) -> str:
    """Also takes a home folder's ~, and the backslashes of a table that was made on Windows."""
    written = os.path.expanduser(written)
    return written if os.path.exists(os.path.join(folder, written)) else written.replace("\\", "/")


def _add_row(job: BatchJob, row: Row, read_number: ReadNumber) -> None:
    cells = {column: cell for column, cell in row.cells.items() if cell}
    if not job.video:
        raise InputError("the video cell is empty: name a video, or remove the row")
    if not job.address and _ADDRESS.match(job.video):
        _take_address(job)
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
    elif not cells.keys() & set(TRACKED):
        raise InputError(
            "there is nothing to track: fill in bbox, x y w h, annotations, target or detections"
        )
    for flag, option in COLUMNS.items():
        value = cells.get(flag)
        named = f"{name}=" if option.is_for_one_target and name else ""
        if value is None or (option.is_switch and value.casefold() in _NO):
            continue
        if option.is_switch:
            if value.casefold() not in _YES and not option.shape:
                raise InputError(f"{flag} is {value!r}: write yes or no")
            _add_flag(job, flag, "" if value.casefold() in _YES else value)
        elif option.cell == "value":
            _add_flag(job, flag, value.lower())
        elif option.cell == "text":
            _add_flag(job, flag, named + from_cell(value))
        elif value == "-" and not option.shape:
            raise InputError(f"{flag} is '-': name a file, or leave the cell empty")
        else:
            _add_flag(job, flag, named + _local_path(value, job.folder))


def _take_address(job: BatchJob) -> None:
    from stream.addresses import redacted

    job.address, job.video = job.video, redacted(job.video)
    if not job.address.lower().startswith(("http://", "https://")):
        raise InputError("a batch reads files, and recordings over http or https: download the video first")


def _box(cells: dict[str, str], where: str, read_number: ReadNumber) -> str | None:
    if "bbox" in cells:
        # Beside a bbox, a lone width and height are the video's.
        if "x" in cells:
            raise InputError("both bbox and x y w h are filled in: keep one")
        return cells["bbox"]
    if not cells.keys() & {"x", "y"} and cells.keys() & set(TRACKED):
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
    if values and flag not in EVERYDAY and not repeats(flag):
        raise InputError(
            f"{flag} is {value!r} here and {values[0]!r} in an earlier row for this video: "
            "make them agree, or give each row its own out"
        )
    values.append(value)


def _set_notes_aside(job: BatchJob) -> dict[str, str]:
    """Returns why, by column."""
    notes = {
        column: why for column in EVERYDAY if column in job.flags and (why := why_a_note(column, job.flags))
    }
    for column in notes:
        del job.flags[column]
    for column in EVERYDAY:
        if len(job.flags.get(column, ())) > 1 and not repeats(column):
            job.problem = job.problem or f"the rows for this video differ in {column}: make them agree"
    return notes
