"""`find`, and `match_survivors` for the tracker: check the input, run a matcher, and drop duplicates."""

from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from tracker.errors import InputError
from tracker.matching.contract import Matcher, Search, Survivors
from tracker.matching.coverage import Coverage, corners_of
from tracker.matching.match import Claims, Match, match_of
from tracker.matching.matchers.bbs import match_bbs
from tracker.matching.matchers.edges import match_edges, shortlist
from tracker.matching.matchers.fastmatch import match_affine
from tracker.matching.matchers.ncc import match_ncc
from tracker.matching.matchers.sift import match_sift
from tracker.matching.screen import Screen
from tracker.matching.template import Range, Template, as_template


class _Entry(NamedTuple):
    run: Matcher
    least_score: float = 0.0
    share_of_best: float = 0.0
    """What other matches need beside the least score, unless the caller sets that."""
    may_overlap: bool = False
    """The matcher drops its own duplicates."""


_MATCHERS = {
    "ncc": _Entry(match_ncc, 0.8),
    "edges": _Entry(match_edges, 0.7, may_overlap=True),
    "sift": _Entry(match_sift, 0.5),
    "bbs": _Entry(match_bbs, 0.14, 0.8),
    "fastmatch": _Entry(match_affine, 0.48, 0.85),
}


def find(
    image: np.ndarray,
    template: np.ndarray | Template,
    *,
    matcher: str | Matcher = "ncc",
    screen: bool = True,
    scales: Range | None = None,
    angles: Range | None = None,
    mask: np.ndarray | None = None,
    min_score: float | None = None,
    max_count: int | None = None,
) -> list[Match]:
    """Every instance of `template` in `image`, at any angle and scale, best first; [] if there is none.

    Both are uint8 or uint16 arrays in grey, BGR or BGRA. `scales`, `angles` and `mask` are as for
    `Template`, which prepares a template once for many images.

    `matcher` is "ncc" (strict), "edges" (forgiving), "sift", "bbs", "fastmatch", or a function of your own
    that takes a search (with `image`, `pixels`, `template` and `kept`) and returns pairs of 4 x 2 corners
    and a score.
    `screen=False` has it search everywhere. Each matcher has its own default for `min_score`.
    """
    check_matcher(matcher)
    if min_score is not None and not (isinstance(min_score, Real) and 0 <= min_score <= 1):
        raise InputError(f"min_score is {min_score!r}: pass a number from 0 to 1")
    if max_count is not None and not (isinstance(max_count, Integral) and max_count >= 1):
        raise InputError(f"max_count is {max_count!r}: pass a whole number, 1 or more")
    template = as_template(template, scales=scales, angles=angles, mask=mask)
    image = template.readable(image)
    template.check_fits(image)
    return _run(matcher, image, template, bool(screen), min_score, max_count)


def match_survivors(
    image: np.ndarray,
    template: Template,
    centers: np.ndarray,
    scales: np.ndarray,
    *,
    matcher: str | Matcher = "ncc",
    angles: np.ndarray | None = None,
    tested: int = 0,
    min_score: float | None = None,
    max_count: int | None = None,
) -> list[Match]:
    """As `find`, for a caller that has screened `image` itself. The matcher runs even with no survivors.

    `centers` is N x 2, in the image's pixels. `scales` and, if they are known, `angles` have N values.
    `tested` is the number of positions that were screened, for `kept.patches_pruned`.
    """
    check_matcher(matcher)
    centers, scales = np.asarray(centers, float).reshape(-1, 2), np.asarray(scales, float)
    survivors = Survivors(centers, scales, None if angles is None else np.asarray(angles, float), tested)
    return _run(matcher, template.readable(image), template, True, min_score, max_count, survivors)


def kept_mask(image: np.ndarray, template: Template, matcher: str) -> np.ndarray:
    """The area that the screen leaves to a named matcher: `edges` has a screen of its own."""
    if matcher != "edges":
        return Screen(template)(image).mask
    search = Search(template.readable(image), template, True, _MATCHERS[matcher].least_score, None)
    coverage = Coverage(image.shape[0], image.shape[1], 1)
    coverage.add(corners_of(shortlist(search), template.pattern.shape))
    return coverage.mask()


def check_matcher(matcher: object) -> None:
    """Refuse what is neither a matcher's name nor a function."""
    if not (callable(matcher) or (isinstance(matcher, str) and matcher in _MATCHERS)):
        raise InputError(f"matcher is {matcher!r}: pass one of {', '.join(_MATCHERS)}, or a function")


def _run(
    matcher: str | Matcher,
    image: np.ndarray,
    template: Template,
    screened: bool,
    min_score: float | None,
    max_count: int | None,
    survivors: Survivors | None = None,
) -> list[Match]:
    run, least, share_of_best, may_overlap = _Entry(matcher) if callable(matcher) else _MATCHERS[matcher]
    if min_score is not None:
        least, share_of_best = float(min_score), 0.0
    search = Search(image, template, screened, least, max_count, survivors)
    matches: list[Match] = []
    claims = Claims(template)
    for corners, score in sorted(map(_checked, run(search) or ()), key=lambda found: -found[1]):
        if score < least or len(matches) == max_count:
            break
        if may_overlap or claims.claim(corners):
            matches.append(match_of(corners, score, template))
            least = max(least, share_of_best * score)
    return matches


def _checked(found: tuple) -> tuple[np.ndarray, float]:
    try:
        corners, score = found
        corners, score = np.array(corners, float).reshape(4, 2), float(score)
        if np.isfinite(corners).all() and np.isfinite(score):
            return corners, score
    except (TypeError, ValueError):
        pass
    raise InputError(f"the matcher returned {found!r}: it must return pairs of 4 x 2 corners and a score")
