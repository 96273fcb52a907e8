"""One video's work, as the table describes it, and how it ended."""

import os
import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from tracker.batch.columns import OUTPUTS, SWITCHES, TEXTS, VALUES


@dataclass
class BatchJob:
    """One run of the tracking command. Paths are as the table has them: relative to `folder`, or absolute."""

    where: str
    """Such as "jobs.csv, line 3", for messages."""
    folder: str
    video: str
    flags: dict[str, list[str]] = field(default_factory=dict)
    """The values of each of the command's flags."""
    problem: str = ""
    """Why the job cannot be run, if the table already shows that."""
    address: str = field(default="", repr=False)
    """For a video on a web server. It may hold a password, which `video` then hides."""
    keywords: dict[str, Any] = field(default_factory=dict)
    """Those of `track`, as the command makes them of `command()`."""

    @property
    def source(self) -> str:
        return self.address or self.path(self.video)

    @property
    def plain_name(self) -> str:
        """The video's path, or the last part of its address."""
        if not self.address:
            return self.video
        return (
            re.sub(r"[^\w.-]|^\.", "_", unquote(self.video.partition("?")[0]).rpartition("/")[2]) or "video"
        )

    def path(self, written: str) -> str:
        return os.path.join(self.folder, written)

    def target(self, written: str) -> tuple[str, str]:
        """A `[NAME=]FILE` as "NAME=" or "", and the file's path."""
        name, equals, file = written.partition("=")
        if equals and not os.path.exists(self.path(written)):
            return name + equals, self.path(file)
        return "", self.path(written)

    @property
    def out(self) -> str:
        """The results' path, which no other job shares."""
        return self.path(self.flags["out"][0]).rstrip("/" + os.sep)

    def inputs(self) -> list[str]:
        """The video, then the other files that are read."""
        tables = map(self.path, self.flags.get("annotations", []) + self.flags.get("detections", []))
        targets = (
            self.target(written)[1] for written in self.flags.get("target", []) + self.flags.get("insert", [])
        )
        return [self.path(self.video), *tables, *targets]

    def outputs(self) -> dict[str, str]:
        return {flag: self.path(self.flags[flag][0]) for flag in OUTPUTS if flag in self.flags}

    def command(self) -> list[str]:
        """The tracking command's arguments."""
        words = [f"--{flag}={path}" for flag, path in self.outputs().items()]
        words += [f"--{flag}" for flag in SWITCHES if flag in self.flags]
        for flag, values in self.flags.items():
            if flag in ("bbox", *VALUES, *TEXTS):
                words += [f"--{flag}={value}" for value in values]
            elif flag in ("annotations", "detections", "ca-file"):
                words += [f"--{flag}={self.path(file)}" for file in values]
            elif flag in ("target", "insert"):
                words += [f"--{flag}={''.join(self.target(written))}" for written in values]
        return [*words, self.source]


@dataclass(frozen=True)
class Outcome:
    """A finished job's closing line, or why it failed."""

    ok: bool
    message: str
    warnings: tuple[str, ...] = ()
