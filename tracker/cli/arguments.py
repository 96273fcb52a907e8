"""The tracking command's flags. Imports nothing heavy, so that `--help` is instant."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import NoReturn

from tracker import __version__
from tracker.annotations.boxes import UsageError, parse_moment
from tracker.cli import values
from tracker.cli.output_flags import AddFlag, add_output_flags

_USAGE = """\
sievetrack VIDEO --bbox X,Y,W,H [--out boxes.csv] [--overlay out.mp4] [options]
       sievetrack export TRACK [VIDEO] [options]
       sievetrack review VIDEO [TRACK] [--port N]
       sievetrack find IMAGE TEMPLATE [options]
       sievetrack batch JOBS.csv [options]"""
_EXAMPLES = """\
examples:
  sievetrack clip.mp4 --bbox 120,80,64,48 --out boxes.csv --overlay out.mp4
  sievetrack clip.mp4 --bbox                    draw the box with the mouse
  sievetrack clip.mp4 --rulers frame.png        no display: read it off a frame
  sievetrack clip.mp4 --bbox 120,80,64,48@2.5s  annotate later, track both ways
  sievetrack clip.mp4 --bbox 120,80,64,48 --bbox 300,90,70,50@200    correct it
  sievetrack clip.mp4 --bbox cat=9,8,64,48 --bbox dog=300,90,70,50 --out t.xml
  sievetrack clip.mp4 --target logo.png --blur hidden.mp4
  sievetrack throw.mp4 --bbox 50,300,24,24 --calibrate 40,400,440,400=2m --plot p.png
  sievetrack 0 --bbox --show                    the first camera
  sievetrack rtsp://camera/live --serve         no display: watch in a browser
  sievetrack clip.mp4 --detections det.txt --out tracks.txt

`python -m tracker` is the same command. Each sub-command has its own --help.
exit status: 0 done, 1 failed, 2 wrong usage, 130 interrupted"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see --help)")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = build_parser()
    arguments = parser.parse_args(_join_boxes(argv))
    if arguments.list_cameras:
        return arguments
    if arguments.video is None:
        parser.error("name a video, as in: sievetrack VIDEO --bbox X,Y,W,H")
    has_target = arguments.bbox or arguments.target or arguments.annotations or arguments.detections
    is_served = arguments.serve is not None
    if not (has_target or is_served or arguments.rulers):
        parser.error(
            "say what to track: --bbox X,Y,W,H, --bbox alone to draw it, --target, --annotations or "
            "--detections"
        )
    if arguments.rulers and (has_target or is_served or arguments.out or arguments.overlay):
        parser.error("--rulers only saves a frame: run it alone, with --start to choose the frame")
    if arguments.show_screen and not (arguments.overlay or arguments.show or is_served):
        parser.error("--show-screen dims a picture: add --overlay FILE.mp4 or --show")
    if arguments.every != 1 and not arguments.annotations:
        parser.error("--every picks boxes from a file: add --annotations FILE")
    # Rows would bury the boxes that are drawn, the warnings and the page's address.
    is_watched = (arguments.show or is_served) and sys.stdout is not None and sys.stdout.isatty()
    wants_rows = arguments.format or arguments.classes or arguments.calibrate or arguments.relative_to
    arguments.out = arguments.out or ([] if is_watched and not wants_rows else ["-"])
    arguments.start = parse_moment(arguments.start)
    arguments.end = None if arguments.end is None else parse_moment(arguments.end)
    return arguments


def _join_boxes(argv: Sequence[str]) -> list[str]:
    """Glue a box to its flag: argparse takes "-5,8,40,30" for a flag, and a shell splits "5, 8, 40, 30"."""
    joined, rest = [], list(argv)
    while rest and rest[0] != "--":
        word = rest.pop(0)
        if word == "--bbox" and rest and re.match(r"[^-]|-[\d.]|-[^-].*=", rest[0]):
            word = f"--bbox={rest.pop(0)}"
        elif word in ("--calibrate", "--origin") and rest and re.match(r"-[\d.]", rest[0]):
            word += f"={rest.pop(0)}"
        while word.startswith("--bbox=") and rest and _continues(word, rest[0]):
            word += " " + rest.pop(0)
        joined.append(word)
    return joined + rest


def _continues(box: str, word: str) -> bool:
    if "@" in box:
        return box.endswith("@")
    if re.fullmatch(r"[,;)\]]+(@.*)?|@([\d.:]+m?s?)?", word):
        return True
    if not re.fullmatch(r"-?[\d.][-\d.,;)\]]*(@.*)?", word):
        return False
    # Once the box is whole, a number is a camera. Only "5,5 6,5" may still grow, by decimal commas.
    numbers = box.rpartition("=")[2]
    parts = numbers.split()
    return len(re.findall(r"[\d.]+", numbers)) < 4 or (
        1 < len(parts) < 4 and all(p.count(",") < 3 for p in parts)
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sievetrack",
        usage=_USAGE,
        description="Draw a box once; get that object's position, angle and size in every frame.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    sources = "a video file, a folder or pattern of images, a camera's number, a URL, or - for standard input"
    parser.add_argument("video", nargs="?", metavar="VIDEO", help=sources)
    parser.add_argument("--version", action="version", version=f"sievetrack {__version__}")
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress bar and no closing line")

    add = parser.add_argument_group("what to track").add_argument
    add(
        "--bbox",
        action="append",
        nargs="?",
        const="",
        metavar="[NAME=]X,Y,W,H[@FRAME]",
        help="the target's box in pixels, on the first frame or on @FRAME or @1.5s. Repeat it to correct a "
        "target, or with other names for more targets. Leave out the numbers to draw it",
    )
    add(
        "--annotations",
        metavar="FILE",
        help="boxes from our results, a table, ground truth, or a project from `review`",
    )
    add("--every", type=int, default=1, metavar="N", help="use each Nth box of that file; 0: only the first")
    add(
        "--target",
        action="append",
        metavar="[NAME=]FILE",
        help="find a saved target or a picture, with no box",
    )
    add(
        "--detections",
        metavar="FILE",
        help="a detector's boxes, as MOTChallenge's det.txt: they start, correct and end targets",
    )
    add(
        "--confidence",
        type=float,
        metavar="SHARE",
        help="with which one of those starts a target (default: 0.7)",
    )
    _add_range(add)

    add = add_output_flags(parser)
    add("--show", action="store_true", help="the overlay in a window, while tracking")
    add(
        "--serve",
        nargs="?",
        const=0,
        type=values.port,
        metavar="PORT",
        help="the overlay on a page at 127.0.0.1, where a drag adds a target and a click removes one",
    )
    add("--show-screen", action="store_true", help="in any of those, dim what the screen pruned")
    add("--save-target", metavar="FILE", help="store the targets, for --target")
    add(
        "--rulers",
        metavar="FILE",
        help="only save the frame at --start with pixel rulers, to read a box from",
    )

    add = parser.add_argument_group("how to search").add_argument
    add("--thorough", action="store_true", help="track six times, both ways, and report what most agree on")
    add("--fast", action="store_true", help="take light steps wherever they will do: a little less accurate")
    add("--search", choices=("auto", "full"), default="auto", help="full: the whole frame, every time")
    add("--matcher", choices=values.MATCHERS, default="ncc", help="for what the screen leaves (default: ncc)")
    add("--no-screen", dest="screen", action="store_false", help="search without the screen, to compare")

    add = parser.add_argument_group("cameras, streams and images").add_argument
    add(
        "--fps",
        type=values.positive,
        help="the rate at which a clip or images were filmed (images: 30), or to ask a camera for",
    )
    add("--size", type=values.size, metavar="WxH", help="the size to ask a camera for")
    add("--list-cameras", action="store_true", help="list the cameras and stop")
    add(
        "--timeout",
        type=values.positive,
        default=10.0,
        metavar="SECONDS",
        help="wait for a stream (default: 10)",
    )
    add(
        "--reconnect",
        type=values.not_negative,
        default=120.0,
        metavar="SECONDS",
        help="retry a lost one (default: 120)",
    )
    add("--ca-file", metavar="FILE", help="for https and rtsps: the certificates to trust (PEM)")
    add("--insecure", action="store_true", help="for those: trust any certificate")
    add("--realtime", action="store_true", help="play a file as if it were a camera, dropping late frames")
    return parser


def _add_range(add: AddFlag) -> None:
    add(
        "--start",
        default="0",
        metavar="FRAME",
        help="the first frame to report: a number, or a time as in 1.5s",
    )
    add("--end", metavar="FRAME", help="the last frame to report")
    add(
        "--absent",
        action="append",
        metavar="[NAME=]FIRST..LAST",
        help="frames or times in which the target is not there, both ends included; either may be left out",
    )


def build_export_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sievetrack export",
        usage="sievetrack export TRACK [VIDEO] [--out FILE] [--overlay FILE] [options]",
        description="Write any output from a track as it stands, with no tracking.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add(
        "track", metavar="TRACK", help="our CSV, JSON Lines or CVAT, a table, or OTB, VOT or MOT ground truth"
    )
    add("video", nargs="?", metavar="VIDEO", help="needed for outputs that show it or state its size")
    add("-q", "--quiet", action="store_true", help="no progress bar and no closing line")
    _add_range(add)
    add("--fps", type=values.positive, help="the rate at which it was filmed; replaces the track's times")
    add_output_flags(parser)
    return parser


def parse_export_arguments(argv: Sequence[str]) -> argparse.Namespace:
    arguments = build_export_parser().parse_intermixed_args(_join_boxes(argv))
    # Rows on standard output are the default only where nothing else was asked for.
    asked = arguments.overlay or arguments.plot or arguments.crop or arguments.stabilize or arguments.blur
    arguments.out = arguments.out or ([] if asked and not arguments.format else ["-"])
    return arguments
