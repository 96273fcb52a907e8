"""The names of a data set's images, which say from which video and frame each one is."""

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from stream import Source

VIDEO = r"[\w-]+-[0-9a-f]{8}"
_STEM = re.compile(rf"(?:({VIDEO})_)?frame_([0-9]{{6,}})")
_SAMPLE = 1 << 20  # bytes


class Stem(NamedTuple):
    video: str
    """Empty for the one with which a run without `--append` began the data set."""
    frame: int

    def __str__(self) -> str:
        return f"{self.video}{'_' * bool(self.video)}frame_{self.frame:06d}"

    @staticmethod
    def of(path: str | Path) -> "Stem | None":
        """None for a file that is not ours."""
        parts = _STEM.fullmatch(Path(path).stem)
        return parts and Stem(parts[1] or "", int(parts[2]))


def video_name(source: Source) -> str | None:
    """Its own, and a digest that tells namesakes apart. None for one that cannot be known again."""
    files = [*source.paths[:1], *source.paths[1:][-1:]]
    if not (source.seekable and (files or "://" in source.name) and all(map(os.path.isfile, files))):
        return None
    digest = hashlib.sha256(b"" if files else source.name.encode(errors="replace"))
    for path in files:
        with open(path, "rb") as file:
            digest.update(file.read(_SAMPLE) + str(os.path.getsize(path)).encode())
    # A server may tell its recordings apart only by a query, which `name` hides.
    digest.update(b"" if files else f"{source.frame_count}".encode() + source.first.grey().tobytes())
    name = re.sub(r"[^A-Za-z0-9_-]", "_", Path(source.name.partition("?")[0]).stem)[:60].lstrip("-")
    return f"{name or 'video'}-{digest.hexdigest()[:8]}"


def unique_name() -> str:
    return f"video-{os.urandom(4).hex()}"
