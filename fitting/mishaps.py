"""Things that happen to a target, staged on a real clip: covers, exits, cuts, a wild camera and twins."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import cv2
import numpy as np
from numpy.random import Generator

from fitting.shots import Shot, any_of, corners_of, cut_out, paste, visible, warped

Mishap = Callable[[Sequence[Shot], Generator, Sequence[np.ndarray]], Iterator[Shot]]


def covered(shots: Sequence[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Shot]:
    """Something comes from any side, stays in front of the target for a while, and goes on or turns back."""
    places, sizes = _path(shots)
    source = shots[0].image if random.random() < 0.6 else any_of(photos, random)
    piece = _piece_away_from(source, places[0], sizes[0], random)
    is_round, slack = random.random() < 0.3, random.uniform(1.15, 2.2, 2)
    slack *= 1.3 if is_round else 1
    way = np.array([1, 1j, -1, -1j])[random.integers(4)] * np.exp(1j * random.normal(0, 0.3))
    out = int(random.choice([-1, 1], p=[0.25, 0.75]))
    start, slide, stay = random.uniform(0.05, 0.35) * len(shots), random.uniform(3, 25), random.uniform(3, 40)
    beats = start + np.cumsum([0, slide, stay, slide])
    for index, (shot, place, size) in enumerate(zip(shots, places, sizes, strict=True)):
        phase = np.interp(index, beats, [-1, 0, 0, out])
        if abs(phase) == 1:
            yield shot
            continue
        sides = np.maximum(slack * size, 2)
        offset = phase * (sides + size) * 0.9 * (way.real, way.imag)
        image = shot.image.copy()
        paste(image, cut_out(cv2.resize(piece, sides.astype(int)), is_round=is_round), place + offset)
        hidden = np.clip(((sides * (0.8 if is_round else 1) + size) / 2 - abs(offset)) / size, 0, 1).prod()
        yield visible(shot._replace(image=image), 1 - hidden)


def leaving(shots: Sequence[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Shot]:
    """A narrower view pans off the target in any direction, and comes back."""
    places, sizes = _path(shots)
    frame = np.array(shots[0].image.shape[1::-1])
    view = np.minimum(np.maximum(frame * random.uniform(0.4, 0.9, 2), 2.2 * sizes[0]), frame).astype(int)
    axis = int(random.random() < 0.3)
    side = 1 if places[len(shots) // 3, axis] < frame[axis] / 2 else -1
    start, pan, stay = random.uniform(0.05, 0.3) * len(shots), random.uniform(6, 25), random.uniform(5, 40)
    beats, beyond = start + np.cumsum([0, pan, stay, pan]), random.uniform(0.55, 1.3)
    middle, border = places[0].copy(), _border(random)
    for index, (shot, place, size) in enumerate(zip(shots, places, sizes, strict=True)):
        middle += 0.2 * (place - middle)
        corner = np.clip(middle - view / 2, 0, frame - view)
        off = place[axis] + side * (beyond * size[axis] + view[axis] / 2) - view[axis] / 2
        corner[axis] += (off - corner[axis]) * np.sin(np.interp(index, beats, [0, 1, 1, 0]) * np.pi / 2) ** 2
        yield warped(shot, np.c_[np.eye(2), -corner], tuple(view.tolist()), *border)


def cutting(shots: Sequence[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Shot]:
    """Cuts: to another picture, to darkness, to another part of the scene, and to the target framed anew."""
    places, sizes = _path(shots)
    frame, border = shots[0].image.shape[1::-1], _border(random)
    matrix: np.ndarray = np.eye(2, 3)
    index = 0
    while index < len(shots):
        length = int(random.integers(8, 30))
        for shot in shots[index : index + length]:
            yield warped(shot, matrix, frame, *border)
        index += length
        kind, length = random.integers(4), int(random.integers(0, 10))
        other = cv2.resize(any_of(photos, random), frame)
        for shot, place, size in list(zip(shots, places, sizes, strict=True))[index : index + length]:
            if kind < 2:
                axis = int(place[1] / frame[1] < 0.3 or place[1] / frame[1] > 0.7) * int(kind)
                away = np.eye(2, 3)
                is_low = place[axis] < frame[axis] / 2
                away[axis, 2] = (-size[axis] if is_low else frame[axis] + size[axis]) - place[axis]
                yield warped(shot, away, frame, *border)
            else:
                yield Shot(other // (1 if kind == 2 else 24), None)
        index += length
        place = places[min(index, len(shots) - 1)]
        spread = random.choice([0.3, 0.3, 0.8])
        angle = float(random.choice([0, random.normal(0, 15), random.uniform(0, 360)]))
        matrix = cv2.getRotationMatrix2D(place.tolist(), angle, 2 ** random.normal(0, spread))
        matrix[:, 2] += random.uniform(0.2, 0.8, 2) * frame - place


def rolling(shots: Sequence[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Shot]:
    """A camera that rolls, zooms and shakes."""
    places, sizes = _path(shots)
    frame, border = shots[0].image.shape[1::-1], _border(random)
    roll, zoom, period = random.normal(0, 3), random.uniform(-0.8, 0.8), random.uniform(12, 40)
    shake, shift = random.uniform(0, 0.15) * sizes[0].mean(), np.zeros(2)
    for index, (shot, place) in enumerate(zip(shots, places, strict=True)):
        matrix = cv2.getRotationMatrix2D(place.tolist(), roll * index, 2 ** (zoom * np.sin(index / period)))
        matrix[:, 2] = matrix[:, 2] + shift
        shift = 0.8 * shift + random.normal(0, shake, 2)
        yield warped(shot, matrix, frame, *border)


def stalling(shots: Sequence[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Shot]:
    """The stream repeats a frame, briefly and often or once for long, and then catches up."""
    index, longest = 0, int(random.choice([4, 35, 35]))
    while index < len(shots):
        flowing, frozen = int(random.integers(1, longest)), int(random.integers(longest // 3, longest))
        yield from shots[index : index + flowing]
        index += flowing
        yield from [shots[min(index, len(shots)) - 1]] * len(shots[index : index + frozen])
        index += frozen


def entering(shots: Sequence[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Shot]:
    """The frame's edge cuts the target in the first box, and then the view takes all of it in."""
    places, sizes = _path(shots)
    frame, axis, border = np.array(shots[0].image.shape[1::-1]), int(random.random() < 0.3), _border(random)
    view = frame.copy()
    view[axis] = min(max(frame[axis] / 2, 2.5 * sizes[0, axis]), frame[axis])
    is_far, share, pan = places[0, axis] > frame[axis] / 2, random.uniform(0.45, 0.8), random.uniform(5, 30)
    for index, (shot, place, size) in enumerate(zip(shots, places, sizes, strict=True)):
        depth, shift = size[axis] * min(share - 0.5 + index / pan, 1.2), np.zeros(2)
        shift[axis] = (view[axis] - depth if is_far else depth) - place[axis]
        seen = warped(shot, np.c_[np.eye(2), shift], tuple(view.tolist()), *border)
        yield seen if index or seen.corners is None else Shot(seen.image, seen.corners.clip(0, view))


def relit(shots: Sequence[Shot], random: Generator) -> Iterator[Shot]:
    """The exposure or the light's colour changes, at a stroke or slowly, or the picture turns grey."""
    start, length = random.uniform(0.1, 0.7) * len(shots), random.choice([1, random.uniform(1, 25)])
    mix = np.diag(np.exp(random.normal(0, 0.45) + random.normal(0, random.choice([0.05, 0.05, 0.5]), 3)))
    mix = np.tile(random.dirichlet((2, 2, 2)) @ mix, (3, 1)) if random.random() < 0.2 else mix
    for index, shot in enumerate(shots):
        share = min(max((index - start) / length, 0), 1)
        yield shot._replace(image=cv2.transform(shot.image, np.eye(3) + share * (mix - np.eye(3))))


def reboxed(shots: Iterable[Shot], random: Generator) -> Iterator[Shot]:
    """Another hand draws the box: looser or tighter, and off the middle."""
    zooms = np.exp(random.normal(0.05, 0.15) + random.normal(0, 0.08, 2))
    places = corners_of(*-zooms / 2, *zooms) + 0.5 + random.normal(0, 0.05, 2)
    for shot in shots:
        old = shot.corners
        yield shot if old is None else shot._replace(corners=old[0] + places @ (old[[1, 3]] - old[0]))


def defocused(shots: Sequence[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Shot]:
    """The picture goes out of focus, perhaps until the target is a smudge, and back."""
    size = _path(shots)[1][0].prod() ** 0.5
    beats, most = np.cumsum(random.uniform(3, 20, 3)), min(size * random.uniform(0.05, 0.35), 12)
    for index, shot in enumerate(shots):
        spread = float(np.interp(index, beats, (0, most, 0)))
        image = cv2.stackBlur(shot.image, (2 * round(2.4 * spread) + 1,) * 2)
        yield Shot(image, shot.corners, shot.is_clear and spread < size / 6)


def twinned(shots: Sequence[Shot], random: Generator, photos: Sequence[np.ndarray]) -> Iterator[Shot]:
    """A copy of the target from another moment passes it, and may stay in view while it is covered."""
    places, sizes = _path(shots)
    meeting, lag = int(random.uniform(0.3, 0.7) * len(shots)), int(random.integers(5, 40))
    velocity = random.normal(size=2)
    velocity *= random.uniform(2.5, 6) / meeting / np.hypot(*velocity)
    miss = random.normal(0, 0.8, 2)

    def with_twin(index: int) -> Shot:
        shot, then = shots[index], abs(index - lag) % len(shots)
        pixels = cv2.getRectSubPix(shots[then].image, (1.15 * sizes[then] + 2).astype(int), places[then])
        offset, image = miss + velocity * (index - meeting), shot.image.copy()
        paste(image, cut_out(pixels, is_round=True), places[index] + offset * sizes[index])
        return shot._replace(image=image, is_clear=shot.is_clear and bool(abs(offset).max() > 0.5))

    both = [with_twin(index) for index in range(len(shots))]
    return covered(both, random, photos) if random.random() < 0.4 else iter(both)


def _path(shots: Sequence[Shot]) -> tuple[np.ndarray, np.ndarray]:
    """The target's centres and sides, held where it is not visible."""
    boxes: list[np.ndarray] = []
    for shot in shots:
        boxes.append(boxes[-1] if shot.corners is None else shot.corners)
    return np.mean(boxes, axis=1), np.ptp(boxes, axis=1)


def _piece_away_from(image: np.ndarray, place: np.ndarray, size: np.ndarray, random: Generator) -> np.ndarray:
    frame = np.array(image.shape[1::-1])
    sides = np.clip(size * random.uniform(1, 4), 8, frame / 3).astype(int)
    corners = (random.random((6, 2)) * (frame - sides)).astype(int)
    x, y = max(corners, key=lambda corner: (abs(corner + sides / 2 - place) / (size + sides)).max())
    return image[y : y + sides[1], x : x + sides[0]]


def _border(random: Generator) -> tuple[int, tuple[int, ...]]:
    fill = (
        (int(random.integers(256)),) * 3
        if random.random() < 0.7
        else tuple(random.integers(256, size=3).tolist())
    )
    return cv2.BORDER_REPLICATE if random.random() < 0.25 else cv2.BORDER_CONSTANT, fill
