"""`--rulers`: a frame to read a box from, for a machine without a display."""

from pathlib import Path
from typing import Any

import cv2

from stream import open_source
from tracker.annotations.boxes import Moment, UsageError
from tracker.annotations.moments import frame_at
from tracker.cli.terminal import say
from tracker.files.writing import check_outputs, replacing
from tracker.outputs.drawing import with_rulers


def save_rulers(video: str, moment: Moment, path: str, source_options: dict[str, Any]) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in (".png", ".jpg", ".jpeg"):
        raise UsageError(f"cannot save a frame as {path}: end its name in .png or .jpg")
    with open_source(video, **source_options) as source:
        check_outputs([path], [*source.paths, *([0] if video == "-" else [])])
        frame = frame_at(source, moment)
        with replacing(Path(path)) as file:
            file.write(cv2.imencode(suffix, with_rulers(frame.bgr()))[1].tobytes())
    box = f"X,Y,W,H@{frame.index}" if frame.index and not source.live else "X,Y,W,H"
    say(f"wrote {path}: frame {frame.index}, {frame.width} x {frame.height}. Next, pass --bbox {box}")
