"""One video's work, as the table describes it, and how it ended."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import unquote

from tracker.batch.columns import COLUMNS, OUTPUTS, why_a_note

RECORDS = ".sievetrack"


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
    gathered_in: str = ""
    """The table that gets its summary's rows."""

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
        """The results' path. Only jobs that append to a data set share one."""
        return self.path(self.flags["out"][0]).rstrip("/" + os.sep)

    @property
    def appends(self) -> bool:
        return "append" in self.flags and not why_a_note("append", self.flags)

    @property
    def digest(self) -> str:
        """Tells it from the other jobs that write beside it. A name may already be as long as allowed."""
        name = os.path.basename(self.out) + (f"/{self.video}" if self.appends else "")
        return hashlib.sha256(os.fsencode(name)).hexdigest()[:24]

    def record_path(self, suffix: str) -> str:
        return os.path.join(os.path.dirname(self.out), RECORDS, self.digest + suffix)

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
        words = [self._word(flag, value) for flag, values in self.flags.items() for value in values]
        return [*words, self.source]

    def _word(self, flag: str, value: str) -> str:
        option = COLUMNS.get(flag)
        if option and option.is_switch:
            return f"--{flag}"
        if option and option.cell in ("input", "output"):
            value = "".join(self.target(value)) if option.is_for_one_target else self.path(value)
        return f"--{flag}={value}"


@dataclass(frozen=True)
class Outcome:
    """A finished job's closing line, or why it failed."""

    ok: bool
    message: str
    warnings: tuple[str, ...] = ()
