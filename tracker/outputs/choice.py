"""The outputs that a run is asked for, checked against each other."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from stream.addresses import is_address, shown_name
from tracker.errors import UsageError
from tracker.files.writing import STANDARD_OUTPUT
from tracker.names import checked_name, file_for_each
from tracker.options.declaring import FilePath, options_of
from tracker.options.formats import DATA_SETS, EDITORS, FORMATS, PARTS, format_of, is_folder
from tracker.options.writing import OutputOptions
from tracker.outputs.measuring.calibration import Calibration, parse_calibration, parse_point, split_frame
from tracker.outputs.measuring.zones import parse_zones
from tracker.outputs.parsing import by_name, check_range, listed, parse_aspect, parse_share, parse_span

OUTPUT_KEYWORDS = options_of(OutputOptions)
_FILES = [name for name, option in OUTPUT_KEYWORDS.items() if option.cell == "output" and name != "out"]
_WIDEST_MARGIN = 4  # more is a percentage without its sign, or pixels


@dataclass
class Outputs(OutputOptions):
    """The files that a run writes. The fields take the same text as the command's flags."""

    def __post_init__(self) -> None:
        self.out: list[str] = [os.fspath(path) for path in listed(self.out)]
        if self.format not in (None, *FORMATS):
            raise UsageError(f"{self.format!r} is not a format: choose from {', '.join(FORMATS)}")
        if "" in (*self.out, *self._other_files().values()):
            raise UsageError("an output's name is empty: give a file name")
        if STANDARD_OUTPUT in self._other_files().values():
            raise UsageError("only --out can write to standard output: give the other outputs file names")
        self._refuse_addresses()
        calibrate, self.calibration_frame = split_frame(self.calibrate, "--calibrate")
        origin, self.origin_frame = split_frame(self.origin, "--origin")
        self.calibration = Calibration() if calibrate is None else parse_calibration(calibrate)
        self.origin_pixel = None if origin is None else parse_point(origin)
        self.references = list(dict.fromkeys(str(name).strip() for name in listed(self.relative_to)))
        self.smoothing = None if self.smooth is None else parse_span(self.smooth, "--smooth")
        self.crop_smoothing = parse_span(self.crop_smooth or 0, "--crop-smooth")
        self.blur_holding = None if self.blur_hold is None else parse_span(self.blur_hold, "--blur-hold")
        self.blur_share = parse_share(self.blur_margin, "--blur-margin", "the box", _WIDEST_MARGIN)
        self.held_out = parse_share(self.split, "--split", "the images", 1)
        self.window_shape = parse_aspect("9:16" if self.aspect is None else self.aspect)
        self.zones = parse_zones(self.zone)
        self.class_of = {
            name: checked_name(str(text)) for name, text in by_name(self.classes, "--class").items()
        }
        self.picture_of = {name: Path(path) for name, path in by_name(self.insert, "--insert").items()}
        self._check_values()
        self._refuse_idle_flags()

    def _refuse_addresses(self) -> None:
        if any(map(is_address, self.out)):
            raise UsageError(
                "--out writes files, and cannot send to an address: use --overlay ADDRESS for the picture, "
                "--serve for the results as events, or pipe --out - into a program that sends them"
            )
        if any(is_address(path) for name, path in self._other_files().items() if name != "overlay"):
            raise UsageError("only --overlay can send to an address: give the other outputs file names")

    def _check_values(self) -> None:
        if self.crop_size and not (len(self.crop_size) == 2 and all(16 <= n <= 8192 for n in self.crop_size)):
            raise UsageError(f"the crop's size is {self.crop_size}: give a width and a height of 16 to 8192")
        if self.keep_every is not None and not (isinstance(self.keep_every, int) and self.keep_every > 0):
            raise UsageError(f"--keep-every is {self.keep_every!r}: give a whole number above 0")
        for name, option in OUTPUT_KEYWORDS.items():
            if option.choices and (value := getattr(self, name)) not in (None, *option.choices):
                raise UsageError(f"--{option.flag} is {value!r}: choose {' or '.join(option.choices)}")
        if self.held_out in (0, 1):
            raise UsageError(
                f"--split is {self.split!r}, which leaves one part empty: give a share such as 0.2"
            )
        if self.summary and Path(self.summary).suffix.lower() not in (".csv", ".txt", ""):
            raise UsageError(
                f"--summary cannot write {self.summary}: name it .csv, which a spreadsheet opens"
            )
        check_range(self.min_score, "--min-score", 1)
        if self.origin_pixel is not None and self.calibration.place(self.origin_pixel) is None:
            raise UsageError("the origin is beyond the plane's horizon: choose a point on the plane")

    def _refuse_idle_flags(self) -> None:
        present = self.kinds() | self._other_files().keys()
        for name, option in OUTPUT_KEYWORDS.items():
            if option.needs and _is_given(getattr(self, name)) and present.isdisjoint(option.needs):
                if option.needs == DATA_SETS:
                    raise UsageError(
                        f"--{option.flag} is for a data set's frames: write YOLO or COCO with --out"
                    )
                needed = " or ".join(f"--{need} FILE" for need in option.needs)
                raise UsageError(f"--{option.flag} would do nothing: add {needed}, or leave it out")
        if (self.append or self.held_out) and (STANDARD_OUTPUT, "coco") in self.tables():
            raise UsageError("--append and --split need a data set on disk: name it with --out")
        if self.smooth is not None and not (self.measures() or self.summary):
            raise UsageError("--smooth is for velocities: add --calibrate, or use --crop-smooth for --crop")
        if self.picture_of and self.overlay and self.show_screen:
            raise UsageError("with --insert, the overlay shows only the picture: leave out --show-screen")
        # With no `out`, a caller in Python may still read the measurements from the results.
        if self.measures() and self.out and not self.shows_times():
            raise UsageError(
                "measurements are written to CSV, JSON Lines, --summary and --plot: add --out FILE.csv"
            )
        if self.class_of and not self.kinds() & {"csv", "jsonl", "cvat", *DATA_SETS}:
            raise UsageError(
                "no output holds a --class: write CSV, JSON Lines, CVAT, YOLO or COCO with --out"
            )

    def _other_files(self) -> dict[str, FilePath]:
        """Those besides `out`, by keyword."""
        return {name: path for name in _FILES if (path := getattr(self, name)) is not None}

    def showing_classes(self, classes: Mapping[str, str]) -> "Outputs":
        """With a file's classes in CSV and JSON Lines too, as if they had been given by flags."""
        shown = not self.class_of and self.kinds() & {"csv", "jsonl"}
        return replace(self, classes=classes) if shown else self

    def tables(self) -> list[tuple[str, str]]:
        """Each `out` with its format."""
        return [(path, format_of(path, self.format)) for path in self.out]

    def kinds(self) -> set[str]:
        return {kind for _, kind in self.tables()}

    def files(self, names: Sequence[str]) -> list[str]:
        """Every file or folder that will be written."""
        paths = [(path, kind == "aftereffects") for path, kind in self.tables()]
        if self.held_out:
            alone = [path for path, kind in self.tables() if kind == "coco" and not is_folder(path, kind)]
            paths += [(os.fspath(part), False) for path in alone for part in file_for_each(Path(path), PARTS)]
        paths += [(os.fspath(path), name == "crop") for name, path in self._other_files().items()]
        return [file for path, each in paths for file in (file_names(path, names) if each else [path])]

    def shown_files(self, names: Sequence[str]) -> list[str]:
        """For the closing line."""
        return [shown_name(path) for path in self.files(names) if path != STANDARD_OUTPUT]

    def folders(self) -> list[str]:
        """Those of `out` that are folders."""
        return [path for path, kind in self.tables() if is_folder(path, kind)]

    def measures(self) -> bool:
        return self.calibrate is not None or self.origin is not None or bool(self.references)

    def needs_frames(self) -> bool:
        """Whether the video must be decoded: for its pixels, or for the times at which they are shown."""
        return bool(self.writes_video() or self.folders() or self.kinds() & set(EDITORS))

    def writes_video(self) -> bool:
        return bool(self.overlay or self.reframe or self.crop or self.stabilize or self.blur)

    def shows_times(self) -> bool:
        return bool(self.plot or self.summary or self.kinds() & {"csv", "jsonl"})


def file_names(path: str, names: Sequence[str]) -> list[str]:
    """For an output that holds one target."""
    if len(names) <= 1:
        return [path]
    if path == STANDARD_OUTPUT:
        raise UsageError("this format has a file for each target: add --out FILE")
    return [os.fspath(file) for file in file_for_each(Path(path), names)]


def _is_given(value: Any) -> bool:
    is_empty = isinstance(value, list | tuple | dict) and not value
    return not (value is None or value is False or is_empty)
