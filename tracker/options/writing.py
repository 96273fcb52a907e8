"""The options for what to write, which tracking and `export` share. A group's docstring is its heading."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tracker.options import values
from tracker.options.declaring import FilePath, option, switch
from tracker.options.formats import DATA_SETS, FORMATS


@dataclass
class Writing:
    """What to write"""

    out: FilePath | Sequence[FilePath] = option(
        "FILE",
        "results as .csv, .jsonl, .txt (MOT), .xml or .zip (CVAT), .mlt, .py (Blender) or FOLDER/ (YOLO "
        "oriented boxes). Default: CSV on standard output",
        (),
        repeats=True,
        cell="output",
    )
    format: str | None = option(
        "NAME", f"for --out, whatever its suffix: {', '.join(FORMATS)}", choices=tuple(FORMATS)
    )
    overlay: FilePath | None = option(
        "FILE",
        "the video with each box, its trail and its state. Also rtsp://, rtmp:// or udp://",
        cell="output",
    )
    plot: FilePath | None = option(
        "FILE", "the path, and each quantity over time (.png, .svg, .pdf, .jpg)", cell="output"
    )


@dataclass
class Measuring:
    """Measuring"""

    calibrate: str | Sequence[str] | None = option(
        "X1,Y1,X2,Y2=LENGTH",
        "two points and their distance, as in 40,300,340,300=1.5m: adds position, velocity, acceleration and "
        "spin. For a plane seen at a slant, give four times a point and its real position: 40,300=0,1.5m",
        repeats=True,
        cell="text",
    )
    origin: str | tuple[float, float] | None = option(
        "X,Y",
        "the pixel at position 0,0 (default: the calibration's first point)",
        shape=r"[-+.\d]+[,; ]+[-+.\d]+",
    )
    relative_to: str | Sequence[str] | None = option(
        "NAME",
        "measure against this target, for a camera that moves; name two if it also rolls or zooms",
        repeats=True,
        cell="text",
    )
    smooth: int | str | None = option(
        "SPAN", "to fit velocities over (default: 0.2s, at least 7 frames)", shape=r"[.\d]+ ?(m?s)?"
    )
    summary: FilePath | None = option(
        "FILE",
        "a CSV with a row for each target: time tracked and lost, distance, mean and top speed",
        cell="output",
        shape=r"(?i).*\.csv",
    )
    zone: Any = option(
        "NAME=X1,Y1,X2,Y2,...",
        "a rectangle's opposite corners, or a polygon: adds the time inside, the entries and the first one",
        repeats=True,
        needs=("summary", "overlay"),
        cell="text",
        shape=r".+=.*\d.*\d.*",
    )


@dataclass
class Editing:
    """Editing"""

    planar: bool = switch("the target is flat: its corners follow it in perspective")
    insert: Any = option(
        "[NAME=]PICTURE",
        "pin a picture to the target in --overlay, --reframe, --crop and --stabilize",
        repeats=True,
        needs=("overlay", "reframe", "crop", "stabilize"),
        cell="input",
    )
    reframe: FilePath | None = option(
        "FILE",
        "the largest window of another shape, moved as a camera operator would",
        cell="output",
        shape=r"(?i).*\.(mp4|m4v|mov|mkv|webm|avi)",
    )
    aspect: str | tuple[float, float] | None = option(
        "W:H", "that window's shape (default: 9:16)", needs=("reframe",), shape=".*"
    )
    crop: FilePath | None = option("FILE", "a close-up that holds the target in its middle", cell="output")
    upright: bool = switch("in that video, undo the target's turning too", needs=("crop",))
    crop_size: tuple[int, int] | None = option(
        "WxH", "its size (default: twice the box)", parse=values.crop_size, needs=("crop",)
    )
    crop_smooth: int | str | None = option("SPAN", "to smooth its path over", needs=("crop",))
    stabilize: FilePath | None = option("FILE", "the whole shot, steadied on the targets", cell="output")
    borders: str | None = option(
        "zoom|fill|black",
        "for the strips that steadying leaves open (default: fill, from earlier frames)",
        choices=("zoom", "fill", "black"),
        needs=("stabilize",),
        shape=".*",
    )
    blur: FilePath | None = option("FILE", "the video with the targets made unreadable", cell="output")
    blur_shape: str | None = option(
        "box|oval", "of what covers them (default: box)", choices=("box", "oval"), needs=("blur",)
    )
    blur_margin: float | str | None = option(
        "SHARE", "of the box's size, on every side; doubt adds more (default: 0.25)", needs=("blur",)
    )
    blur_hold: int | str | None = option(
        "SPAN", "cover a place this long after a loss and before a return (default: 1s)", needs=("blur",)
    )


@dataclass
class Labelling:
    """Labelling"""

    classes: Any = option(
        "[NAME=]CLASS",
        "a target's class, or without a name that of all others",
        flag="class",
        repeats=True,
        cell="text",
        shape=".*",
    )
    keep_every: int | None = option(
        "N", "put each Nth frame in a YOLO or COCO data set", parse=int, needs=DATA_SETS
    )
    min_score: float | None = option(
        "SCORE",
        "leave out of it the frames where a target is lost or scores less (default: 0.5; 0 for yolo)",
        parse=values.not_negative,
        needs=DATA_SETS,
    )
    append: bool = switch("add to that data set, and keep its class numbers", needs=DATA_SETS, shape="^$")
    split: float | str | None = option(
        "SHARE",
        "hold out whole videos or long stretches of it for validation, as in 0.2",
        needs=DATA_SETS,
        shape=r"[.,\d]+ ?%?",
    )


@dataclass
class Keeping:
    """What only a tracker can write"""

    show_screen: bool = switch("in --overlay, --show or --serve, dim what the screen pruned", cell=None)
    save_target: FilePath | None = option("FILE", "store the targets, for --target", cell="output")


@dataclass
class OutputOptions(Keeping, Labelling, Editing, Measuring, Writing):
    pass


EXPORT_GROUPS = (Writing, Measuring, Editing, Labelling)
