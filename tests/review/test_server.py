"""The server through its HTTP interface, without a browser."""

import io
import json
import socket
import zipfile

import cv2
import numpy as np
import pytest
from review_client import FIRST, FRAMES, card

from demos import scene
from tracker import track
from tracker.annotations.project_file import load_project
from tracker.cli import main
from tracker.review import tracks
from tracker.review.exports import KINDS


def test_every_route_wants_the_token(client):
    for rule in client.http.application.url_map.iter_rules():
        path = str(rule).replace("TOKEN", "WRONG")
        assert {client.http.open(path, method=method).status_code for method in ("GET", "POST")} == {403}
    assert client.http.get("/?token=é").status_code == 403
    assert client.http.get("/?token=TOKEN").status_code == 200


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:9000", "Origin": "http://localhost:9000"}, 200),
        ({"Host": "other.example"}, 403),
        ({"Host": "localhost.other.example"}, 403),
        ({"Origin": "http://other.example"}, 403),
        ({"Host": "localhost:9000", "Origin": "http://localhost:9001"}, 403),
        ({"Origin": "null"}, 403),
    ],
)
def test_host_and_origin_are_checked(client, headers, status):
    assert client.http.get("/TOKEN/state", headers=headers).status_code == status


def test_no_other_file_is_read_or_written(client, tmp_path):
    (tmp_path / "private.csv").write_text("frame,x,y,w,h\n0,1,2,30,40\n")
    for path in ("page/../server.py", "page/..%2fserver.py", "page/index.html", "clip.mp4", "download"):
        assert client.get(path).status_code == 404
    project = client.get("state").json["project"] | {"track": "private.csv", "targets": [card()]}
    assert "track" not in client.post("change", project=project).json["project"]
    form = {"kind": "csv", "overlay": str(tmp_path / "written.mp4")}
    assert "unknown" in client.http.post("/TOKEN/export", data=form).json["error"]


def test_a_box_is_saved_at_once_and_tracked_as_the_command_would(client, clip):
    client.change(card({"frame": 30, "box": [128, 112, 72, 56]}, absent=[[70, 75]]))
    project = clip.with_name("clip.mp4.review.json")
    assert load_project(project).targets[0].boxes[0].moment == 30
    out = clip.with_suffix(".csv")
    assert main([str(clip), "--annotations", str(project), "--out", str(out)]) == 0
    rows = [
        [line.split(",")[:12] for line in text.splitlines()]
        for text in (client.export("csv").decode(), out.read_text())
    ]
    assert rows[0] == rows[1] and [row[3] for row in rows[0]].count("lost") == 6


def test_hindsight_is_kept_through_a_correction(client, swept):
    client.change(card())
    client.settled()
    client.change(card(), thorough=True)
    assert client.settled()["framesLeft"] == 0 and sorted(set(swept[FRAMES:])) == list(range(FRAMES))
    assert swept[-1] == 0
    corners = np.reshape(client.poses()[FRAMES - 2][:8], (4, 2))
    swept.clear()
    last = {
        "frame": FRAMES - 2,
        "box": [*corners.min(0), *np.ptp(corners, axis=0)],
        "corners": corners.tolist(),
    }
    client.change(card(FIRST, last), thorough=True)
    assert all(client.poses()) and len(swept) < FRAMES / 2


def test_a_planar_track_is_exported_with_its_corners(client):
    corners = [[122, 82], [182, 80], [184, 128], [120, 126]]
    client.change(card(FIRST | {"corners": corners}), planar=True)
    rows = [json.loads(line) for line in client.export("jsonl").splitlines()]
    assert np.allclose(rows[0]["corners"], corners, atol=0.01)
    assert "lost" not in {row["state"] for row in rows}
    assert b"Corner Pin" in client.export("aftereffects")


def test_a_correction_tracks_only_its_stretch_and_a_new_name_nothing(client, swept):
    client.change(card())
    before = client.poses()
    swept.clear()
    corners = np.reshape(before[80][:8], (4, 2))
    box = [*corners.min(0), *np.ptp(corners, axis=0)]
    client.change(card(FIRST, {"frame": 80, "box": box, "corners": corners.tolist(), "angle": before[80][8]}))
    after = client.poses()
    assert not swept and after[:70] == before[:70]
    assert np.allclose(np.array(after)[:, :9], np.array(before)[:, :9], atol=1.5)
    swept.clear()
    client.change(client.settled()["project"]["targets"][0] | {"name": "ace"})
    assert client.poses("ace") == after
    client.post("undo")
    client.post("undo")
    assert client.poses() == before and not swept


def test_stopped_tracking_is_not_exported_as_lost_and_resumes(client, monkeypatch):
    sweep = tracks.sweep

    def stopping(*arguments):
        for index, picture in sweep(*arguments):
            if index == 20:
                client.session.set_stopped(True)
            yield index, picture

    monkeypatch.setattr(tracks, "sweep", stopping)
    client.change(card())
    assert client.settled()["framesLeft"] == FRAMES - 21
    assert [mark > 0 for mark in client.get("marks?target=card").data] == [i <= 20 for i in range(FRAMES)]
    client.http.post("/TOKEN/export", data={"kind": "blur"})
    assert "not tracked yet in frame 21" in client.settled()["export"]["error"]
    assert client.export("csv", end="20").count(b"tracked") == 21
    client.post("resume")
    assert all(client.poses())


@pytest.mark.parametrize(
    ("targets", "settings", "cause"),
    [
        ([card({"frame": FRAMES, "box": [1, 1, 20, 20]})], {}, "past the end"),
        ([card(FIRST, {"frame": 5, "box": [900, 1, 20, 20]})], {}, "outside"),
        ([card(absent=[[0, 5]])], {}, "is absent"),
        ([card(), card()], {}, "same name"),
        ([card(name=" ")], {}, "name is empty"),
        ([card()], {"calibrate": ["1,2,3,4=5"]}, "no unit"),
        ([card()], {"fps": "fast"}, "fps"),
    ],
)
def test_a_bad_change_is_explained_and_not_saved(client, clip, targets, settings, cause):
    assert cause in client.change(*targets, **settings).json["error"]
    assert [path.name for path in clip.parent.iterdir() if path.suffix != ".lock"] == [clip.name]


def test_any_damage_to_a_change_is_refused_or_stored_whole(client):
    client.post("stop")
    random = np.random.default_rng(0)
    oddities = [None, True, -1, 1e400, 2**70, "", "\0", "\ud800", [], [[]], [None, None], {}, {"a": 1}]
    turned = FIRST | {"angle": 3, "corners": [[120, 80], [184, 80], [184, 128], [120, 128]]}
    settings = {
        "fps": 9,
        "origin": "1,2",
        "smooth": "5",
        "relative_to": ["card"],
        "calibrate": ["0,0,9,9=1m"],
    }
    whole = client.get("state").json["project"] | {
        "targets": [card(turned, absent=[[5, 9]])],
        "settings": settings,
    }
    for _ in range(300):
        node = project = json.loads(json.dumps(whole))
        while True:
            key = list(node if isinstance(node, dict) else range(len(node)))[random.integers(len(node))]
            if not isinstance(node[key], dict | list) or random.random() < 0.2:
                break
            node = node[key]
        node[key] = oddities[random.integers(len(oddities))]
        response = client.post("change", project=project)
        assert response.status_code in (200, 400), project
        if response.status_code == 200:
            stored = load_project(client.session.document.path).to_json()
            assert json.loads(json.dumps(stored)) == response.json["project"]
    assert client.settled()["notices"] == []


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_kind_is_exported(client):
    client.change(card(**{"class": "toy"}), calibrate=["0,0,100,0=1m"], fps=60)
    picture = cv2.imencode(".png", np.full((8, 8, 3), 200, np.uint8))[1].tobytes()
    files = {}
    for kind in KINDS:
        more = {"picture": (io.BytesIO(picture), "any.png")} if kind == "insert" else {}
        files[kind] = client.export(kind, start="3", end="8", **more)
    assert len(set(files.values())) == len(KINDS)
    assert client.export("blur", start="3", end="8", blur_shape="oval", blur_margin="50%") != files["blur"]
    row = json.loads(files["jsonl"].splitlines()[0])
    assert (row["frame"], row["time"], row["unit"], row["class"]) == (3, 0.05, "m", "toy")
    with zipfile.ZipFile(io.BytesIO(client.export("yolo-box", keep_every="30"))) as archive:
        assert sum(name.endswith(".txt") for name in archive.namelist()) == 3
        assert b"toy" in archive.read("clip/data.yaml") and b"sievetrack-" not in archive.read(
            "clip/data.yaml"
        )


def test_a_track_file_is_shown_as_it_stands_and_never_changed(open_client, clip, swept):
    results = list(track(clip, {"card": scene.BOX}, out=(table := clip.with_name("boxes.csv")), fps=120))
    stored, client = table.read_bytes(), open_client(table)
    assert np.allclose(
        [pose[:8] for pose in client.poses()], [row.corners.ravel() for row in results], atol=0.3
    )
    assert client.settled()["project"]["settings"] == {"fps": 120} and not swept
    client.change(client.settled()["project"]["targets"][0] | {"absent": [[10, 19]]})
    again = track(clip, annotations=clip.with_name("boxes.csv.review.json"))
    assert [row.frame for row in again if not row.found] == list(range(10, 20))
    assert table.read_bytes() == stored


def test_the_command_explains_what_it_cannot_open(clip, capsys):
    other = clip.with_name("other.json")
    other.write_text('{"format": "sievetrack-project", "version": 1, "size": [10, 10]}')
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in [
            ([other], "is for a video of 10 x 10"),
            ([clip.with_name("missing.csv")], "is not a file"),
            ([clip.parent / "missing" / "new.json"], "folder does not exist"),
            (["--port", "70000"], "not a port"),
            (["--port", taken.getsockname()[1]], "Choose another --port"),
        ]:
            assert main(["review", *map(str, [clip, *arguments])]) != 0
            assert cause in capsys.readouterr().err
