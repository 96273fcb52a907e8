"""The whole way, from the command through a browser to the exported file."""

import csv
import zipfile

import numpy as np
import pytest
from page_fixtures import stored
from review_browser import User, serving

from demos import scene
from tracker.review.exports import KINDS


def test_from_a_box_to_a_checked_and_measured_track(user, project, tmp_path):
    user.drag((120, 80), (184, 128))
    assert stored(user, project)["boxes"][0]["box"] == pytest.approx(scene.BOX, abs=0.5)
    user.press("n")
    user.wait()
    gone = int(user.page.input_value("#frame"))
    assert 90 < gone < 106 and user.text("#frame-state") in ("lost", "doubtful")
    user.press("a")
    user.go_to(128)
    user.press("a")
    assert stored(user, project)["absent"] == [[gone, 128]] and user.text("#frame-state") == "absent"

    user.type("#targets .name", "card")
    user.type("#targets .class", "toy")
    user.page.click("#pick-length")
    user.click((100, 300))
    user.click((300, 300))
    user.type("#real-width", 2)
    user.page.click("#pick-origin")
    user.click((0, 360))
    user.type("#fps", 60)
    rows = list(csv.DictReader(user.export("csv", tmp_path).open()))
    assert [int(row["frame"]) for row in rows if row["state"] == "lost"][: 129 - gone] == list(
        range(gone, 129)
    )
    x, y, *_ = scene.pose(60)
    assert [float(rows[60][key]) for key in ("time", "pos_x", "pos_y")] == pytest.approx(
        [1, x / 100, 3.6 - y / 100], abs=0.03
    )
    assert (rows[60]["target"], rows[60]["class"]) == ("card", "toy")
    with zipfile.ZipFile(user.export("yolo-box", tmp_path, end=59, keep_every=20)) as archive:
        assert sum(name.endswith(".txt") for name in archive.namelist()) == 3
    assert {radio.get_attribute("value") for radio in user.page.locator("#kinds input").all()} == set(KINDS)


def test_a_box_is_moved_resized_turned_and_undone_while_zoomed(user, project):
    def box():
        return stored(user, project)["boxes"][0]

    user.draw(scene.BOX)
    user.press("+", "+")
    user.drag((150, 100), (160, 105))
    assert box()["box"] == pytest.approx([130, 85, 64, 48], abs=0.5)
    user.drag((194, 133), (204, 137))
    assert box()["box"] == pytest.approx([130, 85, 74, 52], abs=0.5)
    x, y = user.on_screen((167, 85))
    user.drag_on_screen((x, y - 24), user.on_screen((127, 111)))
    assert box()["angle"] == pytest.approx(90, abs=1) and box()["box"] == pytest.approx(
        [141, 74, 52, 74], abs=1
    )
    user.press("Control+z", "Control+z", "Control+z", "Control+Shift+z")
    user.page.wait_for_function(
        "() => /16(1\\.[5-9]|2\\.[0-4])/.test(document.getElementById('pose').textContent)"
    )
    assert box()["box"] == pytest.approx([130, 85, 64, 48], abs=0.5)


def test_steps_play_and_scrubbing_show_the_numbered_frame(user):
    def card_is_where_it_belongs(frame):
        user.sees(frame)
        x, y = (round(value) - 20 for value in scene.pose(frame)[:2])
        grab = f"(c => (c.drawImage(m.store.picture, {-x}, {-y}), [...c.getImageData(0, 0, 40, 40).data]))"
        seen = np.reshape(
            user.ask("store", f"{grab}(new OffscreenCanvas(40, 40).getContext('2d'))"), (40, 40, 4)
        )
        errors = [
            np.abs(scene.picture(near)[y : y + 40, x : x + 40] - seen[..., 2::-1]).mean()
            for near in range(frame - 1, frame + 2)
        ]
        return np.argmin(errors) == 1

    user.press("ArrowRight", "Shift+ArrowRight", "ArrowRight", "ArrowLeft")
    assert card_is_where_it_belongs(11)
    user.type("#frame", "1.5s")
    assert card_is_where_it_belongs(45) and user.text("#time") == "0:01.500"
    lanes = user.page.locator("#timeline").bounding_box()
    user.drag_on_screen((lanes["x"] + 600, lanes["y"] + 10), (lanes["x"] + 300, lanes["y"] + 10))
    user.wait()
    assert card_is_where_it_belongs(28)
    user.go_to(160)
    user.press(" ")
    user.sees(scene.FRAMES - 1)


def test_names_stay_text_and_a_killed_server_loses_nothing(user, browser, footage, project):
    name = '<img src=x onerror="throw 1">'
    user.draw(scene.BOX)
    user.type("#targets .name", name)
    user.press("t")
    user.draw((485, 50, 70, 65))
    user.type("#targets .name >> nth=1", name)
    user.page.wait_for_selector("#toasts :text('same name')")
    user.page.select_option("#reference", name)
    user.wait()
    user.server.kill()
    user.page.wait_for_selector("#saved.offline")
    with serving(footage, project) as (_, address):
        again = User(browser, address)
        again.wait()
        assert [field.input_value() for field in again.page.locator("#targets .name").all()] == [
            name,
            "target 2",
        ]
        assert again.page.input_value("#reference") == name and again.page.locator("img").count() == 1
        assert again.text("#progress") == "All frames tracked" and not again.faults
