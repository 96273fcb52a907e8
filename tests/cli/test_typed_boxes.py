from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker import InputError
from tracker.annotations.boxes import Seconds, named_annotations, parse_annotation, parse_box, parse_moment
from tracker.cli.arguments import parse_arguments


@pytest.mark.parametrize(
    "text",
    [
        "-10.5,20,30,40",
        " -10.5, 20, 30, 40 ",
        "(-10.5, 20, 30, 40)",
        "[-10.5 20 30 40]",
        "-10.5;20;30;40",
        "-10,5;20;30;40",
        "-10,5 20 30 40",
        "-10,5, 20, 30, 40",
        "\N{MINUS SIGN}10.5\uff0c20\uff0c30\uff0c40",
        "x=-10.5, y=20, w=30, h=40",
        "{'x': -10.5, 'y': 20, 'width': 30, 'height': 40}",
        "-1.05e1,20px,+30,40.,",
    ],
)
def test_a_box_as_people_type_it(text):
    name, annotation = parse_annotation(text)
    assert (name, annotation.box) == ("0", (-10.5, 20, 30, 40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3", "four numbers"),
        ("1,2,3,4,5", "four numbers"),
        ("1,5;2;3", "four numbers"),
        ("a,b,c,d", "four numbers"),
        ("nan,2,3,4", "four numbers"),
        ("1e999,2,3,4", "no pixel position"),
        ("1,2,0,4", "no area"),
        ("1,2,3,-4", "no area"),
        ("1,2,3,4@-1", "not a frame"),
        ("1,2,3,4@1.5", "1.5s"),
        ("1,2,3,4@", "not a frame"),
        ("=1,2,3,4", "name is empty"),
        ("a\nb=1,2,3,4", "control character"),
    ],
)
def test_a_bad_box_names_its_fault(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_annotation(text)


@pytest.mark.parametrize(
    ("value", "moment"),
    [
        (7, 7),
        (np.int64(7), 7),
        ("7", 7),
        ("1,5 S", Seconds(1.5)),
        ("250ms", Seconds(0.25)),
        ("1:02.5", Seconds(62.5)),
    ],
)
def test_moments(value, moment):
    assert parse_moment(value) == moment


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("v.mp4 --bbox -5,-6,7,8", ("0", (-5, -6, 7, 8), None)),
        ("--bbox -5 -6 7 8 v.mp4", ("0", (-5, -6, 7, 8), None)),
        ("--bbox -5, 6, 7, 8 @ 3 v.mp4", ("0", (-5, 6, 7, 8), 3)),
        ("--bbox 5 6 7 8 0", ("0", (5, 6, 7, 8), None)),
        ("--bbox 5,6,7,8 0", ("0", (5, 6, 7, 8), None)),
        ("v.mp4 --bbox [ 5, 6, 7, 8 ]", ("0", (5, 6, 7, 8), None)),
        ("v.mp4 --bbox 5,5 6,5 7 8", ("0", (5.5, 6.5, 7, 8), None)),
        ("v.mp4 --bbox -a=b@c=5,6,7,8@2s", ("-a=b@c", (5, 6, 7, 8), Seconds(2))),
        ("v.mp4 --bbox --show", ("0", None, None)),
        ("v.mp4 --bbox ball=@12", ("ball", None, 12)),
    ],
)
def test_a_box_as_a_shell_delivers_it(words, expected):
    arguments = parse_arguments(words.split())
    ((name, annotation),) = named_annotations(arguments.bbox)
    assert (name, annotation.box, annotation.moment) == expected
    assert arguments.video in ("v.mp4", "0")


def test_every_python_form():
    box = (1, 2, 3, 4)
    forms = [np.array(box), {5: box}, {"a": {"1s": list(box)}}, {"b": box}, ["c=1,2,3,4@9"], list("1234")]
    flat = [(name, mark.box, mark.moment) for name, mark in named_annotations(forms)]
    moments = [("0", None), ("0", 5), ("a", Seconds(1)), ("b", None), ("c", 9), ("0", None)]
    assert flat == [(name, box, moment) for name, moment in moments]


corner, side = st.floats(-1e4, 1e4), st.floats(0.01, 1e4)


@settings(derandomize=True, deadline=None, database=None)
@given(st.tuples(corner, corner, side, side), st.sampled_from([",", ", ", ";", " ", "\t"]))
def test_any_printed_box_reads_back(box, separator):
    assert parse_box(separator.join(map(repr, box))) == box


@settings(derandomize=True, deadline=None, database=None, max_examples=300)
@given(st.text("0123456789,;. -+e@=:s()xnaif\u0663\u00b2"))
def test_any_text_gives_a_usable_box_or_a_message(text):
    try:
        box = parse_annotation(text)[1].box
    except InputError:
        return
    assert box is None or (np.isfinite(box).all() and min(box[2:]) > 0)


@pytest.mark.parametrize(
    ("flags", "out"),
    [([], ["-"]), (["--show"], []), (["--serve"], []), (["--show", "--class", "toy"], ["-"])],
)
def test_a_watched_run_prints_rows_on_a_terminal_only_if_a_flag_asks_for_them(monkeypatch, flags, out):
    monkeypatch.setattr("sys.stdout", SimpleNamespace(isatty=lambda: True))
    assert parse_arguments(["clip.mp4", "--bbox", "1,2,30,40", *flags]).out == out
