"""Which jobs are finished. Each has a small record, written only once all of its outputs are in place."""

import contextlib
import hashlib
import json
import os
from collections.abc import Sequence
from pathlib import Path

from tracker.batch.columns import CONNECTION, EVERYDAY, OUTPUTS
from tracker.batch.jobs import BatchJob, Outcome
from tracker.files.writing import replacing, writing

_VERSION = 1


def _record_path(job: BatchJob) -> Path:
    return Path(job.record_path(".json"))


def _request(job: BatchJob) -> dict[str, object]:
    """What was asked for, in terms that still hold when the table's folder is moved."""
    outputs = {flag: [_relative(job, path)] for flag, path in job.outputs().items()}
    others = {flag: values for flag, values in job.flags.items() if flag not in (*OUTPUTS, *CONNECTION)}
    if "?" in job.address:  # `video` hides the query, which may be what names the recording
        others["query"] = [hashlib.sha256(job.address.partition("?")[2].encode(errors="replace")).hexdigest()]
    return {"video": job.video, **others, **outputs}


def _relative(job: BatchJob, path: str) -> str:
    try:
        return os.path.relpath(path, os.path.dirname(job.out))
    except ValueError:  # on another drive
        return path


def input_files(path: str) -> list[Path]:
    """The file itself, or the images of a folder or a pattern. Empty if there is no such thing."""
    if os.path.isfile(path):
        return [Path(path)]
    from stream import StreamError
    from stream.sources.images import images_in, images_matching

    try:
        return images_in(Path(path)) if os.path.isdir(path) else images_matching(path) or []
    except StreamError:
        return []


def input_stamps(job: BatchJob) -> list[str | None]:
    """For each input, a digest of its files' names, sizes and times; None for one that is not there."""
    stamps: list[str | None] = []
    for path in job.inputs():
        files = [
            (file.name, (status := file.stat()).st_size, status.st_mtime_ns) for file in input_files(path)
        ]
        stamps.append(hashlib.sha256(json.dumps(files).encode()).hexdigest() if files else None)
    return stamps


def _size(job: BatchJob, path: str) -> int:
    """A file's bytes, or the number of a data set's labels. COCO has one file of them, and its images."""
    if not os.path.isdir(path):
        size = os.path.getsize(path)
    else:
        part = Path(path, "labels" if os.path.isdir(os.path.join(path, "labels")) else "images")
        size = sum(file.suffix in (".txt", ".jpg") for file in part.rglob("*"))
    is_shared = job.appends and os.path.normpath(path) == os.path.normpath(job.out)
    return min(size, 1) if is_shared else size


def remember(job: BatchJob, stamps: list[str | None], files: Sequence[str], outcome: Outcome) -> None:
    """`stamps` are from before the job began, so that a video that was still growing is tracked again."""
    record = {
        "version": _VERSION,
        "request": _request(job),
        "knows": EVERYDAY,
        "inputs": stamps,
        "outputs": {_relative(job, file): _size(job, file) for file in files},
        "summary": outcome.message,
        "warnings": outcome.warnings,
    }
    path = _record_path(job)
    with writing(path):
        path.parent.mkdir(exist_ok=True)
    with replacing(path) as file:
        file.write(json.dumps(record, indent=1).encode())


def forget(job: BatchJob) -> None:
    with writing(_record_path(job)), contextlib.suppress(FileNotFoundError, NotADirectoryError):
        _record_path(job).unlink()


def finished(job: BatchJob) -> Outcome | None:
    """How the job ended, if it did, with this request and these inputs, and its outputs are still there."""
    try:
        record = json.loads(_record_path(job).read_bytes())
        request = _request(job)
        # Whoever wrote the record may have taken these columns for notes, which they may well be.
        unknown = [c for c in EVERYDAY if c not in record.get("knows", ()) and request.pop(c, None)]
        if record["version"] != _VERSION or record["request"] != request:
            return None
        # A video that has since been archived does not undo its results.
        if any(
            now not in (None, then) for now, then in zip(input_stamps(job), record["inputs"], strict=True)
        ):
            return None
        warnings = list(record["warnings"])
        warnings += [f"it was tracked before {column} was a flag: --redo applies it" for column in unknown]
        for file, size in record["outputs"].items():
            now = _size(job, os.path.join(os.path.dirname(job.out), file))
            if size and not now:
                return None
            if now != size:  # perhaps corrected by hand, which must not be lost
                warnings.append(
                    f"{file} has changed since it was written: delete it to have it tracked again"
                )
        return Outcome(True, record["summary"], tuple(warnings))
    except (OSError, ValueError, LookupError, TypeError, AttributeError):  # no record, or a damaged one
        return None
