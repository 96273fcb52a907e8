"""Draw a box on a camera's picture and watch it being followed: python demos/webcam.py [CAMERA or VIDEO]"""

import sys

from stream import Latest, Pipeline, StreamError, Window, open_source
from tracker import MultiTracker, Overlay

what, tracks = sys.argv[1] if len(sys.argv) > 1 else 0, MultiTracker()
try:
    with open_source(what, realtime=True) as camera, Window("webcam") as window:
        print("Loading the kernels. The first run compiles them, which can take a minute.")
        tracks.warm_up()
        frames = camera.frames()
        frame, box = window.ask_box(frames, "Drag a box around something") or sys.exit("no box was drawn")
        tracks.add(box, image=frame)
        with Pipeline(frames, tracks, Overlay(), sinks=[Latest(window)]) as pipeline:
            for _ in pipeline:
                if window.closed or window.key() in ("q", "escape"):
                    break
except StreamError as error:
    sys.exit(f"error: {error}")
