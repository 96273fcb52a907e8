"""The picture behind `--plot`: path, position, angle, scale and score, with lost stretches shaded."""

import importlib.util
import math
import warnings
from array import array
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from stream import Frame, Source
from tracker.errors import InputError
from tracker.outputs.files import replacing
from tracker.outputs.sink import Sink
from tracker.result import Result
from tracker.video.annotations import UsageError

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_PANELS = ("x (px)", "y (px)", "angle (degrees)", "scale", "score")


class PlotSink(Sink):
    """Keeps five numbers for each frame and target, and draws them at the end."""

    def __init__(self, path: Path, source: Source | None, names: Sequence[str]) -> None:
        super().__init__()
        if path.suffix.lower() not in _SUFFIXES:
            raise UsageError(f"cannot plot to {path}: end its name in .png, .svg, .pdf or .jpg")
        if importlib.util.find_spec("matplotlib") is None:
            raise InputError("--plot needs Matplotlib: run `pip install matplotlib`")
        self._path, self._source, self._names = path, source, names
        self._times, self._values = array("d"), array("f")

    def write(self, frame: Frame, results: list[Result]) -> None:
        self._times.append(results[0].time or 0.0)
        for result in results:
            pose = (*result.center, result.angle, result.scale) if result.found else (math.nan,) * 4
            self._values.extend((*pose, result.score))

    def finish(self) -> None:
        with replacing(self._path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.figure().savefig(file, format=self._path.suffix.lower()[1:], dpi=100)

    def figure(self) -> Any:
        # Not pyplot: it keeps global state and may open a window.
        from matplotlib.figure import Figure
        from matplotlib.patches import Patch

        times = np.array(self._times)
        values = np.array(self._values).reshape(len(times), len(self._names), len(_PANELS))
        figure = Figure(figsize=(13, 7), layout="constrained")
        axes = figure.subplot_mosaic([["path", panel] for panel in _PANELS], width_ratios=(2, 3))
        handles: list[Any] = []
        for position in range(len(self._names)):
            colour, track = f"C{position % 10}", values[:, position]
            lost = np.isnan(track[:, 0])
            # A line needs two points: a frame tracked between two lost ones gets a dot.
            alone = ~lost & np.append(lost[1:], True) & np.append(True, lost[:-1])
            style = {"color": colour, "linewidth": 1.3, "marker": ".", "markevery": alone.tolist()}
            handles += axes["path"].plot(track[:, 0], track[:, 1], **style)
            axes["path"].plot(*track[~lost][:1, :2].T, "o", color=colour)
            shade = "tab:red" if len(self._names) == 1 else colour
            for column, panel in enumerate(_PANELS):
                axes[panel].plot(times, track[:, column], **style)
                axes[panel].broken_barh(
                    self._stretches(times, lost),
                    (0, 1),
                    transform=axes[panel].get_xaxis_transform(),
                    facecolor=shade,
                    alpha=0.18,
                )
        self._label(axes)
        handles.append(Patch(color="tab:red" if len(self._names) == 1 else "grey", alpha=0.25))
        labels = [*(f"target {name}"[:40] for name in self._names), "lost"]
        legend = figure.legend(handles, labels, loc="outside upper left", ncols=6, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
        return figure

    def _stretches(self, times: np.ndarray, lost: np.ndarray) -> list[tuple[float, float]]:
        """The start and the length, in seconds, of each run of lost frames."""
        edges = np.append(times, times[-1] + (times[-1] - times[0]) / max(len(times) - 1, 1))
        changes = edges[np.flatnonzero(np.diff(lost, prepend=False, append=False))]
        return [(start, stop - start) for start, stop in changes.reshape(-1, 2)]

    def _label(self, axes: dict[str, Any]) -> None:
        if self._source:
            axes["path"].set(xlim=(0, self._source.width), ylim=(0, self._source.height))
        axes["path"].set(aspect="equal", xlabel="x (px)", ylabel="y (px)")
        axes["path"].invert_yaxis()
        axes["path"].set_title("path of the centre, from the dot")
        for panel in _PANELS:
            axes[panel].set_ylabel(panel)
            axes[panel].grid(alpha=0.3)
            axes[panel].ticklabel_format(axis="y", useOffset=False)
            if panel != "score":
                axes[panel].sharex(axes["score"])
                axes[panel].tick_params(labelbottom=False)
        axes["score"].set(ylim=(-0.05, 1.05), xlabel="time (s)")
