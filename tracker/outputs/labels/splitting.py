"""Chooses the images for validation. Neighbouring frames are all but copies, so none is picked alone."""

from collections import defaultdict
from collections.abc import Collection

from tracker.outputs.labels.stems import Stem

_SLACK = 0.25
"""Whole videos will do if they come this near to the wanted number of images, as a share of it."""


def held_out(images: Collection[Stem], share: float, before: Collection[Stem]) -> set[Stem]:
    """Whole videos, or else the end of each. Videos that were wholly held out `before` are chosen first."""
    videos: dict[str, list[Stem]] = defaultdict(list)
    for image in sorted(images):
        videos[image.video].append(image)
    wanted = share * len(images)
    whole: set[Stem] = set()
    for stems in sorted(
        videos.values(), key=lambda stems: (not all(s in before for s in stems), -len(stems))
    ):
        total = len(whole) + len(stems)
        comes_nearer = abs(total - wanted) < wanted - len(whole)
        if comes_nearer and total <= (1 + _SLACK) * wanted and total < len(images):
            whole.update(stems)
    if len(whole) >= (1 - _SLACK) * wanted:
        return whole
    ends = {image for stems in videos.values() for image in stems[len(stems) - round(share * len(stems)) :]}
    # A trainer refuses an empty part.
    return ends - {min(images)} or ({max(images)} if len(images) > 1 else set())
