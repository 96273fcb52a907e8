"""Lines of text and thin marks, whose ends move far between two of the ranking's sizes."""

import cv2
import numpy as np
import pytest
from planted_scenes import texture

from tracker import Screen, find

NAMES = ["anna.berg", "jon.bergen", "ann.borg", "hanna.berger", "joan.brook", "ian.burgh", "nan.barge"]


def page():
    image = np.full((200, 380), 245, np.uint8)
    for row, name in enumerate(NAMES, 1):
        cv2.putText(image, f"{row * 37} {name}@mail.example", (20, 24 * row), 0, 0.55, 30, 1, cv2.LINE_AA)
    return image


@pytest.mark.parametrize(("angle", "scale"), [(0, 1), (0, 1.25), (0, 0.85), (23, 1), (-100, 1.15)])
@pytest.mark.parametrize("is_upright", [False, True])
def test_a_line_of_text_comes_first_among_its_like(angle, scale, is_upright):
    sheet = page()
    warp = cv2.getRotationMatrix2D((189.5, 99.5), angle, scale) + np.array([[0, 0, 70], [0, 0, 160]])
    image = cv2.warpAffine(sheet, warp, (520, 520), flags=cv2.INTER_CUBIC, borderValue=245)
    for top in (32, 80, 128):
        line, center = sheet[top : top + 22, 18:258], warp @ (137.5, top + 10.5, 1) + 0.5
        line = np.rot90(line) if is_upright else line
        best = find(image, line)[0]
        assert np.hypot(*(best.center - center)) < 1 and best.score > 0.9
        assert Screen(line)(image).mask[round(center[1]), round(center[0])]


@pytest.mark.parametrize("seed", range(4))
def test_worn_copies_of_a_thin_mark_are_found_beside_a_clean_one(seed):
    random, mark = np.random.default_rng(seed), np.full((16, 104), 70, np.uint8)
    cv2.arrowedLine(mark, (5, 8), (98, 8), 225, 2, cv2.LINE_AA, tipLength=0.07)
    cv2.circle(mark, (12, 8), 5, 225, -1)
    image, centers = np.float32(texture(360, 480, 4)), [(120, 90), (360, 90), (120, 270), (360, 270)]
    for number, center in enumerate(centers):
        copy, x = np.float32(mark), int(random.integers(20, 80))
        if number:
            copy = cv2.GaussianBlur(cv2.line(copy, (x, 0), (x + 9, 16), 90), (0, 0), 0.9) * 0.7
        warp = cv2.getRotationMatrix2D((51.5, 7.5), random.uniform(0, 360), random.uniform(0.9, 1.3))
        warp[:, 2] += np.subtract(center, (52, 8))
        image *= 1 - cv2.warpAffine(np.ones_like(copy), warp, (480, 360))
        image += cv2.warpAffine(copy, warp, (480, 360))
    found = [match.center for match in find(np.uint8(image), mark)]
    assert len(found) == 4
    assert all(np.hypot(*np.subtract(found, center).T).min() < 1.5 for center in centers)


def test_a_thin_mask_in_a_large_template():
    """Its bounds hold more places than `cv2.remap` takes in one row."""
    image, mask = np.full((520, 560), 60, np.uint8), np.zeros((400, 400), np.uint8)
    cv2.polylines(mask, [np.array([(10, 10), (390, 40), (200, 390)])], False, 255, 4)
    shades = cv2.resize(np.random.default_rng(0).integers(0, 256, (20, 20), np.uint8), (400, 400))
    image[50:450, 70:470] = shades
    (match, *_) = find(image, shades, mask=mask, scales=(1, 1), angles=(0, 0))
    assert match.center == pytest.approx((270, 250), abs=0.5)
