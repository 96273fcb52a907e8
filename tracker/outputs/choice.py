"""The outputs that a run is asked for, checked against each other."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from pathlib import Path
from typing import Any

from stream.addresses import is_address, shown_name
from tracker.errors import UsageError
from tracker.files.writing import STANDARD_OUTPUT
from tracker.names import checked_name, file_for_each
from tracker.outputs.formats import BLUR_SHAPES, DATA_SETS, EDITORS, FORMATS, format_of, is_folder
from tracker.outputs.measuring.calibration import Calibration, parse_calibration, parse_point, split_frame
from tracker.outputs.spans import parse_span

FilePath = str | os.PathLike[str]
_WIDEST_MARGIN = 4  # more is a percentage without its sign, or pixels


@dataclass
class Outputs:
    """The files that a run writes. The fields are the command's flags, and take the same text."""

    out: Any = ()
    format: str | None = None
    overlay: FilePath | None = None
    show_screen: bool = False
    plot: FilePath | None = None
    save_target: FilePath | None = None

    calibrate: Any = None
    origin: Any = None
    relative_to: str | Sequence[str] | None = None
    smooth: int | str | None = None

    planar: bool = False
    insert: Any = None
    crop: FilePath | None = None
    crop_size: tuple[int, int] | None = None
    crop_smooth: int | str | None = None
    upright: bool = False
    stabilize: FilePath | None = None
    blur: FilePath | None = None
    blur_shape: str | None = None
    blur_margin: float | str | None = None
    blur_hold: int | str | None = None

    classes: Any = None
    keep_every: int | None = None
    min_score: float | None = None

    def __post_init__(self) -> None:
        self.out = [os.fspath(path) for path in _listed(self.out)]
        if self.format not in (None, *FORMATS):
            raise UsageError(f"{self.format!r} is not a format: choose from {', '.join(FORMATS)}")
        if "" in (*self.out, self.crop, *self._shared_files()):
            raise UsageError("an output's name is empty: give a file name")
        if STANDARD_OUTPUT in (self.crop, *self._shared_files()):
            raise UsageError("only --out can write to standard output: give the other outputs file names")
        self._refuse_addresses()
        calibrate, self.calibration_frame = split_frame(self.calibrate, "--calibrate")
        origin, self.origin_frame = split_frame(self.origin, "--origin")
        self.calibration = Calibration() if calibrate is None else parse_calibration(calibrate)
        self.origin_pixel = None if origin is None else parse_point(origin)
        self.references = list(dict.fromkeys(str(name).strip() for name in _listed(self.relative_to)))
        self.smoothing = None if self.smooth is None else parse_span(self.smooth, "--smooth")
        self.crop_smoothing = parse_span(self.crop_smooth or 0, "--crop-smooth")
        self.blur_holding = None if self.blur_hold is None else parse_span(self.blur_hold, "--blur-hold")
        self.blur_share = None if self.blur_margin is None else _share(self.blur_margin, "--blur-margin")
        self.class_of = {
            name: checked_name(str(text)) for name, text in _by_name(self.classes, "--class").items()
        }
        self.picture_of = {name: Path(path) for name, path in _by_name(self.insert, "--insert").items()}
        self._check_values()
        self._refuse_idle_flags()

    def _refuse_addresses(self) -> None:
        if any(map(is_address, self.out)):
            raise UsageError(
                "--out writes files, and cannot send to an address: use --overlay ADDRESS for the picture, "
                "--serve for the results as events, or pipe --out - into a program that sends them"
            )
        if any(map(is_address, (self.crop, self.plot, self.stabilize, self.blur, self.save_target))):
            raise UsageError("only --overlay can send to an address: give the other outputs file names")

    def _check_values(self) -> None:
        if self.crop_size and not (len(self.crop_size) == 2 and all(16 <= n <= 8192 for n in self.crop_size)):
            raise UsageError(f"the crop's size is {self.crop_size}: give a width and a height of 16 to 8192")
        if self.keep_every is not None and not (isinstance(self.keep_every, int) and self.keep_every > 0):
            raise UsageError(f"--keep-every is {self.keep_every!r}: give a whole number above 0")
        if self.blur_shape not in (None, *BLUR_SHAPES):
            raise UsageError(f"--blur-shape is {self.blur_shape!r}: choose {' or '.join(BLUR_SHAPES)}")
        _check_range(self.min_score, "--min-score", 1)
        if self.origin_pixel is not None and self.calibration.place(self.origin_pixel) is None:
            raise UsageError("the origin is beyond the plane's horizon: choose a point on the plane")

    def _refuse_idle_flags(self) -> None:
        def given(*values: object) -> bool:
            return any(value is not None and value is not False for value in values)

        if given(self.upright, self.crop_size, self.crop_smooth) and not self.crop:
            raise UsageError(
                "--upright, --crop-size and --crop-smooth shape the cropped video: add --crop FILE.mp4"
            )
        if given(self.blur_shape, self.blur_margin, self.blur_hold) and not self.blur:
            raise UsageError("--blur-shape, --blur-margin and --blur-hold shape a video: add --blur FILE.mp4")
        if given(self.keep_every, self.min_score) and not self.kinds() & set(DATA_SETS):
            raise UsageError(
                "--keep-every and --min-score pick a data set's frames: write YOLO or COCO with --out"
            )
        if given(self.smooth) and not self.measures():
            raise UsageError("--smooth is for velocities: add --calibrate, or use --crop-smooth for --crop")
        if self.picture_of and not (self.overlay or self.crop or self.stabilize):
            raise UsageError(
                "--insert pins a picture in a video: add --overlay FILE.mp4, --crop or --stabilize"
            )
        if self.picture_of and self.overlay and self.show_screen:
            raise UsageError("with --insert, the overlay shows only the picture: leave out --show-screen")
        # With no `out`, a caller in Python may still read the measurements from the results.
        if self.measures() and self.out and not self.shows_times():
            raise UsageError("measurements are written to CSV, JSON Lines and --plot: add --out FILE.csv")
        if self.class_of and not self.kinds() & {"csv", "jsonl", "cvat", *DATA_SETS}:
            raise UsageError(
                "no output holds a --class: write CSV, JSON Lines, CVAT, YOLO or COCO with --out"
            )

    def _shared_files(self) -> tuple[FilePath | None, ...]:
        """Those, besides `out`, that hold all targets."""
        return self.overlay, self.plot, self.stabilize, self.blur, self.save_target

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
        paths += [(os.fspath(self.crop), True)] if self.crop else []
        paths += [(os.fspath(path), False) for path in self._shared_files() if path]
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
        videos = self.overlay or self.crop or self.stabilize or self.blur
        return bool(videos or self.folders() or self.kinds() & set(EDITORS))

    def shows_times(self) -> bool:
        return bool(self.plot or self.kinds() & {"csv", "jsonl"})


OUTPUT_KEYWORDS = tuple(option.name for option in fields(Outputs))


def file_names(path: str, names: Sequence[str]) -> list[str]:
    """For an output that holds one target."""
    if len(names) <= 1:
        return [path]
    if path == STANDARD_OUTPUT:
        raise UsageError("this format has a file for each target: add --out FILE")
    return [os.fspath(file) for file in file_for_each(Path(path), names)]


def _check_range(value: object, flag: str, most: float) -> None:
    if value is not None and not (isinstance(value, Real) and 0 <= float(value) <= most):
        raise UsageError(f"{flag} is {value!r}: give a number from 0 to {most:g}")


def _share(value: object, flag: str) -> float:
    text = str(value).strip().replace(",", ".")
    if number := re.fullmatch(r"(\d{1,9}\.?\d*|\.\d+)\s*(%?)", text):
        share = float(number[1]) / (100 if number[2] else 1)
        if share <= _WIDEST_MARGIN:
            return share
    raise UsageError(
        f"{flag} is {value!r}: give a share of the box from 0 to {_WIDEST_MARGIN}, as in 0.3 or 30%"
    )


def _listed(value: Any) -> list[Any]:
    return [] if value is None else [value] if isinstance(value, str | int | os.PathLike) else list(value)


def _by_name(value: Any, flag: str) -> dict[str | None, Any]:
    """From `{name: value}`, or from one or more of `[NAME=]VALUE`. None stands for every other target."""
    if isinstance(value, Mapping):
        return {str(name): each for name, each in value.items()}
    values: dict[str | None, Any] = {}
    for item in _listed(value):
        name, each = None, item
        if isinstance(item, str) and "=" in item and not os.path.exists(item):
            name, _, each = (part.strip() for part in item.partition("="))
        if not isinstance(each, str | os.PathLike):
            raise UsageError(
                f"{flag} cannot use a {type(each).__name__}: pass text, or a dict by target's name"
            )
        if values.setdefault(name, each) != each:
            raise UsageError(f"{flag} is given twice for one target: name each, as in {flag} NAME={each}")
    return values
