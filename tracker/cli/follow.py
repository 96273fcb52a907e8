"""The tracking command: from flags to a run, with progress and a closing line."""

import argparse
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

from tracker.cli import startup
from tracker.cli.arguments import parse_arguments
from tracker.cli.interrupts import Interrupts
from tracker.cli.terminal import Progress, say
from tracker.errors import InputError
from tracker.video.tally import Stopwatch, Tally

if TYPE_CHECKING:
    from tracker.video.jobs import Job


def main(argv: Sequence[str]) -> int:
    arguments = parse_arguments(argv)
    if arguments.list_cameras:
        return _list_cameras()
    tally = Tally(stopwatch=None if arguments.rulers else Stopwatch())
    if arguments.rulers:
        from tracker.cli.rulers import save_rulers

        save = partial(save_rulers, arguments.video, arguments.start, arguments.rulers)
        return closing_line(lambda _: save(_source_options(arguments)), tally, quiet=True)
    return closing_line(partial(run_job, arguments, tally), tally, arguments.quiet)


def closing_line(work: Callable[[Interrupts], object], tally: Tally, quiet: bool) -> int:
    """Do the work, say how it ended, and return the exit status."""
    with Interrupts() as interrupts:
        try:
            work(interrupts)
        except BrokenPipeError:
            if tally.files:
                cut_short = ", ".join(tally.files)
                raise InputError(f"the pipe was closed early, so these stop there too: {cut_short}") from None
            raise
        except (KeyboardInterrupt, Exception) as error:
            # An interrupt can surface as another error, from inside an import or the compiler.
            if not interrupts.count or isinstance(error, InputError):
                raise
            say(f"interrupted after {tally}" if tally.frames else "interrupted")
            return 130
    if not quiet:
        say(str(tally))
    return 0


def run_job(arguments: argparse.Namespace, tally: Tally, interrupts: Interrupts) -> None:
    """Run what `parse_arguments` returned. Raises InputError or StreamError on failure."""
    job = job_from(arguments)
    from tracker.tracks import Tracks
    from tracker.video.run import Run

    bars = shows_progress(arguments)
    preparing, tracking = Progress("preparing", bars), Progress("tracking", bars)

    def on_preparing(done: int, total: int) -> None:
        interrupts.check()
        startup.settle()
        tally.step()
        preparing(done, total)

    def count(frame: Any) -> None:
        interrupts.check()
        startup.settle()
        tally.count(Tracks.of(frame))

    with ExitStack() as stack:
        run = stack.enter_context(Run(job))
        if run.view:
            say(f"live view: {run.view.address}")
        if not arguments.out and not arguments.quiet:
            say("the rows are not printed while you watch: add --out FILE to keep them")
        run.warm_up()
        processors: list[Any] = [count]
        feed = None
        if arguments.show or any(mark.box is None for each in job.targets for mark in each.annotations):
            from tracker.cli.interactive import Interaction

            startup.settle()
            interaction = stack.enter_context(Interaction(run, arguments.show))
            if not interaction.ask_for_boxes():
                raise InputError("no box was drawn: drag one with the mouse, or pass --bbox X,Y,W,H")
            feed = interaction.feed
            processors.insert(0, interaction.show)
        tally.files = job.outputs.shown_files(job.names)
        try:
            frames = run.frames(*processors, feed=feed, on_preparing=on_preparing)
            total = run.planned.frame_count
            for _ in frames:
                tracking(tally.frames, total)
        finally:
            interrupts.finishing()
            tally.dropped, tally.hurried = run.source.dropped, run.tracks.hurried


def job_from(arguments: argparse.Namespace) -> "Job":
    """Reads the annotation and target files, but does not open the video or touch an output."""
    from tracker.video import jobs

    flags = {name: value for name, value in vars(arguments).items() if name in jobs.KEYWORDS}
    return jobs.job_from(arguments.video, **flags)


def _source_options(arguments: argparse.Namespace) -> dict[str, Any]:
    from tracker.video.jobs import SOURCE_KEYWORDS

    return {name: getattr(arguments, name) for name in SOURCE_KEYWORDS}


def shows_progress(arguments: argparse.Namespace) -> bool:
    """Rows that scroll past on the terminal are progress enough, and a bar would garble them."""
    return not arguments.quiet and not (
        "-" in arguments.out and sys.stdout is not None and sys.stdout.isatty()
    )


def _list_cameras() -> int:
    from stream import list_cameras

    cameras = list_cameras()
    for source, description in cameras:
        print(f"{source}\t{description}")
    if not cameras:
        say("no camera was found: check that one is plugged in and that this program may use it")
    return 0
