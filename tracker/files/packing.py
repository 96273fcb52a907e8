"""Tables of whole numbers that change slowly from row to row, as short pieces of text."""

import base64
import zlib

import numpy as np

_SIZES = (1, 2, 4, 8)


def pack(table: np.ndarray) -> str:
    """The layout is in docs/formats.md."""
    steps = np.diff(table.astype("<i8").T, prepend=0)
    folded = ((steps << 1) ^ (steps >> 63)).view("<u8")
    size = next(size for size in _SIZES if int(folded.max()) < 1 << 8 * size)
    planes = np.ascontiguousarray(folded, f"<u{size}").view(np.uint8).reshape(-1, size).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode()


def unpack(text: str, rows: int, columns: int) -> np.ndarray:
    """Raises ValueError for text that does not hold such a table."""
    count, inflater = rows * columns, zlib.decompressobj()
    try:
        data = inflater.decompress(base64.b64decode(text, validate=True), _SIZES[-1] * count + 1)
    except zlib.error as error:
        raise ValueError(error) from None
    size, rest = divmod(len(data), count)
    if rest or size not in _SIZES or not inflater.eof:
        raise ValueError("its length is wrong")
    planes = np.frombuffer(data, np.uint8).reshape(size, count)
    folded = np.stack(list(planes), axis=1).view(f"<u{size}").reshape(columns, rows)
    steps = ((folded >> 1) ^ -(folded & 1)).view(f"<i{size}")
    return np.cumsum(steps, axis=1, dtype=np.int64).T
