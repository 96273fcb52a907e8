import json

import numpy as np
import pytest
from app_scenes import box_at, read_rows, run
from made_up_tracks import card, row

from tracker import InputError, export
from tracker.annotations.track_files import read_track

CLASSES = ["car", "walker==person <é>"]


def street():
    """Two cars and a walker. One car crosses the border, and is unsure in frame 4. Frame 6 has no walker."""
    rows = card(range(10), target="red")
    rows += [row(i, 310, 200, target="blue", score=0.3 if i == 4 else 0.9) for i in range(10)]
    return rows + [row(i, 50, 190, target="walker", found=i != 6) for i in range(10)]


def test_pycocotools_reads_coco(clip, folder):
    coco = pytest.importorskip("pycocotools.coco")
    with pytest.warns(UserWarning, match="2 of 5 frames are left out"):
        export(street(), clip, out="a.json", format="coco", classes=CLASSES, keep_every=2)
    data = coco.COCO("a.json")
    assert [category["name"] for category in data.cats.values()] == ["car", "=person <é>"]
    assert [image["file_name"] for image in data.imgs.values()] == [f"frame_00000{i}.jpg" for i in (0, 2, 8)]
    cars = data.loadAnns(data.getAnnIds(imgIds=[9], catIds=data.getCatIds(["car"])))
    assert np.allclose([car["bbox"] for car in cars], [street()[8].box, (278, 176, 42, 48)], atol=0.001)
    assert len(data.anns) == 9 and 0 not in data.anns and cars[1]["area"] == 42 * 48


@pytest.mark.filterwarnings("ignore:.*are left out")
@pytest.mark.parametrize("kind", ["coco", "yolo-box"])
def test_supervision_reads_the_folders(clip, folder, kind):
    sets = pytest.importorskip("supervision").DetectionDataset
    export(street(), clip, out="set/", format=kind, classes=CLASSES, min_score=0)
    export(street(), clip, out="set/", format=kind, classes=CLASSES)
    if kind == "coco":
        data = sets.from_coco("set/images", "set/annotations.json")
    else:
        data = sets.from_yolo("set/images", "set/labels", "set/data.yaml")
    assert data.classes == ["car", "=person <é>"] and len(data) == len(list(folder.glob("set/images/*"))) == 8
    _, image, detections = data[0]
    assert image.shape == (240, 320, 3) and detections.class_id.tolist() == [0, 0, 1]
    assert np.allclose(
        detections.xyxy, [(28, 56, 92, 104), (278, 176, 320, 224), (18, 166, 82, 214)], atol=0.01
    )


def test_oriented_boxes_leave_frames_out_only_when_asked(clip, folder):
    export(street(), clip, out="all/")
    with pytest.warns(UserWarning, match="1 of 10 frames"):
        export(street(), clip, out="sure/", min_score=0.2)
    assert [len(list(folder.glob(f"{name}/*/frame_*"))) for name in ("all", "sure")] == [20, 18]


def test_a_frame_is_kept_where_the_target_is_known_to_be_absent(clip, folder):
    export(street(), clip, out="set/", format="yolo-box", min_score=0.2, absent="walker=6..")
    lines = [len(path.read_text().splitlines()) for path in sorted(folder.glob("set/labels/*"))]
    assert lines == [3] * 6 + [2] * 4


@pytest.mark.parametrize("out", ["a.csv", "a.jsonl", "a.xml"])
def test_names_and_classes_come_back(folder, out):
    export(street(), out=out, classes=CLASSES)
    export(out, out="again.csv", fps=20)
    assert read_track("again.csv").classes == {"red": "car", "blue": "car", "walker": "=person <é>"}
    assert read_rows("again.csv")[2]["class"] == "'=person <é>"


def test_the_command_tracks_into_coco(clip, capsys):
    box = ",".join(map(str, box_at(0)))
    assert run(clip, "--bbox", box, "--end", 6, "--format", "coco", "--class", "card", "--keep-every", 3) == 0
    data = json.loads(capsys.readouterr().out)
    assert data["categories"][0]["name"] == "card"
    assert np.allclose(
        [each["bbox"] for each in data["annotations"]], [box_at(i) for i in (0, 3, 6)], atol=1.5
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"out": "a.csv", "keep_every": 2}, "data set's frames"),
        ({"out": "a/", "keep_every": 0}, "above 0"),
        ({"out": "a/", "min_score": 50}, "from 0 to 1"),
        ({"out": "a/", "classes": "green=car"}, "'green', but there is none"),
        ({"out": "a/", "classes": ["car", "bus"]}, "given twice"),
        ({"out": "a.txt", "classes": "car"}, "no output holds"),
        ({"out": "a.json"}, "--format coco"),
    ],
)
def test_an_option_that_cannot_apply_says_why(clip, folder, options, cause):
    with pytest.raises(InputError, match=cause):
        export(street(), clip, **options)
    assert not list(folder.iterdir())
