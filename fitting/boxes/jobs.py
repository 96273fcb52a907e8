"""The jobs that the command shares among processes: recording a clip, and fitting without a fold."""

from pathlib import Path

import numpy as np
import torch

from fitting.boxes.record import Examples, record
from fitting.boxes.training import Trainable, overlaps, trained
from fitting.folds import folds_of
from fitting.rounds import Stored
from tracker.following.regression.network import BoxCues, Network


def _paths_of(work: Path, name: str) -> list[Path]:
    return [work / "boxes" / f"{name}-{part}.npy" for part in Examples._fields]


def keep_recording(data: Path, work: Path, name: str) -> None:
    paths = _paths_of(work, name)
    if not paths[-1].exists():
        paths[-1].parent.mkdir(parents=True, exist_ok=True)
        for path, part in zip(paths, record(data, name), strict=True):
            np.save(path, part)


def fit(data: Path, work: Path, without: int | None) -> Stored:
    """It prints what the network gains on the fold that it has not seen, or else on all."""
    folds = folds_of(data)
    clips = {name: Examples(*(np.load(path, "r") for path in _paths_of(work, name))) for name in folds}
    model = trained([clips[name] for name in folds if folds[name] != without])
    stored = {"layers": model.layers()}
    _check(Network(stored), model, next(each for each in clips.values() if len(each.edges)))
    tested = [clips[name] for name in folds if "/" in name and without in (None, folds[name])]
    gains = [_gain(Network(stored), each) for each in tested if len(each.edges)]
    which = "All scenes" if without is None else f"Unseen fold {without}"
    print(f"{which}: overlap {np.mean(gains):+.4f}, on the worst clip {min(gains):+.3f}", flush=True)
    return stored


def _check(network: Network, model: Trainable, clip: Examples) -> None:
    maps, cues = clip.maps[-1].astype(np.float32), clip.cues[-1]
    expected = model(torch.tensor(maps[None]), torch.tensor(cues[None]))[0].detach().numpy()
    if not np.allclose(network(maps, BoxCues(*cues)), expected, atol=5e-3):
        raise RuntimeError("`Network` answers otherwise than `Trainable`: a change to one belongs in both")


def _gain(network: Network, clip: Examples) -> float:
    """In overlap, of the tracker's own boxes."""
    own = [row for row, cues in enumerate(clip.cues) if not BoxCues(*cues).shaken]
    said = np.array([network(clip.maps[row].astype(np.float32), BoxCues(*clip.cues[row])) for row in own])
    edges, truth = torch.tensor(said), torch.tensor(clip.edges[own])
    return float((overlaps(edges, truth) - overlaps(0 * edges, truth)).mean())
