from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tracker import InputError
from tracker.annotations.reading.listing import read_annotations, read_listing

CLEAN = "frame,target,state,x,y,w,h\n"
CLEAN += "0,Zoë,tracked,1120.5,80,64,48\n1,Zoë,lost,,,,\n2,Zoë,tracked,-2.25,90,65,49\n"
BOXES = [(0, (1120.5, 80, 64, 48)), (2, (-2.25, 90, 65, 49))]
OTB = "1120.5,80,64,48\nNaN,NaN,NaN,NaN\n-2.25,90,65,49\n"
JSON = '{"frame": 0, "target": "a", "x": 1, "y": 2, "w": 8, "h": 4, "angle": 9, "scale": 1, "corners": '
JSON += "[[1, 2], [9, 2], [9, 6], [1, 6]]}\n"
CVAT = '<annotations><track id="0" label="car"><box frame="3" xtl="1" ytl="2" xbr="9" ybr="6" rotation="0"/>'
CVAT += "</track></annotations>"


def read(tmp_path, content):
    path = tmp_path / "boxes.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [(name, mark.moment, mark.box) for name, mark in read_annotations(path)]


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_AS = {
    "clean": lambda text: text,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "decimal comma": european,
    "decimal comma, grouped": lambda text: european(text).replace("1120", "1.120"),
    "quoted decimal comma": lambda text: text.replace("1120.5", '"1120,5"').replace("-2.25", '"-2,25"'),
    "thousands": lambda text: text.replace("1120.5", '"1,120.5"'),
    "spaces after commas": lambda text: text.replace(",", " , "),
    "title": lambda text: "My 2 boxes; frame, x and y\n\n" + text,
    "sep line": lambda text: "sep=;\n" + european(text),
    "empty rows at the ends": lambda text: ",,,\n\n" + text + "\n,,,\n",
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "comments": lambda text: text.replace("\n", "\n# checked\n"),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_a_messy_file_reads_like_a_clean_one(tmp_path, save):
    assert read(tmp_path, save(CLEAN)) == [("Zoë", *entry) for entry in BOXES]
    assert read(tmp_path, save(OTB)) == [("0", *entry) for entry in BOXES]


@pytest.mark.parametrize(
    "text",
    [
        "Height (px),WIDTH,note,Y,X,Frame No.\n48,64,,80,1120.5,0\n\n,,,,,\n49,65,,90,-2.25,2.0\n",
        "state,x,y,w,h\n,1120.5,80,64,48\nLOST,1,2,3,4\nTracked,-2.25,90,65,49",
        "x y w h\n1120.5 80 64 48\n0 0 0 0\n-2.25 90 65 49",
        "1120.5\t80,64 48\n0,0,0,0\n-2.25,90\t65\t49\n",
        "1120.5,80,1184.5,80,1184.5,128,1120.5,128\n0\n30,90,62.75,100,20,139,-2.25,120\n",
        "1120.5,80,64,48\n2\n-2.25,90,65,49",
        "frame_idx,xmin,ymin,xmax,ymax\n0,1120.5,80,1184.5,128\n2,-2.25,90,62.75,139",
        "FrameNum;x1;y1;x2;y2\n0;1120,5;80;1184,5;128\n2;-2,25;90;62,75;139",
        "frame,id,cx,cy,w,h\n0,0,1152.5,104,64,48\n2,0,30.25,114.5,65,49",
        "frame,x_px,y_px,w_px,h_px,visible\n0,1120.5,80,64,48,TRUE\n1,1,2,3,4,FALSE\n2,-2.25,90,65,49,1",
        ",x,y,w,h,xmin\n0,1120.5,80,64,48,0\n1,,,,,\n2,-2.25,90,65,49,0",
        "x1,y1,x2,y2,x3,y3,x4,y4\n1120.5,80,1184.5,80,1184.5,128,1120.5,128\n0\n30,90,62.75,100,20,139,-2.25,120",
        "Ground truth of Basketball\n1120.5 80 64 48\n0 0 0 0\n-2.25 90 65 49",
    ],
)
def test_other_layouts(tmp_path, text):
    assert read(tmp_path, text) == [("0", *entry) for entry in BOXES]


def test_a_vot_mask_gives_its_bounds(tmp_path):
    assert read(tmp_path, "1\nm5,6,7,8,0,9,3\n") == [("0", 1, (5, 6, 7, 8))]


@pytest.mark.parametrize("header", ["", "frame,id,bb_left,bb_top,bb_width,bb_height,conf,class,visibility\n"])
def test_mot_counts_from_one_and_skips_ignored_boxes(tmp_path, header):
    text = header + "1,7,11,21,30,40,1,1,1\n1,8,5,5,5,5,0,7,1\n3,9,1.1,2,3,4,1,1,0.5\n"
    assert read(tmp_path, text) == [("7", 0, (10, 20, 30, 40)), ("9", 2, (0.1, 1, 3, 4))]


@pytest.mark.parametrize("header", ["", "frame,id,bb_left,bb_top,bb_width,bb_height,conf,class,visibility\n"])
def test_a_mot_box_that_is_not_visible_is_no_box(tmp_path, header):
    assert read(tmp_path, header + "1,7,11,21,30,40,1,1,0\n2,7,11,21,30,40,1,1,0.1") == [
        ("7", 1, (10, 20, 30, 40))
    ]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("time (ms)", "1500"),
        ("timestamp_ms", "1500"),
        ("timestamp", "1.5"),
        ("Time", "0:01.5"),
        ("t [min]", ".025"),
    ],
)
def test_units_are_converted(tmp_path, title, cell):
    (tmp_path / "a.csv").write_text(f"{title},label,x,y,w,h,angle (rad)\n{cell},cat,1,2,3,4,-3.14159265")
    ((name, mark),) = read_annotations(tmp_path / "a.csv")
    assert (name, mark.moment.value, mark.angle) == ("cat", pytest.approx(1.5), pytest.approx(-180))


def test_a_label_beside_an_id_is_the_class(tmp_path):
    (tmp_path / "a.csv").write_text("frame,track_id,label,x,y,w,h\n0,1,car,1,2,3,4\n0,2,car,5,6,7,8")
    assert [(e.name, e.class_name) for e in read_listing(tmp_path / "a.csv").entries] == [
        ("1", "car"),
        ("2", "car"),
    ]


def test_cvat_tracks_with_one_label_stay_apart(tmp_path):
    twice = CVAT.replace("</annotations>", CVAT[CVAT.index("<track") :].replace('id="0"', 'id="1"'))
    assert read(tmp_path, twice) == [("car-0", 3, (1, 2, 8, 4)), ("car-1", 3, (1, 2, 8, 4))]


def test_guesses_are_announced(tmp_path):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read(tmp_path, CLEAN.encode("cp1252"))[0][0] == "Zoë"
    with pytest.warns(UserWarning, match="not used: 'weather'"):
        assert read(tmp_path, "frame,x,y,w,h,weather\n3,1,2,3,4,rain") == [("0", 3, (1, 2, 3, 4))]
    with pytest.warns(UserWarning, match="line 2 is empty"):
        assert read(tmp_path, OTB.replace("\n", "\n\n")) == [("0", *entry) for entry in BOXES]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "holds no box"),
        (b"PK\x03\x04...", "save the sheet as CSV"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text table"),
        ("frame;x;y;w;h\n0;1,234;2;3;4", "could be 1.234 or 1234"),
        ("frame,x,y,w,h\n0,1,5,2,3,4", "line 2 has 6 cells"),
        ("frame,x,y,w,h\n0,1,2,3,4\n1,1,2,3", "line 3 has only part of a box"),
        ("frame,x,y,w,h\n0.5,1,2,3,4", "whole numbers"),
        ("frame,x,y,w,h\n#REF!,1,2,3,4", "'#REF!' is not a number"),
        ("frame,x,y,w,h,left\n0,1,2,3,4,5", "two columns"),
        ('frame,x,y,w,h,note\n0,1,2,3,4,"oops\n1,1,2,3,4,\n', "check its quotes"),
        ("#DIV/0!,2,3,4\n1,2,3,4\n", "line 1: '#DIV/0!'"),
        ("1,2,3,4\n1,2,3\n", "line 2 has 3 numbers"),
        ("1,2,3,4\n1,2,-3,4\n", "line 2: .* no area"),
        ("0,1,2,3,4\n", "no header"),
        ("links,oben,breite,hoehe\n1,2,3,4\n", "line 1: .* no column is called 'links', 'oben'"),
        ("frame,id,px,py,w,h\n\n1,1,2,3,4,5\n", "no column is called 'px', 'py'"),
        ("bild,x,y,w,h\n0,1,2,3,4\n10,1,2,3,4\n", "'bild' is not understood, and may be the frame"),
        ("frame,tier,x,y,w,h\n0,a,1,2,3,4\n0,b,5,2,3,4\n", "'tier' is not understood"),
        ("frame,x (mm),y,w,h\n0,1,2,3,4\n", r"unit of the column 'x \(mm\)'"),
        ("timestamp,x,y,w,h\n0,1,2,3,4\n40,1,2,3,4\n", "seconds or in milliseconds"),
        ("frame,cx,cy,w,h\n0,.5,.5,.1,.1\n", "shares of the picture"),
        (JSON + JSON[:30], "line 2 is not a whole JSON object"),
        ('{"images": [], "annotations": []}', "no column is called 'images'"),
        (CVAT[:-9], "not well-formed"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + CVAT, "entities"),
        ("<annotations><image/></annotations>", "no <track>"),
        ("0,1,10,10,5,5,1,-1,-1,-1\n", "whole numbers from 1"),
        ("1,-1,10,10,5,5,1,-1,-1,-1\n", "no MOT track id"),
    ],
)
def test_a_file_that_cannot_be_trusted_names_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_a_csv_of_version_1_still_reads():
    boxes = read_annotations(Path(__file__).parent / "stored" / "results-v1.csv")
    assert [(name, mark.moment) for name, mark in boxes] == [("=card", 0), ("=card", 1), ("=card", 3)]
    assert (boxes[1][1].box, boxes[1][1].angle, boxes[1][1].scale) == ((31.5, 56.75, 65, 48.5), 2, 1.01)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(derandomize=True, deadline=None, database=None, max_examples=600)
@given(
    st.sampled_from([CLEAN, OTB, "1,7,11,21,30,40,1,1,1\n", JSON, CVAT]),
    st.integers(0, 130),
    st.text('\n,;". e90-#m[{<', max_size=5),
)
def test_any_damage_gives_boxes_or_a_message(tmp_path_factory, text, place, damage):
    try:
        boxes = read(tmp_path_factory.getbasetemp(), text[:place] + damage + text[place + 1 :])
    except InputError as error:
        assert "boxes.txt" in str(error)
    else:
        assert all(min(box[2:]) > 0 for _, _, box in boxes)


def test_names_that_look_the_same_are_one_target(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "frame,name,x,y,w,h\n0,caf\u00e9,1,2,9,9\n1,cafe\u0301,1,2,9,9\n2,Caf\u00e9,1,2,9,9\n", "utf-8"
    )
    with pytest.warns(UserWarning, match="read as two targets"):
        assert [name for name, _ in read_annotations(path)] == ["caf\u00e9", "caf\u00e9", "Caf\u00e9"]


@pytest.mark.parametrize("cells", ["10,10,50,15,48,40,12,60", "10,10,12,60,48,40,50,15"])
def test_four_corners_are_kept_clockwise(tmp_path, cells):
    (path := tmp_path / "a.csv").write_text(f"frame,x1,y1,x2,y2,x3,y3,x4,y4\n0,{cells}\n")
    assert read_annotations(path)[0][1].corners == ((10, 10), (50, 15), (48, 40), (12, 60))


def test_the_odd_row_is_the_one_that_is_named(tmp_path):
    (path := tmp_path / "a.txt").write_text(",2,30,40\n1,2,30,40\n1,2,30,40\n")
    with pytest.raises(InputError, match="line 1 has 3 numbers"):
        read_annotations(path)
