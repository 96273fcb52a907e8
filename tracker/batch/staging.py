"""Outputs that appear whole or not at all: a job writes into hidden folders, then moves its files out."""

import glob
import hashlib
import os
import shutil
from pathlib import Path
from typing import Self

from tracker.batch.jobs import BatchJob
from tracker.errors import InputError
from tracker.files.writing import writing
from tracker.options.formats import FORMATS, is_folder


def _prefix(job: BatchJob) -> str:
    name = job.out + job.video if job.appends else job.out
    return f".sievetrack-draft-{hashlib.sha256(os.fsencode(name)).hexdigest()[:16]}-"


def discard_staged(job: BatchJob) -> None:
    """Remove what killed attempts at the job left behind."""
    for folder in {os.path.dirname(path) for path in job.outputs().values()}:
        for hidden in glob.glob(os.path.join(glob.escape(folder), _prefix(job) + "*")):
            shutil.rmtree(hidden, ignore_errors=True)


def data_sets(job: BatchJob) -> list[str]:
    """The `out`, if it is a folder of labels."""
    out = job.outputs()["out"]
    kind = job.flags.get("format", ["yolo" if out.endswith(("/", os.sep)) else "csv"])[0]
    return [out] if kind in FORMATS and is_folder(out, kind) else []


class Staging:
    """One attempt's outputs. No two attempts share a file, since a worker given up for dead may still run."""

    def __init__(self, job: BatchJob) -> None:
        self._name = _prefix(job) + os.urandom(6).hex()
        # A data set may share its folder with other files, so it is written in place, a whole file at a time.
        self._in_place = [job.outputs()["out"]] if job.appends else data_sets(job)
        self.paths = {
            flag: path if path in self._in_place else os.path.join(head, self._name, tail)
            for flag, path in job.outputs().items()
            for head, tail in [os.path.split(path)]
        }
        """Where to write each of the job's outputs."""
        self._folders = {Path(path).parent for path in self.paths.values() if path not in self._in_place}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)

    def prepare(self) -> None:
        for path in self.paths.values():
            final = self.reveal(path)
            if os.path.exists(final) and not (os.path.isfile(final) or os.path.isdir(final)):
                raise InputError(f"cannot write {final}: it is a device or a pipe. Name a file")
            with writing(final):
                Path(path).parent.mkdir(parents=True, exist_ok=True)

    def reveal(self, text: str) -> str:
        """A path or a message, with each staged file called by its final name."""
        return text.replace(self._name + os.sep, "")

    def publish(self) -> list[str]:
        """Move the staged files into place, and return every output's path."""
        staged = sorted(str(file) for folder in self._folders for file in folder.iterdir())
        for file in staged:
            with writing(self.reveal(file)), open(file, "rb+") as opened:
                os.fsync(opened.fileno())  # or a power cut could leave the record without the data
        for file in staged:
            final = os.path.realpath(self.reveal(file))
            with writing(final):
                if os.path.isfile(final):
                    shutil.copymode(final, file)
                shutil.move(file, final)
        return [*self._in_place, *map(self.reveal, staged)]
