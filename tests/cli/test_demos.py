import subprocess
import sys

import numpy as np
from app_scenes import ROOT, read_rows, read_video

from demos import scene


def test_the_demo_follows_the_card_out_of_the_picture_and_back(tmp_path):
    subprocess.run([sys.executable, ROOT / "demos/demo.py"], cwd=tmp_path, check=True)
    rows = read_rows(tmp_path / "out/boxes.csv")
    assert len(rows) == len(read_video(tmp_path / "out/overlay.mp4")) == scene.FRAMES
    assert all(row["state"] == "lost" for row in rows[106:120])
    for index in [*range(90), *range(135, scene.FRAMES)]:
        x, y, angle, scale = (float(rows[index][key]) for key in ("cx", "cy", "angle", "scale"))
        true_x, true_y, true_angle, true_scale = scene.pose(index)
        assert np.hypot(x - true_x, y - true_y) < 2 and abs(scale / true_scale - 1) < 0.05
        assert abs((angle - true_angle + 180) % 360 - 180) < 3


def test_the_embedding_demo():
    lines = subprocess.check_output([sys.executable, ROOT / "demos/embed.py"], text=True).splitlines()
    assert len(lines) == scene.FRAMES - 1 and "112: lost" in lines and "turned" in lines[-1]
