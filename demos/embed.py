"""Use the tracker in a frame loop of your own.

python demos/embed.py
"""

from scene import BOX, FRAMES, picture

from tracker import Tracker

tracker = Tracker()
tracker.init(picture(0), BOX)  # any uint8 BGR, BGRA or grey array
for index in range(1, FRAMES):
    result = tracker.update(picture(index))
    if result.found:
        x, y = result.center
        print(f"{index}: at {x:.1f}, {y:.1f}, turned {result.angle:.1f} degrees, scale {result.scale:.2f}")
    else:
        print(f"{index}: lost")
