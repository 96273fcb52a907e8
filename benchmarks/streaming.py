"""Measures `MultiTracker` as a live component.

    python benchmarks/streaming.py [live] [latency] [memory] [together]

live      ten targets on 720p at 30 frames a second, with the live view watched and a detector of 300 ms
latency   from a frame's arrival to its result
memory    100,000 frames in which targets come and go
together  whether naming further targets spoils one that holds alone; needs ../shared/data/crowds

Linux only: it reads /proc. Run it on an idle machine. The exit status is 1 if any part misses its floor.
"""

# ruff: noqa: E402
import argparse
import functools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import cv2
import numpy as np

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

from demos import scene
from stream import Frame, Latest, Pipeline, VideoSink, open_source
from tracker import LiveView, MultiTracker, Overlay, Writer

CROWDS = ROOT.parent / "shared/data/crowds"
SIZE, RATE, SECONDS, DETECTOR_SECONDS = (1280, 720), 30, 20, 0.3
VIEWER = """
import sys, threading, urllib.request
def drain(path):
    with urllib.request.urlopen(sys.argv[1] + path) as stream:
        print(sum(piece.count(b"--frame") for piece in iter(lambda: stream.read1(1 << 20), b"")))
threading.Thread(target=drain, args=["/events"]).start()
drain("/video.mjpg")
"""


class Cards:
    """Cards that each circle in a cell of their own, five cells to a row."""

    def __init__(self, size: tuple[int, int], count: int) -> None:
        self.ground, self._cell = scene.clouds(*size, seed=1), complex(size[0] / 5, size[1] / 2)
        self._sides = round(size[0] / 18), round(size[0] / 13)
        faces = [scene.clouds(*np.subtract(self._sides, 8), seed=2 + n, contrast=45) for n in range(count)]
        self._cards = [cv2.copyMakeBorder(face, 4, 4, 4, 4, cv2.BORDER_CONSTANT) for face in faces]

    def box(self, which: int, index: int) -> tuple[int, int, int, int]:
        turn, cell = index / (14 + which) + which, self._cell
        x, y = (
            (which % 5 + 0.5 + 0.3 * np.cos(turn)) * cell.real,
            (which // 5 + 0.5 + 0.3 * np.sin(turn)) * cell.imag,
        )
        return round(x - self._sides[0] / 2), round(y - self._sides[1] / 2), *self._sides

    def picture(self, index: int, shown: Callable[[int], bool] = lambda which: True) -> np.ndarray:
        image = self.ground.copy()
        for which in filter(shown, range(len(self._cards))):
            x, y, w, h = self.box(which, index)
            image[y : y + h, x : x + w] = self._cards[which]
        return image

    def detect(self, image: np.ndarray) -> np.ndarray:
        changed = cv2.cvtColor(cv2.absdiff(image, self.ground), cv2.COLOR_BGR2GRAY)[::2, ::2] > 15
        blobs = cv2.connectedComponentsWithStats(changed.astype(np.uint8))[2][1:]
        return np.array([(*(2 * blob[:4]), 0.9) for blob in blobs if blob[4] > np.prod(self._sides) / 12])


@functools.cache
def rendered(count: int, folder: Path) -> tuple[Cards, Path]:
    cards = Cards(SIZE, count)
    with VideoSink(path := folder / f"{count}.mp4") as video:
        for index in range(RATE * SECONDS):
            video(Frame(cards.picture(index), index=index, time=index / RATE))
    return cards, path


def play(folder: Path, count: int, added: int, detector: str) -> tuple[float, float]:
    """The share of frames that got results, and the 99th percentile of their delay in frames."""
    cards, clip = rendered(count, folder)

    def stand_in(image: np.ndarray) -> np.ndarray:
        done, found = time.monotonic() + DETECTOR_SECONDS, cards.detect(image)
        while detector == "computes" and time.monotonic() < done:
            cv2.medianBlur(image[:200, :200], 15)
        time.sleep(max(done - time.monotonic(), 0))
        return found

    def note(frame: Frame) -> None:
        delays.append(time.monotonic() - frame.arrived)
        boxes = np.reshape([each.box for each in frame.data["tracks"].values() if each.found], (-1, 4))
        truth = np.array([cards.box(which, frame.index) for which in range(count)])
        on_target.append(np.mean(np.abs(boxes[:, None] - truth).max(axis=2).min(axis=0, initial=99) < 12))

    delays: list[float] = []
    on_target: list[float] = []
    tracks = MultiTracker(detector=stand_in)
    for which in range(added):
        tracks.add(cards.box(which, 0))
    view = LiveView(tracks)
    watching = [sys.executable, "-c", VIEWER, view.address.replace("?token=", "")]
    with subprocess.Popen(watching, stdout=subprocess.PIPE) as viewer:
        sinks = [Writer(folder / "boxes.csv"), Latest(view)]
        frames = Pipeline(open_source(clip, realtime=True), tracks, note, Overlay(), sinks=sinks).run()
        seen = max(map(int, viewer.communicate()[0].split()))
    share, (middle, late) = frames / (RATE * SECONDS), np.percentile(delays, (50, 99))
    print(
        f"{added} added, {count - added} detected, the detector {detector}: {share:.1%} of frames tracked, "
        f"{tracks.hurried} hurried, {seen} seen by the viewer; {np.mean(on_target):.1%} of the boxes right; "
        f"delay {1000 * middle:.1f} ms at the median and {1000 * late:.1f} ms at the 99th percentile"
    )
    return share, late * RATE


def live(folder: Path) -> bool:
    """A detector that computes takes one of the cores. That is shown, and has no floor."""
    shares = [play(folder, 10, added, "waits")[0] for added in (0, 10)]
    for added in (0, 10):
        play(folder, 10, added, "computes")
    return min(shares) >= 0.95


def latency(folder: Path) -> bool:
    return max(play(folder, 1, added, "waits")[1] for added in (0, 1)) < 1


def memory(folder: Path, length: int = 100_000) -> bool:
    """Each card is there for one second in ten, and one more target is added and removed every second."""
    cards, tracks, sizes, names = Cards((480, 270), 10), MultiTracker(), [], set()

    def frames() -> Iterator[Frame]:
        for index in range(length):
            shown = index // RATE % 10
            frame = Frame(cards.picture(index, shown.__eq__), index=index, time=index / RATE)
            frame.data["detections"] = None if index % 10 else [(*cards.box(shown, index), 0.9)]
            yield frame

    def edit(frame: Frame) -> None:
        names.update(frame.data["tracks"])
        if frame.index % RATE == 0:
            tracks.add((200, 110, 50, 50), f"added {frame.index}")
        elif frame.index % RATE == 8:
            tracks.remove(f"added {frame.index - 8}")
        if (frame.index + 1) % (length // 10) == 0:
            sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * 4096 / 1e6)

    view = LiveView(tracks)
    assert view.address
    Pipeline(frames(), tracks, edit, Overlay(), sinks=[Writer(folder / "boxes.csv"), Latest(view)]).run()
    print(f"{length} frames, {len(names)} targets; MB after each tenth:", *(f"{size:.0f}" for size in sizes))
    return max(sizes) - sizes[0] < 20


def together(folder: Path, length: int = 75) -> bool:
    """From several frames of each sequence, all that are in plain view: each alone, and all at once.

    Tracks are chaotic, so the same is done once more alone from a box half a pixel away.
    """
    shares = []
    for clip in sorted(CROWDS.glob("*.mp4")):
        truth = np.loadtxt(clip.with_suffix(".gt.txt"), delimiter=",")
        truth = truth[truth[:, 6] != 0] - np.eye(truth.shape[1])[[0, 2, 3]].sum(axis=0)
        with open_source(clip) as source:
            for start in range(0, source.frame_count - length, 2 * length):
                frames = [Frame(each.bgr(), time=each.time) for each in source.frames(start, start + length)]
                rows = truth[(truth[:, 0] >= start) & (truth[:, 0] < start + length)]
                paths = [rows[rows[:, 1] == number] for number in rows[rows[:, 0] == start, 1]]
                paths = [path[:, 2:6] for path in paths if len(path) == length and not 0 <= path[0, 8] < 0.7]
                alone, nudged = ([_held(frames, [path], nudge)[0] for path in paths] for nudge in (0, 0.5))
                shares += zip(alone, nudged, _held(frames, paths, 0), strict=True)
    alone, nudged, at_once = np.array(shares).T
    good = alone >= 0.9
    spoilt, by_chance = (int(np.sum(good & (other < 0.7))) for other in (at_once, nudged))
    print(
        f"{len(alone)} targets, on target in {alone.mean():.1%} of the frames alone and {at_once.mean():.1%} "
        f"together; of the {good.sum()} that hold alone, {spoilt} fail together and {by_chance} when nudged"
    )
    return spoilt <= by_chance


def _held(frames: list[Frame], paths: list[np.ndarray], nudge: float) -> np.ndarray:
    """For each path, the share of the frames in which the tracked centre is inside its box."""
    with MultiTracker(recent=0) as tracks:
        for path in paths:
            tracks.add(path[0] + (nudge, nudge, 0, 0))
        results = [tracks.update(frame).values() for frame in frames]
    centers = np.array([[each.center if each.found else (-1e6, 0) for each in row] for row in results])
    boxes = np.reshape(paths, (len(paths), len(frames), 4)).swapaxes(0, 1)
    offsets = np.abs(centers.reshape(len(frames), -1, 2) - boxes[..., :2] - boxes[..., 2:] / 2)
    return (offsets < boxes[..., 2:] / 2).all(axis=2).mean(axis=0)


def main() -> int:
    parts = {each.__name__: each for each in (live, latency, memory, together)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"{min(unknown)} is no part: choose from {', '.join(parts)}")
    if "together" in chosen and not CROWDS.is_dir():
        parser.error(f"together needs the sequences in {CROWDS}")
    with tempfile.TemporaryDirectory() as folder:
        missed = [name for name in chosen if not parts[name](Path(folder))]
    print(f"missed: {', '.join(missed)}" if missed else "all floors are met")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
