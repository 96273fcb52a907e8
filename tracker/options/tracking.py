"""The options for what to track, and how. A group's docstring is its heading."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from tracker.options import values
from tracker.options.declaring import FilePath, option, switch
from tracker.options.writing import EXPORT_GROUPS, Keeping, OutputOptions


@dataclass
class Targets:
    """What to track"""

    source: Any
    bbox: Any = option(
        "[NAME=]X,Y,W,H[@FRAME]",
        "a target's box in pixels. A second box corrects it, and another name is another target. Leave out "
        "the numbers to draw it",
        kw_only=False,
        repeats=True,
        bare="",
        cell=None,  # a table has several ways to give it
    )
    annotations: FilePath | None = option(
        "FILE", "boxes from our results, a table, ground truth, or a project from `review`", cell="input"
    )
    every: int = option("N", "use each Nth box of that file; 0: only the first", 1, parse=int)
    target: Any = option(
        "[NAME=]FILE", "find a saved target or a picture, with no box", repeats=True, cell="input"
    )


@dataclass
class Detecting:
    """Beside a detector"""

    detections: FilePath | None = option(
        "FILE",
        "its boxes, as MOTChallenge's det.txt: they start, correct and end targets",
        cell="input",
        shape=r"(?i).*\.(txt|csv|tsv)",
    )
    confidence: float | None = option(
        "SHARE",
        "with which one of those starts a target (default: 0.7)",
        parse=float,
        needs=("detections",),
        shape=".*",
    )


@dataclass
class Frames:
    """Which frames"""

    start: int | str = option("FRAME", "the first to report: a number, or a time as in 1.5s", 0)
    end: int | str | None = option("FRAME", "the last to report")
    absent: Any = option(
        "[NAME=]FIRST..LAST",
        "where the target is not there, both ends included; either may be left out",
        repeats=True,
        cell="text",
        shape=r".*\.\..*",
    )
    fps: float | None = option(
        "RATE",
        "at which a clip or images were filmed (images: 30), or to ask a camera for",
        parse=values.positive,
    )


@dataclass
class Searching:
    """How to search"""

    thorough: bool = switch("track six times, both ways, and report what most agree on")
    fast: bool = switch("take light steps wherever they will do: a little less accurate")
    search: str = option(
        "auto|full", "full: screen the whole frame, every time", "auto", choices=("auto", "full")
    )
    matcher: str | Callable[..., Any] = option(
        "NAME",
        f"for what the screen leaves: {', '.join(values.MATCHERS)} (default: ncc; the others are far slower)",
        "ncc",
        choices=values.MATCHERS,
    )
    screen: bool = switch("search without the screen, to compare", True, flag="no-screen", cell=None)


@dataclass
class Streaming:
    """Cameras and streams"""

    serve: int | bool | None = option(
        "PORT",
        "the overlay on a page at 127.0.0.1, where a drag adds a target and a click removes one",
        parse=values.port,
        bare=0,
        cell=None,
    )
    size: tuple[int, int] | None = option("WxH", "to ask a camera for", parse=values.size, cell=None)
    timeout: float = option(
        "SECONDS", "wait for a stream (default: 10)", 10.0, parse=values.positive, cell=None
    )
    reconnect: float = option(
        "SECONDS",
        "retry a lost one (default: 120; 0 for never, inf for ever)",
        120.0,
        parse=values.not_negative,
        cell=None,
    )
    ca_file: FilePath | None = option(
        "FILE", "for https and rtsps: the certificates to trust (PEM)", cell="input"
    )
    insecure: bool = switch("for those: trust any certificate")
    realtime: bool = switch("play a file as if it were a camera, dropping late frames", cell=None)


@dataclass
class TrackOptions(Streaming, Searching, OutputOptions, Frames, Detecting, Targets):
    """The parameters of `track`."""


@dataclass
class CommandOnly:
    """On the command line only"""

    show: bool = switch("the overlay in a window, while tracking")
    rulers: str | None = option(
        "FILE", "only save the frame at --start with pixel rulers, to read a box from"
    )
    list_cameras: bool = switch("list the cameras and stop")


GROUPS = (Targets, Detecting, Frames, *EXPORT_GROUPS, Keeping, Searching, Streaming, CommandOnly)
