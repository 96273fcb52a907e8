"""Results as "CVAT for video 1.1" XML, alone or in the ZIP file that CVAT imports."""

import math
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from stream import Frame
from tracker.files.spool import Spool
from tracker.files.writing import replacing, write_whole
from tracker.outputs.context import Context
from tracker.outputs.sink import ListingSink
from tracker.outputs.tables import decimal
from tracker.result import Result
from tracker.tracks import Tracks

_NAME_ATTRIBUTE = (
    "<attributes><attribute><name>name</name><mutable>False</mutable><input_type>text</input_type>"
    "<default_value/><values/></attribute></attributes>"
)


class CvatSink(ListingSink):
    """The format lists one whole track after another, so boxes wait in a temporary file until the end."""

    def __init__(self, path: str, context: Context) -> None:
        super().__init__(context)
        self._path, self._source = path, context.source
        self._latest: dict[str, Result] = {}
        self._last_frame = 0
        self._length = (context.source and context.source.frame_count) or 0

    def begin(self) -> None:
        self._boxes = Spool()

    def write(self, frame: Frame, tracks: Tracks) -> None:
        self._last_frame = frame.index
        self._add(frame.index, {name: result for name, result in tracks.items() if result.found})

    def _add(self, index: int, found: dict[str, Result]) -> None:
        # One box marked "outside" ends a visible stretch.
        for name, shown in (self._latest | found).items():
            is_named = self.roster.has_classes  # else the label is the name
            content = f'<attribute name="name">{escape(name)}</attribute>' if is_named else ""
            self._boxes.write(name, _box_element(index, shown, name not in found, content).encode())
        for name in self._latest.keys() - found.keys():
            self._boxes.flush(name)
        self._latest = found

    def finish(self) -> None:
        with closing(self._boxes):
            # CVAT would carry a track that just stops on to the end of the video.
            if self._last_frame + 2 < self._length:
                self._add(self._last_frame + 1, {})
            if self._path.lower().endswith(".zip"):
                self._write_archive()
            else:
                write_whole(self._path, self._document())

    def _write_archive(self) -> None:
        member = ZipInfo("annotations.xml")
        member.compress_type = ZIP_DEFLATED
        with (
            replacing(Path(self._path)) as file,
            ZipFile(file, "w") as archive,
            archive.open(member, "w") as xml,
        ):
            xml.writelines(self._document())

    def _document(self) -> Iterator[bytes]:
        source = self._source
        title = escape(
            re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", "?", Path(source.name).name if source else "")
        )
        size = max(self._last_frame + 1, self._length)
        sides = source and f"<width>{source.width}</width><height>{source.height}</height>"
        original_size = f"      <original_size>{sides}</original_size>\n" if sides else ""
        attributes = _NAME_ATTRIBUTE if self.roster.has_classes else "<attributes/>"
        labels = "".join(
            f"        <label><name>{escape(name)}</name><type>rectangle</type>{attributes}</label>\n"
            for name in self.roster.class_numbers
        )
        yield (
            '<?xml version="1.0" encoding="utf-8"?>\n<annotations>\n  <version>1.1</version>\n'
            f"  <meta>\n    <task>\n      <name>{title}</name>\n      <size>{size}</size>\n"
            "      <mode>interpolation</mode>\n      <overlap>0</overlap>\n"
            f"      <start_frame>0</start_frame>\n      <stop_frame>{size - 1}</stop_frame>\n"
            f"      <labels>\n{labels}      </labels>\n"
            f"{original_size}      <source>{title}</source>\n    </task>\n  </meta>\n"
        ).encode()
        for name, position in self.roster.positions.items():
            if name in self._boxes:
                label = quoteattr(self.roster.class_of[name])
                yield f'  <track id="{position}" label={label} source="semi-auto">\n'.encode()
                yield from self._boxes.read(name)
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
