"""Have the GOT-10k toolkit run and score the tracker on one labelled clip.

    pip install ".[got10k]"
    python demos/got10k_toolkit.py CLIP.mp4 TRUTH.txt      # writes to out/got10k

TRUTH.txt has one x,y,w,h for each frame, and nan where the target is not visible.
"""

import argparse
import tempfile
from pathlib import Path

import cv2
import numpy as np
from got10k.experiments import ExperimentGOT10k

from stream import open_source
from tracker.interop.got10k import Got10kTracker


def lay_out(clip: Path, truth: np.ndarray, root: Path) -> None:
    """Write the clip as a validation set of one sequence."""
    folder = root / "val" / "clip"
    folder.mkdir(parents=True)
    (root / "val" / "list.txt").write_text("clip\n")
    with open_source(clip) as source:
        for frame in source:
            cv2.imwrite(str(folder / f"{frame.index + 1:08d}.jpg"), frame.bgr())
    (folder / "meta_info.ini").write_text(f"[METAINFO]\nresolution: ({frame.width}, {frame.height})\n")
    visible = np.isfinite(truth).all(axis=1)
    np.savetxt(folder / "groundtruth.txt", np.nan_to_num(truth), "%.3f", ",")
    for name, labels in {"cover": 8 * visible, "absence": ~visible, "cut_by_image": 0 * visible}.items():
        np.savetxt(folder / f"{name}.label", labels, "%d")


def main() -> None:
    parser = argparse.ArgumentParser(description="Score the tracker on one clip with the GOT-10k toolkit.")
    parser.add_argument("clip", type=Path)
    parser.add_argument("truth", type=Path)
    arguments = parser.parse_args()
    tracker = Got10kTracker()
    # The toolkit skips a sequence for which it finds results, so those are not kept.
    with tempfile.TemporaryDirectory() as root:
        lay_out(arguments.clip, np.loadtxt(arguments.truth, delimiter=","), Path(root))
        experiment = ExperimentGOT10k(root, "val", result_dir=f"{root}/results", report_dir="out/got10k")
        experiment.run(tracker)
        scores = experiment.report([tracker.name])[tracker.name]["overall"]
    print(f"average overlap {scores['ao']:.3f}, success rate {scores['sr']:.3f}")


if __name__ == "__main__":
    main()
