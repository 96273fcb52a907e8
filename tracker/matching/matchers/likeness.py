"""The strict score: how alike an aligned window and the template are in form, detail, colour and contrast."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from tracker.matching.alignment import SCORE
from tracker.matching.matchers.colour import LUMA_AND_CHROMA
from tracker.matching.matchers.windows import steps_down, window_of
from tracker.matching.template import Template
from tracker.screening.pyramid import Pyramid

_STROKE, _LETTER = 2, (7, 7)  # in a window's cells: the radius of fine detail, and the spots that compare it
_ALL_STROKES = 0.36  # this share of a template's variance in fine detail marks text or line art
_SPOTS, _WORST_TO_USUAL = 120, 6.0
_RESAMPLING = 0.17  # a copy's worst spot differs by this much
_WRONG_STROKES, _MOST_STROKE_COST = 0.6, 0.34  # half a letter that differs takes the score under 0.8
_COLOUR_SIDE = 32
_CHROMA = LUMA_AND_CHROMA[1:] / 2
_CHROMA_NOISE = 3.0
_MOST_COST_OF_GREY = 0.15  # against a picture with no colour at all, which may just be a grey copy
_DIMMING, _FADING = 0.05, 0.18  # for each squared log of the ratio: less light is likelier than paler ink
_PALEST_BLACK = 96.0  # no change of exposure lifts black above this


class Look(NamedTuple):
    """One instance, before its light is compared with the picture's exposure."""

    score: float
    gain: float
    offset: float
    """The instance's grey levels are about the template's times `gain`, plus this."""

    @property
    def sure_score(self) -> float:
        """About the least that `exposed_scores` can make of it."""
        return self.score * (0.99 - 2 * _FADING * math.log(self.gain) ** 2)


class Likeness:
    """The template's form at `2 ** (steps / 2)` times its size, and its strokes at `fine_steps`."""

    def __init__(self, template: Template, steps: int, fine_steps: int) -> None:
        shape = template.pattern.shape
        self._window = window = template.prepared(window_of, steps)
        self._mask = None if window.mask is None else window.mask.astype(np.uint8)
        self._mean, self._deviation = self._moments(window.pixels)
        self._radius = max(2, round(shape.side * window.zoom / 8))
        self._form = window.detail(window.pixels, self._radius)
        self._fine = fine = template.prepared(window_of, fine_steps)
        self._strokes = fine.detail(fine.pixels, _STROKE)
        self._energy = cv2.blur(self._strokes**2, _LETTER) + 1e-3
        usual = float(np.vdot(self._energy, self._energy) / self._energy.sum())
        self._weights = np.minimum(2 * self._energy / usual, 1)
        shares = np.cumsum(self._energy) / self._energy.sum()
        self._spots = np.searchsorted(shares, (np.arange(_SPOTS) + 0.5) / _SPOTS)
        variance = float((fine.pixels if fine.mask is None else fine.pixels[fine.mask > 0]).var()) + 1e-3
        self._strictness = min(usual / variance / _ALL_STROKES, 1)
        if template.pixels.ndim == 3:
            self._colour_window = template.prepared(window_of, steps_down(shape, window.zoom, _COLOUR_SIDE))
            views = (shape.view(window.zoom, 0.5, plane) for plane in cv2.split(template.pixels))
            self._chroma = self._chroma_of(
                cv2.merge([view.at(*self._colour_window.offsets) for view in views])
            )

    def look(self, image: np.ndarray, pyramid: Pyramid, pose: np.ndarray, least: float) -> Look:
        """The pose's own score is its plain correlation. A score under `least` may be too high."""
        seen = self._window.grey(pyramid, pose).astype(np.float32)
        # Any two smooth patches correlate well at some angle and size; their details do not.
        form = self._window.detail(seen, self._radius)
        lengths = (float(np.vdot(each, each)) + 1e-3 * each.size for each in (form, self._form))
        score = min(pose[SCORE], float(np.vdot(form, self._form)) / math.sqrt(math.prod(lengths)))
        mean, deviation = self._moments(seen)
        gain = deviation / self._deviation
        if score >= max(least, 1 - self._strictness * _MOST_STROKE_COST):
            fine = seen if self._fine is self._window else self._fine.grey(pyramid, pose).astype(np.float32)
            score = min(score, 1 - self._stroke_cost(fine))
        if score >= least and image.ndim == 3:
            score *= 1 - self._colour_cost(image, pose, gain)
        return Look(min(max(score, 0.0), 1.0), gain, mean - gain * self._mean)

    def _moments(self, pixels: np.ndarray) -> tuple[float, float]:
        mean, deviation = cv2.meanStdDev(pixels, mask=self._mask)
        return mean.item(), deviation.item() + 1e-3

    def _stroke_cost(self, seen: np.ndarray) -> float:
        """By the spot that agrees worst: one wrong letter hardly moves a correlation of the whole.

        A pattern of surfaces, such as a moulded part, varies in its fine detail, so there it counts little.
        """
        strokes = self._fine.detail(seen, _STROKE)
        shared, energy = cv2.blur(strokes * self._strokes, _LETTER), cv2.blur(strokes**2, _LETTER)
        misfits = 1 - shared / np.sqrt((energy + 1e-3) * self._energy)
        # Noise, blur and a lens spoil every spot a little. Another label spoils some and leaves the rest.
        usual = float(np.sort(misfits.flat[self._spots])[_SPOTS // 6])
        excess = float((self._weights * misfits).max()) - _RESAMPLING - _WORST_TO_USUAL * usual
        return self._strictness * min(max(_WRONG_STROKES * excess, 0), _MOST_STROKE_COST)

    def _chroma_of(self, pixels: np.ndarray) -> np.ndarray:
        """N x 2, blurred, as cameras and codecs hold colour less sharply than brightness."""
        chroma, mask = cv2.transform(pixels.astype(np.float32), _CHROMA), self._colour_window.mask
        if mask is None:
            return cv2.blur(chroma, (3, 3)).reshape(-1, 2)
        return cv2.blur(chroma * mask[..., None], (3, 3))[mask > 0]

    def _colour_cost(self, image: np.ndarray, pose: np.ndarray, gain: float) -> float:
        """What the wrong colour would take off a correlation of brightness and colour together."""
        ours, theirs = self._chroma, self._chroma_of(self._colour_window.cut(image, pose))
        # Exposure scales colour with the contrast, but a tone curve leaves it somewhere between.
        our_energy, shared = float(np.vdot(ours, ours)) + 1e-6, float(np.vdot(ours, theirs))
        saturation = min(max(shared / our_energy, min(gain, 1)), max(gain, 1))
        gaps = theirs - saturation * ours
        wrong = max(float(np.vdot(gaps, gaps)) / len(gaps) - _CHROMA_NOISE**2, 0)
        cost = wrong / (wrong + 2 * (gain * self._deviation) ** 2)
        if cost > _MOST_COST_OF_GREY and (our_energy < len(ours) or _is_grey(image)):
            return _MOST_COST_OF_GREY
        return cost


def _is_grey(image: np.ndarray) -> bool:
    step = 1 + max(image.shape) // 100
    return not np.ptp(image[::step, ::step], axis=2).any()


def exposed_scores(looks: list[Look], template: Template, grey: np.ndarray) -> list[float]:
    """Each score, less what its contrast differs from that which the picture's exposure explains."""
    best = max(look.score for look in looks)
    # The exposure is that of the good instance that needs the least change of it,
    nearest = min(
        (look for look in looks if look.score >= 0.9 * best), key=lambda look: abs(math.log(look.gain))
    )
    black, white = nearest.offset, nearest.offset + 255 * nearest.gain
    # but a picture that holds darker or brighter things than that exposure could give has not had it.
    step = 1 + int(math.sqrt(grey.size / 100_000))
    darkest, brightest, _, _ = cv2.minMaxLoc(grey[::step, ::step])
    black = min(black, max(darkest, 0.0), _PALEST_BLACK) if black > 0 else black
    exposure = (max(white, brightest) - black) / 255
    mean = float(template.pattern.shape.brightness)
    scores = []
    for score, gain, offset in looks:
        light = max(gain * mean + offset - black + 16, 1) / (exposure * mean + 16)
        contrast = gain / exposure
        cost = _DIMMING * math.log(contrast) ** 2 + _FADING * math.log(contrast / light) ** 2
        scores.append(score * max(1 - cost, 0.5))
    return scores
