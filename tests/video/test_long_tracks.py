"""`export` does work for the rows that there are, not for each frame or each target in each frame."""

from xml.etree import ElementTree

import matplotlib
import pytest
from app_scenes import read_rows, run

from tracker import export
from tracker.tracks import Tracks
from tracker.video import lost_rows
from tracker.video.export import Export


def work(path, **outputs):
    """The frames that pass through the pipeline, and the results in them."""
    with Export(path, None, outputs, fps=30) as export:
        counts = [len(Tracks.of(frame)) for frame in export.frames()]
    return len(counts), sum(counts)


def test_a_gap_in_the_frame_numbers_is_not_walked(folder):
    (folder / "a.csv").write_text("frame,x,y,w,h\n0,5,5,20,20\n1,6,5,20,20\n9000000,7,5,20,20\n")
    assert work("a.csv", out=["b.csv", "b.xml"]) == (4, 3)
    assert [row["frame"] for row in read_rows("b.csv")] == ["0", "1", "9000000"]
    boxes = [(box.get("frame"), box.get("outside")) for box in ElementTree.parse("b.xml").iter("box")]
    assert boxes == [("0", "0"), ("1", "0"), ("2", "1"), ("9000000", "0")]


def test_a_crowd_costs_its_rows(folder):
    lines = [
        f"{frame + 1},{frame // 3 + 1},6.000,6.000,20.000,20.000,1.000,-1,-1,-1\n" for frame in range(900)
    ]
    (folder / "a.txt").write_text("".join(lines))
    assert work("a.txt", out="b.txt") == (900, 900)
    assert (folder / "b.txt").read_text() == "".join(lines)
    assert run("export", "a.txt", "--out", "b.txt", "--absent", "2=4..4", "--absent", "2=5..") == 0
    assert (folder / "b.txt").read_text() == "".join(lines[:4] + lines[6:])


def write_mot(folder, frames_by_id):
    lines = (
        f"{frame + 1},{name},{6 + frame % 50},6,20,20,1,-1,-1,-1\n"
        for name, frames in frames_by_id.items()
        for frame in frames
    )
    (folder / "a.txt").write_text("".join(lines))


def listed(rows, name):
    return [(int(row["frame"]), row["state"]) for row in rows if row["target"] == name]


def test_a_table_of_a_mot_crowd_lists_each_gap_once(folder):
    write_mot(folder, {name + 1: range(3 * name, 3 * name + 3) for name in range(300)})
    with pytest.warns(UserWarning, match="900 frames would be mostly lost rows.*--start and --end"):
        assert work("a.txt", out="b.csv") == (900, 900 + 3 * 300 - 3)
    tracked = [(frame, "tracked") for frame in (3, 4, 5)]
    assert listed(read_rows("b.csv"), "2") == [(0, "lost"), *tracked, (6, "lost"), (899, "lost")]
    assert len(export("a.txt", start=3, end=102, fps=30)) == 300 * 100


@pytest.mark.parametrize("name", ["a.txt", "a.xml"])
def test_a_gap_in_mot_or_cvat_is_not_walked(folder, name):
    write_mot(folder, {1: [0, 1, 9_000_000]})
    assert run("export", "a.txt", "--out", "a.xml") == 0
    with pytest.warns(UserWarning, match="mostly lost rows"):
        rows = [(row.frame, row.found) for row in export(name, fps=30)]
        assert work(name, out="b.jsonl", summary="s.csv", plot="p.png") == (5, 4)
    assert rows == [(0, True), (1, True), (2, False), (9_000_000, True)]
    (summary,) = read_rows("s.csv")
    assert float(summary["time_tracked"]) == pytest.approx(0.1)
    assert float(summary["time_lost"]) == pytest.approx(300_000, abs=0.2)


def test_a_few_targets_get_every_lost_row_of_their_video(folder, clip, monkeypatch, recwarn):
    monkeypatch.setattr(lost_rows, "MOST_ROWS", 0)
    write_mot(folder, {name: [name] for name in range(1, 11)})
    rows = export("a.txt", clip)
    assert len(rows) == 10 * (rows[-1].frame + 1) > 200 and not recwarn


def test_a_summary_and_a_plot_are_the_same_without_the_lost_rows(folder, monkeypatch, recwarn):
    monkeypatch.setitem(matplotlib.rcParams, "path.simplify", False)  # it goes by the number of points
    write_mot(folder, {1: [*range(9), *range(40, 60)], 2: [30], 3: [199], 4: range(100, 180, 9)})

    def made():
        outputs = {"summary": "s.csv", "plot": "p.png", "zone": "z=0,0,40,40", "origin": "0,0"}
        return work("a.txt", **outputs)[1], read_rows("s.csv"), (folder / "p.png").read_bytes()

    full, summary, plot = made()
    monkeypatch.setattr(lost_rows, "MOST_ROWS", 0)
    brief, brief_summary, brief_plot = made()
    assert (full, brief) == (800, 58) and brief_summary == summary and brief_plot == plot and not recwarn


def test_a_reference_that_comes_late_is_not_searched_for_frame_by_frame(folder):
    (folder / "a.csv").write_text("frame,target,x,y,w,h\n0,a,5,5,20,20\n9000000,b,7,5,20,20\n")
    with Export("a.csv", None, {}, fps=30) as late:
        assert list(late.context.whole.frames) == [0, 9_000_000]
