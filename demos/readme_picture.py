"""Make docs/demo.png from four frames of the demo's overlay. Needs Pillow, which comes with Matplotlib.

python demos/demo.py && python demos/readme_picture.py
"""

from PIL import Image

from stream import open_source

FRAMES, WIDTH, HEIGHT, GAP = (0, 66, 112, 160), 416, 234, 4

sheet = Image.new("RGB", (2 * WIDTH + GAP, 2 * HEIGHT + GAP), "white")
with open_source("out/overlay.mp4") as overlay:
    for place, frame in enumerate(frame for frame in overlay if frame.index in FRAMES):
        panel = Image.fromarray(frame.bgr()[..., ::-1]).resize((WIDTH, HEIGHT), Image.Resampling.LANCZOS)
        sheet.paste(panel, (place % 2 * (WIDTH + GAP), place // 2 * (HEIGHT + GAP)))
sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save("docs/demo.png", optimize=True)
