import json
import math
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from app_scenes import FRAMES, box_at, centre, pictures, read_rows, read_video

from tracker import InputError, Tracker, export, track
from tracker.names import file_for_each, from_cell, to_cell

NAME = '=<a & "b">; ../é$_{$'


@pytest.fixture(scope="module")
def written(turning_clip, tmp_path_factory):
    """One run that writes everything: its folder, all its results, and the tracked ones."""
    folder = tmp_path_factory.mktemp("written")
    tables = [f"{folder}/{name}" for name in ("a.csv", "a.jsonl", "a.txt", "a.xml", "yolo/")]
    videos = {kind: folder / f"{kind}.mp4" for kind in ("overlay", "crop", "blur")}
    with pytest.warns(UserWarning, match=r"lost in frames 30-3[345], "):
        results = list(
            track(turning_clip, {NAME: box_at(0)}, out=tables, plot=folder / "a.png", upright=True, **videos)
        )
    return folder, results, [result for result in results if result.found]


def test_csv(written):
    folder, results, _ = written
    assert (
        (folder / "a.csv")
        .read_text("utf-8")
        .startswith("frame,time,target,state,x,y,w,h,cx,cy,angle,scale,score\n")
    )
    for row, result in zip(read_rows(folder / "a.csv"), results, strict=True):
        assert (row["target"], row["state"]) == ("'" + NAME, "tracked" if result.found else "lost")
        pose = list(row.values())[4:12]
        if result.found:
            expected = (*result.box, *result.center, result.angle, result.scale)
            assert list(map(float, pose)) == pytest.approx(expected, abs=0.001)
        else:
            assert pose == [""] * 8


def test_json_lines(written):
    folder, results, _ = written
    rows = [json.loads(line) for line in (folder / "a.jsonl").read_text("utf-8").splitlines()]
    assert [(row["frame"], row["target"], row["x"] is None) for row in rows] == [
        (result.frame, NAME, not result.found) for result in results
    ]
    assert np.allclose(rows[20]["corners"], results[20].corners, atol=0.001)


def test_mot(written):
    folder, _, tracked = written
    expected = [
        (r.frame + 1, 1, r.box[0] + 1, r.box[1] + 1, *r.box[2:], r.score, -1, -1, -1) for r in tracked
    ]
    assert np.allclose(np.loadtxt(folder / "a.txt", delimiter=","), expected, atol=0.001)


def test_cvat(written):
    folder, results, tracked = written
    root = ElementTree.parse(folder / "a.xml").getroot()
    assert root.findtext("version") == "1.1" and root.findtext("meta/task/size") == str(FRAMES)
    assert root.findtext("meta/task/labels/label/name") == root.find("track").get("label") == NAME
    boxes = {int(box.get("frame")): box.attrib for box in root.iter("box")}
    assert [frame for frame, box in boxes.items() if box["outside"] == "1"] == [30]
    assert len(boxes) == len(tracked) + 1
    left, top, right, bottom, rotation = (
        float(boxes[20][key]) for key in ("xtl", "ytl", "xbr", "ybr", "rotation")
    )
    middle = complex(left + right, top + bottom) / 2
    # With y downwards, a positive turn of complex numbers is clockwise on screen, as CVAT's is.
    corner = middle + (complex(left, top) - middle) * np.exp(1j * math.radians(rotation))
    assert 0 <= rotation < 360 and (corner.real, corner.imag) == pytest.approx(
        results[20].corners[0], abs=0.5
    )


def test_yolo(written):
    folder, results, _ = written
    label = np.loadtxt(folder / "yolo/labels/frame_000020.txt")
    assert label[0] == 0 and np.allclose(label[1:].reshape(4, 2) * (320, 240), results[20].corners, atol=0.01)
    assert (folder / "yolo/labels/frame_000031.txt").read_text() == ""
    assert len(list(folder.glob("yolo/images/*.jpg"))) == FRAMES


def test_yolo_replaces_its_own_frames_and_nobody_elses(clip, folder):
    list(track(clip, box_at(0), end=5, out="set/"))
    list(track(clip, box_at(0), end=2, out="set/"))
    assert len(list(folder.glob("set/*/frame_*"))) == 6
    with pytest.raises(InputError, match="would overwrite"):
        list(track("set/images", box_at(0), out="set/"))
    (folder / "set/data.yaml").write_text("names: [theirs]")
    with pytest.raises(InputError, match="another data set"):
        list(track(clip, box_at(0), out="set/"))


def test_motmetrics_reads_mot(written):
    folder, _, tracked = written
    table = pytest.importorskip("motmetrics").io.loadtxt(folder / "a.txt", fmt="mot15-2D")
    assert np.allclose(table[["X", "Y", "Width", "Height"]], [result.box for result in tracked], atol=0.001)


def test_supervision_reads_yolo(written):
    folder, results, _ = written
    paths = (str(folder / "yolo" / part) for part in ("images", "labels", "data.yaml"))
    data = pytest.importorskip("supervision").DetectionDataset.from_yolo(*paths, is_obb=True)
    detections = data.annotations[str(folder / "yolo/images/frame_000020.jpg")]
    assert data.classes == [NAME] and len(data) == FRAMES
    assert np.allclose(detections.data["xyxyxyxy"][0], results[20].corners, atol=1)


READ_WITH_DATUMARO = """
import json, sys, datumaro
data = datumaro.Dataset.import_from(sys.argv[1], "cvat")
(box,) = next(item for item in data if item.attributes["frame"] == 20).annotations
label = data.categories()[datumaro.AnnotationType.label][box.label].name
corners = [list(map(float, point)) for point in box.as_polygon()]
print(json.dumps([label, box.attributes.get("name"), corners]))
"""


@pytest.mark.parametrize("class_name", [None, "card"])
def test_datumaro_reads_cvat(written, turning_clip, datumaro_python, tmp_path, class_name):
    _, results, _ = written
    export(results, turning_clip, out=tmp_path / "a.xml", classes=class_name)
    printed = subprocess.check_output([datumaro_python, "-c", READ_WITH_DATUMARO, tmp_path / "a.xml"])
    label, name, corners = json.loads(printed)
    assert (label, name) == ((class_name, NAME) if class_name else (NAME, None))
    assert np.allclose(corners, results[20].corners, atol=0.5)


def test_the_plot_shades_the_lost_stretch(written):
    image = cv2.imread(str(written[0] / "a.png")).astype(int)
    pink = (np.abs(image - (216, 216, 248)) < 6).all(axis=2)
    columns = np.flatnonzero(pink.mean(axis=0) > 0.5) / image.shape[1]
    assert columns.size and 0.8 < columns.min() < columns.max() < 0.95


def test_the_overlay_draws_the_turned_box(written, turning_clip):
    folder, results, _ = written
    overlay, original = read_video(folder / "overlay.mp4"), read_video(turning_clip)
    assert len(overlay) == FRAMES
    green = overlay[20][..., 1].astype(int) - overlay[20][..., 2]
    assert all(green[y - 1 : y + 2, x - 1 : x + 2].max() > 40 for x, y in results[20].corners.astype(int))
    assert cv2.absdiff(overlay[20], original[20])[180:].mean() < 5


def test_show_screen_dims_what_was_pruned(clip, folder, monkeypatch):
    monkeypatch.setattr(Tracker, "kept_area", lambda *_: np.tile(np.arange(320) < 160, (240, 1)))
    list(track(clip, {1: box_at(1)}, end=2, overlay="a.mp4", show_screen=True))
    for drawn, original in zip(read_video("a.mp4"), pictures(), strict=False):
        assert drawn[150:, :150].mean() == pytest.approx(original[150:, :150].mean(), abs=5)
        assert drawn[:, 170:].mean() < 0.4 * original[:, 170:].mean()


def test_the_upright_crop_holds_the_target_still(written):
    crops = read_video(written[0] / "crop.mp4")
    x, y, w, h = box_at(0)
    assert len(crops) == FRAMES and crops[0].shape == (96, 128, 3)
    for crop in crops[:30]:
        scores = cv2.matchTemplate(crop, pictures()[0][y : y + h, x : x + w], cv2.TM_CCOEFF_NORMED)
        assert cv2.minMaxLoc(scores)[3] == (32, 24) and scores.max() > 0.9


def test_each_target_gets_its_own_crop(clip, folder):
    list(track(clip, {"../a": box_at(0), "b": (200, 150, 60, 60)}, end=1, crop="c.mp4", crop_size=(80, 60)))
    assert sorted(path.name for path in folder.iterdir()) == ["c-___a.mp4", "c-b.mp4"]
    assert read_video("c-b.mp4")[1].shape == (60, 80, 3)


def test_blur_leaves_no_detail_in_the_target_and_the_rest_alone(written, turning_clip):
    blurred, original = read_video(written[0] / "blur.mp4"), read_video(turning_clip)
    for index in range(0, 30, 5):
        x, y = centre(index)
        area = np.s_[y - 35 : y + 35, x - 35 : x + 35]
        detail = [
            np.abs(np.diff(video[index][area].astype(int), axis=1)).max() for video in (blurred, original)
        ]
        assert detail[0] < 25 and detail[1] > 100
        assert cv2.absdiff(blurred[index], original[index])[200:].mean() < 5


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@a", "'=1", "'quoted", "plain"])
def test_a_name_is_never_a_formula(name):
    assert to_cell(name)[0] not in "=+-@" and from_cell(to_cell(name)) == name


def test_file_names_stay_apart():
    files = file_for_each(Path("out/c.mp4"), ["a/b", "a:b", "A_B", "x" * 300])
    assert len({file.name.lower() for file in files}) == 4
    assert all(file.parent == Path("out") and len(file.name) < 60 for file in files)
