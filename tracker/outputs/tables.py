"""Results as lines of text, written frame by frame: CSV, JSON Lines and MOT."""

import json
import re
from collections.abc import Sequence

from stream import Frame
from tracker.outputs.files import LineFile
from tracker.outputs.names import to_cell
from tracker.outputs.sink import Sink
from tracker.result import Result


def decimal(value: float, places: int = 3) -> str:
    return f"{value:z.{places}f}"


class _LineSink(Sink):
    header = ""

    def __init__(self, path: str, names: Sequence[str]) -> None:
        super().__init__()
        self._path = path
        self._labels = self.labels(names)

    def begin(self) -> None:
        self._file = LineFile(self._path)
        self._unwritten_header = self.header

    def write(self, frame: Frame, results: list[Result]) -> None:
        if not frame.data.get("listed", True):  # the track that is exported has no row for it
            return
        lines = "".join(map(self.line, results, self._labels))
        self._file.write(self._unwritten_header + lines)
        self._unwritten_header = ""

    def finish(self) -> None:
        self._file.close()

    def labels(self, names: Sequence[str]) -> list[str]:
        """How each target is written."""
        return list(names)

    def line(self, result: Result, label: str) -> str:
        raise NotImplementedError


class CsvSink(_LineSink):
    header = "frame,time,target,state,x,y,w,h,cx,cy,angle,scale,score\n"

    def labels(self, names: Sequence[str]) -> list[str]:
        # Quoted at semicolons too: many spreadsheets split there, and the rest could be a formula.
        cells = map(to_cell, names)
        return ['"' + cell.replace('"', '""') + '"' if re.search('[",;]', cell) else cell for cell in cells]

    def line(self, result: Result, label: str) -> str:
        state = "lost,,,,,,,,"
        if result.found:
            pose = ",".join(map(decimal, (*result.box, *result.center, result.angle)))
            state = f"tracked,{pose},{decimal(result.scale, 4)}"
        return f"{result.frame},{decimal(result.time or 0, 6)},{label},{state},{decimal(result.score)}\n"


class JsonLinesSink(_LineSink):
    def line(self, result: Result, label: str) -> str:
        values = (round(float(value), 3) for value in (*result.box, *result.center, result.angle))
        pose: dict[str, object] = dict(zip(("x", "y", "w", "h", "cx", "cy", "angle"), values, strict=True))
        pose["scale"] = round(float(result.scale), 4)
        pose["corners"] = result.corners.astype(float).round(3).tolist()
        row = {
            "frame": result.frame,
            "time": round(result.time or 0.0, 6),
            "target": label,
            "state": "tracked" if result.found else "lost",
            **(pose if result.found else dict.fromkeys(pose)),
            "score": round(float(result.score), 3),
        }
        return json.dumps(row, ensure_ascii=False) + "\n"


class MotSink(_LineSink):
    """MOTChallenge results: frames, ids and pixels count from 1, and a lost target has no line."""

    def labels(self, names: Sequence[str]) -> list[str]:
        if all(re.fullmatch(r"[1-9][0-9]{0,8}", name) for name in names):
            return list(names)
        return [str(position + 1) for position in range(len(names))]

    def line(self, result: Result, label: str) -> str:
        if not result.found:
            return ""
        x, y, w, h = result.box
        # A confidence of 0 would mark the line as one to ignore.
        numbers = ",".join(map(decimal, (x + 1, y + 1, w, h, max(result.score, 0.001))))
        return f"{result.frame + 1},{label},{numbers},-1,-1,-1\n"
