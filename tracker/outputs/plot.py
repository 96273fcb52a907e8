"""The picture behind `--plot`: the path, and each quantity over time, with lost stretches shaded."""

import importlib.util
import math
import warnings
from array import array
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from tracker.errors import InputError, UsageError
from tracker.files.writing import replacing
from tracker.outputs.context import Context
from tracker.outputs.drawing import COLOURS
from tracker.outputs.measuring.motion import GAP, Measured, Method
from tracker.outputs.sink import RowSink
from tracker.result import Result

_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_MOST_IN_LEGEND = 47


class PlotSink(RowSink):
    """Keeps a few numbers for each frame and target, and draws them at the end."""

    def __init__(self, path: Path, context: Context, method: Method | None) -> None:
        super().__init__(context, method)
        if path.suffix.lower() not in _SUFFIXES:
            raise UsageError(f"cannot plot to {path}: end its name in .png, .svg, .pdf or .jpg")
        if importlib.util.find_spec("matplotlib") is None:
            raise InputError("--plot needs Matplotlib: run `pip install matplotlib`")
        self._path, self._context, self._method = path, context, method
        unit = method.calibration.unit if method else "px"
        middle = (
            [f"vel x ({unit}/s)", f"vel y ({unit}/s)", f"acceleration\n({unit}/s\u00b2)", "spin (degrees/s)"]
            if method
            else ["angle (degrees)", "scale"]
        )
        self._panels = [f"x ({unit})", f"y ({unit})", *middle, "score"]
        self._frames, self._times = array("q"), array("d")
        self._values: dict[str, array[float]] = defaultdict(lambda: array("d"))
        """For each target and frame: the frame's place among all, and a number for each panel."""

    def write_row(self, results: list[Result]) -> None:
        if not results:
            return
        self._frames.append(results[0].frame)
        self._times.append(results[0].time or 0.0)
        for result in results:
            values: tuple[float | None, ...] = (*result.center, result.angle, result.scale)
            if isinstance(result, Measured):
                acceleration = None if result.acc_x is None else math.hypot(result.acc_x, result.acc_y or 0)
                values = (result.pos_x, result.pos_y, result.vel_x, result.vel_y, acceleration, result.spin)
            shown = (value if result.found else None for value in (*values, result.score))
            self._values[result.target].append(len(self._times) - 1)
            self._values[result.target].extend(math.nan if value is None else value for value in shown)

    def close(self) -> None:
        if not self._times:
            warnings.warn(f"{self._path} is not written: there was no target to plot", stacklevel=2)
            return
        with replacing(self._path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self.figure().savefig(file, format=self._path.suffix.lower()[1:], dpi=100)

    def _series(self) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Each target's name, times, and rows of a number for each panel. An empty row starts each gap."""
        times, steps = np.array(self._times), np.diff(self._frames)
        is_gap = steps > GAP * np.median(steps) if len(steps) else np.array([], bool)
        ends = np.where(is_gap, np.minimum(times[:-1] + 1 / self._context.rate, times[1:]), times[1:])
        for name in self.roster.positions:
            rows = np.reshape(self._values[name], (-1, 1 + len(self._panels)))
            places = rows[:, 0].astype(int)
            inner = places[places < len(ends)]
            stops = np.flatnonzero((np.diff(places, append=len(times))[: len(inner)] > 1) | is_gap[inner])
            gaps, starts = stops + 1, ends[inner[stops]]
            if not len(places) or places[0] > 0:
                gaps, starts = np.append(0, gaps), np.append(times[0], starts)
            values = rows[:, 1:].round(10)  # rounding noise would fill the panel of a constant
            yield name, np.insert(times[places], gaps, starts), np.insert(values, gaps, math.nan, axis=0)

    def figure(self) -> Any:
        # Not pyplot: it keeps global state and may open a window.
        from matplotlib.figure import Figure
        from matplotlib.patches import Patch
        from matplotlib.patheffects import withStroke

        names = list(self.roster.positions)
        figure = Figure(figsize=(13, 1.4 * len(self._panels)), layout="constrained")
        axes = figure.subplot_mosaic([["path", panel] for panel in self._panels], width_ratios=(2, 3))
        handles: list[Any] = []
        for position, (name, times, track) in enumerate(self._series()):
            colour = np.divide(COLOURS[position % len(COLOURS)][::-1], 255)
            lost = np.isnan(track[:, 0])
            # One that came or went during the run was not lost before or after.
            shaded = lost if name in self._context.names else lost & _within(~lost)
            # A line needs two points: a frame tracked between two lost ones gets a dot.
            alone = ~lost & np.append(lost[1:], True) & np.append(True, lost[:-1])
            style = {"color": colour, "linewidth": 1.6, "marker": ".", "markevery": alone.tolist()}
            # The overlay's colours are light: on paper they need a darker edge.
            style["path_effects"] = [withStroke(linewidth=2.4, foreground=colour * 0.55)]
            handles += axes["path"].plot(track[:, 0], track[:, 1], **style)
            axes["path"].plot(*track[~lost][:1, :2].T, "o", color=colour, markeredgecolor=colour * 0.55)
            for column, panel in enumerate(self._panels):
                axes[panel].plot(times, track[:, column], **style)
                axes[panel].broken_barh(
                    self._stretches(times, shaded),
                    (0, 1),
                    transform=axes[panel].get_xaxis_transform(),
                    facecolor="tab:red" if len(names) == 1 else colour,
                    alpha=0.18,
                )
        self._label(axes)
        del handles[_MOST_IN_LEGEND:]
        handles.append(Patch(color="tab:red" if len(names) == 1 else "grey", alpha=0.25))
        labels = [*(f"target {name}"[:40] for name in names[:_MOST_IN_LEGEND]), "lost"]
        legend = figure.legend(handles, labels, loc="outside upper left", ncols=6, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
        return figure

    def _stretches(self, times: np.ndarray, lost: np.ndarray) -> list[tuple[float, float]]:
        """The start and the length, in seconds, of each run of lost frames."""
        edges = np.append(times, self._times[-1] + 1 / self._context.rate)
        changes = edges[np.flatnonzero(np.diff(lost, prepend=False, append=False))]
        return [(start, stop - start) for start, stop in changes.reshape(-1, 2)]

    def _label(self, axes: dict[str, Any]) -> None:
        path, source = axes["path"], self._context.source
        path.set(xlabel=self._panels[0], ylabel=self._panels[1], title="path of the centre, from the dot")
        if source and not self._method:
            path.set(xlim=(0, source.width), ylim=(0, source.height), aspect="equal")
        else:
            path.set_aspect("equal", adjustable="datalim")
            path.grid(alpha=0.3)
        if not self._method:
            path.invert_yaxis()
        for panel in self._panels:
            axes[panel].set_ylabel(panel)
            axes[panel].grid(alpha=0.3)
            axes[panel].ticklabel_format(axis="y", useOffset=False)
            if panel != "score":
                axes[panel].sharex(axes["score"])
                axes[panel].tick_params(labelbottom=False)
        axes["score"].set(ylim=(-0.05, 1.05), xlabel="time (s)")


def _within(marks: np.ndarray) -> np.ndarray:
    """From the first mark to the last."""
    return np.logical_or.accumulate(marks) & np.logical_or.accumulate(marks[::-1])[::-1]
