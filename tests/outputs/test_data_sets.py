"""One data set from many videos: `--append` and `--split`."""

import json
import subprocess
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml
from app_scenes import pictures, write_video
from hypothesis import given, settings
from hypothesis import strategies as st
from made_up_tracks import card, row
from pycocotools.coco import COCO

from tracker import InputError, export
from tracker.outputs.labels.clipping import visible_corners
from tracker.outputs.labels.splitting import held_out
from tracker.outputs.labels.stems import Stem
from tracker.outputs.labels.yolo_description import Description

ULTRALYTICS = """
import json, sys
from ultralytics.data.dataset import YOLODataset
from ultralytics.data.utils import check_det_dataset
data = check_det_dataset(sys.argv[1], autodownload=False)
options = {"data": data, "task": sys.argv[2], "augment": False}
parts = {part: YOLODataset(data[part], **options) for part in ("train", "val")}
print("READ", json.dumps({
    part: [[[data["names"][int(c)] for c in x["cls"]], x["bboxes"].tolist()] for x in each]
    for part, each in parts.items()
}))
"""


@pytest.fixture(scope="module")
def videos(tmp_path_factory):
    """Five of ten frames, all of one name."""
    return [
        write_video(tmp_path_factory.mktemp("day") / "clip.mp4", pictures()[i : i + 10]) for i in range(5)
    ]


def add(video, *names, kind="yolo-box", out="set/", frames=range(10), **options):
    rows = [each for name in names for each in card(frames, target=name)]
    export(rows, video, out=out, format=kind, **{"append": True} | options)


def labelled(kind, part=""):
    """The classes in each image, as another program reads them."""
    if kind == "coco":
        data = COCO(f"set/{part or 'annotations'}.json")
        assert len(data.anns) == len(data.dataset["annotations"]) and len(data.imgs) == len(
            data.dataset["images"]
        )
        assert all(Path("set/images", image["file_name"]).is_file() for image in data.imgs.values())
        return {
            Path(image["file_name"]).stem: [
                data.cats[a["category_id"]]["name"] for a in data.imgToAnns[number]
            ]
            for number, image in data.imgs.items()
        }
    data = yaml.safe_load(Path("set/data.yaml").read_text("utf-8"))
    labels = Path("set", data[part or "train"].replace("images", "labels"))
    return {
        image.stem: [
            data["names"][int(line[0])] for line in (labels / f"{image.stem}.txt").read_text().splitlines()
        ]
        for image in Path("set", data[part or "train"]).glob("*.jpg")
    }


each_kind = pytest.mark.parametrize("kind", ["yolo", "yolo-box", "coco"])


@each_kind
def test_appending_keeps_the_earlier_videos_and_their_class_numbers(videos, folder, kind, recwarn):
    add(videos[0], "cat", "dog", kind=kind, append=False)
    before = {path: path.read_bytes() for path in folder.glob("set/*/*")}
    add(videos[1], "no: #fox", "dog", kind=kind)
    assert sorted(labelled(kind).values()) == [["cat", "dog"]] * 10 + [["no: #fox", "dog"]] * 10
    assert all(path.read_bytes() == data for path, data in before.items()) and not recwarn


@each_kind
@pytest.mark.parametrize("began_by_appending", [False, True])
def test_a_video_that_is_added_again_replaces_only_that_stretch(videos, folder, kind, began_by_appending):
    add(videos[0], "cat", kind=kind, append=began_by_appending)
    with pytest.warns(UserWarning, match="4 images of this video were in set/ already"):
        add(videos[0], "dog", kind=kind, frames=range(6, 10), keep_every=2)
    assert sorted(labelled(kind).values()) == [["cat"]] * 6 + [["dog"]] * 2
    assert len(list(folder.glob("set/images/*"))) == 8


@each_kind
def test_without_append_one_video_is_replaced_with_a_warning_and_several_are_kept(videos, folder, kind):
    add(videos[0], "cat", kind=kind, split=0.2)
    with pytest.warns(UserWarning, match="replaces the 10 images.*--append"):
        add(videos[1], "dog", kind=kind, append=False, frames=range(3))
    assert list(labelled(kind).values()) == [["dog"]] * 3 and len(list(folder.glob("set/**/*.jpg"))) == 3
    assert not list(folder.glob("set/**/val*"))
    add(videos[2], "fox", kind=kind)
    with pytest.raises(InputError, match=r"2 videos.*add --append"):
        add(videos[3], "cat", kind=kind, append=False)
    assert len(labelled(kind)) == 13


@each_kind
def test_a_split_holds_out_the_end_of_a_video_and_later_whole_ones(videos, folder, kind):
    add(videos[0], "a", kind=kind, split="20%", append=False)
    assert sorted(labelled(kind, "val")) == ["frame_000008", "frame_000009"]
    add(videos[1], "b", kind=kind)
    assert (len(labelled(kind, "train")), len(labelled(kind, "val"))) == (18, 2)
    for video, name in zip(videos[2:], "cde", strict=True):
        add(video, name, kind=kind, split=0.2)
    train, val = ({names[0] for names in labelled(kind, part).values()} for part in ("train", "val"))
    assert len(val) == 1 and train == set("abcde") - val and len(labelled(kind, "train")) == 40


def test_one_coco_file_is_appended_to_and_split(videos, folder):
    for video in videos[:2]:
        add(video, "cat", kind="coco", out="a.json", split=0.5)
    whole, train, val = (COCO(f"a{part}.json") for part in ("", "-train", "-val"))
    assert len(whole.anns) == 20 and len(val.imgs) == 10 and train.imgs | val.imgs == whole.imgs
    assert {each["attributes"]["track_id"] for each in whole.anns.values()} == {1, 2}


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.integers(40, 200), min_size=1, max_size=12), st.floats(0.1, 0.5))
def test_what_is_held_out_is_near_the_share_and_is_the_end_of_each_video(lengths, share):
    images = {Stem(str(video), frame) for video, length in enumerate(lengths) for frame in range(length)}
    chosen = held_out(images, share, ())
    assert len(chosen) == pytest.approx(share * len(images), rel=0.2501)
    assert all(after in chosen or after not in images for after in (Stem(v, f + 1) for v, f in chosen))
    assert held_out(images, share, chosen) == chosen


def test_a_description_that_was_edited_is_kept(videos, folder):
    add(videos[0], "cat", "dog")
    text = Path("set/data.yaml").read_text().replace('"cat"', "house cat  # mine").replace('"dog"', "'it''s'")
    Path("set/data.yaml").write_text(text + "nc: 2\ntest: other\n", "utf-8-sig", newline="\r\n")
    add(videos[1], "fox", "it's")
    data = yaml.safe_load(Path("set/data.yaml").read_text())
    assert (data["names"], data["nc"], data["test"]) == ({0: "house cat", 1: "it's", 2: "fox"}, 3, "other")


@settings(max_examples=300, deadline=None, derandomize=True)
@given(st.lists(st.text("ab \"'#:-[\\", max_size=6), max_size=3))
def test_any_description_is_read_as_yaml_reads_it_or_is_refused(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "data.yaml"
    path.write_text("names:\n" + "".join(f"  {i}: {name}\n" for i, name in enumerate(names)))
    try:
        ours = Description.read(path).names
        theirs = yaml.safe_load(path.read_text())["names"] or {}
    except (InputError, yaml.YAMLError):
        return
    assert ours == list(theirs.values())


@pytest.mark.parametrize(
    ("kind", "file", "old", "new"),
    [
        ("yolo", "data.yaml", "names:\n", "names: [a]\n"),
        ("yolo", "data.yaml", "  0:", "  1:"),
        ("yolo", "data.yaml", "oriented ", ""),
        ("coco", "annotations.json", '"image_id"', '"x"'),
        ("coco", "annotations.json", "]}", ""),
    ],
)
def test_a_data_set_that_cannot_be_added_to_is_left_alone(videos, folder, kind, file, old, new):
    add(videos[0], "cat", kind=kind)
    Path("set", file).write_text(Path("set", file).read_text().replace(old, new))
    before = {path: path.read_bytes() for path in folder.glob("set/**/*.*")}
    with pytest.raises(InputError, match=r"cannot add|another data set"):
        add(videos[1], "dog", kind=kind)
    assert {path: path.read_bytes() for path in folder.glob("set/**/*.*")} == before


def test_images_in_which_a_target_has_no_label_are_counted(clip, folder):
    with pytest.warns(UserWarning, match=r"2 of 10 images in set/ have no label.*--min-score 0.5"):
        export(card(range(10), lost=(3, 4, 9)), clip, out="set/", absent="9..")


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.floats(2, 318), st.floats(2, 238), st.integers(-180, 180), st.floats(0.3, 3))
def test_a_turned_box_that_is_cut_by_the_border_keeps_its_angle(x, y, angle, scale):
    whole = row(0, x, y, angle, scale)
    corners = visible_corners(whole, 320, 240)
    sides, were = (np.diff(each, axis=0) @ (1, 1j) for each in (corners, whole.corners))
    assert (
        np.abs(np.angle(sides / were)).max() < 1e-4 and corners.min() >= 0 and (corners <= (320, 240)).all()
    )
    assert min(cv2.pointPolygonTest(np.float32(whole.corners), c.tolist(), True) for c in corners) > -0.01
    seen, _ = cv2.intersectConvexConvex(
        np.float32(whole.corners), np.float32([(0, 0), (320, 0), (320, 240), (0, 240)])
    )
    assert abs(sides[0] * sides[1]) > 0.45 * seen


def test_an_upright_box_is_cut_exactly_and_one_outside_has_no_label():
    assert np.allclose(visible_corners(row(0, 311, 7), 320, 240), [(279, 0), (320, 0), (320, 31), (279, 31)])
    assert visible_corners(row(0, 400, 99, 30), 320, 240) is None


def read_by_ultralytics(python, folder, task):
    env = {"HOME": str(folder), "YOLO_CONFIG_DIR": str(folder), "YOLO_OFFLINE": "true"}
    words = [python, "-c", ULTRALYTICS, folder / "set/data.yaml", task]
    done = subprocess.run(words, env=env, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.partition("READ")[2])


def test_ultralytics_reads_upright_boxes(videos, folder, ultralytics_python):
    export([row(i, 300, 99) for i in range(10)], videos[0], out="set/", format="yolo-box", classes="cat")
    names, (box,) = read_by_ultralytics(ultralytics_python, folder, "detect")["val"][9]
    assert names == ["cat"] and box[2] == pytest.approx(52 / 320, abs=0.003)


@pytest.mark.filterwarnings("ignore:.*replace")
def test_ultralytics_reads_the_parts_and_no_stale_cache(videos, folder, ultralytics_python):
    def add_turned(video, angle, name):
        rows = [row(i, 300, 99, angle, target=name) for i in range(10)]
        export(rows, video, out="set/", append=True, split=0.2)

    add_turned(videos[0], 30, "cat")
    add_turned(videos[1], 30, "dog")
    for angle in (30, 20):
        parts = read_by_ultralytics(ultralytics_python, folder, "obb")
        assert [names for names, _ in parts["val"]].count(["dog"]) == 2 and len(parts["train"]) == 16
        turns = [np.degrees(box[4]) for names, (box,) in parts["train"] if names == ["dog"]]
        assert -np.array(turns) % 90 == pytest.approx([angle] * 8, abs=0.5)
        add_turned(videos[1], 20, "dog")
