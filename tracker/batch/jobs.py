"""One video's work, as the table describes it, and how it ended."""

import os
from dataclasses import dataclass, field

INPUTS = ("annotations", "target")
OUTPUTS = ("out", "overlay", "plot", "crop", "blur", "save-target")
SWITCHES = ("upright",)
VALUES = ("every", "start", "end", "format", "crop-size", "search", "fps")
REPEATABLE = ("bbox", "target")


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
        annotations = map(self.path, self.flags.get("annotations", []))
        targets = (self.target(written)[1] for written in self.flags.get("target", []))
        return [self.path(self.video), *annotations, *targets]

    def outputs(self) -> dict[str, str]:
        return {flag: self.path(self.flags[flag][0]) for flag in OUTPUTS if flag in self.flags}

    def command(self, outputs: dict[str, str]) -> list[str]:
        """The tracking command's arguments, with these paths for its outputs."""
        words = ["--quiet", *(f"--{flag}={path}" for flag, path in outputs.items())]
        words += [f"--{flag}" for flag in SWITCHES if flag in self.flags]
        words += [f"--{flag}={value}" for flag in ("bbox", *VALUES) for value in self.flags.get(flag, [])]
        words += [f"--annotations={self.path(file)}" for file in self.flags.get("annotations", [])]
        words += [f"--target={''.join(self.target(written))}" for written in self.flags.get("target", [])]
        return [*words, self.path(self.video)]


@dataclass(frozen=True)
class Outcome:
    """A finished job's closing line, or why it failed."""

    ok: bool
    message: str
    warnings: tuple[str, ...] = ()
