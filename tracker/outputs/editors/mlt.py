"""An MLT project for Kdenlive and Shotcut: the clip, with each target as a Motion Tracker effect."""

import re
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from tracker.errors import UsageError
from tracker.outputs.context import Context
from tracker.outputs.drawing import COLOURS
from tracker.outputs.editors.keyframes import Keyframes, KeyframeSink, path_of
from tracker.outputs.tables import decimal

_SHOTCUT_STEP = 5
"""Shotcut hands another effect only the smooth keyframes, and takes them to be this many frames apart."""
_KDENLIVE_VERSION = "1.04"
"""Of its format, as 22.12 writes it. Later ones upgrade that."""
_BIN_ID = 2
_BLACK = {
    "mlt_service": "color",
    "resource": "black",
    "set.test_audio": 0,
    "kdenlive:playlistid": "black_track",
}
"""Without the last, Kdenlive 24 reports it as missing from the bin."""
_SOUND = ("A1", "video", {"shotcut:audio": 1, "kdenlive:audio_track": 1})
_PICTURES = ("V1", "audio", {"shotcut:video": 1})
"""A track's name, what it hides, and its properties."""
_MIX = {"mlt_service": "mix", "always_active": 1, "sum": 1, "internal_added": 237}
"""An unmixed track would silence those that a user adds. The last tells Kdenlive not to show it."""


class MltSink(KeyframeSink):
    """Tracks are playlists, which both edit. Kdenlive saves them as tractors, on which Shotcut crashes."""

    def __init__(self, path: str, context: Context) -> None:
        super().__init__(path, context, "Kdenlive or Shotcut")
        self._video = path_of(self.source, "Kdenlive or Shotcut")
        if re.search(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", self._video):
            raise UsageError(f"XML cannot spell the path {self._video!a}: rename the video or its folder")

    def document(self, tracks: list[Keyframes]) -> str:
        frames = max(self.last_frame + 1, self.source.frame_count or 0)
        whole = {"in": 0, "out": frames - 1}
        root = Element("mlt", LC_NUMERIC="C", producer="main_bin")
        _add(root, "profile", self._profile())
        media = {"length": frames, "mlt_service": "avformat", "resource": self._video, "kdenlive:id": _BIN_ID}
        clip = _add(root, "producer", {"id": "clip", **whole}, media)
        for position, track in enumerate(tracks):
            if len(track.frames):
                _add(clip, "filter", {"id": f"track{position}"}, self._effect(track, position))
        project = {
            "kdenlive:docproperties.version": _KDENLIVE_VERSION,
            "kdenlive:docproperties.activeTrack": 0,
            "xml_retain": 1,
        }
        _add(_add(root, "playlist", {"id": "main_bin"}, project), "entry", {"producer": "clip", **whole})
        self._add_timeline(root, whole)
        indent(root)
        return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'

    def _add_timeline(self, root: Element, whole: dict[str, int]) -> None:
        """Kdenlive keeps sound and pictures on tracks of their own."""
        _add(root, "producer", {"id": "black", **whole}, {"length": whole["out"] + 1, **_BLACK})
        _add(_add(root, "playlist", {"id": "black_track"}), "entry", {"producer": "black", **whole})
        tracks = [_SOUND, _PICTURES] if self.source.has_sound() else [_PICTURES]
        for name, _, properties in tracks:
            playlist = _add(root, "playlist", {"id": name}, {"shotcut:name": name, **properties})
            _add(playlist, "entry", {"producer": "clip", **whole}, {"kdenlive:id": _BIN_ID})
        timeline = _add(root, "tractor", {"id": "timeline", **whole}, {"shotcut": 1})
        _add(timeline, "track", {"producer": "black_track"})
        for name, hidden, _ in tracks:
            _add(timeline, "track", {"producer": name, "hide": hidden})
        for number in range(1, len(tracks) + 1):
            _add(timeline, "transition", {"id": f"mix{number}"}, {"a_track": 0, "b_track": number, **_MIX})

    def _profile(self) -> dict[str, Any]:
        source = self.source
        ratios = {
            "frame_rate": self.rate,
            "sample_aspect": source.sample_aspect,
            "display_aspect": source.sample_aspect * source.width / source.height,
        }
        return {
            "description": f"{source.width}x{source.height} {float(self.rate):.2f} fps",
            **{"width": source.width, "height": source.height, "progressive": 1, "colorspace": 709},
            **{f"{name}_num": ratio.numerator for name, ratio in ratios.items()},
            **{f"{name}_den": ratio.denominator for name, ratio in ratios.items()},
        }

    def _effect(self, track: Keyframes, position: int) -> dict[str, Any]:
        # The effect knows no lost frames: the box waits there, with an opacity of 0.
        frames = np.arange(self.last_frame + 1)
        latest = np.maximum(np.searchsorted(track.frames, frames, "right") - 1, 0)
        keys = (
            f"{frame}{'~' * (frame % _SHOTCUT_STEP == 0)}={' '.join(map(decimal, track.boxes[row]))} "
            f"{int(track.frames[row] == frame)}"
            for frame, row in zip(frames.tolist(), latest, strict=True)
        )
        blue, green, red = COLOURS[position % len(COLOURS)]
        return {
            "mlt_service": "opencv.tracker",
            "kdenlive_id": "opencv.tracker",
            "shotcut:name": track.name,
            "shotcut:motionTracker.name": track.name,
            "shape_width": 1,
            "shape_color": f"#ff{red:02x}{green:02x}{blue:02x}",
            "rect": " ".join(map(decimal, track.boxes[0])),
            "results": ";".join(keys),
        }


def _add(parent: Element, tag: str, attributes: dict[str, Any], properties: Any = ()) -> Element:
    element = SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
    for name, value in dict(properties).items():
        SubElement(element, "property", name=name).text = str(value)
    return element
