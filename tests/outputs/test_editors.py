"""The files for editors, loaded in the real Blender and MLT."""

import json
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from app_scenes import FRAMES, pictures, write_video
from made_up_tracks import card

from tracker import InputError, export

NAME = "a'\"\\ <é>&{x}"
TRACK = card(range(3, 36), lost=range(20, 24), target=NAME)
SKEWED = [replace(r, corners=r.corners + np.array([(0, 5), (0, 0), (0, 0), (0, -5)])) for r in TRACK]
AS_PICTURES = ["vcodec=png", "pix_fmt=rgb24", "mlt_image_format=rgb", "start_number=0", "real_time=-1"]
READ_BACK = """
import bpy, json
clip = bpy.context.scene.active_clip
def pixels(x, y):
    return [x * clip.size[0], (1 - y) * clip.size[1]]
def marker(track, frame):
    found = track.markers.find_frame(frame, exact=False)
    corners = [pixels(found.co[0] + x, found.co[1] + y) for x, y in found.pattern_corners]
    return None if found.mute else [pixels(*found.co), corners[::-1]]
frames = range(1, clip.frame_duration + 1)
print("TRACKS", json.dumps({t.name: [marker(t, frame) for frame in frames] for t in clip.tracking.tracks}))
"""


def program(name, *arguments):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    # Blender takes the first Python on the PATH for its own.
    env = os.environ | {"PATH": os.path.dirname(shutil.which(name)), "PYTHONPATH": ""}
    done = subprocess.run([name, *arguments], env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_blender_makes_the_markers(clip, folder):
    video = shutil.copy(clip, 'it\'s "é" {0}.mp4')
    export(SKEWED, video, out="track.py")
    words = ["--background", "--factory-startup", "--python-exit-code", "1", "--python", folder / "track.py"]
    printed = program("blender", *words, "--python-expr", READ_BACK)
    tracks = json.loads(printed.partition("TRACKS")[2].splitlines()[0])
    tracked = {r.frame: r for r in SKEWED if r.found}
    assert len(tracks) == 5 and len(tracks[NAME]) == FRAMES
    assert [frame for frame, marker in enumerate(tracks[NAME]) if marker] == list(tracked)
    for frame, result in tracked.items():
        assert tracks[NAME][frame][0] == pytest.approx(result.center, abs=0.01)
        assert np.allclose(tracks[NAME][frame][1], result.corners, atol=0.01)
        assert tracks[f"{NAME} bottom left"][frame][0] == pytest.approx(result.corners[3], abs=0.01)


def test_melt_shows_each_box_on_its_frame(folder):
    """Each frame's grey tells its number."""
    video = write_video("a & é.mp4", [np.full((240, 320, 3), 20 + 4 * i, np.uint8) for i in range(FRAMES)])
    export(TRACK, video, out="track.mlt")
    effect = {each.get("name"): each.text for each in ElementTree.parse("track.mlt").iter("property")}
    assert effect["shotcut:motionTracker.name"] == NAME
    keys = [key.partition("=") for key in effect["results"].split(";")]
    assert [frame for frame, _, _ in keys if "~" in frame] == [f"{i}~" for i in range(0, 36, 5)]

    program("melt", "-silent", "track.mlt", "-consumer", "avformat:%d.png", *AS_PICTURES)
    assert len(list(folder.glob("*.png"))) == FRAMES
    for result in TRACK:
        *box, opacity = map(float, keys[result.frame][2].split())
        assert opacity == result.found
        if result.found:
            image = cv2.imread(f"{result.frame}.png").astype(int)
            assert image[5, 5].mean() == pytest.approx(20 + 4 * result.frame, abs=2)
            assert box == pytest.approx(result.box, abs=0.01)
            # The effect draws on whole pixels, and cuts the fractions off.
            drawn = cv2.boundingRect(np.uint8(image[..., 1] - image[..., 2] > 100))
            assert drawn == tuple(int(round(value, 3)) for value in result.box)


def test_melt_moves_a_picture_by_the_keyframes_to_half_a_pixel(clip, folder):
    """As when an editor's Transform effect is given the tracker's keyframes."""
    export(TRACK, clip, out="track.mlt")
    project = ElementTree.parse("track.mlt")
    keys = project.findtext(".//property[@name='results']")
    producer = project.find("producer")
    producer.clear()
    producer.attrib.update({"id": "clip", "mlt_service": "color", "resource": "white"})
    transform = {"mlt_service": "affine", "background": "color:black", "transition.distort": "1"}
    ElementTree.SubElement(producer, "filter", transform | {"transition.rect": keys})
    project.write("moved.mlt")
    program("melt", "-silent", "moved.mlt", "-consumer", "avformat:%d.png", *AS_PICTURES)
    for result in TRACK:
        ink = cv2.moments(np.float32(cv2.imread(f"{result.frame}.png", cv2.IMREAD_GRAYSCALE) > 128))
        assert bool(ink["m00"]) == result.found
        if result.found:
            center = ink["m10"] / ink["m00"] + 0.5, ink["m01"] / ink["m00"] + 0.5
            assert center == pytest.approx(result.center, abs=0.501)


def keyframes(path):
    """The header, and each property's units and rows, from the layout of After Effects' clipboard text."""
    first, header, *blocks, last = Path(path).read_text().split("\n\n")
    assert (first, last) == ("Adobe After Effects 8.0 Keyframe Data", "End of Keyframe Data\n")
    properties = {}
    for block in blocks:
        title, units, *rows = block.split("\n")
        assert all(line.startswith("\t") for line in (units, *rows))
        properties[title] = units.strip().split("\t"), np.loadtxt(rows)
    return dict(line[1:].split("\t") for line in header.split("\n")), properties


def test_after_effects_gets_a_transform(clip, folder):
    export(TRACK, clip, out="a.txt", format="aftereffects")
    header, properties = keyframes("a.txt")
    assert list(header.items()) == [
        ("Units Per Second", "20"),
        ("Source Width", "320"),
        ("Source Height", "240"),
        ("Source Pixel Aspect Ratio", "1"),
        ("Comp Pixel Aspect Ratio", "1"),
    ]
    expected = {
        "Position": (["X pixels", "Y pixels", "Z pixels"], [100, 90, 0]),
        "Scale": (["X percent", "Y percent", "Z percent"], [110, 110, 100]),
        "Rotation": (["degrees"], [-20]),
    }
    for name, (units, values) in expected.items():
        titles, rows = properties[f"Transform\t{name}"]
        assert titles == ["Frame", *units] and rows[7].tolist() == [10, *values]
        assert rows[:, 0].tolist() == [r.frame for r in TRACK if r.found]


def test_after_effects_gets_a_corner_pin_for_each_flat_target(clip, folder):
    export([*SKEWED, *(replace(r, target="b") for r in SKEWED)], out="a.csv")
    export("a.csv", clip, out="a.txt", format="aftereffects")
    _, properties = keyframes("a-b.txt")
    top_left, top_right, bottom_right, bottom_left = SKEWED[7].corners
    assert len(properties) == 4 and len(list(folder.glob("a-*.txt"))) == 2
    for pin, corner in enumerate([top_left, top_right, bottom_left, bottom_right], 1):
        _, rows = properties[f"Effects\tADBE Corner Pin #1\tADBE Corner Pin-000{pin}"]
        assert rows[7] == pytest.approx([10, *corner], abs=0.001)


@pytest.mark.parametrize(("video", "cause"), [(None, "needs the video"), (pictures(), "is not one file")])
@pytest.mark.parametrize("out", ["a.py", "a.mlt"])
def test_an_editor_needs_the_videos_file(folder, out, video, cause):
    with pytest.raises(InputError, match=cause):
        export(TRACK, video, out=out)
