"""An MLT file for Kdenlive and Shotcut: the clip, with each target as a Motion Tracker effect."""

import re
from xml.sax.saxutils import escape

import numpy as np

from tracker.errors import UsageError
from tracker.outputs.context import Context
from tracker.outputs.drawing import COLOURS
from tracker.outputs.editors.keyframes import Keyframes, KeyframeSink, path_of
from tracker.outputs.tables import decimal

_SHOTCUT_STEP = 5
"""Shotcut hands another effect only the smooth keyframes, and takes them to be this many frames apart."""


class MltSink(KeyframeSink):
    def __init__(self, path: str, context: Context) -> None:
        super().__init__(path, context, "Kdenlive or Shotcut")
        self._video = path_of(self.source, "Kdenlive or Shotcut")
        if re.search(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", self._video):
            raise UsageError(f"XML cannot spell the path {self._video!a}: rename the video or its folder")

    def document(self, tracks: list[Keyframes]) -> str:
        source = self.source
        rate, pixel = self.rate, source.sample_aspect
        shape = pixel * source.width / source.height
        last = max(self.last_frame, (source.frame_count or 0) - 1)
        effects = "".join(
            self._effect(track, position) for position, track in enumerate(tracks) if len(track.frames)
        )
        return (
            '<?xml version="1.0" encoding="utf-8"?>\n<mlt LC_NUMERIC="C" producer="timeline">\n'
            f'  <profile width="{source.width}" height="{source.height}" progressive="1" colorspace="709"\n'
            f'    frame_rate_num="{rate.numerator}" frame_rate_den="{rate.denominator}"\n'
            f'    sample_aspect_num="{pixel.numerator}" sample_aspect_den="{pixel.denominator}"\n'
            f'    display_aspect_num="{shape.numerator}" display_aspect_den="{shape.denominator}"/>\n'
            f'  <producer id="clip" in="0" out="{last}">\n'
            f"{_properties({'mlt_service': 'avformat', 'resource': self._video}, 4)}{effects}  </producer>\n"
            f'  <playlist id="timeline">\n    <entry producer="clip" in="0" out="{last}"/>\n'
            "  </playlist>\n</mlt>\n"
        )

    def _effect(self, track: Keyframes, position: int) -> str:
        # The effect knows no lost frames: the box waits there, with an opacity of 0.
        frames = np.arange(self.last_frame + 1)
        latest = np.maximum(np.searchsorted(track.frames, frames, "right") - 1, 0)
        keys = (
            f"{frame}{'~' * (frame % _SHOTCUT_STEP == 0)}={' '.join(map(decimal, track.boxes[row]))} "
            f"{int(track.frames[row] == frame)}"
            for frame, row in zip(frames.tolist(), latest, strict=True)
        )
        blue, green, red = COLOURS[position % len(COLOURS)]
        properties = {
            "mlt_service": "opencv.tracker",
            "kdenlive_id": "opencv.tracker",
            "shotcut:motionTracker.name": track.name,
            "shape_width": "1",
            "shape_color": f"0x{red:02x}{green:02x}{blue:02x}ff",
            "rect": " ".join(map(decimal, track.boxes[0])),
            "results": ";".join(keys),
        }
        return f'    <filter id="track{position}">\n{_properties(properties, 6)}    </filter>\n'


def _properties(values: dict[str, str], indent: int) -> str:
    return "".join(
        f'{" " * indent}<property name="{key}">{escape(text)}</property>\n' for key, text in values.items()
    )
