"""Pictures past the limit are refused by their headers."""

import io
import struct
import zlib

import cv2
import numpy as np
import pytest
from app_scenes import BOX, picture, run
from PIL import Image
from stream_clips import mutated

from tracker import InputError, find
from tracker.files.picture_headers import stated_size

IMAGE = picture()[:70, :90]
SUFFIXES = [".png", ".jpg", ".webp", ".tiff", ".bmp", ".jp2", ".ppm"]
VARIANTS = [
    ("RGB", "TIFF", {"big_tiff": True}),
    ("I;16B", "TIFF", {}),
    ("RGB", "WEBP", {"quality": 50}),
    ("RGBA", "WEBP", {"quality": 50}),
    ("RGB", "JPEG", {"progressive": True, "comment": cv2.imencode(".jpg", IMAGE[:8, :8])[1].tobytes()}),
    ("RGB", "AVIF", {}),
    ("P", "GIF", {}),
]


def samples():
    yield from (cv2.imencode(suffix, IMAGE)[1].tobytes() for suffix in SUFFIXES)
    for mode, kind, options in VARIANTS:
        Image.new(mode, (90, 70)).save(file := io.BytesIO(), kind, **options)
        yield file.getvalue()


def test_each_formats_header_gives_the_size():
    assert [stated_size(data) for data in samples()] == [(90, 70)] * (len(SUFFIXES) + len(VARIANTS))


def test_a_damaged_header_gives_a_size_or_none():
    for data in samples():
        for seed in range(150):
            for damaged in (data[:seed], bytes(mutated(data[:400], seed))):
                size = stated_size(damaged)
                assert size is None or min(size) >= 0


@pytest.mark.parametrize(
    "words",
    [
        "{clip} --target big.png",
        f"{{clip}} --bbox {BOX} --insert big.png --overlay a.mp4",
        "find big.png small.png",
        "find small.png big.png",
        "find small.png small.png --mask big.png",
    ],
)
def test_a_picture_past_the_limit_is_not_decoded(clip, folder, capsys, words):
    """Only the header is that of a large picture, so decoding would fail in other words."""
    cv2.imwrite("small.png", IMAGE)
    data = bytearray((folder / "small.png").read_bytes())
    data[16:24] = struct.pack(">II", 10001, 10000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (folder / "big.png").write_bytes(data)
    assert run(*words.format(clip=clip).split()) == 1
    assert "big.png has 10001 x 10000 pixels, above the limit of 100 megapixels" in capsys.readouterr().err


def test_an_array_past_the_limit_is_refused():
    with pytest.raises(InputError, match="100 megapixels"):
        find(np.broadcast_to(np.uint8(0), (10001, 10000)), IMAGE)
