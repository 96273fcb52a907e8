"""The network in PyTorch, with what only its training needs, and its weights as `Network` reads them."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from fitting.boxes.record import Examples
from tracker.following.appearance.features import CHANNELS, DIRECTIONS
from tracker.following.regression.network import BEYOND, BOX_CELLS, CELLS, MAPS, MIDDLE, PATCHES, BoxCues

WIDTH = 20  # with more, BLAS would start threads for the tracker's products
STEPS, BATCH = 12_000, 64
_ASPECTS = [BoxCues._fields.index(name) for name in ("aspect", "stretch")]
_GREY, _WARM, _LEAFY = range(CHANNELS - 3, CHANNELS)
_BEYOND = torch.from_numpy(BEYOND)
_REMOTENESS = _BEYOND**2 + (_BEYOND[[1, 0, 1, 0]] + 0.5) ** 2 / 2
"""Of each patch from the middle of each edge."""
_PLACES = torch.from_numpy(np.abs(np.mgrid[:CELLS, :CELLS] - (CELLS - 1) / 2) * 2 / BOX_CELLS).float()
_ODDS_GAIN, _SHIFT_GAIN = 3.0, 0.3


class Trainable(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.scaled = nn.BatchNorm2d(MAPS, affine=False)
        self.cells, self.patches = _layer(MAPS + 2, 1), _layer(WIDTH, 2)
        self.near, self.far = _layer(WIDTH, 3), _layer(WIDTH, 3)
        self.whole, self.gate = (nn.Linear(WIDTH + len(BoxCues._fields), size) for size in (WIDTH, 4))
        self.votes = nn.Conv2d(WIDTH, 9, 3, padding=1)
        self.votes.weight.data *= 0.1
        self.nearness = nn.Parameter(torch.tensor(1.0))

    def forward(self, maps: Tensor, cues: Tensor) -> tuple[Tensor, Tensor]:
        """The edges, and each patch's log-odds of being in the true box: learning that too steadies it."""
        cells = torch.cat([self.scaled(maps), _PLACES.expand(len(maps), -1, -1, -1)], 1)
        patches = self.patches(self.cells(cells.contiguous(memory_format=torch.channels_last)))
        patches = patches + self.near(patches)
        whole = torch.cat([patches[:, :, MIDDLE, MIDDLE].mean((2, 3)), cues], 1)
        patches = patches + self.whole(whole)[:, :, None, None]
        odds, shifts, inside = self.votes(patches + self.far(patches)).flatten(2).split(4, 1)
        weights = (_ODDS_GAIN * odds + self._prior()).softmax(2)
        edges = (weights * (_BEYOND + _SHIFT_GAIN * shifts)).sum(2)
        return edges * (1 + self.gate(whole).tanh()), inside[:, 0]

    def _prior(self) -> Tensor:
        return -8 * self.nearness * _REMOTENESS

    @torch.no_grad()
    def layers(self) -> dict[str, list[Any]]:
        """Each as a matrix and a bias, with the scalings and the places folded in."""
        layers = {name: _folded(getattr(self, name)) for name in ("cells", "patches", "near", "far")}
        layers |= {
            name: (each.weight.T, each.bias) for name, each in (("whole", self.whole), ("gate", self.gate))
        }
        weights, _ = layers["cells"]
        blank = torch.cat([self.scaled(torch.zeros(1, MAPS, CELLS, CELLS)), _PLACES[None]], 1)
        layers["cells"] = weights[:MAPS] * _gain(self.scaled)[:, None], self.cells[:2](blank)[0].flatten(1).T
        gains = torch.tensor([_ODDS_GAIN, _SHIFT_GAIN]).repeat_interleave(4)
        bias = gains * self.votes(torch.zeros(1, WIDTH, 1, 1)).flatten()[:8]
        layers["votes"] = _matrix(self.votes)[:, :8] * gains, bias + functional.pad(self._prior().T, (0, 4))
        return {
            name: [each.double().round(decimals=4).tolist() for each in pair] for name, pair in layers.items()
        }


def trained(clips: Sequence[Examples], steps: int = STEPS) -> Trainable:
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(0)
    random, model = np.random.default_rng(0), Trainable()
    optimiser = torch.optim.AdamW(model.parameters(), weight_decay=0.1, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, steps, pct_start=0.15)
    counts = np.array([len(each.edges) for each in clips])
    shares = np.minimum(counts, np.median(counts)) * counts**0.3  # a long clip repeats itself
    for chosen in random.choice(len(clips), (steps, BATCH), p=shares / shares.sum()):
        rows = [
            [part[row] for part in clips[clip]]
            for clip, row in zip(chosen, random.integers(counts[chosen]), strict=True)
        ]
        maps, cues, edges = varied(
            *(torch.from_numpy(np.stack(part)).float() for part in zip(*rows, strict=True))
        )
        optimiser.zero_grad()
        said, inside = model(maps, cues)
        _loss(said, inside, edges).backward()
        optimiser.step()
        schedule.step()
    return model.eval()


def varied(maps: Tensor, cues: Tensor, edges: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Mirrored, transposed, as a negative and in other hues, so that no scene is learnt by heart."""
    mirror, flip, transpose, invert = (torch.rand(4) < 0.5).tolist()
    order, half = np.arange(DIRECTIONS), DIRECTIONS // 2
    if mirror:
        maps, order, edges = maps.flip(3), np.roll(order[::-1], half + 1), edges[:, [2, 1, 0, 3]]
    if flip:
        maps, order, edges = maps.flip(2), np.roll(order[::-1], 1), edges[:, [0, 3, 2, 1]]
    if transpose:
        maps, order, edges = maps.mT, np.roll(order[::-1], half // 2 + 1), edges[:, [1, 0, 3, 2]]
        cues[:, _ASPECTS] *= -1
    maps = maps[:, [*np.roll(order, half * invert).tolist(), *range(DIRECTIONS, MAPS)]]
    maps[:, _GREY] *= -1 if invert else 1
    hues = torch.complex(maps[:, _WARM], maps[:, _LEAFY]) * torch.exp(
        2j * math.pi * torch.rand(len(maps), 1, 1)
    )
    maps[:, _WARM], maps[:, _LEAFY] = hues.real, hues.imag
    return maps, cues, edges


def overlaps(edges: Tensor, others: Tensor) -> Tensor:
    def area(each: Tensor) -> Tensor:
        return (1 + each[:, :2] + each[:, 2:]).clamp(min=0).prod(1)

    common = area(torch.minimum(edges, others))
    return common / (area(edges) + area(others) - common)


def _loss(edges: Tensor, inside: Tensor, true_edges: Tensor) -> Tensor:
    is_inside = ((true_edges[:, :, None] - _BEYOND) * PATCHES / 2 + 0.5).clamp(0, 1).prod(1)
    loss = 1 - overlaps(edges, true_edges).mean() + 0.4 * (edges - true_edges).abs().mean()
    return loss + 0.5 * functional.binary_cross_entropy_with_logits(inside, is_inside)


def _layer(inputs: int, side: int) -> nn.Sequential:
    stride, padding = (2, 0) if side == 2 else (1, side // 2)
    convolution = nn.Conv2d(inputs, WIDTH, side, stride, padding, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(WIDTH), nn.ReLU())


def _matrix(convolution: Any) -> Tensor:
    return convolution.weight.permute(2, 3, 1, 0).flatten(0, 2)


def _gain(norm: Any) -> Tensor:
    return (norm.weight if norm.affine else 1) / (norm.running_var + norm.eps).sqrt()


def _folded(layer: Any) -> tuple[Tensor, Tensor]:
    convolution, norm, _ = layer
    return _matrix(convolution) * _gain(norm), norm.bias - norm.running_mean * _gain(norm)
