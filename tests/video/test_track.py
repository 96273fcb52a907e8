import json
import threading
import zipfile
from pathlib import Path

import cv2
import numpy as np
import pytest
from app_scenes import (
    BOX,
    FRAMES,
    RATE,
    box_at,
    centre,
    picture,
    pictures,
    read_rows,
    read_video,
    run,
    worst_error,
)

from demos import scene
from tracker import InputError, Tracker, track
from tracker.following.many import members


def test_one_result_for_each_frame(clip):
    results = list(track(clip, bbox=box_at(0)))
    assert [result.frame for result in results] == list(range(FRAMES))
    assert [result.time for result in results] == pytest.approx(np.arange(FRAMES) / RATE)
    assert results[0].box == box_at(0)
    assert worst_error(results) < 1


@pytest.mark.parametrize("moment", [25, "1.25s", FRAMES - 1])
def test_a_later_box_is_tracked_both_ways(clip, moment):
    index = 25 if moment == "1.25s" else moment
    results = list(track(clip, {moment: box_at(index)}))
    assert [result.frame for result in results] == list(range(FRAMES))
    assert results[index].box == box_at(index)
    assert all(result.found for result in results) and worst_error(results) < 1


@pytest.mark.parametrize("annotated", [None, 2, 10, 15, 20, 21, 30])
@pytest.mark.parametrize("limits", [{"start": 10, "end": 20}, {"start": "0.5s", "end": "1s"}])
def test_the_range_is_reported_wherever_the_box_is(clip, annotated, limits):
    results = list(track(clip, box_at(10) if annotated is None else {annotated: box_at(annotated)}, **limits))
    assert [result.frame for result in results] == list(range(10, 21))
    assert all(result.found for result in results) and worst_error(results) < 1


def test_a_source_that_cannot_rewind_starts_at_its_box():
    with pytest.warns(UserWarning, match="cannot be read backwards"):
        results = list(track(iter(pictures()), {"0.5s": box_at(10)}, fps=RATE, start=8, end="0.7s"))
    assert [(result.frame, result.found) for result in results] == [(i, i >= 10) for i in range(8, 15)]
    assert worst_error(results[2:]) < 1


def test_a_correction_is_met_exactly_and_approached_smoothly(clip):
    x, y, w, h = box_at(20)
    results = list(track(clip, {0: box_at(0), 20: (x + 6.25, y, w, h)}))
    assert results[0].box == box_at(0) and results[20].box == (x + 6.25, y, w, h)
    shifts = [result.center[0] - centre(result.frame)[0] for result in results]
    assert np.abs(np.diff(shifts)).max() < 1
    assert np.abs(shifts[:10] + shifts[31:]).max() < 0.05 * w / 2  # the frame was right: the rest stays


def test_angle_and_scale_carry_on_through_a_correction(turning_clip):
    plain = list(track(turning_clip, box_at(0), end=29))
    low, high = plain[20].corners.min(axis=0), plain[20].corners.max(axis=0)
    corrected = list(track(turning_clip, {0: box_at(0), 20: (*low, *(high - low))}, end=29))
    for result, reference in zip(corrected, plain, strict=True):
        assert result.angle == pytest.approx(2 * result.frame, abs=4)
        assert result.scale == pytest.approx(1 + result.frame / 100, abs=0.07)
        assert np.abs(result.corners - reference.corners).max() < 6


def test_a_turned_box_is_learnt_as_it_is(turning_clip, tmp_path, monkeypatch):
    plain = list(track(turning_clip, box_at(0), end=29))
    corners = plain[20].corners
    box = {"frame": 20, "box": plain[20].box, "angle": plain[20].angle, "corners": corners.tolist()}
    project = {"format": "sievetrack-project", "version": 1, "targets": [{"name": "0", "boxes": [box]}]}
    (tmp_path / "project.json").write_text(json.dumps(project))
    angles, init = [], Tracker.init
    monkeypatch.setattr(
        Tracker, "init", lambda *args, angle: angles.append(angle) or init(*args, angle=angle)
    )
    results = list(track(turning_clip, annotations=tmp_path / "project.json", end=29))
    assert angles == pytest.approx([40, 40], abs=1) and np.allclose(results[20].corners, corners)
    for result, reference in zip(results, plain, strict=True):
        assert result.angle == pytest.approx(reference.angle, abs=2)
        assert np.abs(result.corners - reference.corners).max() < 2


@pytest.mark.parametrize("thorough", [False, True])
def test_an_absence_is_lost_and_changes_no_other_frame(thorough):
    whole, results = (
        list(track(pictures(), box_at(0), absent=absent, thorough=thorough)) for absent in (None, "10..14")
    )
    assert [result.frame for result in results if not result.found] == list(range(10, 15))
    assert all(result.box == whole[result.frame].box for result in results if result.found)


def test_hindsight_tracks_each_frame_six_times_and_keeps_the_pose(turning_clip, monkeypatch):
    steps, update = [], members.update_together

    def counting(trackers, *arguments, **options):
        steps.append(len(trackers))
        return update(trackers, *arguments, **options)

    monkeypatch.setattr(members, "update_together", counting)
    plain = list(track(turning_clip, box_at(0), end=29))
    steps.clear()
    thorough = list(track(turning_clip, {10: plain[10].box}, end=29, thorough=True))
    assert sum(steps) == 6 * 29
    for result, reference in zip(thorough, plain, strict=True):
        assert result.found and result.center == pytest.approx(reference.center, abs=1)
        assert result.angle == pytest.approx(reference.angle - plain[10].angle, abs=2)


def test_a_correction_brings_back_a_target_that_changed_its_look():
    other = scene.clouds(128, 96, seed=9, contrast=60)
    frames = pictures()[:15] + [picture() for _ in range(15)]
    for index in range(15, 30):
        scene.paste(frames[index], other, 260 - index, 190, 0, 0.5)
    results = list(track(frames, {0: box_at(0), 29: (199, 166, 64, 48)}))
    assert all(result.found for result in results) and worst_error(results[:15]) < 1
    assert np.abs([np.subtract(r.center, (260 - r.frame, 190)) for r in results[15:]]).max() < 1


@pytest.mark.parametrize("second_annotated", [0, 39])
def test_look_alikes_that_cross_keep_their_names(second_annotated):
    places = {"a": lambda i: (50 + 5.5 * i, 110), "b": lambda i: (270 - 5.5 * i, 125)}
    frames = [picture((*places["a"](i), 0, 1), (*places["b"](i), 0, 1)) for i in range(FRAMES)]
    x, y = places["b"](second_annotated)
    results = list(track(frames, {"a": (18, 86, 64, 48), "b": {second_annotated: (x - 32, y - 24, 64, 48)}}))
    assert [(r.frame, r.target) for r in results] == [(i, name) for i in range(FRAMES) for name in "ab"]
    for result in results[:24] + results[-20:]:
        assert result.found and result.center == pytest.approx(places[result.target](result.frame), abs=3)


def test_a_saved_target_is_found_in_another_video(clip, tmp_path):
    list(track(clip, {"card": {5: box_at(5)}}, end=2, save_target=tmp_path / "card.target"))
    with zipfile.ZipFile(tmp_path / "card.target") as archive:
        assert sorted(archive.namelist()) == ["0.png", "target.json"]
    results = list(
        track([picture()] * 2 + [picture((200, 150, 70, 1.3))] * 4, target=tmp_path / "card.target")
    )
    assert not results[0].found and not results[1].found
    last = results[-1]
    assert last.target == "card" and last.center == pytest.approx((200, 150), abs=1)
    assert (last.angle, last.scale) == (pytest.approx(70, abs=2), pytest.approx(1.3, abs=0.04))


def test_a_saved_target_of_version_1_still_loads():
    stored = Path(__file__).parent / "stored" / "card-v1.target"
    last = list(track([picture((200, 150, 30, 0.75))] * 3, target=stored))[-1]
    assert last.found and last.target == "card" and last.center == pytest.approx((200, 150), abs=1)
    assert last.scale == pytest.approx(1.2, abs=0.05)


@pytest.mark.parametrize("kind", ["array", "png", "transparent border", "16-bit"])
def test_a_plain_picture_is_a_target(tmp_path, kind):
    target = pixels = cv2.resize(scene.card(), (64, 48), interpolation=cv2.INTER_AREA)
    if kind == "transparent border":
        pixels = np.pad(cv2.cvtColor(pixels, cv2.COLOR_BGR2BGRA), ((30, 5), (0, 40), (0, 0)))
    if kind != "array":
        target = tmp_path / "card.png"
        cv2.imwrite(str(target), pixels.astype(np.uint16) * 257 if kind == "16-bit" else pixels)
    last = list(track([picture((200, 150, 40, 1.2))] * 3, target=target))[-1]
    assert last.found and last.center == pytest.approx((200, 150), abs=1.5)


def test_a_target_file_that_cannot_be_used_says_why(tmp_path):
    path = tmp_path / "t.target"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("target.json", json.dumps({"format": "sievetrack-target", "version": 2}))
    for content, cause in [(path.read_bytes(), "version 2"), (b"PK\3\4", "damaged"), (b"", "neither")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            track(pictures(), target=path)


def test_our_own_csv_comes_back_unchanged(turning_clip, tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    before = list(track(turning_clip, {'=a,"b"': box_at(0)}, out=first, end=29))
    after = list(track(turning_clip, annotations=first, out=second, end=29))
    for old, new in zip(read_rows(first), read_rows(second), strict=True):
        assert all(old[key] == new[key] for key in ("frame", "target", "x", "y", "w", "h", "angle", "scale"))
    assert np.abs(after[22].corners - before[22].corners).max() < 1.5


@pytest.mark.parametrize(("every", "met"), [(0, [0]), (1, list(range(FRAMES))), (15, [0, 15, 30])])
def test_ground_truth_can_be_thinned(clip, tmp_path, every, met):
    truth = [(x + 0.123, y, w, h) for x, y, w, h in map(box_at, range(FRAMES))]
    np.savetxt(tmp_path / "truth.txt", truth, delimiter=",")
    results = list(track(clip, annotations=tmp_path / "truth.txt", every=every))
    assert [result.frame for result in results if result.box == truth[result.frame]] == met
    assert worst_error(results) < 1


def test_ground_truth_with_boxes_that_cannot_be_learnt(clip, tmp_path):
    path = tmp_path / "truth.csv"
    path.write_text("frame,x,y,w,h\n0,28,56,64,48\n10,100,90,1,1\n99,28,56,64,48\n")
    with pytest.warns(UserWarning) as caught:
        results = list(track(clip, annotations=path))
    messages = " ".join(str(warning.message) for warning in caught)
    assert "line 3: cannot track" in messages and "line 4 and later boxes are past" in messages
    assert results[10].box == (100, 90, 1, 1) and results[-1].found and worst_error(results[11:]) < 1
    path.write_text("900,900,64,48\n")
    with pytest.raises(InputError, match=r"line 1: .* outside the 320 x 240 frame"):
        list(track(clip, annotations=path))


def test_leaving_the_loop_stops_the_threads_and_closes_the_files(clip, tmp_path):
    threads = set(threading.enumerate())
    for result in track(clip, box_at(0), out=tmp_path / "a.csv", overlay=tmp_path / "a.mp4"):
        if result.frame == 9:
            break
    assert set(threading.enumerate()) <= threads
    assert len(read_rows(tmp_path / "a.csv")) == len(read_video(tmp_path / "a.mp4")) == 10


def test_a_matcher_of_ones_own_gets_every_frames_survivors(clip):
    counts = []

    def matcher(search):
        counts.append(len(search.kept.centers))
        return []

    assert len(list(track(clip, box_at(0), end=9, matcher=matcher))) == 10
    assert len(counts) == 9 and min(counts) > 0


def test_the_command_hands_its_matcher_to_the_tracker(clip, folder, monkeypatch):
    given, init = [], Tracker.__init__
    monkeypatch.setattr(Tracker, "__init__", lambda self, **keys: given.append(keys) or init(self, **keys))
    assert run(clip, "--bbox", BOX, "--end", 5, "--matcher", "sift", "--out", "a.csv") == 0
    assert given[0]["matcher"] == "sift" and read_rows("a.csv")[5]["state"] == "tracked"
    assert run(clip, "--bbox", BOX, "--matcher", "orb") == 2
