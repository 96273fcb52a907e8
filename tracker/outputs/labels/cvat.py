"""Results as "CVAT for video 1.1" XML."""

import math
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

from stream import Frame
from tracker.files.writing import write_whole, writing
from tracker.outputs.context import Context
from tracker.outputs.sink import Sink
from tracker.outputs.tables import decimal
from tracker.result import Result

_NAME_ATTRIBUTE = (
    "<attributes><attribute><name>name</name><mutable>False</mutable><input_type>text</input_type>"
    "<default_value/><values/></attribute></attributes>"
)


class CvatSink(Sink):
    """The format lists one whole track after another, so boxes wait in temporary files until the end."""

    def __init__(self, path: str, context: Context) -> None:
        super().__init__()
        source, names = context.source, context.names
        self._path, self._source, self._names = path, source, names
        self._classes, self._class_numbers = context.class_numbers()
        self._named = context.classes is not None
        """Whether the labels are classes, so that each box carries its target's name."""
        self._latest: list[Result | None] = [None] * len(names)
        self._last_frame = 0
        self._length = (source and source.frame_count) or 0

    def begin(self) -> None:
        self._tracks = [tempfile.SpooledTemporaryFile(1 << 20) for _ in self._names]  # noqa: SIM115

    def write(self, frame: Frame, results: list[Result]) -> None:
        self._last_frame = frame.index
        with writing("a temporary file"):
            for position, result in enumerate(results):
                self._add(position, frame.index, result if result.found else None)

    def _add(self, position: int, index: int, result: Result | None) -> None:
        # One box marked "outside" ends a visible stretch.
        if shown := result or self._latest[position]:
            name = f'<attribute name="name">{escape(shown.target)}</attribute>' if self._named else ""
            self._tracks[position].write(_box_element(index, shown, result is None, name).encode())
        self._latest[position] = result

    def finish(self) -> None:
        try:
            # CVAT would carry a track that just stops on to the end of the video.
            if self._last_frame + 2 < self._length:
                for position in range(len(self._names)):
                    self._add(position, self._last_frame + 1, None)
            write_whole(self._path, self._document())
        finally:
            for track in self._tracks:
                track.close()

    def _document(self) -> Iterator[bytes]:
        source = self._source
        title = escape(
            re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "?", Path(source.name).name if source else "")
        )
        size = max(self._last_frame + 1, self._length)
        sides = source and f"<width>{source.width}</width><height>{source.height}</height>"
        original_size = f"      <original_size>{sides}</original_size>\n" if sides else ""
        attributes = _NAME_ATTRIBUTE if self._named else "<attributes/>"
        labels = "".join(
            f"        <label><name>{escape(name)}</name><type>rectangle</type>{attributes}</label>\n"
            for name in self._classes
        )
        yield (
            '<?xml version="1.0" encoding="utf-8"?>\n<annotations>\n  <version>1.1</version>\n'
            f"  <meta>\n    <task>\n      <name>{title}</name>\n      <size>{size}</size>\n"
            "      <mode>interpolation</mode>\n      <overlap>0</overlap>\n"
            f"      <start_frame>0</start_frame>\n      <stop_frame>{size - 1}</stop_frame>\n"
            f"      <labels>\n{labels}      </labels>\n"
            f"{original_size}      <source>{title}</source>\n    </task>\n  </meta>\n"
        ).encode()
        for position, (number, track) in enumerate(zip(self._class_numbers, self._tracks, strict=True)):
            if track.tell():
                label = quoteattr(self._classes[number])
                yield f'  <track id="{position}" label={label} source="semi-auto">\n'.encode()
                track.seek(0)
                while boxes := track.read(1 << 16):
                    yield boxes
                yield b"  </track>\n"
        yield b"</annotations>\n"


def _box_element(index: int, result: Result, outside: bool, content: str) -> str:
    """CVAT stores the box before turning, and turns it clockwise about its centre."""
    top_left, top_right, _, bottom_left = result.corners
    half_width, half_height = math.dist(top_left, top_right) / 2, math.dist(top_left, bottom_left) / 2
    rotation = round(math.degrees(math.atan2(*(top_right - top_left)[::-1])), 3) % 360
    x, y = result.center
    return (
        f'    <box frame="{index}" keyframe="1" outside="{outside:d}" occluded="0" '
        f'xtl="{decimal(x - half_width)}" ytl="{decimal(y - half_height)}" '
        f'xbr="{decimal(x + half_width)}" ybr="{decimal(y + half_height)}" '
        f'rotation="{decimal(rotation)}" z_order="0"'
    ) + (f">{content}</box>\n" if content else "/>\n")
