"""Results as lines of text, written frame by frame: CSV, JSON Lines and MOT."""

import json
import re
from itertools import count

from tracker.files.delimited import text_cell
from tracker.files.writing import LineFile
from tracker.outputs.context import Context
from tracker.outputs.measuring.motion import QUANTITIES, Measured, Method
from tracker.outputs.sink import RowSink
from tracker.result import Result
from tracker.tracks import Tracks

_NUMBER = re.compile(r"[1-9][0-9]{0,8}")
_DIGITS = 9  # significant ones: the unit may be a mile or a micron


def decimal(value: float, places: int = 3) -> str:
    return f"{value:z.{places}f}"


def _measurements(result: Result) -> dict[str, float | str | None]:
    if not isinstance(result, Measured):
        return {}
    values = {name: getattr(result, name) for name in QUANTITIES}
    # Rounding noise would else show as 1e-13.
    rounded = {name: value and float(f"{round(value, 10):z.{_DIGITS}g}") for name, value in values.items()}
    return {**rounded, "unit": result.unit}


class _LineSink(RowSink):
    header = ""

    def __init__(self, path: str, context: Context, method: Method | None = None) -> None:
        super().__init__(context, method)
        self._path = path

    def begin(self) -> None:
        self._file = LineFile(self._path)
        self._unwritten_header = self.header

    def write_row(self, results: list[Result]) -> None:
        lines = "".join(map(self.line, results))
        self._file.write(self._unwritten_header + lines)
        self._unwritten_header = ""

    def close(self) -> None:
        self._file.close()

    def line(self, result: Result) -> str:
        raise NotImplementedError


class CsvSink(_LineSink):
    def __init__(
        self, path: str, context: Context, method: Method | None, corners: bool, classes: bool
    ) -> None:
        super().__init__(path, context, method)
        self._corners, self._classes = corners, classes
        more = [*QUANTITIES, "unit"] if method else []
        more += [f"{axis}{corner}" for corner in range(1, 5) for axis in "xy"] if corners else []
        more += ["class"] if self._classes else []
        self.header = ",".join(["frame,time,target,state,x,y,w,h,cx,cy,angle,scale,score", *more]) + "\n"

    def line(self, result: Result) -> str:
        state = "lost,,,,,,,,"
        if result.found:
            pose = ",".join(map(decimal, (*result.box, *result.center, result.angle)))
            state = f"tracked,{pose},{decimal(result.scale, 4)}"
        cells = [str(result.frame), decimal(result.time or 0, 6), text_cell(result.target), state]
        cells.append(decimal(result.score))
        cells += ["" if value is None else str(value) for value in _measurements(result).values()]
        if self._corners:
            cells += map(decimal, result.corners.ravel()) if result.found else [""] * 8
        if self._classes:
            cells.append(text_cell(self.roster.class_of[result.target]))
        return ",".join(cells) + "\n"


class JsonLinesSink(_LineSink):
    def __init__(self, path: str, context: Context, method: Method | None, classes: bool) -> None:
        super().__init__(path, context, method)
        self._classes = classes

    def line(self, result: Result) -> str:
        values = (round(float(value), 3) for value in (*result.box, *result.center, result.angle))
        pose: dict[str, object] = dict(zip(("x", "y", "w", "h", "cx", "cy", "angle"), values, strict=True))
        pose["scale"] = round(float(result.scale), 4)
        pose["corners"] = result.corners.astype(float).round(3).tolist()
        row = {
            "frame": result.frame,
            "time": round(result.time or 0.0, 6),
            "target": result.target,
            "state": "tracked" if result.found else "lost",
            **(pose if result.found else dict.fromkeys(pose)),
            "score": round(float(result.score), 3),
            **_measurements(result),
            **({"class": self.roster.class_of[result.target]} if self._classes else {}),
        }
        return json.dumps(row, ensure_ascii=False) + "\n"


class MotSink(_LineSink):
    """MOTChallenge results: frames, ids and pixels count from 1, and a lost target has no line."""

    def __init__(self, path: str, context: Context) -> None:
        super().__init__(path, context)
        self._keeps_numbers = all(map(_NUMBER.fullmatch, context.names))
        self._ids: dict[str, int] = {}
        self._taken: set[int] = set()

    def meet(self, tracks: Tracks) -> None:
        """A target whose name is no number, or a number that is taken, gets the next that is free."""
        super().meet(tracks)
        for name in [name for name in tracks if name not in self._ids]:
            is_own = self._keeps_numbers and _NUMBER.fullmatch(name)
            first = int(name) if is_own else self.roster.positions[name] + 1
            self._ids[name] = number = next(each for each in count(first) if each not in self._taken)
            self._taken.add(number)

    def line(self, result: Result) -> str:
        if not result.found:
            return ""
        x, y, w, h = result.box
        # A confidence of 0 would mark the line as one to ignore.
        numbers = ",".join(map(decimal, (x + 1, y + 1, w, h, max(result.score, 0.001))))
        return f"{result.frame + 1},{self._ids[result.target]},{numbers},-1,-1,-1\n"
