"""`sievetrack review`: serves the page on which a video is annotated, corrected and exported."""

import argparse
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from typing import NoReturn

from tracker.cli.interrupts import Interrupts
from tracker.cli.terminal import say
from tracker.errors import InputError, UsageError, warnings_to
from tracker.options import values


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see review --help)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="sievetrack review",
        description="Serve a local page on which to draw boxes, check and correct the track, and export it.",
        epilog="Over SSH, give a --port N and connect with: ssh -L N:127.0.0.1:N HOST",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("video", metavar="VIDEO", help="a video file, or a folder or pattern of images")
    add(
        "track",
        nargs="?",
        metavar="TRACK",
        help="a track to correct, a project to go on with, or a new project's NAME.json "
        "(default: VIDEO.review.json)",
    )
    add("--port", type=values.port, default=0, metavar="N", help="on 127.0.0.1 (default: any free one)")
    return parser


def main(argv: Sequence[str]) -> int:
    arguments = build_parser().parse_intermixed_args(argv)
    if not (find_spec("flask") and find_spec("waitress") and find_spec("filelock")):
        raise InputError(
            "the review page needs Flask, Waitress and filelock: run `pip install 'sievetrack[review]'`"
        )
    from tracker.review.server import make_server
    from tracker.review.session import Session

    with Interrupts(), Session(arguments.video, arguments.track) as session, warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning)  # a second export has the same faults
        warnings.showwarning = warnings_to(session.notice)
        server = make_server(session, arguments.port)
        print(server.address, flush=True)
        say(f"Open that address in a browser. Changes are saved to {session.document.path}. Ctrl-C stops.")
        server.run()
    return 0
