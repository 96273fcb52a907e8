"""Gathers the jobs' summaries into one table."""

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from tracker.batch.columns import why_a_note
from tracker.batch.jobs import BatchJob
from tracker.errors import InputError, UsageError
from tracker.files.delimited import read_text, split_lines, text_cell
from tracker.files.writing import write_whole, writing
from tracker.names import from_cell
from tracker.outputs.measuring.zones import SUMMARY_COLUMNS


def name_summaries(jobs: Sequence[BatchJob], table: str | None, out_dir: str) -> None:
    """Say where each job's summary is gathered: in `table`, in the file that rows share, or in `out_dir`."""
    named = [job for job in jobs if "summary" in job.flags and not why_a_note("summary", job.flags)]
    uses = Counter(_own(job) for job in named)
    if table is not None and (
        others := [p for p, n in uses.items() if n > 1 and p != os.path.abspath(table)]
    ):
        raise UsageError(
            f"the rows gather their summaries in {others[0]}: empty that column, or drop --summary"
        )
    for job in named:
        is_shared = uses[_own(job)] > 1
        usual = job.path(os.path.join(out_dir, "summary.csv"))
        if table is None and is_shared:
            job.gathered_in = _own(job)
        elif table is None and len(named) > 1 and os.path.normpath(usual) not in uses:
            job.gathered_in = usual
        if is_shared:
            del job.flags["summary"]
    for job in jobs:
        job.gathered_in = job.gathered_in if table is None else os.path.abspath(table)
        if job.gathered_in and ("summary" not in job.flags or why_a_note("summary", job.flags)):
            job.flags["summary"] = [job.record_path(".csv")]


def _own(job: BatchJob) -> str:
    return os.path.normpath(job.outputs()["summary"])


def gather(finished: Iterable[BatchJob]) -> list[str]:
    """Write the tables, with a first column for the video, and return their paths."""
    tables: dict[str, list[dict[str, str]]] = defaultdict(list)
    for job in finished:
        try:
            if job.gathered_in:
                tables[job.gathered_in] += _rows(job)
        except InputError as error:
            warnings.warn(f"{job.video} is left out of {job.gathered_in}: {error}", stacklevel=2)
    for path, rows in tables.items():
        titles = list(dict.fromkeys(["video", *SUMMARY_COLUMNS, *(title for row in rows for title in row)]))
        lines = [titles, *([row.get(title, "") for title in titles] for row in rows)]
        with writing(path):
            Path(path).parent.mkdir(parents=True, exist_ok=True)
        write_whole(path, [(",".join(map(text_cell, line)) + "\n").encode() for line in lines])
    return list(tables)


def _rows(job: BatchJob) -> list[dict[str, str]]:
    path = _own(job)
    text = read_text(path) if os.path.exists(path) else ""
    titles, *lines = [list(map(from_cell, cells)) for _, cells in split_lines(text, ",", path)] or [[]]
    if tuple(titles[: len(SUMMARY_COLUMNS)]) != SUMMARY_COLUMNS or any(len(x) != len(titles) for x in lines):
        raise InputError("its summary is missing, or was saved in another form. Run the batch with --redo")
    return [{"video": job.video, **dict(zip(titles, cells, strict=True))} for cells in lines]
