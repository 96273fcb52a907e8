"""Keyframe text to paste on a layer in After Effects: a transform, or a corner pin for a flat target."""

import numpy as np

from tracker.outputs.choice import file_names
from tracker.outputs.context import Context
from tracker.outputs.editors.keyframes import Keyframes, KeyframeSink
from tracker.outputs.tables import decimal

_PINS = (0, 1, 3, 2)
"""Our corners in the effect's order: upper left, upper right, lower left, lower right."""


class AfterEffectsSink(KeyframeSink):
    """The text is one layer's, so each target has a file of its own."""

    def __init__(self, path: str, context: Context, planar: bool) -> None:
        super().__init__(path, context, "After Effects", planar)

    def files(self, path: str, tracks: list[Keyframes]) -> list[tuple[str, list[Keyframes]]]:
        paths = file_names(path, [track.name for track in tracks])
        return [(each, [track]) for each, track in zip(paths, tracks, strict=False)]

    def document(self, tracks: list[Keyframes]) -> str:
        (track,), source = tracks, self.source
        header = {
            "Units Per Second": round(float(self.rate), 3),
            "Source Width": source.width,
            "Source Height": source.height,
            "Source Pixel Aspect Ratio": float(source.sample_aspect),
            "Comp Pixel Aspect Ratio": float(source.sample_aspect),
        }
        lines = ["Adobe After Effects 8.0 Keyframe Data", ""]
        lines += [*(f"\t{key}\t{value:g}" for key, value in header.items()), ""]
        for title, units, values in self._properties(track):
            lines += [title, f"\tFrame\t{units}\t"]
            for frame, row in zip(track.frames, values, strict=True):
                lines.append("\t".join(["", str(frame), *map(decimal, row), ""]))
            lines.append("")
        return "\r\n".join([*lines, "End of Keyframe Data", ""])

    def _properties(self, track: Keyframes) -> list[tuple[str, str, np.ndarray]]:
        if self.planar:
            return [
                (
                    f"Effects\tADBE Corner Pin #1\tADBE Corner Pin-000{pin}",
                    "X pixels\tY pixels",
                    track.corners[:, ours],
                )
                for pin, ours in enumerate(_PINS, 1)
            ]
        percent, zeros = 100 * track.scales, np.zeros(len(track.frames))
        return [
            ("Transform\tPosition", "X pixels\tY pixels\tZ pixels", np.c_[track.centers, zeros]),
            ("Transform\tScale", "X percent\tY percent\tZ percent", np.c_[percent, percent, zeros + 100]),
            ("Transform\tRotation", "degrees", -track.angles[:, None]),  # it turns clockwise
        ]
