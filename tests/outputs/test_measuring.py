import json

import cv2
import numpy as np
import pytest
from app_scenes import box_at, read_rows, read_video, run, write_video
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_tracks import card, row

from demos import scene
from tracker import InputError, export, track
from tracker.outputs.building import build_sinks, context_of
from tracker.outputs.choice import Outputs
from tracker.outputs.drawing import COLOURS
from tracker.outputs.measuring.calibration import parse_calibration

G = 9.81
METRE = "0,240,100,240=1m"


def throw(time):
    """In metres, y upwards."""
    return 0.3 + 2.8 * time, 0.3 + 4.2 * time - G * time**2 / 2


def thrown(times, to_pixels=lambda x, y: (100 * x, 240 - 100 * y), **fields):
    return [row(i, *to_pixels(*throw(t)), 90 * t, time=t, **fields) for i, t in enumerate(times)]


def check_throw(results, tolerance=1e-6):
    for r in results:
        assert (r.pos_x, r.pos_y) == pytest.approx(throw(r.time), abs=tolerance)
        assert (r.vel_x, r.vel_y) == pytest.approx((2.8, 4.2 - G * r.time), abs=tolerance)
        assert (r.acc_x, r.acc_y) == pytest.approx((0, -G), abs=tolerance)


@pytest.mark.parametrize("slow_motion", [None, 60])
def test_g_from_a_rendered_throw_with_sensor_noise(folder, slow_motion):
    random, rate, images = np.random.default_rng(0), slow_motion or 30, []
    for index in range(int(0.85 * rate)):
        x, y = throw(index / rate)
        images.append(scene.background()[:240, :320].copy())
        scene.paste(images[-1], scene.card(), 100 * x, 240 - 100 * y, 0, 0.3)
        images[-1] = (images[-1] + random.normal(0, 4, (240, 320, 3))).clip(0, 255).astype(np.uint8)
    words = ["--bbox", "10.8,195.6,38.4,28.8", "--calibrate", METRE, "--fps", rate, "--out", "a.csv"]
    assert run(write_video("throw.mp4", images), *words) == 0
    rows = read_rows("a.csv")
    assert list(rows[0])[13:] == ["pos_x", "pos_y", "vel_x", "vel_y", "acc_x", "acc_y", "spin", "unit"]
    assert [float(r["time"]) for r in rows] == pytest.approx(np.arange(len(images)) / rate, abs=1e-6)
    assert np.mean([float(r["acc_y"]) for r in rows]) == pytest.approx(-G, rel=0.01)
    assert float(rows[10]["vel_x"]) == pytest.approx(2.8, rel=0.01) and rows[0]["unit"] == "m"


def test_derivatives_use_the_true_times():
    times = np.cumsum(np.random.default_rng(1).uniform(0.01, 0.05, 30))
    results = export(thrown(times), calibrate=METRE)
    check_throw(results)
    assert [r.spin for r in results] == pytest.approx([90] * 30)


@pytest.mark.parametrize("rows_deleted", [False, True])
def test_nothing_crosses_a_lost_stretch(rows_deleted):
    found = [*range(10), *range(14, 24), 28, 29, 34]
    rows = [row(i, 100 * i if i < 10 else 5000 - 30 * i, 0, found=i in found) for i in range(35)]
    results = export([r for r in rows if r.found or not rows_deleted], origin=(0, 0), smooth=5)
    speeds = {r.frame: r.vel_x for r in results if r.vel_x is not None}
    assert speeds == pytest.approx({i: 2000 if i < 10 else -600 for i in found[:-1]})
    assert [r.frame for r in results if r.acc_x is not None] == found[:20]
    assert [r.frame for r in results if r.pos_x is not None] == found and results[0].unit == "px"


def test_a_swing_keeps_its_peak_speed():
    rows = [row(i, 100 * np.sin(2 * np.pi * i / 30), 0, rate=30) for i in range(60)]
    assert export(rows, origin="0,0")[30].vel_x == pytest.approx(200 * np.pi, rel=0.005)


def test_four_points_correct_a_slanted_view():
    view = np.array([[90, -20, 30], [10, -80, 220], [0.12, 0.05, 1]])

    def to_pixels(x, y):
        return cv2.perspectiveTransform(np.array([[[x, y]]], float), view)[0, 0].tolist()

    points = ["{},{}={},{}m".format(*to_pixels(x, y), x, y) for x, y in [(0, 0), (3, 0), (3, 1.5), (0, 1)]]
    check_throw(export(thrown(np.arange(25) / 30, to_pixels), calibrate=points), 1e-4)
    moved = export(thrown([0], to_pixels), calibrate=points, origin=to_pixels(1, 1))[0]
    assert (moved.pos_x, moved.pos_y) == pytest.approx((-0.7, -0.7), abs=1e-4)


@pytest.mark.parametrize("references", [["a"], ["a", "b"]])
def test_references_take_out_the_cameras_motion(references):
    rows = []
    for i in range(25):
        twist = np.exp(0.004 * i + 0.02j * np.sin(i)) if len(references) == 2 else 1
        x, y = throw(i / 30)
        for name, point in {"ball": complex(100 * x, 240 - 100 * y), "a": 240j, "b": 300 + 20j}.items():
            seen = point * twist + 9 * np.sin(i) - 2j * i
            rows.append(row(i, seen.real, seen.imag, -np.angle(twist, deg=True), rate=30, target=name))
    rows[3 * 12 + 1] = row(12, 0, 0, rate=30, target="a", found=False)
    ball = export(rows, calibrate="50,50,50,80=0.3m", relative_to=references)[::3]
    assert ball.pop(12).pos_x is None
    check_throw(ball)
    assert [r.spin for r in ball] == pytest.approx([0] * 24, abs=1e-6)


def test_track_and_its_files_agree_and_leaving_the_loop_loses_no_row(clip, folder):
    results = track(clip, box_at(0), calibrate="0,0,10,0=5cm", origin=(60, 80), out=["a.csv", "a.jsonl"])
    tenth = next(r for r in results if r.frame == 10)
    results.close()
    assert (tenth.pos_x, tenth.pos_y, tenth.vel_x, tenth.vel_y) == pytest.approx((20, -5, 40, -10), abs=0.5)
    lines = [json.loads(line) for line in (folder / "a.jsonl").read_text().splitlines()]
    assert [line["frame"] for line in lines] == list(range(len(read_rows("a.csv")))) and len(lines) > 10
    assert lines[10]["vel_x"] == float(read_rows("a.csv")[10]["vel_x"]) == pytest.approx(tenth.vel_x)


def test_slow_motion_changes_the_times_but_not_the_videos(clip, folder):
    results = list(track(clip, box_at(0), fps=240, end="0.5s", overlay="a.mp4"))
    assert [r.time for r in results] == pytest.approx(np.arange(11) / 240) and len(read_video("a.mp4")) == 11


def test_the_plot_has_y_upwards_velocities_the_overlays_colours_and_gaps(folder):
    from stream import Frame

    outputs = Outputs(plot="a.png", calibrate=METRE)
    (sink,) = build_sinks(outputs, context_of(outputs, None, ["0"], 20, {}), [])
    with sink:
        for result in card([*range(20), *range(30, 40)], lost=[8, 9]):
            frame = Frame(np.zeros((1, 1), np.uint8))
            frame.data["tracks"] = {"0": result}
            sink(frame)
    panels = {axes.get_ylabel(): axes for axes in sink.figure().axes}
    assert not any(axes.yaxis_inverted() for axes in sink.figure().axes)
    (line,) = panels["vel y (m/s)"].lines
    assert np.multiply(line.get_color(), 255) == pytest.approx(COLOURS[0][::-1])
    assert np.flatnonzero(np.isnan(line.get_ydata())).tolist() == [8, 9, 20]
    assert np.nanmax(np.abs(line.get_ydata() + 0.2)) < 1e-9


def test_the_plot_shows_the_size_of_the_acceleration(folder):
    from stream import Frame

    outputs = Outputs(plot="a.png", calibrate=METRE)
    (sink,) = build_sinks(outputs, context_of(outputs, None, ["0"], 20, {}), [])
    with sink:
        for index in range(20):
            frame, way = Frame(np.zeros((1, 1), np.uint8)), 50 * (index / 20) ** 2
            frame.data["tracks"] = {"0": row(index, 3 * way, 4 * way)}
            sink(frame)
    (panel,) = [axes for axes in sink.figure().axes if axes.get_ylabel().startswith("acceleration")]
    assert panel.lines[0].get_ydata() == pytest.approx([5] * 20)


@pytest.mark.parametrize("text", ["0,0,30,40=2.5cm", "(0, 0), (30, 40) = 2,5 cm", "0 0 30 40=25e-1cm"])
def test_ways_to_type_a_length(text):
    calibration = parse_calibration(text)
    assert (calibration.unit, calibration.place(20j)) == ("cm", pytest.approx(-1j))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"calibrate": "0,0,10,0=2"}, "no unit"),
        ({"calibrate": "0,0,10=2m"}, "X1,Y1,X2,Y2=LENGTH"),
        ({"calibrate": "0,0,10,0=1,500m"}, "two things"),
        ({"calibrate": "5,5,5,5=2m"}, "no length"),
        ({"calibrate": "0,0,5,5=-2m"}, "no length"),
        ({"calibrate": ["0,0=0,0m", "9,0=1,0m", "9,9=1,1m"]}, "not 3"),
        ({"calibrate": ["0,0=0,0m", "9,0=1,0m", "9,9=1,1m", "0,9=0,100cm"]}, "mixes the units"),
        ({"calibrate": "0,0,9,0,18,0,0,9=0,0,1,0,2,0,0,1m"}, "in one line"),
        ({"calibrate": "0,0,9,0,9,9,0,9=0,0,1,0,0,1,1,1m"}, "swapped"),
        ({"origin": "1,2,3"}, "two numbers"),
        ({"relative_to": "wall"}, "there is none"),
        ({"smooth": 9}, "add --calibrate"),
        ({"origin": "0,0", "smooth": "lots"}, "such as 9"),
        ({"origin": "0,0", "out": "a.xml"}, "add --out FILE.csv"),
    ],
)
def test_a_measurement_that_cannot_be_made_says_why(folder, options, cause):
    with pytest.raises(InputError, match=cause):
        export(card(), **options)
    assert not list(folder.iterdir())


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(
    st.sampled_from(["0,0,30,40=2.5cm", "0,0,90,0,80,70,0,90=0,0,1,0,1,1,0,1m"]),
    st.integers(0, 36),
    st.text("=,.e9-0m ", max_size=4),
)
def test_any_calibration_works_or_is_refused(text, place, damage):
    try:
        calibration = parse_calibration(text[:place] + damage + text[place + 1 :])
    except InputError as error:
        assert ":" in str(error)
    else:
        assert np.isfinite(calibration.place(1 + 1j) or 0) and calibration.unit.isalpha()
