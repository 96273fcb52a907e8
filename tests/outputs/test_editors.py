"""The files for editors, loaded in the real Blender and MLT."""

import json
import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from app_scenes import FRAMES, pictures, write_video
from made_up_tracks import card
from stream_clips import wait_for, write_clip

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


def program(name, *arguments, timeout=120):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed")
    # Blender takes the first Python on the PATH for its own.
    env = os.environ | {"PATH": os.path.dirname(shutil.which(name)), "PYTHONPATH": ""}
    done = subprocess.run([name, *arguments], env=env, capture_output=True, text=True, timeout=timeout)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def melt(project):
    """On a busy machine, melt 7.12 sometimes stops or hangs before its first frame, even on a plain MP4."""
    for _ in range(4):
        with suppress(subprocess.TimeoutExpired):
            program("melt", "-silent", project, "-consumer", "avformat:%d.png", *AS_PICTURES, timeout=30)
        if Path("0.png").exists():
            return


def markers(script):
    words = ["--background", "--factory-startup", "--python-exit-code", "1", "--python", script]
    printed = program("blender", *words, "--python-expr", READ_BACK)
    return json.loads(printed.partition("TRACKS")[2].splitlines()[0])


def test_blender_makes_the_markers(clip, folder):
    video = shutil.copy(clip, 'it\'s "é" {0}.mp4')
    export(SKEWED, video, out="track.py")
    tracks = markers(folder / "track.py")
    tracked = {r.frame: r for r in SKEWED if r.found}
    assert len(tracks) == 5 and len(tracks[NAME]) == FRAMES
    assert [frame for frame, marker in enumerate(tracks[NAME]) if marker] == list(tracked)
    for frame, result in tracked.items():
        assert tracks[NAME][frame][0] == pytest.approx(result.center, abs=0.01)
        assert np.allclose(tracks[NAME][frame][1], result.corners, atol=0.01)
        assert tracks[f"{NAME} bottom left"][frame][0] == pytest.approx(result.corners[3], abs=0.01)


@pytest.mark.parametrize("obeys_tag", [False, True])
def test_blenders_markers_are_on_a_clip_with_a_half_turn_tag(clip, folder, obeys_tag):
    """Debian's Blender ignores the tag. One that obeys it shows what an upright copy shows."""
    stored = [image[::-1, ::-1].copy() for image in pictures()]
    video = write_clip(folder / "turned.mp4", stored, prepare=lambda stream: stream.set_display_rotation(180))
    export(TRACK, video, out="track.py")
    if obeys_tag:
        shutil.copy(clip, video)
    x, y = TRACK[0].center
    assert markers(folder / "track.py")[NAME][3][0] == pytest.approx(
        (x, y) if obeys_tag else (320 - x, 240 - y), abs=0.01
    )


@contextmanager
def opened(name, project):
    """On a display of its own. Gives a function that runs xdotool there."""
    if not all(map(shutil.which, (name, "Xvfb", "xdotool", "dbus-run-session"))):
        pytest.skip(f"{name}, Xvfb, xdotool or D-Bus is not installed")
    words = ["Xvfb", "-displayfd", "1", "-noreset", "-screen", "0", "1280x800x24"]
    with (
        TemporaryDirectory(ignore_cleanup_errors=True) as home,  # pytest's is too long a path for a socket
        subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as display,
    ):

        def xdotool(*words):
            return subprocess.run(["xdotool", *words], env=env, capture_output=True, text=True).stdout

        env = {"DISPLAY": f":{display.stdout.readline().strip()}", "HOME": home, "LANG": "C.UTF-8"}
        env |= {"PATH": os.environ["PATH"], "TMPDIR": home, "SDL_AUDIODRIVER": "dummy"}
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        editor = subprocess.Popen(
            ["dbus-run-session", name, project], env=env, start_new_session=True, **quiet
        )
        try:
            yield xdotool
        finally:
            os.killpg(editor.pid, signal.SIGKILL)
            editor.wait()
            display.terminate()


@pytest.mark.parametrize(
    ("name", "file", "saving", "signature"),
    [
        # Only a changed project is saved, so group its clips first.
        ("kdenlive", "track.kdenlive", ["ctrl+a", "ctrl+g", "ctrl+s"], "kdenliveversion"),
        ("shotcut", "track.mlt", ["ctrl+s"], "Shotcut version"),
    ],
)
def test_an_editor_opens_the_project_and_saves_it_with_the_track(folder, name, file, saving, signature):
    video = write_clip(folder / "a & é.mp4", pictures(), sound="aac")
    export(TRACK, video, out=file)
    project = folder / file
    keys = ElementTree.parse(project).findtext(".//property[@name='results']").split(";")

    def loaded():
        windows = xdotool("search", "--onlyvisible", "--class", name).split()
        return next((each for each in windows if xdotool("getwindowname", each).startswith("track")), None)

    def is_saved():
        xdotool("windowfocus", loaded(), "key", *saving)
        time.sleep(1)
        return signature in project.read_text("utf-8")

    with opened(name, project) as xdotool:
        wait_for(loaded, 120)
        wait_for(is_saved, 30)
    saved = ElementTree.parse(project)
    on_tracks = [
        entry
        for each in saved.iter("playlist")
        if each.get("id") not in ("main_bin", "black_track")
        for entry in each.iter("entry")
    ]
    kept = saved.findtext(".//property[@name='results']").split(";")
    assert len(on_tracks) == 2 and len(kept) == len(keys)
    for ours, theirs in zip(keys, kept, strict=True):
        numbers = [[float(n) for n in key.partition("=")[2].split()] for key in (ours, theirs)]
        assert numbers[1] == pytest.approx(numbers[0], abs=0.01)


def test_melt_shows_each_box_on_its_frame(folder):
    """Each frame's grey tells its number."""
    video = write_video("a & é.mp4", [np.full((240, 320, 3), 20 + 4 * i, np.uint8) for i in range(FRAMES)])
    export(TRACK, video, out="track.mlt")
    effect = {each.get("name"): each.text for each in ElementTree.parse("track.mlt").find(".//filter")}
    assert effect["shotcut:name"] == effect["shotcut:motionTracker.name"] == NAME
    keys = [key.partition("=") for key in effect["results"].split(";")]
    assert [frame for frame, _, _ in keys if "~" in frame] == [f"{i}~" for i in range(0, 36, 5)]

    melt("track.mlt")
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
    melt("moved.mlt")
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
    assert Path(path).read_bytes().count(b"\r\n") == Path(path).read_bytes().count(b"\n")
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
