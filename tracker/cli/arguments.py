"""The tracking command's flags. Imports nothing heavy, so that `--help` is instant."""

import argparse
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from tracker import __version__
from tracker.annotations.boxes import UsageError, parse_moment
from tracker.options.declaring import Option, options_of
from tracker.options.tracking import GROUPS, Frames
from tracker.options.writing import EXPORT_GROUPS, OutputOptions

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
  sievetrack clip.mp4 --bbox 120,80,64,48 --reframe upright.mp4 --aspect 9:16
  sievetrack maze.mp4 --bbox 9,8,64,48 --zone food=0,0,200,150 --summary s.csv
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

    _add_groups(parser, GROUPS)
    return parser


def _add_groups(parser: argparse.ArgumentParser, groups: Sequence[type]) -> None:
    for group in groups:
        add = parser.add_argument_group((group.__doc__ or "").lower()).add_argument
        for option in options_of(group).values():
            add(f"--{option.flag}", dest=option.keyword, help=option.help, **_reading(option))


def _reading(option: Option) -> dict[str, Any]:
    if option.is_switch:
        return {"action": "store_false" if option.default else "store_true"}
    return {
        "metavar": option.value,
        "type": option.parse,
        "choices": option.choices,
        **({"action": "append"} if option.repeats else {"default": option.default}),
        **({} if option.bare is None else {"nargs": "?", "const": option.bare}),
    }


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
    _add_groups(parser, (Frames, *EXPORT_GROUPS))
    return parser


def parse_export_arguments(argv: Sequence[str]) -> argparse.Namespace:
    arguments = build_export_parser().parse_intermixed_args(_join_boxes(argv))
    # Rows on standard output are the default only where nothing else was asked for.
    files = [name for name, option in options_of(OutputOptions).items() if option.cell == "output"]
    asked = any(getattr(arguments, name, None) for name in files)
    arguments.out = arguments.out or ([] if asked and not arguments.format else ["-"])
    return arguments
