"""A detector that runs once a second starts tracks, and the tracker carries them between its runs.

    pip install ".[supervision]"
    python demos/detector.py      # writes out/detector.mp4

Any model that gives `supervision.Detections` can take the place of `detect`.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np
import scene
import supervision as sv

from stream import Frame, VideoSink
from tracker import MultiTracker
from tracker.interop import to_detections

FRAMES, DETECT_EVERY = 120, 30
# Each card's centre x, centre y and angle in frame 0, and their change in each frame.
CARDS = [
    ((330, 60, 0), (5, 0.2, 0.8)),
    ((-60, 190, 36), (4.5, -0.2, -1.2)),
    ((860, 290, -90), (-5, 0.1, 1.5)),
]


def pose(card: int, frame: int) -> np.ndarray:
    start, change = CARDS[card]
    return np.add(start, np.multiply(change, frame))


def picture(frame: int) -> np.ndarray:
    """One card leaves and two come in, each in colours of its own."""
    image = scene.background().copy()
    for card in range(len(CARDS)):
        scene.paste(image, np.roll(scene.card(), card, axis=2), *pose(card, frame), 0.5)
    return image


def detect(image: np.ndarray) -> sv.Detections:
    """Whatever differs from the empty scene and is wholly in view."""
    changed = cv2.absdiff(image, scene.background()).max(axis=2) > 20
    _, _, blobs, _ = cv2.connectedComponentsWithStats(changed.astype(np.uint8))
    boxes = [
        (x, y, x + w, y + h)
        for x, y, w, h, area in blobs[1:]
        if area > 500 and x > 0 and y > 0 and x + w < scene.WIDTH and y + h < scene.HEIGHT
    ]
    return sv.Detections(xyxy=np.array(boxes, float).reshape(-1, 4))


def follow(images: Iterable[np.ndarray]) -> Iterator[tuple[np.ndarray, sv.Detections]]:
    with MultiTracker(detector=detect, every=DETECT_EVERY) as tracks:
        before: set[str] = set()
        for index, image in enumerate(images):
            results = tracks.update(image)
            for name in sorted(before ^ set(results)):
                print(f"frame {index}: track {name} {'ends' if name in before else 'starts'}")
            before = set(results)
            yield image, to_detections(results)


def main() -> None:
    path = Path("out/detector.mp4")
    path.parent.mkdir(exist_ok=True)
    boxes, labels, traces = sv.BoxAnnotator(), sv.LabelAnnotator(), sv.TraceAnnotator()
    with VideoSink(path) as video:
        for index, (image, tracks) in enumerate(follow(map(picture, range(FRAMES)))):
            drawn = boxes.annotate(traces.annotate(image.copy(), tracks), tracks)
            drawn = labels.annotate(drawn, tracks, [f"#{number}" for number in tracks.tracker_id])
            video(Frame(drawn, index=index, time=index / scene.RATE))
    print(f"wrote {path}")


if __name__ == "__main__":
    main()
