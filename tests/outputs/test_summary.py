"""`--summary` and `--zone`, on paths whose length is known."""

import cv2
import numpy as np
import pytest
from app_scenes import BOX, picture, read_rows, read_video, run
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_tracks import row

from tracker import InputError, export
from tracker.outputs.measuring.zones import parse_zones

RATE = 30
TIMES = np.arange(20 * RATE) / RATE


def summary(points, jitter=0.0, lost=(), size=(40, 30), **options):
    """Of one target that visits the points, which are x + iy."""
    noise = np.random.default_rng(1).normal(0, jitter, (len(points), 2)) @ (1, 1j)
    rows = [
        row(i, z.real, z.imag, rate=RATE, size=size, found=i not in lost)
        for i, z in enumerate(points + noise)
    ]
    export(rows, summary="s.csv", **options)
    (cells,) = read_rows("s.csv")
    return {key: cell if key in ("target", "unit") else cell and float(cell) for key, cell in cells.items()}


PATHS = {
    "line": 20 + 50j + 25 * TIMES,
    "creep": 20 + 50j + 3 * TIMES,
    "circles": 200 + 200j + 80 * np.exp(1j * TIMES),
    "swing": 200 + 99j + 60 * np.sin(np.pi * TIMES),
    "dash between rests": 50j + np.interp(TIMES, [8, 9], [20, 220]),
}


@pytest.mark.parametrize("jitter", [0, 0.3, 1])
@pytest.mark.parametrize("name", PATHS)
def test_distance_and_speeds(folder, name, jitter):
    steps, cells = np.abs(np.diff(PATHS[name])), summary(PATHS[name], jitter)
    assert cells["distance"] == pytest.approx(steps.sum(), rel=0.03, abs=3 * jitter)
    assert cells["mean_speed"] == pytest.approx(cells["distance"] / 20, rel=1e-5)
    assert cells["top_speed"] == pytest.approx(RATE * steps.max(), rel=0.15)
    assert (cells["time_tracked"], cells["time_lost"], cells["unit"]) == (20, 0, "px")


@pytest.mark.parametrize("jitter", [0.1, 0.5, 2])
def test_jitter_is_no_distance_even_between_losses(folder, jitter):
    cells = summary(np.full(6000, 99 + 99j), jitter, lost=range(0, 6000, 200))
    assert cells["distance"] == cells["top_speed"] == 0


def test_a_loss_counts_as_time_and_its_jump_as_no_distance(folder):
    cells = summary(PATHS["line"] + 300j * (TIMES >= 6), lost=range(150, 210), calibrate="0,0,100,0=2m")
    assert (cells["time_tracked"], cells["time_lost"], cells["unit"]) == (18, 2, "m")
    assert cells["distance"] == pytest.approx(0.5 * 18, rel=0.01) and cells["top_speed"] == pytest.approx(0.5)


def test_deleted_rows_are_lost_time_and_a_target_never_seen_has_no_speed(folder):
    rows = [row(i, 9 + i, 9, target="=a") for i in (*range(20), *range(60, 80))]
    export(
        [*rows, *(row(i, 9, 9, found=False, target="b") for i in range(80))],
        summary="s.csv",
        zone="z=0,0,50,50",
    )
    assert (folder / "s.csv").read_text().splitlines() == [
        "target,time_tracked,time_lost,distance,mean_speed,top_speed,unit,z_time,z_entries,z_first",
        "'=a,2,2,38,19,20,px,1,1,0",
        "b,0,4,,,,px,0,0,",
    ]


def test_visits_to_a_rectangle_and_a_polygon(folder):
    zones = {"right": (260, 0, 230, 200), "roof": [(100, 120), (200, 20), (190, 120)], "never": "0,0,9,9"}
    cells = summary(PATHS["swing"], 0.3, lost=range(12, 18), zone=zones | {"right": (400, 0, 230, 200)})
    assert cells["right_entries"] == 10 and cells["right_first"] == pytest.approx(1 / 6, abs=0.04)
    assert cells["right_time"] == pytest.approx(20 / 3 - 0.2, abs=0.35)
    assert (cells["roof_entries"], cells["never_entries"], cells["never_first"]) == (10, 0, "")


@pytest.mark.parametrize("offset", [-2, -1, 0, 1])
def test_a_rest_on_the_border_is_one_entry(folder, offset):
    points = 50j + np.interp(TIMES, [0, 1, 18, 19], [20, 100 + offset, 100 + offset, 150])
    assert summary(points, 1, zone="z=100,0,200,100")["z_entries"] == 1


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.floats(1, 50), min_size=3, max_size=9))
def test_a_zone_agrees_with_opencv(radii):
    corners = radii * np.exp(2j * np.pi * np.arange(len(radii)) / len(radii))
    (zone,) = parse_zones({"star": np.c_[corners.real, corners.imag]})
    points = np.random.default_rng(0).uniform(-50, 50, (40, 2))
    signed = [cv2.pointPolygonTest(np.float32(zone.outline), point.tolist(), True) for point in points]
    assert zone.distances(points @ (1, 1j)) == pytest.approx(np.maximum(np.negative(signed), 0), abs=1e-3)


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.text("a=,; -.0159e(\n", max_size=24))
def test_any_text_is_a_zone_or_is_refused(text):
    try:
        (zone,) = parse_zones(text)
    except InputError:
        return
    assert zone.name and len(zone.outline) >= 3


def test_the_command_draws_the_zones_and_sums_up(clip, folder):
    assert (
        run(clip, "--bbox", BOX, "--zone", "a b=122,20,300,200", "--summary", "s.csv", "--overlay", "o.mp4")
        == 0
    )
    (cells,) = read_rows("s.csv")
    assert float(cells["distance"]) == pytest.approx(39 * 17**0.5, abs=2) and cells["a b_first"] == "0.8"
    assert cv2.absdiff(read_video("o.mp4")[0], picture())[198:202, 200:290].max(axis=(0, 2)).min() > 40


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"zone": "0,0,9,9"}, "give NAME="),
        ({"zone": "a=0,0,9"}, "give NAME="),
        ({"zone": "a=0,0,9,0"}, "no area"),
        ({"zone": "a=0,0,9,0,0,9,9,9"}, "cross"),
        ({"zone": ["a=0,0,9,9", "a=1,1,9,9"]}, "two zones"),
        ({"zone": "a=0,0,9,9", "summary": None}, "add --summary"),
        ({"summary": "s.xlsx"}, "name it .csv"),
    ],
)
def test_an_option_that_cannot_apply_says_why(folder, options, cause):
    with pytest.raises(InputError, match=cause):
        export([row(0, 9, 9)], **{"summary": "s.csv"} | options)


def test_a_zone_outside_the_picture_gets_a_warning(clip, folder):
    with pytest.warns(UserWarning, match="'far' is not in the picture"):
        export([row(0, 9, 9)], clip, summary="s.csv", zone="far=400,0,500,99")
