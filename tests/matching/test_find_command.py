"""`python -m tracker find`."""

import csv
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest
from planted_scenes import scene, texture

from tracker.cli import main

FIND = ["find", "image.png", "template.png"]


@pytest.fixture(autouse=True)
def pictures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    image, template, _ = scene(angle=-8, colour=True)
    cv2.imwrite("image.png", image)
    cv2.imwrite("template.png", template)
    return image, template


def rows(text):
    return [{name: float(value) for name, value in row.items()} for row in csv.DictReader(text.splitlines())]


@pytest.mark.parametrize(
    "more", [[], ["--angles", "-10,10", "--scales", "1,1.5"], ["--matcher", "sift", "--no-screen"]]
)
def test_matches_are_printed_as_csv(capsys, more):
    assert main([*FIND, *more]) == 0
    output = capsys.readouterr()
    (row,) = rows(output.out)
    assert [row[name] for name in ("cx", "cy", "angle", "scale")] == pytest.approx(
        [170.3, 110.6, -8, 1.2], abs=0.3
    )
    assert output.err == "1 match\n"


def test_no_match_is_a_header_and_success(capsys):
    cv2.imwrite("image.png", texture(200, 200, 5))
    assert main(FIND) == 0
    output = capsys.readouterr()
    assert output.out.startswith("match,x,y,w,h,")
    assert rows(output.out) == []
    assert "--min-score" in output.err


@pytest.mark.parametrize("matcher", ["ncc", "edges"])
def test_the_pictures_show_the_match_and_what_was_pruned(pictures, matcher):
    files = ["--out", "found.csv", "--overlay", "found.png", "--pruned", "pruned.png"]
    assert main([*FIND, "--matcher", matcher, *files]) == 0
    (row,) = rows(Path("found.csv").read_text())
    image, found, pruned = pictures[0], cv2.imread("found.png"), cv2.imread("pruned.png")
    changed = (found != image).any(axis=2)
    assert changed[int(row["y3"]), int(row["x3"])]
    assert changed.mean() < 0.05
    assert np.array_equal(pruned[100:120, 160:180], image[100:120, 160:180])
    assert pruned.mean() < 0.6 * image.mean()


@pytest.mark.parametrize("by", ["alpha", "mask"])
def test_sixteen_bits_and_a_shaped_template(pictures, capsys, by):
    image, template = (each.astype(np.uint16) * 257 for each in pictures)
    mask = cv2.circle(np.zeros((64, 64), np.uint16), (32, 32), 26, 65535, -1)
    template[mask == 0] = 0
    cv2.imwrite("image.png", image)
    cv2.imwrite("template.png", np.dstack([template, mask]) if by == "alpha" else template)
    cv2.imwrite("mask.png", mask)
    assert main([*FIND, "--overlay", "found.jpg", *(["--mask", "mask.png"] if by == "mask" else [])]) == 0
    assert rows(capsys.readouterr().out)[0]["score"] > 0.95


@pytest.mark.parametrize(
    ("arguments", "status", "cause"),
    [
        (["find", "missing.png", "template.png"], 1, "missing.png: No such file"),
        (["find", "image.png", "empty.png"], 1, "not a picture"),
        (["find", "template.png", "image.png"], 1, "larger than the image"),
        ([*FIND, "--overlay", "image.png"], 2, "would overwrite"),
        ([*FIND, "--overlay", "found.txt"], 2, "picture format"),
        ([*FIND, "--overlay", "nowhere/found.png"], 1, "folder does not exist"),
        ([*FIND, "--pruned", "pruned.png", "--no-screen"], 2, "--no-screen"),
        ([*FIND, "--scales", "2,1"], 2, "not a range"),
        ([*FIND, "--min-score", "80"], 2, "from 0 to 1"),
    ],
)
def test_a_failure_is_named_and_leaves_an_earlier_result(capsys, arguments, status, cause):
    Path("empty.png").touch()
    Path("found.csv").write_text("earlier")
    assert main([*arguments, "--out", "found.csv"]) == status
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert Path("found.csv").read_text() == "earlier"


def test_help_loads_neither_opencv_nor_numba():
    code = (
        "import sys, tracker.cli as c; c.main(['find', '--help']); print({'cv2', 'numba'} & set(sys.modules))"
    )
    root = Path(__file__).parents[2]
    output = subprocess.run(
        [sys.executable, "-c", code], cwd=root, capture_output=True, text=True, check=True
    ).stdout
    assert "examples:" in output
    assert output.endswith("set()\n")
