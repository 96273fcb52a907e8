"""Steadied and composited videos."""

import cv2
import numpy as np
import pytest
from app_scenes import FRAMES, box_at, picture, pictures, read_video
from made_up_tracks import card, row

from demos import scene
from tracker import InputError, export, track

SHAKE = np.random.default_rng(0).uniform(-1, 1, (60, 3)) * (7, 7, 1.5) * (np.arange(60) > 0)[:, None]
PATCH = (20, 20, 90, 80)


def filmed(pan=0.0):
    """A shaky view of the demo's background, and where the off-centre patch is in each frame."""
    images, rows = [], []
    for index, (x, y, angle) in enumerate(SHAKE):
        view = cv2.getRotationMatrix2D((219.5, 179.5), angle, 1)
        view[:, 2] += (x - 60 - pan * index, y - 60)
        images.append(cv2.warpAffine(scene.background(), view, (320, 240), flags=cv2.INTER_CUBIC))
        rows.append(row(index, *(view @ (124.5, 119.5, 1) + 0.5), angle, size=PATCH[2:]))
    return images, rows


def shift(first, second):
    grey = [np.float32(image[40:200, 60:260].mean(axis=2)) for image in (first, second)]
    return np.array(cv2.phaseCorrelate(*grey, cv2.createHanningWindow((200, 160), cv2.CV_32F))[0])


@pytest.mark.parametrize("source", [list, iter])
def test_stabilize_keeps_the_framing_and_leaves_nothing_black(folder, source):
    images, _ = filmed()
    list(track(source(images[:30]), PATCH, stabilize="a.mp4", fps=20))
    steady = read_video("a.mp4")
    assert len(steady) == 30 and cv2.absdiff(images[9], images[0]).mean() > 6
    for image in steady:
        assert np.abs(shift(images[0], image)).max() < 0.5
        assert cv2.absdiff(image, images[0]).mean() < 3.5 and image.max(axis=2).min() > 20


def test_stabilize_follows_a_pan_smoothly(folder):
    images, rows = filmed(pan=3)
    export(rows, images, stabilize="a.mp4", fps=20)
    steady = read_video("a.mp4")
    steps = np.array([shift(steady[i], steady[i + 1]) for i in range(59)])
    assert np.abs(np.diff(steps, axis=0)).max() < 1 and steps[-15:, 0].mean() == pytest.approx(-3, abs=0.4)
    assert min(image.max(axis=2).min() for image in steady) > 20


def test_a_smoothed_crop_follows_the_move_and_not_the_jitter(clip, folder):
    jittery = [row(i, 60 + 4 * i + 5 * (-1) ** i, 80 + i) for i in range(FRAMES)]
    x, y, w, h = box_at(0)
    for smooth, least, most in [(None, 5, 5), ("1s", 0, 1)]:
        export(jittery, clip, crop="a.mp4", crop_smooth=smooth)
        scores = [
            cv2.matchTemplate(c, pictures()[0][y : y + h, x : x + w], cv2.TM_CCOEFF_NORMED)
            for c in read_video("a.mp4")
        ]
        errors = [abs(cv2.minMaxLoc(each)[3][0] - 32) for each in scores]
        assert len(errors) == FRAMES and least <= min(errors) <= max(errors) <= most


def test_an_inserted_picture_lies_on_the_corners(folder):
    """Its quarters are red, green, blue and transparent."""
    quarters = np.uint8([[(0, 0, 255, 255), (0, 255, 0, 255)], [(255, 0, 0, 255), (255, 255, 255, 0)]])
    cv2.imwrite("p.png", quarters.repeat(300, axis=0).repeat(400, axis=1))
    corners = np.float32([(40, 30), (250, 70), (240, 170), (50, 220)])
    rows = [row(0, 150, 120, corners=corners), row(1, 150, 120, found=False)]
    export(rows, [picture()] * 2, insert="p.png", overlay="a.mp4")
    shown, lost = read_video("a.mp4")
    warp = cv2.getPerspectiveTransform(np.float32([(0, 0), (1, 0), (1, 1), (0, 1)]), corners)
    for place, colour in [
        ((0.03, 0.03), 2),
        ((0.46, 0.46), 2),
        ((0.95, 0.05), 1),
        ((0.03, 0.97), 0),
        ((0.8, 0.8), None),
        ((-0.03, 0.3), None),
    ]:
        x, y = cv2.perspectiveTransform(np.float32([[place]]), warp)[0, 0].astype(int)
        expected = picture()[y, x] if colour is None else 255 * np.eye(3)[colour]
        assert np.abs(shown[y, x] - expected.astype(float)).max() < 30
    assert cv2.absdiff(lost, picture()).max() < 60


def test_the_overlay_shows_the_frame_and_its_time(clip, folder, monkeypatch):
    texts, put = [], cv2.putText
    monkeypatch.setattr(
        cv2, "putText", lambda image, text, *more: texts.append(text) or put(image, text, *more)
    )
    export(card(), clip, overlay="a.mp4", start=25, end=25)
    assert "frame 25  1.250s" in texts and read_video("a.mp4")[0][4:17, 220:].min(axis=2).max() > 180


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"insert": "p.png"}, "add --overlay"),
        ({"insert": "missing.png", "overlay": "a.mp4"}, "cannot read the picture"),
        ({"insert": "p.png", "overlay": "a.mp4"}, "not a picture"),
        ({"insert": "p.png", "overlay": "a.mp4", "plot": "p.png"}, "would overwrite the input"),
        ({"crop_smooth": "1s"}, "add --crop"),
    ],
)
def test_an_option_that_cannot_apply_says_why(clip, folder, options, cause):
    (folder / "p.png").write_text("text")
    with pytest.raises(InputError, match=cause):
        export(card(), clip, **options)


def test_borders_that_show_get_a_warning_unless_they_were_chosen(folder, recwarn):
    images, rows = filmed()
    export(rows[:9], images[:9], stabilize="chosen.mp4", borders="fill")
    export([row(i, 99, 99) for i in range(9)], images[:9], stabilize="still.mp4")
    assert not recwarn
    with pytest.warns(
        UserWarning, match=r"8 frames of a.mp4 have borders of up to 1?\d pixels.*--borders zoom"
    ):
        export(rows[:9], images[:9], stabilize="a.mp4")
    assert (folder / "a.mp4").read_bytes() == (folder / "chosen.mp4").read_bytes()


@pytest.mark.parametrize("borders", ["fill", "black", "zoom"])
def test_what_the_borders_show(folder, borders):
    """Each frame has a grey of its own, so a stale strip shows."""
    _, rows = filmed()
    images = [np.full((240, 320, 3), 60 + 100 * (i % 2), np.uint8) for i in range(60)]
    export(rows, images, stabilize="a.mp4", borders=borders, fps=20)
    steady = np.array(read_video("a.mp4"))
    is_own = np.abs(steady - np.array(images, int)).max() < 12
    assert (is_own, steady.min() < 20) == (borders == "zoom", borders == "black")


@pytest.mark.parametrize("source", [list, iter])
def test_the_zoom_is_steady_and_no_more_than_it_must_be(folder, source):
    images, _ = filmed()
    list(track(source(images[:30]), PATCH, stabilize="a.mp4", borders="zoom", fps=20))
    steady = read_video("a.mp4")
    assert max(cv2.absdiff(image, steady[0]).mean() for image in steady) < 3.5
    views = {z: cv2.getRotationMatrix2D((159.5, 119.5), 0, z) for z in np.arange(1, 1.3, 0.01)}
    zoom = min(
        views, key=lambda z: cv2.absdiff(cv2.warpAffine(images[0], views[z], (320, 240)), steady[0]).mean()
    )
    assert 1.05 < zoom < 1.12
