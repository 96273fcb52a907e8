"""`--blur` covers more where the track is unsure, and says where that was."""

import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from app_scenes import read_video, run
from made_up_tracks import row

from tracker import InputError, export
from tracker.outputs.videos.blur import covered
from tracker.outputs.videos.cover import CoverPlanner

SIZE = (320, 240)
NOISE = np.random.default_rng(0).integers(0, 2, (60, 80, 1), np.uint8).repeat(4, 0).repeat(4, 1).repeat(3, 2)
LOST = {"found": False, "score": 0.0}


def face(frame, x=60, y=120, **fields):
    return row(frame, x, y, size=(32, 32), **fields)


def masks(rows, candidates=None, absent=(), hold=4, is_oval=False):
    planner, pictures = CoverPlanner(0.25, hold, 20), np.zeros((len(rows), *SIZE[::-1]), bool)
    for each in rows:
        planner.add(each, (candidates or {}).get(each.frame, ()), each.frame in absent)
    for picture in pictures:
        where, mask = covered(planner.next().patches, SIZE, is_oval)
        picture[where] = mask
    return pictures


def hides(mask, x, y=120):
    return mask[y - 16 : y + 16, x - 16 : x + 16].all()


def has_detail(image, x, y=120):
    return np.abs(np.diff(image[y - 14 : y + 14, x - 14 : x + 14].astype(int), axis=1)).max() > 60


def blurred(rows, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        export(rows, [NOISE * 255] * len(rows), blur="a.mp4", fps=20, **options)
    return read_video("a.mp4"), [str(each.message) for each in said]


def test_a_low_score_covers_more():
    sure, unsure = (masks([face(i, score=score) for i in range(9)])[4] for score in (1.0, 0.2))
    assert hides(sure, 60) and sure.sum() < 3 * 32 * 32 and unsure.sum() > 1.5 * sure.sum()


def test_a_plausible_candidate_is_covered_and_a_hopeless_one_is_not():
    others = [SimpleNamespace(result=face(1, x), chance=chance) for x, chance in [(160, 0.3), (260, 0.001)]]
    mask = masks([face(0), face(1, score=0.4), face(2)], {1: others})[1]
    assert hides(mask, 60) and hides(mask, 160) and not mask[:, 220:].any()


def test_a_likely_candidate_is_covered_in_the_doubtful_frames_around_it():
    others = [SimpleNamespace(result=face(8, x), chance=chance) for x, chance in [(170, 0.3), (280, 0.05)]]
    covers = masks([face(i, score=1.0 if i < 6 else 0.4) for i in range(20)], {8: others})
    assert [i for i, mask in enumerate(covers) if hides(mask, 170)] == list(range(6, 13))
    assert [i for i, mask in enumerate(covers) if hides(mask, 280)] == [8]


def test_a_lost_targets_best_guesses_are_covered_and_its_last_place_ever_wider():
    others = [SimpleNamespace(result=face(1, 250, y), chance=0.001) for y in (30, 120, 210)]
    covers = masks([face(0), *(face(i, **LOST) for i in range(1, 5))], {1: others})
    assert [hides(covers[1], 250, y) for y in (30, 120, 210)] == [True, True, False]
    assert covers[0].sum() < covers[2].sum() < covers[4].sum()


@pytest.mark.parametrize("astray", [LOST, {"score": 0.3, "y": 30}])
def test_the_way_between_two_sure_places_is_covered(folder, astray):
    rows = [face(i, 40 + 8 * i) if i < 5 or i > 24 else face(i, 72, **astray) for i in range(30)]
    video, said = blurred(rows, blur_hold=0)
    assert len(video) == 30 and not any(has_detail(image, 40 + 8 * i) for i, image in enumerate(video))
    assert has_detail(video[15], 290) and len(said) == 1
    assert ("lost in frames 5-24," if astray is LOST else "doubtful in frames 5-2") in said[0]


def test_a_place_is_held_before_and_after_a_loss():
    rows = [face(i, **({} if 10 <= i < 15 else LOST)) for i in range(30)]
    assert [i for i, mask in enumerate(masks(rows)) if hides(mask, 60)] == list(range(6, 19))


def test_a_jump_is_doubted_whatever_its_score():
    mask = masks([face(0), face(1), face(2, 200), face(3), face(4)])[2]
    assert hides(mask, 60) and hides(mask, 200)


def test_an_absence_is_neither_covered_nor_listed(folder):
    video, said = blurred([face(i) for i in range(9)], absent="3..5")
    assert [i for i, image in enumerate(video) if has_detail(image, 60)] == [3, 4, 5] and not said


@pytest.mark.parametrize("x", [-100, 0, 319, 5000])
@pytest.mark.parametrize("is_oval", [False, True])
def test_a_target_at_the_border_is_covered_as_far_as_it_shows(x, is_oval):
    mask = masks([face(0, x)], is_oval=is_oval)[0]
    assert mask[104:136, max(x - 16, 0) : max(x + 16, 0)].all() and mask.any() == (0 <= x < 320)


def test_shape_and_margin(folder):
    rows = [face(0, 160)]
    (plain,), (wide,), (oval,) = (
        blurred(rows, **options)[0]
        for options in ({}, {"blur_margin": "200%"}, {"blur_margin": 2, "blur_shape": "oval"})
    )
    assert has_detail(plain, 220) and not has_detail(wide, 220) and not has_detail(oval, 220)
    assert not has_detail(wide, 220, 180) and has_detail(oval, 220, 180)


def test_the_command_covers_a_target_that_it_loses(turning_clip, folder, capsys):
    flags = ["--blur", "a.mp4", "--blur-shape", "oval", "--blur-margin", "0,3", "--blur-hold", "0.1s"]
    assert run(turning_clip, "--bbox", "28,56,64,48", "--out", "a.csv", *flags) == 0
    assert "lost in frames 30-3" in capsys.readouterr().err
    assert not any(has_detail(image, 60 + 4 * i, 80 + i) for i, image in enumerate(read_video("a.mp4")))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"blur_margin": 0.3}, "add --blur"),
        ({"blur": "a.mp4", "blur_margin": 30}, "as in 0.3 or 30%"),
        ({"blur": "a.mp4", "blur_margin": "nan"}, "as in 0.3 or 30%"),
        ({"blur": "a.mp4", "blur_margin": -1}, "as in 0.3 or 30%"),
        ({"blur": "a.mp4", "blur_shape": "star"}, "box or oval"),
        ({"blur": "a.mp4", "blur_hold": "long"}, "--blur-hold"),
    ],
)
def test_an_option_that_cannot_apply_says_why(clip, folder, options, cause):
    with pytest.raises(InputError, match=cause):
        export([face(0)], clip, **options)
