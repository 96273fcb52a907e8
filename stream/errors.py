"""The error that a source or sink raises, and the parts of its messages."""

import os

MAX_PIXELS = 100_000_000
"""The largest frame that is accepted: three times 8K."""


class StreamError(Exception):
    """A source or sink cannot be used. The message names the cause and the remedy."""


def printable(path: str | os.PathLike[str]) -> str:
    """A file's name on one line, in characters that any UTF-8 output takes."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in os.fspath(path))


def reason(error: BaseException) -> str:
    """Why a system or FFmpeg call failed, without the address: that may hold a password."""
    text = getattr(error, "strerror", None) or type(error).__name__
    return text[:1].lower() + text[1:]


def check_size(name: str, width: int, height: int) -> None:
    if width * height > MAX_PIXELS:
        raise StreamError(
            f"{name} has frames of {width} x {height}, above the limit of "
            f"{MAX_PIXELS // 10**6} megapixels: scale it down first"
        )
