"""`python -m tracker find IMAGE TEMPLATE`: matches as CSV, and pictures of them and of what was pruned."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

from tracker.annotations.boxes import UsageError
from tracker.cli.terminal import say
from tracker.files.writing import STANDARD_OUTPUT, LineFile, check_outputs
from tracker.options.values import MATCHERS

if TYPE_CHECKING:
    from tracker.matching.match import Match

_COLUMNS = "match,x,y,w,h,cx,cy,angle,scale,score,x1,y1,x2,y2,x3,y3,x4,y4"
_EXAMPLES = """\
examples:
  python -m tracker find board.png chip.png
  python -m tracker find board.png chip.png --scales 0.9,1.1 --angles -10,10 --max-count 4
  python -m tracker find shelf.jpg logo.png --matcher sift --overlay found.png --pruned pruned.png

One row for each match, best first: the upright box, the centre, degrees counter-clockwise, scale, score
and the four corners. Finding nothing is not a failure: only the header is printed.
Exit status: 0 done, 1 failed, 2 wrong usage, 130 interrupted."""


def main(argv: list[str]) -> int:
    options = _parser().parse_args(_with_negative_ranges_joined(argv))
    pictures = [path for path in (options.overlay, options.pruned) if path is not None]
    inputs = [path for path in (options.image, options.template, options.mask) if path is not None]
    if options.pruned and not options.screen:
        raise UsageError("--pruned shows the screen's work: leave out --no-screen")
    check_outputs([options.out, *pictures], inputs)

    from tracker import Template, find
    from tracker.cli import find_pictures as files
    from tracker.matching.search import kept_mask

    for path in pictures:
        files.check_format(path)
    image = files.read(options.image)
    mask = files.read_mask(options.mask) if options.mask else None
    template = Template(files.read(options.template), scales=options.scales, angles=options.angles, mask=mask)
    matches = find(
        image,
        template,
        matcher=options.matcher,
        screen=options.screen,
        min_score=options.min_score,
        max_count=options.max_count,
    )
    table = LineFile(options.out)
    try:
        table.write("\n".join([_COLUMNS, *(_row(*numbered) for numbered in enumerate(matches))]) + "\n")
    finally:
        table.close()

    summary = f"{len(matches)} match{'' if len(matches) == 1 else 'es'}"
    if not matches:
        summary += " (a lower --min-score or wider --scales may find one)"
    if options.overlay:
        files.write(options.overlay, files.drawn(image, matches))
    if options.pruned:
        kept = kept_mask(image, template, options.matcher)
        files.write(options.pruned, files.drawn(image, matches, kept))
        summary += f"; {1 - kept.mean():.0%} of the area pruned"
    written = [path for path in (options.out, *pictures) if path != STANDARD_OUTPUT]
    say(summary + (f"; wrote {', '.join(written)}" if written else ""))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m tracker find",
        description="Find every instance of a template in an image, at any angle and scale.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("image", type=Path, metavar="IMAGE", help="the picture to search")
    add("template", type=Path, metavar="TEMPLATE", help="what to look for; transparent pixels are ignored")
    add(
        "--matcher",
        choices=MATCHERS,
        default="ncc",
        help="default: ncc, the strict one; edges forgives covers, shadows and a swap of light and dark",
    )
    add("--scales", type=_scales, metavar="LEAST,MOST", help="default: 0.5,2")
    add("--angles", type=_range, metavar="LEAST,MOST", help="degrees counter-clockwise; default: any")
    add(
        "--mask", type=Path, metavar="FILE", help="a picture of the template's size, black where to ignore it"
    )
    add("--min-score", type=_score, metavar="SCORE", help="0 to 1; the default depends on the matcher")
    add("--max-count", type=_count, metavar="N", help="at most this many matches; default: all")
    add("--no-screen", dest="screen", action="store_false", help="search everywhere, which is slower")
    add("--out", default=STANDARD_OUTPUT, metavar="FILE", help="the CSV; default: standard output")
    add("--overlay", metavar="PICTURE", help="save the image with the matches drawn on it")
    add("--pruned", metavar="PICTURE", help="the same, with what the screen pruned dimmed")
    return parser


def _with_negative_ranges_joined(argv: list[str]) -> list[str]:
    """argparse would take the value in `--angles -10,10` for an option."""
    joined: list[str] = []
    for argument in argv:
        if joined[-1:] in (["--angles"], ["--scales"]) and re.match(r"-[\d.]", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _range(text: str) -> tuple[float, float]:
    numbers = [_number(part) for part in re.split(r"[\s,;:]+", text.strip("()[] "))]
    if len(numbers) > 2 or not -math.inf < numbers[0] <= numbers[-1] < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a range: give LEAST,MOST or one number")
    return numbers[0], numbers[-1]


def _scales(text: str) -> tuple[float, float]:
    scales = _range(text)
    if scales[0] <= 0:
        raise argparse.ArgumentTypeError(f"{text!r} is not above 0: give a range such as 0.5,2")
    return scales


def _score(text: str) -> float:
    if not 0 <= _number(text) <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from 0 to 1")
    return float(text)


def _count(text: str) -> int:
    if not (text.isdecimal() and int(text) >= 1):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 1 or more")
    return int(text)


def _row(number: int, match: "Match") -> str:
    places = [f"{value:z.2f}" for value in (*match.box, *match.center, match.angle)]
    corners = [f"{value:z.2f}" for value in match.corners.ravel()]
    return ",".join([str(number), *places, f"{match.scale:.4f}", f"{match.score:.3f}", *corners])
