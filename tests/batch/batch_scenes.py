"""A small clip whose truth is known, and ways to run a batch on it."""

import functools
import re
import time
from pathlib import Path

from demos import scene
from stream import Frame, VideoSink
from tracker.cli import main

ROOT = Path(__file__).parents[2]
BOX = (28, 56, 64, 48)
CELL = '"28,56,64,48"'


def centre(index):
    step = abs((index + 30) % 60 - 30)  # there and back
    return 60 + 4 * step, 80 + step


@functools.cache
def _picture(x, y):
    image = scene.background()[:180, :240].copy()
    scene.paste(image, scene.card(), x, y, 0, 0.5)
    return image


def picture(index):
    return _picture(*centre(index))


def write_clip(path, frames):
    with VideoSink(path) as video:
        for index in range(frames):
            video(Frame(picture(index), index=index, time=index / 30))
    return path


def with_results(path, frames):
    """A clip, and the table that the plain command writes for it."""
    write_clip(path, frames)
    out = path.with_suffix(".csv")
    assert main([str(path), "--bbox=28,56,64,48", f"--out={out}", "-q"]) == 0
    return path, Table(out.read_bytes())


class Table:
    """Equal to CSV bytes with the same cells. Another process can round a last digit the other way."""

    def __init__(self, written):
        self.written = written

    def __eq__(self, other):
        ours, theirs = (re.split(rb"[,\n]", text) for text in (self.written, other))
        return len(ours) == len(theirs) and all(
            a == b or (b"." in a and b"." in b and abs(float(a) - float(b)) < 0.02)
            for a, b in zip(ours, theirs, strict=True)
        )


def write_table(folder, *lines):
    path = folder / "jobs.csv"
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return str(path)


def staged(folder):
    return list(folder.rglob(".sievetrack-draft-*"))


def until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value
