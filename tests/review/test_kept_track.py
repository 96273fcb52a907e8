"""What was checked on the page comes back: after a restart, an undo, another edit, and in exports."""

import json
import shutil
import zipfile
from io import BytesIO
from pathlib import Path

import numpy as np
import pytest
from review_client import FIRST, FRAMES, card, correction, still

from demos import scene
from stream import Frame, VideoSink
from tracker import InputError, Tracker, export, track
from tracker.annotations import project_file
from tracker.annotations.project_file import load_project
from tracker.cli import main
from tracker.review import tracks

NAMES = ("card", "still 1", "still 2")


@pytest.fixture
def busy(client):
    """Three targets, one of them corrected."""
    client.change(card(FIRST, correction(50)), still(1), still(2))
    client.settled()
    return client


@pytest.fixture
def no_tracking(monkeypatch):
    def forbid():
        monkeypatch.setattr(Tracker, "init", lambda *_, **__: pytest.fail("a tracker was started"))

    return forbid


def shown(client, names=NAMES):
    return [client.poses(name) for name in names]


def poses_of(results):
    return [
        [*each.corners.ravel().tolist(), each.angle, each.scale, each.score] if each.found else None
        for each in results
    ]


def test_a_restart_shows_the_same_rows_without_tracking(busy, open_client, no_tracking):
    before, table = shown(busy), busy.export("csv")
    no_tracking()
    again = open_client(restart=True)
    assert again.get("state").json["framesLeft"] == 0
    assert shown(again) == before and again.export("csv") == table and again.settled()["notices"] == []


def test_the_command_and_export_give_the_pages_rows(busy, clip, no_tracking):
    project, table = busy.session.document.path, busy.export("csv")
    no_tracking()
    for results in (list(track(clip, annotations=project)), export(project), export(project, clip)):
        assert [poses_of(each for each in results if each.target == name) for name in NAMES] == shown(busy)
    for arguments in ([clip, "--annotations", project], ["export", project], ["export", project, clip]):
        out = clip.with_name(f"{len(arguments)}{arguments[0] == clip}.csv")
        assert main([*map(str, arguments), "--out", str(out)]) == 0
        assert out.read_bytes() == table


def test_rows_do_not_depend_on_when_they_were_tracked(busy, open_client, clip, monkeypatch):
    before = shown(busy)
    monkeypatch.setattr(tracks, "_TURN_SECONDS", 0.02)
    other = open_client(clip.with_name("other.json"))
    for targets in ([still(2)], [still(2), card()], [still(2), card(FIRST, correction(50)), still(1)]):
        other.change(*targets)
    assert shown(other) == before


def test_undo_and_redo_restore_rows_without_tracking(busy, no_tracking):
    before, (first, *others) = shown(busy), busy.targets()
    busy.change(first | {"boxes": [FIRST, correction(30)]}, *others)
    after = shown(busy)
    busy.change(*others)
    assert after[0] != before[0] and shown(busy, NAMES[1:]) == before[1:]
    no_tracking()
    for action, expected in (("undo", after), ("undo", before), ("redo", after)):
        busy.post(action)
        assert shown(busy) == expected


def test_another_target_changes_no_rows(busy):
    before, targets = shown(busy), busy.targets()
    busy.change(*targets, card(name="twin"))
    assert shown(busy) == before
    busy.change(targets[0], targets[2])
    assert shown(busy, NAMES[::2]) == before[::2]


@pytest.mark.parametrize("boxes", [[FIRST, correction(50)], [FIRST]], ids=["beside a box", "over a box"])
def test_an_absence_changes_no_frame_outside_it(busy, open_client, boxes):
    before, (first, last) = busy.poses(), (45, 55) if len(boxes) == 1 else (20, 30)
    busy.change(card(*boxes, absent=[[first, last]]))
    expected = [None if first <= frame <= last else pose for frame, pose in enumerate(before)]
    assert busy.poses() == expected == open_client(restart=True).poses()


def test_the_rows_of_a_box_that_an_absence_removed_go_with_the_absence(client):
    client.change(card())
    before = client.poses()
    client.change(card(FIRST, {"frame": 50, "box": [390, 60, 60, 70]}))
    assert client.poses() != before
    client.change(card(absent=[[50, 50]]))
    client.change(card())
    assert client.poses() == before


def test_many_boxes_are_tracked_as_ground_truth_and_each_can_be_removed(client, open_client, swept):
    boxes = [correction(frame) for frame in range(4, FRAMES - 4, 4)]
    client.change(card(*boxes))
    before = client.poses()
    assert all(before) and len(swept) < 3 * FRAMES
    client = open_client(restart=True)
    assert client.poses() == before
    client.change(card(*boxes[:9], *boxes[10:]))
    after = client.poses()
    assert all(after) and after[:36] == before[:36] and after[40] != before[40]


def test_a_correction_that_was_stopped_is_exported_with_a_warning(client, monkeypatch):
    client.change(card())
    client.settled()
    sweep = tracks.sweep

    def stopping(*arguments):
        for step in sweep(*arguments):
            client.session.set_stopped(True)
            yield step

    monkeypatch.setattr(tracks, "sweep", stopping)
    client.change(card(FIRST, correction(50)))
    client.settled()
    with pytest.warns(UserWarning, match="at frame 50 is not tracked to its end"):
        export(client.session.document.path)


def test_lost_rows_keep_the_last_pose_whatever_the_range(client):
    client.change(card(absent=[[40, 55]]))
    client.settled()
    whole, part = (export(client.session.document.path, start=start, end=50) for start in (0, 42))
    assert not part[0].found and part[0].box == whole[39].box


def test_a_time_lapse_opens_with_its_rate(open_client, clip):
    (table := clip.with_name("hours.csv")).write_text("frame,time,x,y,w,h\n0,0,1,1,20,20\n1,3600,1,1,20,20\n")
    assert open_client(table).settled()["project"]["settings"]["fps"] == pytest.approx(1 / 3600, rel=1e-5)


def test_a_project_of_version_1_opens_whole_and_is_then_kept(open_client, clip, no_tracking):
    path = shutil.copy(Path(__file__).with_name("stored") / "project-v1.json", clip.with_name("old.json"))
    old, client = json.loads(path.read_bytes()), open_client(path)
    assert client.settled()["project"] == old | {"version": 2}
    before = shown(client, ["card", "Säule"])
    assert [frame for frame, pose in enumerate(before[0]) if not pose] == list(range(70, 76))
    assert json.loads(path.read_bytes())["version"] == 2
    no_tracking()
    assert shown(open_client(path, restart=True), ["card", "Säule"]) == before


def test_tracking_that_was_stopped_goes_on_after_a_restart(client, open_client, clip, monkeypatch):
    sweep = tracks.sweep

    def stopping(*arguments):
        for index, picture in sweep(*arguments):
            client.session.set_stopped(index >= 20)
            yield index, picture

    monkeypatch.setattr(tracks, "sweep", stopping)
    client.change(card())
    before = client.poses()
    with pytest.raises(InputError, match="not tracked yet in frame 21"):
        export(client.session.document.path)
    monkeypatch.undo()
    after = open_client(restart=True).poses()
    assert all(after) and after[:21] == before[:21]


@pytest.mark.parametrize(
    ("count", "speed", "cause"), [(FRAMES, 1, "something else"), (FRAMES - 5, 3, "85 frames")]
)
def test_another_video_of_the_same_size_is_refused(busy, clip, capsys, count, speed, cause):
    project = shutil.copy(busy.session.document.path, clip.with_name("copy.json"))
    with VideoSink(other := clip.with_name("other.mp4")) as video:
        for index in range(count):
            video(Frame(scene.picture(index // speed), index=index, time=index / 30))
    for arguments in (
        ["review", other, project],
        [other, "--annotations", project],
        ["export", project, other],
    ):
        assert main(list(map(str, arguments))) != 0
        assert cause in capsys.readouterr().err


def test_the_same_footage_in_another_file_is_taken(busy, clip):
    with VideoSink(other := clip.with_name("again.mkv")) as video:
        for index in range(FRAMES):
            video(Frame(scene.picture(index // 3), index=index, time=index / 30))
    assert len(export(busy.session.document.path, other)) == 3 * FRAMES


def test_a_second_server_is_refused_until_the_first_stops(client, open_client, clip):
    client.change(card())
    (link := clip.with_name("link.json")).symlink_to(client.session.document.path)
    for path in (None, link):
        with pytest.raises(InputError, match="open in another"):
            open_client(path)
    assert open_client(restart=True).targets()[0]["name"] == "card"


def test_an_edit_by_another_program_is_not_overwritten(busy):
    path, before = busy.session.document.path, busy.poses()
    path.write_text(path.read_text().replace('"card"', '"renamed"'))
    assert busy.change(still(1)).status_code == 409
    assert busy.poses("renamed") == before


def test_a_project_too_large_to_open_is_not_saved(busy, monkeypatch):
    stored = (path := busy.session.document.path).read_bytes()
    monkeypatch.setattr(project_file, "LARGEST_FILE", len(stored) + 100)
    assert "remove a target" in busy.change(*busy.targets(), card(name="x" * 99)).json["error"]
    assert path.read_bytes() == stored and len(load_project(path).targets) == 3


def test_a_project_of_ten_megabytes_opens_again(client, open_client):
    client.post("stop")
    box = {"box": [1 / 3, 1 / 3, 100 / 3, 100 / 3], "angle": 1 / 3}
    box["corners"] = (np.array([[1, 1], [100, 1], [100, 100], [1, 100]]) / 3).tolist()
    targets = [
        card(*(box | {"frame": frame} for frame in range(FRAMES)), name=str(name)) for name in range(220)
    ]
    assert client.change(*targets).status_code == 200
    assert client.session.document.path.stat().st_size > 10e6
    assert open_client(restart=True).get("state").json["project"] == client.get("state").json["project"]


@pytest.mark.filterwarnings("ignore:.*never tracked")
def test_frames_that_were_never_tracked_are_not_exported_as_lost(open_client, clip):
    list(track(clip, {"card": scene.BOX}, end=29, out=(table := clip.with_name("boxes.csv"))))
    client = open_client(table)
    assert client.settled()["untracked"] == FRAMES - 30
    assert client.export("csv").decode().count("\n") == 31 and b"lost" not in client.export("csv")
    client.change(client.targets()[0] | {"absent": [[5, 6]]})
    with pytest.warns(UserWarning, match="never tracked in frames 30 to 89"):
        assert [row.frame for row in export(client.session.document.path)] == list(range(30))
    with pytest.warns(UserWarning, match="never tracked in frame 30"):
        assert [row.frame for row in track(clip, annotations=client.session.document.path)] == list(range(30))


def test_a_kept_box_adds_no_columns_and_moves_no_other_frame(client):
    client.change(card())
    before, header = client.poses(), client.export("csv").splitlines()[0]
    *corners, angle, _, _, x, y, w, h = dict(client.get("poses/60/1?boxes").json)["card"][0]
    kept = {"frame": 60, "box": [x, y, w, h], "angle": angle, "corners": np.reshape(corners, (4, 2)).tolist()}
    client.change(card(FIRST, kept))
    assert client.export("csv").splitlines()[0] == header
    assert np.allclose(np.array(client.poses())[:, :10], np.array(before)[:, :10], atol=0.011)


def test_a_measurement_does_not_depend_on_the_range_or_the_targets_exported(client):
    client.change(card(), still(1), relative_to=["card"], origin="200,170@60", calibrate=["0,0,100,0=1m@60"])

    def row(**form):
        rows = map(json.loads, client.export("jsonl", **form).splitlines())
        return next(row for row in rows if (row["frame"], row["target"]) == (60, "still 1"))

    whole = row()
    assert row(start="40") == row(target="still 1") == whole
    alone = row(start="60", end="60", target="still 1")
    assert (alone["pos_x"], alone["pos_y"]) == (whole["pos_x"], whole["pos_y"])
    assert (whole["pos_x"], whole["pos_y"]) == pytest.approx((2.2, 0.75), abs=0.02)
    curves = client.get("motion/60/1?target=still 1").json
    assert curves["unit"] == "m"
    assert curves["rows"][0][1:5] == pytest.approx(
        [whole[key] for key in ("pos_x", "pos_y", "vel_x", "vel_y")], abs=1e-3
    )


def test_a_class_keeps_its_number_in_every_archive(client):
    def number(name):
        with zipfile.ZipFile(
            BytesIO(client.export("yolo-box", target=name, start="20", end="20"))
        ) as archive:
            (label,) = (each for each in archive.namelist() if each.endswith(".txt"))
            return int(archive.read(label).split()[0])

    client.change(card(**{"class": "toy"}), still(1) | {"class": "spot"})
    assert (number("still 1"), number("card")) == (1, 0)
    client.change(still(2) | {"class": "ant"}, client.targets()[1])
    assert (number("still 1"), number("still 2")) == (1, 2)


@pytest.mark.parametrize("new_name", ["ace", None])
def test_a_target_is_renamed_or_removed_while_its_export_waits(busy, new_name):
    first, *others = busy.targets()
    with busy.session._wishes:  # holds the worker back
        busy.http.post("/TOKEN/export", data={"kind": "csv", "target": "card"})
        busy.change(*[first | {"name": new_name}] * bool(new_name), *others)
    outcome = busy.settled()["export"]
    if new_name:
        assert busy.session.download.read_text().count(",ace,") == FRAMES
    else:
        assert "removed while the export waited" in outcome["error"]


def test_refusals_name_the_pages_controls(client):
    client.change(card())
    for kind, form, label in [
        ("crop", {"crop_size": "big"}, "Size"),
        ("crop", {"crop_smooth": "-1"}, "Smooth over"),
        ("yolo", {"keep_every": "0"}, "Every Nth frame"),
        ("yolo", {"min_score": "7"}, "Lowest score"),
        ("blur", {"blur_margin": "wide"}, "Margin"),
    ]:
        refusal = client.refusal(kind, **form)
        assert label in refusal and "--" not in refusal
    assert "“Smooth over”" in client.change(card(), smooth="soon").json["error"]


def test_a_bad_smooth_value_in_the_file_blocks_nothing_else(open_client, clip):
    project = {
        "format": "sievetrack-project",
        "version": 1,
        "settings": {"smooth": "soon"},
        "targets": [card()],
    }
    (path := clip.with_name("old.json")).write_text(json.dumps(project))
    client = open_client(path)
    assert client.change(card(), still(1), smooth="soon", origin="1,2").status_code == 200
    assert client.export("mot") and "Smooth over" in client.refusal("csv")


def test_an_old_address_gets_a_page_and_not_json(client):
    response = client.http.get("/?token=OLD", headers={"Accept": "text/html,*/*;q=0.8"})
    assert (response.status_code, response.mimetype) == (403, "text/html") and b"is old" in response.data
