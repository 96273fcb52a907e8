"""Where a job's results go when the table does not say, and that no job overwrites another's files."""

import os
import re
import sys
from collections import Counter
from itertools import takewhile
from pathlib import Path

from tracker.batch.jobs import BatchJob
from tracker.batch.staging import data_sets
from tracker.errors import InputError, UsageError
from tracker.options.formats import FORMATS


def name_results(jobs: list[BatchJob], out_dir: str) -> None:
    """Name each missing `out` after its video, with as much of the path as tells it from the others."""
    unnamed = [job for job in jobs if "out" not in job.flags]
    videos = [Path(os.path.normpath(job.path(job.plain_name))) for job in unnamed]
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
        suffix = FORMATS.get(job.flags.get("format", [""])[0], ".csv")
        job.flags["out"] = [os.path.join(out_dir, name + suffix)]


def refuse_overwriting(jobs: list[BatchJob], table: str) -> None:
    """Across jobs. Outputs are moved into place, so a hard link to an input is in no danger."""
    taken = {_real(path): f"an input of {job.where}" for job in reversed(jobs) for path in job.inputs()}
    taken[_real(table)] = "the table of jobs"
    for gathered in {job.gathered_in for job in jobs} - {""}:
        if (real := _real(gathered)) in taken:
            raise UsageError(f"{gathered} would overwrite {taken[real]}: choose another --summary")
        taken[real] = "the table of summaries"
    appended: set[str] = set()
    for job in jobs:
        for flag, path in job.outputs().items():
            real, appends = _real(path), flag == "out" and job.appends
            if real in taken and not job.problem and not (appends and real in appended):
                remedy = "choose another name" + ", or append in every row" * bool(
                    flag == "out" and data_sets(job)
                )
                job.problem = f"{job.flags[flag][0]} would overwrite {taken[real]}: {remedy}"
            if appends and real not in taken:
                appended.add(real)
            taken.setdefault(real, f"an output of {job.where}")


def _real(path: str) -> str:
    try:
        real = os.path.normcase(os.path.realpath(path))
    except UnicodeEncodeError:
        raise InputError(f"this locale cannot spell the file name {path!a}: set PYTHONUTF8=1") from None
    return real.casefold() if sys.platform == "darwin" else real
