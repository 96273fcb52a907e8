"""Render a clip, track the object in it, and write the results to out/.

python demos/demo.py [FOLDER]
"""

import sys
from pathlib import Path

from scene import BOX, render

from tracker.cli import main

folder = Path(sys.argv[1] if len(sys.argv) > 1 else "out")
folder.mkdir(parents=True, exist_ok=True)
clip = render(folder / "clip.mp4")
command = [str(clip), "--bbox", ",".join(map(str, BOX))]
command += ["--out", str(folder / "boxes.csv"), "--overlay", str(folder / "overlay.mp4")]
print("python -m tracker", *command, file=sys.stderr)
sys.exit(main(command))
