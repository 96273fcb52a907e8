"""`track()`: from a video and a box to results."""

from collections.abc import Generator
from typing import Any

from tracker.options.declaring import taking
from tracker.options.tracking import TrackOptions
from tracker.outputs.building import method_of
from tracker.outputs.measuring.motion import measured
from tracker.result import Result
from tracker.tracks import Tracks
from tracker.video.jobs import Job, job_from
from tracker.video.run import Run


@taking(TrackOptions)
def track(**options: Any) -> Generator[Result, None, None]:
    """Yield one `Result` for each frame and target, in frame order.

        for result in track("clip.mp4", bbox=(120, 80, 64, 48)):
            print(result.frame, result.time, result.center, result.angle)

    The work is done, and the outputs are written, as you iterate. Leaving the loop stops every thread
    and leaves valid files.

    Args:
        source: A video's path, a folder or pattern of images, a URL, a camera's number, or an iterable
            of uint8 BGR arrays or of `Frame`s, which keep their times.
        bbox: `(x, y, w, h)` on the first frame; `{40: box, "3.5s": box}` for a later frame or for
            corrections; `{"name": either of those}` for several targets; or the command's
            `"NAME=X,Y,W,H@FRAME"`, alone or in a list.
        annotations: A file of boxes: our own results, a table, ground truth, or a project from `review`.
        every: Use each Nth of a target's boxes in that file; 0 uses only the first.
        target: A saved target or a picture (a path or an array) to find without a box; a list of them;
            or `{"name": one of them}`.
        detections: A MOTChallenge `det.txt`, whose boxes start, correct and end further targets.
        serve: True, or a port, for the live view. Its address is printed on standard error.
        start, end: The first and the last frame to report, as a frame number or a time such as "1.5s".
        absent: Where a target is not there: `"40..90"`, `"NAME=2s.."`, `(40, 90)`, a list of them, or
            `{"name": any of those}`.
        zone: `{"name": (x1, y1, x2, y2)}`, with a list of points for a polygon; or the command's text.
        matcher: What gets the screen's survivors: a name or a function, as in `find`.

    The other options are the command's flags of the same names; `classes` is `--class`. With
    `calibrate`, `origin` or `relative_to`, results also have the measured columns as attributes.

    Raises:
        InputError: A box, an option, an annotation file or an output cannot be used.
        stream.StreamError: The source cannot be read, or a video cannot be written.
    """
    return _results(job_from(**options))


def _results(job: Job) -> Generator[Result, None, None]:
    with Run(job) as run:
        frames = (Tracks.of(frame).rows() for frame in run.frames())
        for results in measured(frames, method_of(job.outputs, run.context)):
            yield from results
