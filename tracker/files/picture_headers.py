"""A picture's size, from its header. OpenCV tells it only after decoding, which can take gigabytes."""

import re
import struct

Size = tuple[int, int]

_JPEG_MARKER = re.compile(rb"\xff([^\x00\x01\xd0-\xd8\xff])")  # of a segment that states its length
_JPEG_FRAMES = set(range(0xC0, 0xD0)) - {0xC4, 0xC8, 0xCC}
_TIFF_TYPES = {1: "B", 3: "H", 4: "I", 8: "h", 9: "i", 16: "Q"}
_TIFF_WIDTH, _TIFF_HEIGHT = 256, 257


def stated_size(data: bytes) -> Size | None:
    """Width and height, in the formats that compress. None for another, or for a damaged header."""
    try:
        if data.startswith(b"\x89PNG"):
            return _pair(">II", data, 16)
        if data.startswith(b"\xff\xd8"):
            return _jpeg(data)
        if data.startswith((b"II", b"MM")):
            return _tiff(data)
        if data.startswith(b"RIFF") and data[8:12] == b"WEBP":
            return _webp(data)
        if data.startswith(b"GIF8"):
            return _pair("<HH", data, 6)
        if data.startswith(b"BM"):
            return _pair("<HH" if data[14] == 12 else "<ii", data, 18)
        if data[4:8] == b"ftyp":  # AVIF states the size of each picture that it holds
            places = re.finditer(b"\0\0\0\x14ispe", data[: 1 << 20])
            return max((_pair(">II", data, place.end() + 4) for place in places), key=lambda s: s[0] * s[1])
        if data[4:8] == b"jP  " or data.startswith(b"\xff\x4f\xff\x51"):
            return _pair(">II", data, data.index(b"\xff\x4f\xff\x51") + 8)
        if sides := re.match(rb"P[1-6](?:\s|#.*\n)++(\d{1,12})(?:\s|#.*\n)++(\d{1,12})", data):
            return int(sides[1]), int(sides[2])
    except (struct.error, LookupError, ValueError, OverflowError):
        pass
    return None


def _pair(layout: str, data: bytes, offset: int) -> Size:
    first, second = struct.unpack_from(layout, data, offset)
    return abs(first), abs(second)


def _jpeg(data: bytes) -> Size | None:
    position = 2
    while marker := _JPEG_MARKER.search(data, position):
        if marker[1][0] in _JPEG_FRAMES:
            height, width = _pair(">HH", data, marker.end() + 3)
            return width, height
        position = marker.end() + struct.unpack_from(">H", data, marker.end())[0]  # past a thumbnail too
    return None


def _tiff(data: bytes) -> Size:
    order, is_big = "<" if data.startswith(b"II") else ">", b"+" in data[2:4]
    offset, count, width = ("Q", "Q", 8) if is_big else ("I", "H", 4)
    (start,) = struct.unpack_from(order + offset, data, width)
    (entries,) = struct.unpack_from(order + count, data, start)
    sides: dict[int, int] = {}
    for entry in range(entries):
        place = start + struct.calcsize(count) + entry * (4 + 2 * width)
        tag, kind = _pair(order + "HH", data, place)
        if tag in (_TIFF_WIDTH, _TIFF_HEIGHT):
            sides.setdefault(
                tag, abs(struct.unpack_from(order + _TIFF_TYPES[kind], data, place + 4 + width)[0])
            )
        if len(sides) == 2:
            break
    return sides[_TIFF_WIDTH], sides[_TIFF_HEIGHT]


def _webp(data: bytes) -> Size:
    if data[12:16] == b"VP8X":
        return int.from_bytes(data[24:27], "little") + 1, int.from_bytes(data[27:30], "little") + 1
    if data[12:16] == b"VP8L":
        (bits,) = struct.unpack_from("<I", data, 21)
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1
    width, height = _pair("<HH", data, 26)
    return width & 0x3FFF, height & 0x3FFF
