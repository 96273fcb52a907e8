"""The flags for what to write and how to measure, which tracking and `export` share."""

import argparse
from collections.abc import Callable

from tracker.cli import values
from tracker.outputs.formats import BLUR_SHAPES, FORMATS

AddFlag = Callable[..., argparse.Action]


def add_output_flags(parser: argparse.ArgumentParser) -> AddFlag:
    """Returns the way to add more to the first group."""
    write = add = parser.add_argument_group("what to write").add_argument
    add(
        "--out",
        action="append",
        metavar="FILE",
        help="results as .csv, .jsonl, .txt (MOT), .xml (CVAT), .mlt, .py (Blender) or FOLDER/ (YOLO "
        "oriented boxes). May be repeated. Default: CSV on standard output",
    )
    add(
        "--format",
        choices=FORMATS,
        metavar="NAME",
        help=f"for --out, whatever its suffix: {', '.join(FORMATS)}",
    )
    add(
        "--overlay",
        metavar="FILE",
        help="the video with the turned box, its trail and its state. Also rtsp://, rtmp:// or udp://",
    )
    add("--plot", metavar="FILE", help="the path, and each quantity over time (.png, .svg, .pdf)")

    add = parser.add_argument_group("measuring").add_argument
    add(
        "--calibrate",
        action="append",
        metavar="X1,Y1,X2,Y2=LENGTH",
        help="two points and their distance, as in 40,300,340,300=1.5m: adds position, velocity, "
        "acceleration and spin, y upwards. For a plane seen at a slant, give four times a point and its real "
        "position, as in 40,300=0,1.5m",
    )
    add("--origin", metavar="X,Y", help="the pixel at position 0,0 (default: the calibration's first point)")
    add(
        "--relative-to",
        action="append",
        metavar="NAME",
        help="measure against this target, for a camera that moves; name two if it also rolls or zooms",
    )
    add(
        "--smooth",
        metavar="SPAN",
        help="frames or time to fit velocities over (default: 0.2s, at least 7 frames)",
    )

    add = parser.add_argument_group("editing").add_argument
    add("--planar", action="store_true", help="the target is flat: its corners follow it in perspective")
    add(
        "--insert",
        action="append",
        metavar="[NAME=]PICTURE",
        help="pin a picture to the target in --overlay, --crop and --stabilize",
    )
    add("--crop", metavar="FILE", help="a steadied video that follows the target")
    add("--upright", action="store_true", help="in that video, undo the target's turning too")
    add("--crop-size", type=values.size, metavar="WxH", help="that video's size (default: twice the box)")
    add("--crop-smooth", metavar="SPAN", help="smooth that video's path over frames or a time, as in 1s")
    add("--stabilize", metavar="FILE", help="the whole shot, steadied on the targets, with its framing kept")
    add("--blur", metavar="FILE", help="the video with the targets made unreadable")
    add("--blur-shape", choices=BLUR_SHAPES, help="of what covers them (default: box)")
    add("--blur-margin", metavar="SHARE", help="of its size, on every side; doubt adds more (default: 0.25)")
    add("--blur-hold", metavar="SPAN", help="cover a place this long after and before a loss (default: 1s)")

    add = parser.add_argument_group("labelling").add_argument
    add(
        "--class",
        dest="classes",
        action="append",
        metavar="[NAME=]CLASS",
        help="a target's class, or all targets'",
    )
    add("--keep-every", type=int, metavar="N", help="put each Nth frame in a YOLO or COCO data set")
    add(
        "--min-score",
        type=values.not_negative,
        metavar="SCORE",
        help="leave out of it the frames where a target is lost or scores less (default: 0.5; 0 for yolo)",
    )
    return write
