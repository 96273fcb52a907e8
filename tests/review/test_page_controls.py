"""Clicks, keys and typed text on the review page, the clumsy ones too."""

import csv
import json
import re

import pytest
from app_scenes import read_rows
from page_fixtures import saved, stored

from demos import scene

PILLAR = (485, 50, 70, 65)


def draw_two(user):
    user.draw(scene.BOX)
    user.press("t")
    user.draw(PILLAR)
    user.wait()


def test_the_mouse_on_several_targets(user, project):
    def names():
        return [target["name"] for target in saved(user, project)["targets"]]

    draw_two(user)
    user.drag((150, 100), (160, 105))
    first, second = (target["boxes"] for target in saved(user, project)["targets"])
    assert [box["box"] for box in first + second] == [
        pytest.approx(box, abs=1) for box in ([130, 85, 64, 48], list(PILLAR))
    ]
    assert user.ask("store", "m.store.selected") == 0

    user.page.click("#targets .name >> nth=1")
    user.press("ArrowRight", "f")
    user.sees(1)
    assert user.ask("store", "m.store.selected") == 1 and names() == ["target 1", "target 2"]
    user.page.dblclick("#targets .name >> nth=1")
    user.press("x", "Escape")
    assert names()[1] == user.page.input_value("#targets .name >> nth=1") == "target 2"
    user.press("F2", "y", "Enter")
    assert names() == ["target 1", "y"]

    user.page.dblclick("#targets .remove >> nth=0", delay=60)
    assert names() == ["y"]


def test_keys(user, project, tmp_path):
    def press_in_russian(key, code):
        user.page.dispatch_event("body", "keydown", {"key": key, "code": code})

    user.draw(scene.BOX)
    header = next(csv.reader(user.export("csv", tmp_path).open()))
    user.go_to(60)
    user.wait()
    press_in_russian("\u043b", "KeyK")
    assert [box["frame"] for box in stored(user, project)["boxes"]] == [0, 60]
    assert not user.page.is_checked("#planar")
    assert next(csv.reader(user.export("csv", tmp_path).open())) == header

    user.go_to(55)
    user.press("a")
    user.go_to(65)
    user.press("a")
    user.page.wait_for_selector("#toasts :text('removes your box at frame 60')")
    assert stored(user, project)["absent"] == [[55, 65]]


def test_n_stops_where_each_doubt_begins(user):
    user.draw(scene.BOX)
    user.wait()
    marks = [255] * 20 + [1] * 3 + [255] * 2 + [40] * 5 + [255] + [1] * 9
    marks += [255] * (scene.FRAMES - len(marks))
    user.ask("tracks", f"m.marksOf({{name: 'target 1'}}).set({marks})")
    for key, frame in (("n", 20), ("n", 25), ("n", 31), ("n", 20), ("Shift+N", 31)):
        user.press(key)
        user.sees(frame)


def test_numbers_are_read_as_people_type_them(user):
    def read(text):
        call = f"m.readQuantity({json.dumps(text)}, 'Length')"
        return user.ask(
            "numbers", f"(() => {{ try {{ return {call}[0] }} catch (e) {{ return e.message }} }})()"
        )

    plain = {"1,5": 1.5, "1.5 m": 1.5, "0,125": 0.125, "1 000": 1000, "1'000": 1000, "1.000,5": 1000.5}
    plain |= {"1,000.5": 1000.5, "1,000,000": 1e6, "23.976": 23.976, "1/4": 0.25, "\u0661\u066b\u0665": 1.5}
    assert {text: read(text) for text in plain} == plain
    assert "mean 1 or 1000?" in read("1,000") and "mean 1.5 or 1500?" in read("1.500")
    assert all("is not a number" in read(text) for text in ("", "m", "1,2,3", "1/0", "1..5"))


def test_a_refusal_keeps_the_clicks_and_the_text(user, project):
    user.draw(scene.BOX)
    user.type("#smooth", "5 apples")
    user.page.wait_for_selector("#smooth[aria-invalid=true]")
    assert "Smooth over" in user.text("#measuring-problem") and "--" not in user.text("#measuring-problem")
    user.type("#fps", "1,000")
    user.page.wait_for_selector("#toasts :text('1 or 1000')")

    user.page.click("#pick-length")
    user.click((100, 300))
    user.click((300, 300))
    user.type("#real-width", "1,500")
    assert "1.5 or 1500" in user.text("#size-problem") and user.page.input_value("#real-width") == "1,500"
    user.type("#real-width", "1,5")
    ((key, (calibration,)),) = saved(user, project)["settings"].items()
    assert key == "calibrate" and calibration.endswith("=1.5m")
    assert [float(each) for each in calibration[:-5].split(",")] == pytest.approx([100, 300, 300, 300], abs=1)
    assert [user.page.input_value(field) for field in ("#smooth", "#fps")] == ["5 apples", "1,000"]


def test_the_export_dialog_warns_once_and_starts_afresh(user):
    user.draw(scene.BOX)
    user.wait()
    user.press("e")
    user.page.check("#kinds input[value=blur]")
    user.page.fill("#option-start", "90")
    user.page.fill("#option-end", "125")
    with user.page.expect_download():
        user.page.dblclick("#export", delay=60)
    user.wait()
    assert "lost" in user.text("#export-message") and "--" not in user.text("#export-message")
    assert sum(url.endswith("/export") for url in user.requests) == 1
    user.press("Escape", "e")
    assert user.text("#export-message") == user.page.input_value("#option-start") == ""
    assert user.page.is_hidden("#download")


def test_the_summary_takes_a_zone_on_each_line(user):
    user.draw(scene.BOX)
    user.wait()
    user.press("e")
    user.page.check("#kinds input[value=summary]")
    user.page.fill("#option-zone", "nest=0,0,250,200\n\nfood=300,150,500,120,560,300\n")
    with user.page.expect_download() as download:
        user.page.click("#export")
    (row,) = read_rows(download.value.path())
    assert (row["nest_entries"], row["nest_first"]) == ("1", "0") and float(row["food_time"]) > 0


def test_the_motion_is_the_exported_one_and_follows_the_player(user, tmp_path):
    user.draw(scene.BOX)
    user.type("#calibrate", "0,0,100,0=1m")
    rows = list(csv.DictReader(user.export("csv", tmp_path).open()))
    for frame in (20, 45):
        user.go_to(frame)
        user.wait()
        shown = re.findall(r"[xy] (-?[\d.e-]+\d|\d)", user.page.get_attribute("#motion", "aria-label"))
        expected = [float(rows[frame][f"{name}_{axis}"]) for name in ("pos", "vel", "acc") for axis in "xy"]
        assert list(map(float, shown)) == pytest.approx(expected, rel=1e-3, abs=1e-4)  # four digits
    panel = user.page.locator("#motion").bounding_box()
    user.page.mouse.click(panel["x"] + 52, panel["y"] + 50)
    user.sees(0)
