"""Draw a box on a camera's picture and watch it being followed: python demos/webcam.py [CAMERA or VIDEO]"""

import sys

import cv2

from stream import Window, open_source
from tracker import Tracker

with (
    open_source(sys.argv[1] if len(sys.argv) > 1 else 0, realtime=True) as camera,
    Window("webcam") as window,
):
    frames = camera.frames()
    drawn = window.ask_box(frames, "Drag a box around something")
    if drawn is None:
        sys.exit("no box was drawn")
    tracker = Tracker()
    tracker.init(*drawn)
    for frame in frames:
        result = tracker.update(frame)
        image = frame.bgr()
        if result.found:
            cv2.polylines(image, [result.corners.round().astype("int32")], True, (0, 255, 0), 2)
        window.show(image, f"{result.angle:.0f} degrees" if result.found else "lost")
        if window.closed or window.key() in ("q", "escape"):
            break
