"""`--detections`, and the outputs of its targets."""

from contextlib import suppress

import numpy as np
import pytest
from app_scenes import FRAMES, box_at, read_rows, read_video, run, worst_error
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker import InputError, export, track
from tracker.annotations.detection_files import read_detections
from tracker.following.many.detections import checked_detections


def write_detections(path, indices, tail=",0.9,-1,-1,-1"):
    rows = [(index + 1, -1, *np.add(box_at(index), (1, 1, 0, 0))) for index in indices]
    path.write_text("".join(",".join(map(str, row)) + f"{tail}\n" for row in rows))
    return path


def test_the_command_follows_a_files_detections(clip, folder, capsys):
    found = write_detections(folder / "det.txt", [5, 15, 25, 35])
    outputs = "--out a.txt --out a.csv --overlay a.mp4 --blur b.mp4 --plot a.png --calibrate 0,0,100,0=1m"
    assert run(clip, "--detections", found, *outputs.split()) == 0
    assert capsys.readouterr().err.splitlines()[-1].startswith(f"{FRAMES} frames, 1 detected target, ")
    lines = np.loadtxt("a.txt", delimiter=",")
    assert lines[:, :2].tolist() == [[index + 1, 1] for index in range(5, FRAMES)]
    assert lines[0, 2:6].tolist() == np.add(box_at(5), (1, 1, 0, 0)).tolist()
    assert float(read_rows("a.csv")[10]["vel_x"]) == pytest.approx(0.8, abs=0.1)
    x, y, w, h = box_at(20)
    plain, blurred = (read_video(path)[20][y : y + h, x : x + w] for path in (clip, "b.mp4"))
    assert (
        np.abs(np.diff(blurred.astype(int), axis=1)).mean()
        < np.abs(np.diff(plain.astype(int), axis=1)).mean() / 4
    )
    assert worst_error([each for each in export("a.csv", clip, out="a.xml") if each.found]) < 2


def test_a_named_target_is_not_doubled(clip, tmp_path):
    found = write_detections(tmp_path / "det.txt", range(0, FRAMES, 5))
    assert {result.target for result in track(clip, {"card": box_at(0)}, detections=found)} == {"card"}


def test_weak_detections_and_those_of_another_video_are_pointed_out(clip, tmp_path):
    found = write_detections(tmp_path / "det.txt", [0, 10], ",0.4")
    with pytest.warns(UserWarning, match="lower --confidence below 0.4"):
        assert list(track(clip, detections=found)) == []
    assert len(list(track(clip, detections=found, confidence=0.3))) == FRAMES
    with pytest.warns(UserWarning, match="past the end"):
        next(track(clip, detections=write_detections(found, [0, 99])))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--thorough", "--thorough is for targets that are given a box"),
        ("--crop a.mp4", "named at the start"),
        ("--confidence 70", "from 0 to 1"),
        ("--out det.txt", "would overwrite the input"),
    ],
)
def test_flags_that_cannot_be_obeyed(clip, folder, capsys, flags, message):
    assert run(clip, "--detections", write_detections(folder / "det.txt", [0]), *flags.split())
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "row"),
    [
        ("3,-1,11,21,30,40,0.5,7,8,9", [10, 20, 30, 40, 0.5]),
        ("3;-1;11,5;21;30;40;0,5", [10.5, 20, 30, 40, 0.5]),
        ("3 -1 11 21 30 40", [10, 20, 30, 40, 1]),
        ("3,-1,11,21,30,40,-1,-1,-1", [10, 20, 30, 40, 1]),
        ("3,-1,11,21,30,40,0.5,2,-1", [10, 20, 30, 40, 0.5, 2]),
    ],
)
def test_forms_of_a_line(line, row, tmp_path):
    (tmp_path / "det.txt").write_text(line)
    assert {frame: rows.tolist() for frame, rows in read_detections(tmp_path / "det.txt").items()} == {
        2: [row]
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no detection"),
        ("10,20,30,40", "line 1 has 4 numbers"),
        ("0,-1,1,1,9,9,1", "frames are whole numbers from 1"),
        ("1,-1,1,1,9,9,1\n2,-1,1,nan,9,9,1", "line 2 has only part of a box"),
        ("1,-1,1,1,-9,9,1", "no area"),
    ],
)
def test_bad_files_are_explained(text, message, tmp_path):
    (tmp_path / "det.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        read_detections(tmp_path / "det.txt")


_CELLS = st.sampled_from(["1", "2", "-1", "0", "0.5", "30", "1e9", "1e999", "nan", "", "x", "3,5"])


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.lists(st.lists(_CELLS, min_size=5, max_size=10), max_size=3), st.sampled_from(",;\t "))
def test_any_file_gives_usable_detections_or_an_input_error(tmp_path_factory, lines, separator):
    (path := tmp_path_factory.getbasetemp() / "fuzzed.txt").write_text("\n".join(map(separator.join, lines)))
    with suppress(InputError):
        for frame, rows in read_detections(path).items():
            assert frame >= 0 and np.isfinite(rows).all() and (checked_detections(rows).rows[:, 4] <= 1).all()
