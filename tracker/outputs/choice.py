"""Turns the requested outputs into sinks for the pipeline, after checking all of them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from stream import Frame, Source
from tracker.outputs.files import STANDARD_OUTPUT, check_outputs
from tracker.outputs.formats import FORMATS, format_of, is_folder
from tracker.outputs.names import file_for_each
from tracker.outputs.tables import CsvSink, JsonLinesSink, MotSink
from tracker.video.annotations import UsageError

FilePath = str | os.PathLike[str]


@dataclass
class Outputs:
    """The files that a run writes. The fields are the command's flags."""

    out: Sequence[FilePath] = ()
    format: str | None = None
    overlay: FilePath | None = None
    show_screen: bool = False
    plot: FilePath | None = None
    crop: FilePath | None = None
    crop_size: tuple[int, int] | None = None
    upright: bool = False
    blur: FilePath | None = None
    save_target: FilePath | None = None

    def __post_init__(self) -> None:
        self.out = [self.out] if isinstance(self.out, str | os.PathLike) else list(self.out or ())
        if self.format not in (None, *FORMATS):
            raise UsageError(f"{self.format!r} is not a format: choose from {', '.join(FORMATS)}")
        if (self.upright or self.crop_size) and not self.crop:
            raise UsageError("--upright and --crop-size shape the cropped video: add --crop FILE.mp4")
        if self.crop_size and not (len(self.crop_size) == 2 and all(16 <= n <= 8192 for n in self.crop_size)):
            raise UsageError(f"the crop's size is {self.crop_size}: give a width and a height of 16 to 8192")
        if "" in (*self.out, self.overlay, self.plot, self.crop, self.blur, self.save_target):
            raise UsageError("an output's name is empty: give a file name")
        if STANDARD_OUTPUT in (self.overlay, self.plot, self.crop, self.blur, self.save_target):
            raise UsageError("only --out can write to standard output: give the other outputs file names")

    def files(self, names: Sequence[str]) -> list[str]:
        """Every file or folder that will be written."""
        crops = file_for_each(Path(self.crop), names) if self.crop else []
        paths = (*self.out, self.overlay, self.plot, *crops, self.blur, self.save_target)
        return [os.fspath(path) for path in paths if path]

    def folders(self) -> list[str]:
        """Those of `out` that are folders."""
        return [path for path, kind in self._tables() if is_folder(path, kind)]

    def needs_pixels(self) -> bool:
        return bool(self.overlay or self.crop or self.blur or self.folders())

    def shows_times(self) -> bool:
        return bool(self.plot) or any(kind in ("csv", "jsonl") for _, kind in self._tables())

    def _tables(self) -> list[tuple[str, str]]:
        paths = [os.fspath(path) for path in self.out]
        return [(path, format_of(path, self.format)) for path in paths]

    def sinks(
        self, source: Source | None, names: Sequence[str], inputs: list[Any]
    ) -> list[Callable[[Frame], None]]:
        """Sinks that have touched nothing yet. Modules load only when asked for, to keep the start quick."""
        if source is None and self.needs_pixels():
            raise UsageError("pictures are made from the video: name it too, as in: export TRACK VIDEO")
        check_outputs(self.files(names), inputs, self.folders())
        sinks: list[Any] = [_table_sink(path, kind, source, names) for path, kind in self._tables()]
        if self.plot:
            from tracker.outputs.plot import PlotSink

            sinks.append(PlotSink(Path(self.plot), source, names))
        if source and (self.overlay or self.crop or self.blur):
            from tracker.outputs import videos

            if self.overlay:
                sinks.append(videos.OverlaySink(Path(self.overlay), source))
            for position, path in enumerate(file_for_each(Path(self.crop), names) if self.crop else []):
                sinks.append(videos.CropSink(path, source, position, self.crop_size, self.upright))
            if self.blur:
                sinks.append(videos.BlurSink(Path(self.blur), source))
        return sinks


OUTPUT_KEYWORDS = tuple(option.name for option in fields(Outputs))


def _table_sink(path: str, kind: str, source: Source | None, names: Sequence[str]) -> Callable[[Frame], None]:
    if kind == "yolo":
        from tracker.outputs.yolo import YoloSink

        return YoloSink(Path(path), names)
    if kind == "cvat":
        from tracker.outputs.cvat import CvatSink

        return CvatSink(path, source, names)
    return {"csv": CsvSink, "jsonl": JsonLinesSink, "mot": MotSink}[kind](path, names)
