"""Make docs/demo.gif: the demo's scene with its track. Needs Pillow, which comes with Matplotlib.

python demos/readme_picture.py
"""

import scene
from PIL import Image

from stream import Pipeline, open_source
from tracker import MultiTracker, Overlay

SIZE, EVERY = (560, 315), 2

tracks = MultiTracker()
tracks.add(scene.BOX, name="card")
source = open_source(map(scene.picture, range(scene.FRAMES)), fps=scene.RATE)
pictures = [
    Image.fromarray(frame.bgr()[..., ::-1]).resize(SIZE, Image.Resampling.LANCZOS)
    for frame in Pipeline(source, tracks, Overlay())
    if frame.index % EVERY == 0
]
# With one palette and no dither, a frame stores only what has changed.
both = Image.new("RGB", (SIZE[0], 2 * SIZE[1]))
both.paste(pictures[70 // EVERY])
both.paste(pictures[112 // EVERY], (0, SIZE[1]))
palette = both.quantize(255, Image.Quantize.MAXCOVERAGE, kmeans=3)
first, *rest = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
first.save("docs/demo.gif", save_all=True, append_images=rest, duration=70, loop=0, optimize=True)
