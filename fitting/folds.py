"""Splits the clips for cross-validation, so that no scene is on both sides."""

import csv
import re
from pathlib import Path

FOLDS = 4
RENDERED, CROWDS = "rendered", "crowds"
FOLDERS = ("tracking", "training", CROWDS)
_RENDERINGS = 40
# Clips that show one place or one pair of subjects, and do not say so in their names.
_SAME_SCENE = {"otb_MountainBike": "vot13_jump", "otb_Suv": "tld_car", "zebrafish": "fasttrack_zebrafish"}


def scene_of(clip: str) -> str:
    if clip.startswith("pets_"):
        return "pets"
    return re.sub(r"(_[ab12]|(?<=fasttrack_zebrafish)\d)$", "", _SAME_SCENE.get(clip, clip))


def folds_of(data: Path) -> dict[str, int]:
    """The fold of each rendering, and of each clip as FOLDER/NAME. A scene's clips share one."""
    scenes = {}
    for folder in FOLDERS:
        listed = _listed_scenes(data / folder / "SOURCES.tsv")
        for path in sorted((data / folder).glob("*.mp4")):
            scenes[f"{folder}/{path.stem}"] = listed.get(path.stem) or scene_of(path.stem)
    order = sorted(set(scenes.values()))
    renderings = {f"{RENDERED}{index}": index % FOLDS for index in range(_RENDERINGS)}
    return {clip: order.index(scene) % FOLDS for clip, scene in scenes.items()} | renderings


def held_out(work: Path, fold: int, shipped: Path) -> Path:
    """The weights like those `shipped` that were fitted without a fold."""
    return work / f"without-fold-{fold}-{shipped.name}"


def _listed_scenes(path: Path) -> dict[str | None, str | None]:
    if not path.exists():
        return {}
    with path.open(encoding="utf-8") as file:
        return {row.get("name"): row.get("scene") for row in csv.DictReader(file, delimiter="\t")}
