"""Turns the requested outputs into sinks for the pipeline, after checking all of them."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stream import Frame, Source
from tracker.outputs.files import STANDARD_OUTPUT, check_outputs
from tracker.outputs.names import file_for_each
from tracker.outputs.tables import CsvSink, JsonLinesSink, MotSink
from tracker.video.annotations import UsageError

FilePath = str | os.PathLike[str]

_FORMAT_OF_SUFFIX = {".jsonl": "jsonl", ".ndjson": "jsonl", ".txt": "mot", ".xml": "cvat"}
_ADVICE_FOR_SUFFIX = {
    **dict.fromkeys((".mp4", ".mov", ".mkv", ".avi", ".webm", ".m4v"), "use --overlay for a video"),
    **dict.fromkeys((".png", ".jpg", ".pdf", ".svg"), "use --plot for a picture"),
    **dict.fromkeys((".xlsx", ".xls", ".ods", ".tsv"), "name it .csv, which a spreadsheet opens"),
    ".json": "name it .jsonl, for one JSON object on each line",
}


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
        if self.format not in (None, "csv", "jsonl", "mot", "yolo", "cvat"):
            raise UsageError(f"{self.format!r} is not a format: choose csv, jsonl, mot, yolo or cvat")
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

    def sinks(self, source: Source, names: Sequence[str], inputs: list[Any]) -> list[Callable[[Frame], None]]:
        """Sinks that have touched nothing yet. Modules load only when asked for, to keep the start quick."""
        tables = [(os.fspath(path), self._format_of(os.fspath(path))) for path in self.out]
        folders = [path for path, kind in tables if kind == "yolo"]
        check_outputs(self.files(names), inputs, folders)
        sinks: list[Any] = [_table_sink(path, kind, source, names) for path, kind in tables]
        if self.save_target:
            from tracker.outputs.saved_target import SavedTargetSink

            sinks.append(SavedTargetSink(Path(self.save_target)))
        if self.plot:
            from tracker.outputs.plot import PlotSink

            sinks.append(PlotSink(Path(self.plot), source, names))
        if self.overlay or self.crop or self.blur:
            from tracker.outputs import videos

            if self.overlay:
                sinks.append(videos.OverlaySink(Path(self.overlay), source))
            for position, path in enumerate(file_for_each(Path(self.crop), names) if self.crop else []):
                sinks.append(videos.CropSink(path, source, position, self.crop_size, self.upright))
            if self.blur:
                sinks.append(videos.BlurSink(Path(self.blur), source))
        return sinks

    def _format_of(self, path: str) -> str:
        if self.format == "yolo" and path == STANDARD_OUTPUT:
            raise UsageError("YOLO labels are a folder of files: add --out FOLDER/")
        if self.format:
            return self.format
        if path.endswith(("/", os.sep)):
            return "yolo"
        suffix = Path(path).suffix.lower()
        if suffix in _ADVICE_FOR_SUFFIX:
            raise UsageError(f"--out cannot write {path}: {_ADVICE_FOR_SUFFIX[suffix]}")
        return _FORMAT_OF_SUFFIX.get(suffix, "csv")


def _table_sink(path: str, kind: str, source: Source, names: Sequence[str]) -> Callable[[Frame], None]:
    if kind == "yolo":
        from tracker.outputs.yolo import YoloSink

        return YoloSink(Path(path), names)
    if kind == "cvat":
        from tracker.outputs.cvat import CvatSink

        return CvatSink(path, source, names)
    return {"csv": CsvSink, "jsonl": JsonLinesSink, "mot": MotSink}[kind](path, names)
