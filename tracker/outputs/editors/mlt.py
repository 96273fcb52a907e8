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


class MltSink(KeyframeSink):
    """Kdenlive's tracks are tractors. Shotcut plays such a project as one clip, and edits only playlists."""

    def __init__(self, path: str, context: Context, for_shotcut: bool) -> None:
        super().__init__(path, context, "Kdenlive or Shotcut")
        self._for_shotcut = for_shotcut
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
        black = {"length": frames, "mlt_service": "color", "resource": "black"}
        _add(root, "producer", {"id": "black_track", **whole}, black)
        add_tracks = _add_playlists if self._for_shotcut else self._add_tractors
        names = add_tracks(root, whole)
        timeline = _add(
            root, "tractor", {"id": "timeline", **whole}, {"shotcut": 1} if self._for_shotcut else {}
        )
        for name in names:
            _add(timeline, "track", {"producer": name})
        indent(root)
        return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'

    def _add_tractors(self, root: Element, whole: dict[str, int]) -> list[str]:
        """Kdenlive keeps sound and pictures on tracks of their own, each of two playlists."""
        kinds = [("A1", "video", {"kdenlive:audio_track": 1})] * self.source.has_sound() + [
            ("V1", "audio", {})
        ]
        for name, hidden, properties in kinds:
            playlist = _add(root, "playlist", {"id": f"{name}_0"}, {"shotcut:name": name, **properties})
            _add(playlist, "entry", {"producer": "clip", **whole}, {"kdenlive:id": _BIN_ID})
            _add(root, "playlist", {"id": f"{name}_1"}, properties)
            tractor = _add(root, "tractor", {"id": name, **whole}, {"shotcut:name": name, **properties})
            for half in range(2):
                _add(tractor, "track", {"producer": f"{name}_{half}", "hide": hidden})
        return ["black_track", *(name for name, _, _ in kinds)]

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
            "shape_color": f"0x{red:02x}{green:02x}{blue:02x}ff",
            "rect": " ".join(map(decimal, track.boxes[0])),
            "results": ";".join(keys),
        }


def _add_playlists(root: Element, whole: dict[str, int]) -> list[str]:
    _add(_add(root, "playlist", {"id": "background"}), "entry", {"producer": "black_track", **whole})
    track = _add(root, "playlist", {"id": "V1"}, {"shotcut:video": 1, "shotcut:name": "V1"})
    _add(track, "entry", {"producer": "clip", **whole})
    return ["background", "V1"]


def _add(parent: Element, tag: str, attributes: dict[str, Any], properties: Any = ()) -> Element:
    element = SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
    for name, value in dict(properties).items():
        SubElement(element, "property", name=name).text = str(value)
    return element
