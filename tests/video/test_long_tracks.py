"""`export` does work for the rows that there are, not for each frame or each target in each frame."""

from xml.etree import ElementTree

from app_scenes import read_rows, run

from tracker.tracks import Tracks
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
