"""`Overlay` and `Writer` in a user's pipeline, and the outputs of targets that come and go."""

import colorsys
import json
from xml.etree import ElementTree

import numpy as np
import pytest
from app_scenes import BOX, FRAMES, box_at, pictures, read_rows, read_video, run

from stream import Frame, Pipeline, open_source
from tracker import InputError, MultiTracker, Overlay, Writer
from tracker.options.formats import FORMATS
from tracker.outputs.drawing import COLOURS


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_no_target_has_the_red_of_lost_or_the_amber_of_doubt():
    hues = [360 * colorsys.rgb_to_hsv(*colour[::-1])[0] for colour in COLOURS]
    assert all(70 < hue < 330 for hue in hues) and len(set(hues)) == len(COLOURS)


def test_every_format_has_the_commands_bytes_also_behind_an_overlay(clip, folder):
    for each in ("command", "stage"):
        (folder / each).mkdir()
    for kind, suffix in FORMATS.items():
        boxes = ["--bbox", BOX, "--bbox", "still=200,20,60,50"]
        assert run(clip, *boxes, "--out", f"command/{kind}{suffix}", "--format", kind, "-q") == 0
    tracks = MultiTracker()
    tracks.add(box_at(0))
    tracks.add((200, 20, 60, 50), "still")
    writers = [Writer(f"stage/{kind}{suffix}", kind) for kind, suffix in FORMATS.items()]
    assert Pipeline(open_source(clip), tracks, Overlay(), sinks=writers).run() == FRAMES
    assert contents(folder / "stage") == contents(folder / "command") != {}


def test_targets_that_come_and_go_are_written_in_every_format(clip, folder):
    def edit(frame):
        if frame.index == 5:
            tracks.add((200, 20, 60, 50), "=late")
        if frame.index == 20:
            tracks.remove("=late")
        frame.data["detections"] = [(*box_at(frame.index), 0.9, 3)] if frame.index in (10, 20, 30) else None

    tracks = MultiTracker()
    writers = [Writer(f"{kind}{suffix}", kind) for kind, suffix in FORMATS.items()]
    Pipeline(open_source(clip), edit, tracks, sinks=writers).run()

    rows = [(row["target"], int(row["frame"])) for row in read_rows("csv.csv")]
    assert sorted(rows) == [("'=late", i) for i in range(5, 20)] + [("1", i) for i in range(10, FRAMES)]
    ids = np.loadtxt("mot.txt", delimiter=",")[:, 1]
    assert sorted(np.unique(ids, return_counts=True)[1]) == [15, 30]
    late, detected = ElementTree.parse("cvat.xml").findall("track")
    assert (late.get("label"), detected.get("label")) == ("=late", "3")
    assert (late[-1].get("frame"), late[-1].get("outside")) == ("20", "1")
    coco = json.loads((folder / "coco.json").read_text())
    assert [each["name"] for each in coco["categories"]] == ["=late", "3"] and len(coco["annotations"]) == 45
    assert (folder / "yolo-box/data.yaml").read_text().endswith('  0: "=late"\n  1: "3"\n')
    assert (folder / "yolo-box/labels/frame_000030.txt").read_text().startswith("1 ")
    assert (
        len(list(folder.glob("aftereffects-*.txt"))) == (folder / "mlt.mlt").read_text().count("<filter") == 2
    )


def test_a_plain_dict_keeps_the_classes_and_the_undrawn_images(clip, folder):
    def copy(frame):
        frame.data["tracks"] = dict(frame.data["tracks"])

    for name, stages in (("kept", [Overlay()]), ("copied", [copy, Overlay(), copy])):
        tracks = MultiTracker(detector=lambda image: [(200, 20, 60, 50, 0.9, 3)])
        Pipeline(open_source(clip), tracks, *stages, sinks=[Writer(name, "yolo-box")]).run()
    kept, copied = contents(folder / "kept"), contents(folder / "copied")
    assert copied.pop("data.yaml").endswith(b'0: "3"\n') and kept.pop("data.yaml")
    assert copied == kept != {}


def test_a_writer_in_a_plain_loop_needs_no_source(folder):
    tracks = MultiTracker()
    tracks.add(box_at(0))
    with Writer("a.xml") as writer:
        for index, image in enumerate(pictures()[:5]):
            tracks(frame := Frame(image, index=index, time=index / 20))
            writer(frame)
    assert len(ElementTree.parse("a.xml").find("track")) == 5
    assert ElementTree.parse("a.xml").findtext(".//width") == "320"
    with pytest.raises(InputError, match="is closed"):
        writer(frame)


def test_a_writer_refuses_what_the_command_does(clip, folder):
    for arguments, message in ((["no/a.csv"], "folder does not exist"), (["a.mp4"], "--overlay")):
        with pytest.raises(InputError, match=message):
            Writer(*arguments)
    with pytest.raises(InputError, match="would overwrite the input"):
        Pipeline(open_source(clip), MultiTracker(), sinks=[Writer(clip, "csv")]).run()
    with pytest.raises(InputError, match="put a Tracker or a MultiTracker before"):
        Pipeline(open_source(clip), sinks=[Writer("a.csv")]).run()
    assert not list(folder.iterdir()) and len(read_video(clip)) == FRAMES


def test_a_target_keeps_its_colour_when_an_earlier_one_goes():
    tracks, overlay, image = MultiTracker(), Overlay(), pictures()[0]
    tracks.add((200, 20, 60, 50), "a")
    tracks.add(box_at(0), "b")
    for _ in range(2):
        tracks(frame := Frame(image))
        drawn = overlay(frame).bgr()
        tracks.remove(next(iter(frame.data["tracks"])))
    x, y, _, h = box_at(0)
    assert np.abs(drawn[y + h // 2, x - 1 : x + 1].astype(int) - COLOURS[1]).max(axis=1).min() < 40
    assert np.array_equal(drawn[30:80, 190:270], image[30:80, 190:270])
