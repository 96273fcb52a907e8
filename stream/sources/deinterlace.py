"""Removes the comb from interlaced video, and keeps one frame for each frame."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain, groupby
from typing import NamedTuple

import av
import av.filter


class Key(NamedTuple):
    """Two ways to recognise a key frame's packet."""

    number: int
    stamp: int | None


@dataclass(slots=True)
class Picture:
    """A decoded picture, with the facts that a filter would lose."""

    image: av.VideoFrame
    stamp: int | None
    """In the stream's time base, like `duration`."""
    duration: int
    key: Key | None
    """Set if decoding can start at this picture."""
    fault: bool
    """Whether damage was met since the previous picture."""


def deinterlaced(pictures: Iterator[Picture]) -> Iterator[Picture]:
    for picture in pictures:
        if picture.image.interlaced_frame:
            for _, run in groupby(chain([picture], pictures), _shape):
                yield from _filtered(run)
            return
        yield picture


def _shape(picture: Picture) -> tuple[int, int, str]:
    return picture.image.width, picture.image.height, picture.image.format.name


def _filtered(pictures: Iterator[Picture]) -> Iterator[Picture]:
    waiting = deque([next(pictures)])
    width, height, pixel_format = _shape(waiting[0])
    try:
        graph = av.filter.Graph()
        graph.threads = 1
        graph.link_nodes(
            graph.add_buffer(width=width, height=height, format=pixel_format, time_base=Fraction(1)),
            graph.add("bwdif", "mode=send_frame:deint=interlaced"),
            graph.add("buffersink"),
        ).configure()
        graph.push(waiting[0].image)
        for picture in chain(pictures, [None]):
            if picture is not None:
                waiting.append(picture)
            graph.push(picture.image if picture else None)
            while waiting:
                try:
                    waiting[0].image = graph.vpull()
                except (av.BlockingIOError, av.EOFError):
                    break
                yield waiting.popleft()
    except av.FFmpegError:  # too small to filter, say: a comb is better than no picture
        pass
    yield from chain(waiting, pictures)
