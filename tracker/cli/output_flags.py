"""The flags for what to write and how to measure, which tracking and `export` share."""

import argparse
from collections.abc import Callable

from tracker.cli import values
from tracker.outputs.formats import FORMATS

AddFlag = Callable[..., argparse.Action]


def add_output_flags(parser: argparse.ArgumentParser) -> AddFlag:
    """Returns the way to add more to the first group."""
    write = add = parser.add_argument_group("what to write").add_argument
    add(
        "--out",
        action="append",
        metavar="FILE",
        help="results as .csv, .jsonl, .txt (MOT), .xml (CVAT) or FOLDER/ (YOLO oriented boxes). May be "
        "repeated. Default: CSV on standard output",
    )
    add("--format", choices=FORMATS, help="for --out, whatever its suffix")
    add("--overlay", metavar="FILE", help="the video with the turned box, its trail and its state")
    add("--plot", metavar="FILE", help="path, position, angle, scale and score over time (.png, .svg, .pdf)")
    add("--crop", metavar="FILE", help="a steadied video that follows the target")
    add("--upright", action="store_true", help="in that video, undo the target's turning too")
    add("--crop-size", type=values.size, metavar="WxH", help="that video's size (default: twice the box)")
    add("--blur", metavar="FILE", help="the video with the targets made unreadable")
    return write
