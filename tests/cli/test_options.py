"""An option that is declared once is a flag, a keyword and a line of the reference."""

import inspect

import pytest

from docs.write_options import PAGE, with_options
from tracker import track
from tracker.cli.arguments import build_export_parser, build_parser
from tracker.outputs.choice import OUTPUT_KEYWORDS


def test_each_flag_is_a_keyword_with_the_same_default():
    flags, keywords = vars(build_parser().parse_args([])), inspect.signature(track).parameters
    assert flags.keys() ^ keywords.keys() == {"video", "source", "quiet", "show", "rulers", "list_cameras"}
    assert {name for name in flags.keys() & keywords if flags[name] != keywords[name].default} == {"out"}
    assert OUTPUT_KEYWORDS.keys() - vars(build_export_parser().parse_args(["a"])).keys() == {
        "show_screen",
        "save_target",
    }


@pytest.mark.parametrize(("more", "keywords"), [((), {"ovrelay": "a.mp4"}), (("boxes.csv",), {})])
def test_track_refuses_what_is_not_declared(more, keywords):
    with pytest.raises(TypeError, match=r"ovrelay|positional"):
        track("clip.mp4", (1, 1, 9, 9), *more, **keywords)


def test_the_reference_is_up_to_date():
    text = PAGE.read_text("utf-8")
    assert text == with_options(text), "run python docs/write_options.py"
