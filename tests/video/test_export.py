import csv
import json
import math
import shutil
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from app_scenes import BOX, FRAMES, box_at, read_rows, read_video, run
from made_up_tracks import card, row

from tracker import InputError, export, track
from tracker.annotations.reading.listing import read_annotations

TRACK = card(lost=range(30, 34), target="=a,b")


def edit(path, frame, **cells):
    rows = read_rows(path)
    rows[frame].update(cells)
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows(rows)


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl"])
def test_a_tracked_file_comes_back_byte_for_byte(turning_clip, folder, name):
    assert not all(r.found for r in list(track(turning_clip, {"=a,b": box_at(0)}, out=name)))
    export(name, out=f"again-{name}")
    assert Path(f"again-{name}").read_bytes() == Path(name).read_bytes()


@pytest.mark.parametrize("name", ["a.csv", "a.jsonl", "a.xml", "a.txt"])
def test_every_format_gives_its_boxes_and_lost_rows_back(clip, folder, name):
    export(TRACK, out=name)
    results = export(name, clip)
    assert [(r.frame, r.found) for r in results] == [(r.frame, r.found) for r in TRACK]
    for new, old in zip(results, TRACK, strict=True):
        assert new.time == pytest.approx(old.time)
        assert not old.found or new.box == pytest.approx(old.box, abs=0.005)
        if old.found and name != "a.txt":
            assert (new.target, new.angle) == (old.target, pytest.approx(old.angle, abs=0.005))
            assert np.allclose(new.corners, old.corners, atol=0.05)


def test_an_oval_targets_corners_are_rebuilt_too(folder):
    lines = ["frame,x,y,w,h,angle,scale"]
    for frame in range(60):
        cos, sin = math.cos(math.radians(3 * frame)), math.sin(math.radians(3 * frame))
        w, h = math.hypot(60 * cos, 20 * sin), math.hypot(60 * sin, 20 * cos)
        lines.append(f"{frame},{100 - w / 2},{100 - h / 2},{w},{h},{3 * frame},1")
    Path("a.csv").write_text("\n".join(lines))
    for result in export("a.csv", fps=20):
        assert np.allclose(
            result.corners, row(0, 100, 100, 3 * result.frame, size=(60, 20)).corners, atol=0.01
        )


@pytest.mark.parametrize("frame", [0, 10, 22])
@pytest.mark.parametrize("keeps_centre", [False, True])
def test_an_edited_size_wins_over_the_stale_scale(folder, frame, keeps_centre):
    export(TRACK, out="a.csv")
    x, y, w, h = TRACK[frame].box
    box = (x - w / 4 * keeps_centre, y - h / 4 * keeps_centre, 1.5 * w, 1.5 * h)
    edit("a.csv", frame, **dict(zip("xywh", box, strict=True)))
    results = export("a.csv")
    scales = [r.scale * (1.5 if r.frame == frame else 1) for r in TRACK if r.found]
    assert [r.scale for r in results if r.found] == pytest.approx(scales, rel=0.005)
    corners = results[frame].corners
    assert (*corners.min(axis=0), *np.ptp(corners, axis=0)) == pytest.approx(box, abs=0.5)
    mark = read_annotations("a.csv")[frame][1]
    assert mark.scale == results[frame].scale and np.allclose(mark.corners, corners)


def test_an_edited_width_reaches_cvat_from_json_lines(folder):
    export(TRACK[:3], out="a.jsonl")
    rows = [json.loads(line) for line in Path("a.jsonl").read_text().splitlines()]
    rows[0]["w"] = 70
    Path("a.jsonl").write_text(json.dumps(rows, indent=2))
    export("a.jsonl", out="a.xml")
    box = ElementTree.parse("a.xml").find("track/box")
    assert [float(box.get(key)) for key in ("xtl", "ytl", "xbr", "ybr")] == [28, 56, 98, 104]


def test_deleted_rows_stay_deleted_and_get_no_box(clip, folder):
    export([r for r in TRACK if not 5 <= r.frame < 9], out="a.csv")
    export("a.csv", clip, out=["b.csv", "b.xml"], overlay="b.mp4", start="0.1s", end=11)
    assert [int(r["frame"]) for r in read_rows("b.csv")] == [2, 3, 4, 9, 10, 11]
    assert [b.get("frame") for b in ElementTree.parse("b.xml").iter("box") if b.get("outside") == "1"] == [
        "5",
        "12",
    ]
    assert len(read_video("b.mp4")) == 10


def test_times_come_from_the_track_then_the_video_and_fps_wins(clip, folder):
    Path("a.csv").write_text("time (ms),x,y,w,h\n0,1,2,3,4\n260,1,2,3,4\n")
    Path("b.csv").write_text("frame,x,y,w,h\n0,1,2,3,4\n5,1,2,3,4\n")
    assert [(r.frame, r.time) for r in export("a.csv", clip)] == [(0, 0), (5, 0.26)]
    assert [export("b.csv", clip, fps=fps)[1].time for fps in (None, 100)] == [0.25, 0.05]
    with pytest.warns(UserWarning, match="30 frames a second are assumed"):
        export("b.csv", out="c.csv")


@pytest.mark.parametrize("lines", [FRAMES - 1, FRAMES + 1])
def test_one_box_a_line_must_be_as_long_as_the_video(clip, folder, lines):
    Path("a.txt").write_text(f"{BOX}\n" * lines)
    with pytest.warns(UserWarning, match=f"for {lines} frames, but .* has 40"):
        assert len(export("a.txt", clip)) == min(lines, FRAMES)
    with pytest.warns(UserWarning, match=f"for {lines} frames, but .* has 40"):
        list(track(clip, annotations="a.txt", every=0, end=0))


def test_the_command(clip, folder, capsys):
    export(TRACK, out="a.csv")
    assert run("export", "a.csv", "--format", "jsonl", "-q") == 0
    assert len(capsys.readouterr().out.splitlines()) == FRAMES
    assert run("export", "a.csv", "--overlay", "a.mp4", clip) == 0
    assert capsys.readouterr() == ("", "40 frames, 90% tracked; wrote a.mp4\n")


@pytest.mark.parametrize("name", ["export", "review"])
def test_a_video_with_a_commands_name_is_still_tracked(clip, folder, name):
    shutil.copy(clip, name)
    assert run(name, f"--bbox={BOX}", "--end", 2, "--out", "a.csv") == 0 and len(read_rows("a.csv")) == 3


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("missing.csv", 1, "missing.csv"),
        ("a.csv --out a.csv", 2, "would overwrite the input"),
        ("a.csv --blur b.mp4", 2, "needs the video"),
        ("a.csv --out set/", 2, "needs the video"),
        ("a.csv --start 99", 2, "frames 0 to 1"),
        ("a.csv --calibrate 0,0,9,0=1m", 2, "has no times"),
        ("a.csv --save-target t", 2, "--save-target"),
        ("times.csv", 2, "a time but no frame"),
        ("twice.csv", 1, "second box at frame 0"),
    ],
)
def test_a_failed_export_says_why_and_touches_nothing(folder, capsys, words, status, cause):
    Path("a.csv").write_text("frame,x,y,w,h\n0,1,2,3,4\n1,1,2,3,4\n")
    Path("times.csv").write_text("time,x,y,w,h\n0,1,2,3,4\n")
    Path("twice.csv").write_text("frame,x,y,w,h\n0,1,2,3,4\n0,5,2,3,4\n")
    assert run("export", *words.split()) == status
    assert cause in capsys.readouterr().err and len(list(folder.iterdir())) == 3


def test_what_is_no_track_is_refused():
    with pytest.raises(InputError, match="results of track"):
        export([(1, 2, 3, 4)])
