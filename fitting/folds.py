"""Splits the clips for cross-validation, so that no scene is on both sides."""

import re
from pathlib import Path

FOLDS = 4
RENDERED = "rendered"
_RENDERINGS = 40
# Clips that show one place or one pair of subjects, and do not say so in their names.
_SAME_SCENE = {"otb_MountainBike": "vot13_jump", "otb_Suv": "tld_car"}


def scene_of(clip: str) -> str:
    if clip.startswith("pets_"):
        return "pets"
    return re.sub(r"(_[ab12]|(?<=fasttrack_zebrafish)\d)$", "", _SAME_SCENE.get(clip, clip))


def folds_of(data: Path) -> dict[str, int]:
    """The fold of each clip and rendering. A scene's clips share one."""
    clips = sorted(path.stem for path in (data / "tracking").glob("*.mp4"))
    scenes = sorted(set(map(scene_of, clips)))
    renderings = {f"{RENDERED}{index}": index % FOLDS for index in range(_RENDERINGS)}
    return {clip: scenes.index(scene_of(clip)) % FOLDS for clip in clips} | renderings


def held_out(work: Path, fold: int) -> Path:
    """The decision that was fitted without a fold."""
    return work / f"without-fold-{fold}.json"
