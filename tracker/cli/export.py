"""`sievetrack export`: writes outputs from a track file, with no tracking."""

from collections.abc import Sequence

from tracker.cli.arguments import parse_export_arguments
from tracker.cli.follow import closing_line, shows_progress
from tracker.cli.interrupts import Interrupts
from tracker.cli.terminal import Progress
from tracker.video.tally import Tally


def main(argv: Sequence[str]) -> int:
    arguments, tally = parse_export_arguments(argv), Tally()

    def write(interrupts: Interrupts) -> None:
        from tracker.outputs.choice import OUTPUT_KEYWORDS
        from tracker.tracks import Tracks
        from tracker.video.export import Export

        outputs = {name: value for name, value in vars(arguments).items() if name in OUTPUT_KEYWORDS}
        progress = Progress("writing", shows_progress(arguments))
        limits = (arguments.start, arguments.end, arguments.fps, arguments.absent)
        with Export(arguments.track, arguments.video, outputs, *limits) as run:
            tally.files = run.outputs.shown_files(run.track.names)
            try:
                for frame in run.frames(lambda frame: interrupts.check()):
                    if (tracks := Tracks.of(frame)).is_listed:
                        tally.count(tracks)
                    progress(frame.index - run.first + 1, run.last - run.first + 1)
            finally:
                interrupts.finishing()

    return closing_line(write, tally, arguments.quiet)
