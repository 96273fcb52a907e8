import re
import subprocess
import sys
from itertools import groupby

import cv2
import numpy as np
import pytest
from batch_scenes import BOX, ROOT, centre, picture

from tracker import InputError, Tracker, track
from tracker.interop import TrackerCSRT_create, to_detections

CLIP = ROOT.parent / "shared/data/tracking/Crossing.mp4"
BLACK = np.zeros_like(picture(0))
OPENCV_PROGRAM = """
import cv2

tracker = cv2.{create}()
tracker.init(frames[0], box)
for frame in frames[1:]:
    ok, box = tracker.update(frame)
    x, y, w, h = box
    patch = frame[y : y + h, x : x + w]
    cv2.rectangle(frame.copy(), (x, y), (x + w, y + h), (0, 255, 0), 2, cv2.LINE_AA)
    answers.append((ok, box))
"""


def near_truth(box, index):
    x, y, w, h = box
    return np.allclose((x + w / 2, y + h / 2, w, h), (*centre(index), 64, 48), atol=2)


@pytest.mark.parametrize("create", ["TrackerCSRT_create", "TrackerCSRT.create", "TrackerCSRT"])
def test_one_changed_line_runs_a_program_written_for_csrt(create):
    program = OPENCV_PROGRAM.format(create=create).replace("import cv2", "from tracker.interop import cv2")
    answers = []
    exec(program, {"frames": [picture(i) for i in range(12)], "box": BOX, "answers": answers})
    assert len(answers) == 11
    for index, (ok, box) in enumerate(answers, 1):
        assert ok is True and type(box) is tuple and {type(value) for value in box} == {int}
        assert near_truth(box, index)


def test_the_real_opencv_is_left_as_it_was():
    from tracker.interop import cv2 as replaced

    assert replaced.resize is cv2.resize and "resize" in dir(replaced)
    assert getattr(cv2, "TrackerCSRT_create", None) is not TrackerCSRT_create
    assert getattr(cv2, "legacy", None) is not replaced.legacy


def test_a_lost_target_is_false_and_zeros_until_it_returns():
    tracker = TrackerCSRT_create()
    assert tracker.init(image=picture(0), boundingBox=np.array(BOX)) is None
    assert tracker.update(image=cv2.UMat(picture(1)))[0] and tracker.getTrackingScore() > 0.5
    assert [tracker.update(BLACK) for _ in range(3)][-1] == (False, (0, 0, 0, 0))
    ok, box = [tracker.update(picture(25)) for _ in range(3)][-1]
    assert ok and near_truth(box, 25) and abs(tracker.result.angle) < 3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda tracker: tracker.update(picture(0)), "call init"),
        (lambda tracker: tracker.init(None, BOX), "None"),
        (lambda tracker: tracker.init(picture(0), (0, 0, 0, 0)), "no area"),  # a cancelled selectROI
    ],
)
def test_bad_input_is_an_opencv_error_that_names_the_cause(call, cause):
    with pytest.raises(cv2.error, match=cause) as caught:
        call(TrackerCSRT_create())
    assert isinstance(caught.value, InputError)


def test_what_only_csrt_can_use_is_ignored_with_a_warning():
    from tracker.interop import cv2

    parameters = cv2.TrackerCSRT_Params()
    parameters.psr_threshold = 0.1
    with pytest.warns(UserWarning, match="parameters"):
        tracker = cv2.TrackerCSRT_create(parameters)
    with pytest.warns(UserWarning, match="mask"):
        tracker.setInitialMask(np.ones((48, 64), np.float32))


def test_parameters_can_be_read_before_they_are_set():
    from tracker.interop import cv2

    parameters = cv2.TrackerCSRT.Params()
    parameters.psr_threshold *= 2
    assert isinstance(parameters, cv2.TrackerCSRT_Params) and parameters.psr_threshold == 0.07
    assert cv2.TrackerCSRT_Params().psr_threshold == 0.035 and parameters.window_function == "hann"


def test_the_legacy_class_answers_as_opencv_does(tmp_path):
    from tracker.interop import cv2

    tracker = cv2.legacy_TrackerCSRT.create()
    tracker.save(str(tmp_path / "csrt.xml"))
    storage = cv2.FileStorage(str(tmp_path / "csrt.xml"), cv2.FILE_STORAGE_READ)
    assert storage.getFirstTopLevelNode().getNode("number_of_scales").real() == 33
    with pytest.warns(UserWarning, match="parameters"):
        tracker.read(storage.getFirstTopLevelNode())
    assert tracker.update(picture(0)) == (False, (0, 0, 0, 0))
    assert tracker.init(picture(0), BOX) and tracker.clear() is None and not tracker.empty()
    assert near_truth(tracker.update(picture(1))[1], 1)
    assert isinstance(cv2.legacy.upgradeTrackingAPI(tracker), cv2.TrackerCSRT)
    assert cv2.legacy_MultiTracker.create().clear() is None


def test_the_legacy_interface():
    from tracker.interop import cv2

    one, several = cv2.legacy.TrackerCSRT_create(), cv2.legacy.MultiTracker_create()
    assert one.init(picture(0), BOX) is True and several.add(cv2.legacy.TrackerCSRT_create(), picture(0), BOX)
    ok, box = one.update(picture(1))
    assert ok and near_truth(box, 1) and {type(value) for value in box} == {float}
    ok, boxes = several.update(picture(1))
    assert ok and boxes.tolist() == [list(box)]
    ok, boxes = [several.update(BLACK) for _ in range(3)][-1]
    assert not ok and boxes.tolist() == [[0, 0, 0, 0]]


def test_detections_carry_the_pose_and_suit_the_annotators():
    sv = pytest.importorskip("supervision")
    results = track([picture(i) for i in range(6)], {"wall": (170, 10, 50, 40), "card": BOX})
    for index, group in groupby(results, lambda result: result.frame):
        _, card = both = list(group)
        detections = to_detections(both)
        assert detections["class_name"].tolist() == ["wall", "card"]
        assert detections.tracker_id.tolist() == [0, 1]
        assert near_truth(sv.xyxy_to_xywh(detections.xyxy)[1], index)
        assert np.allclose(detections["xyxyxyxy"][1], card.corners)
        pose = (detections.confidence[1], detections["angle"][1], detections["scale"][1])
        assert np.allclose(pose, (card.score, card.angle, card.scale))
    for annotator in (sv.BoxAnnotator, sv.OrientedBoxAnnotator, sv.LabelAnnotator, sv.TraceAnnotator):
        assert not annotator().annotate(BLACK.copy(), to_detections([])).any()
    for annotator in (sv.BoxAnnotator, sv.OrientedBoxAnnotator, sv.LabelAnnotator):
        assert annotator().annotate(BLACK.copy(), detections).any()


def test_a_lost_target_is_left_out_and_the_others_keep_their_ids():
    sv = pytest.importorskip("supervision")
    tracker = Tracker()
    seen = tracker.init(picture(0), BOX)
    lost = [tracker.update(BLACK) for _ in range(3)][-1]
    assert to_detections([lost, seen]).tracker_id.tolist() == [1]
    assert to_detections({7: seen, 9: lost}).tracker_id.tolist() == [7]
    assert len(to_detections(lost)) == 0
    assert sv.Detections.merge([to_detections(lost), to_detections(seen)]).xyxy.tolist() == [
        [28, 56, 92, 104]
    ]


def test_what_cannot_be_detections_is_refused():
    pytest.importorskip("supervision")
    results = list(track([picture(0), picture(1)], BOX))
    for wrong, cause in [(results, "several frames"), ({"a": results[0]}, "whole"), (None, "not a Result")]:
        with pytest.raises(InputError, match=cause):
            to_detections(wrong)


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "supervision", None)
    with pytest.raises(ModuleNotFoundError, match="pip install supervision"):
        to_detections([])


def test_the_detector_demo_carries_each_card_under_one_id(tmp_path, monkeypatch, capsys):
    pytest.importorskip("supervision")
    monkeypatch.syspath_prepend(ROOT / "demos")
    monkeypatch.chdir(tmp_path)
    import detector

    follow, seen = detector.follow, []
    monkeypatch.setattr(detector, "follow", lambda images: (seen.append(e[1]) or e for e in follow(images)))
    detector.main()
    assert (tmp_path / "out/detector.mp4").stat().st_size and "track 1 ends" in capsys.readouterr().out
    assert {int(number) for tracks in seen for number in tracks.tracker_id} == {1, 2, 3}
    for card, frames in enumerate([range(50), range(30, 120), range(60, 120)]):
        for frame in frames:
            (corners,) = seen[frame][seen[frame].tracker_id == card + 1]["xyxyxyxy"]
            assert np.allclose(corners.mean(axis=0), detector.pose(card, frame)[:2], atol=3)
            assert corners[0, 1] == corners[1, 1]  # a detected box is upright, though the card turns


def test_the_toolkit_gets_the_same_boxes_as_a_loop_over_bgr_arrays(tmp_path):
    pytest.importorskip("got10k")
    from tracker.interop.got10k import Got10kTracker

    images = [*map(picture, range(6)), BLACK, BLACK, BLACK]
    files = [str(tmp_path / f"{index}.png") for index in range(len(images))]
    for file, image in zip(files, images, strict=True):
        cv2.imwrite(file, image)
    plain, adapted = Tracker(), Got10kTracker()
    expected = [plain.init(images[0], BOX).box, *(plain.update(image).box for image in images[1:])]
    assert np.array_equal(adapted.track(files, np.array(BOX))[0], expected)
    adapted.init(files[0], BOX)
    assert np.array_equal(adapted.update(files[1]), expected[1])


@pytest.mark.skipif(not CLIP.exists(), reason="needs the shared clips")
def test_the_toolkit_runs_and_scores_a_real_clip(tmp_path):
    pytest.importorskip("got10k")
    command = [sys.executable, ROOT / "demos/got10k_toolkit.py", CLIP, CLIP.with_suffix(".txt")]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    assert float(re.search(r"average overlap ([\d.]+)", printed)[1]) > 0.5
    assert (tmp_path / "out/got10k/GOT-10k/sievetrack/success_plot.png").exists()
