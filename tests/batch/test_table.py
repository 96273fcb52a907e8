import os
import re
import sys
from pathlib import Path

import pytest
from batch_scenes import CELL, write_table

from tracker.annotations.boxes import parse_annotation
from tracker.batch.columns import COLUMNS
from tracker.batch.table import read_jobs
from tracker.cli import main
from tracker.cli.arguments import build_parser, parse_arguments
from tracker.cli.batch import translate


def boxes(job):
    return [(name, mark.box, mark.moment) for name, mark in map(parse_annotation, job.flags["bbox"])]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('video,bbox\nday/é.mp4,"28.5,56,64,48@40"\n', "utf-8"),
        ('Video\r\n\r\n VIDEO ; BBox ;Notes\r\n;;\r\nday\\é.mp4;"28,5; 56; 64; 48@40";ok\r\n', "utf-8-sig"),
        ("File\tX (px)\tY\tWidth\tHeight\tFrame\nday/é.mp4\t28,50\t56\t64\t48\t40,00\n", "utf-16"),
        ("sep=,\nbox,frame,width,height,path\n28.5 56 64 48,40,1920,1080,day/é.mp4", "utf-8"),
    ],
)
def test_a_table_as_people_save_it(tmp_path, text, encoding):
    (tmp_path / "jobs.csv").write_bytes(text.encode(encoding))
    (job,) = read_jobs(str(tmp_path / "jobs.csv"))
    assert not job.problem and boxes(job) == [("0", (28.5, 56, 64, 48), 40)]
    assert job.inputs() == [str(tmp_path / "day/é.mp4")] and job.out == str(tmp_path / "results/é.csv")


def test_rows_with_one_video_and_one_out_are_one_job(tmp_path):
    rows = [
        "a.mp4,cat,0,1 2 30 40,",
        "a.mp4,cat,9,5 6 30 40,",
        "./a.mp4,dog,,7 8 30 40,",
        "a.mp4,,,1 1 9 9,b.csv",
    ]
    together, apart = read_jobs(write_table(tmp_path, "video,name,frame,bbox,out", *rows))
    assert [(name, frame) for name, _, frame in boxes(together)] == [("cat", 0), ("cat", 9), ("dog", None)]
    assert apart.out == str(tmp_path / "b.csv")


def test_columns_become_the_commands_flags(tmp_path):
    header = "video,name,target,Crop,Crop Size,upright,end,format,save_target"
    (job,) = read_jobs(write_table(tmp_path, header, "-a.mp4,cat,t.png,c.mp4,64x48,Yes,20,MOT,s.target"))
    flags = parse_arguments(job.command())
    assert (flags.video, flags.target) == (str(tmp_path / "-a.mp4"), [f"cat={tmp_path / 't.png'}"])
    assert (flags.crop_size, flags.upright, flags.end, flags.format) == ((64, 48), True, 20, "mot")
    assert (flags.out, flags.save_target) == ([str(tmp_path / "results/-a.txt")], str(tmp_path / "s.target"))


def test_namesakes_get_results_of_their_own(tmp_path):
    videos = ["a/x.mp4", "b/x.mp4", "b/x.mov", "y.mp4", "shots/*.png"]
    table = write_table(tmp_path, "video,bbox", *(f"{video},{CELL}" for video in videos))
    names = [Path(job.out).relative_to(tmp_path / "o").as_posix() for job in read_jobs(table, tmp_path / "o")]
    assert names == ["a/x.csv", "b/x.mp4.csv", "b/x.mov.csv", "y.csv", "shots.csv"]


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b.mp4,1 2 3", "not four numbers"),
        ("b.mp4,cat=", "cannot draw"),
        ("b.mp4,", "nothing to track"),
        (f",{CELL}", "video cell is empty"),
        (f"b.mp4,{CELL},,soon", "not a frame or a time"),
        (f"b.mp4,{CELL},-", "name a file"),
        (f"b.mp4,{CELL},a.mp4", "would overwrite an input"),
        (f"b.mp4,{CELL},link.csv", "would overwrite an input"),
        (f"b.mp4,{CELL},./a.csv", "would overwrite an output"),
        (f"b.mp4,{CELL},jobs.csv", "would overwrite the table"),
        (f"rtsp://me:secret@127.0.0.1/live,{CELL}", "download the video first"),
    ],
)
def test_a_bad_row_fails_alone(tmp_path, row, cause):
    os.symlink("a.mp4", tmp_path / "link.csv")
    good, bad = read_jobs(write_table(tmp_path, "video,bbox,out,end", f"a.mp4,{CELL},a.csv", row))
    translate(bad)
    assert not good.problem and cause in bad.problem and bad.where.endswith("line 3")
    assert "secret" not in repr(bad)


@pytest.mark.parametrize(
    ("lines", "flags", "status", "cause"),
    [
        ([f"a.mp4,{CELL}"], [], 1, "no header"),
        (["video,bbox"], [], 1, "lists no jobs"),
        (["video,bbox", "a.mp4,1,2,30,40"], [], 1, "put quotes"),
        ([], ["--workers=0"], 2, "1 or more"),
        ([], ["--workers=2", "--scheduler=127.0.0.1:1"], 2, "leave it out"),
        ([], ["--scheduler="], 2, "is empty"),
    ],
)
def test_a_bad_table_or_flag_gets_one_line(tmp_path, capsys, lines, flags, status, cause):
    pytest.importorskip("distributed")
    assert main(["batch", write_table(tmp_path, *lines), *flags]) == status
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line and os.listdir(tmp_path) == ["jobs.csv"]


def test_without_dask_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["batch", "jobs.csv"]) == 1 and ".[batch]" in capsys.readouterr().err


def test_a_misspelt_column_is_named_and_the_users_own_is_not(tmp_path):
    with pytest.warns(UserWarning) as warned:
        read_jobs(write_table(tmp_path, "video,bbox,Ovrelay,notes,camera", f"a.mp4,{CELL},o.mp4,blurr,2"))
    (warning,) = warned
    assert "'Ovrelay' is ignored. Is it 'overlay'?" in str(warning.message)


def test_every_flag_that_suits_a_batch_is_a_column():
    unsuited = "help version quiet bbox show show-screen rulers no-screen size list-cameras timeout reconnect"
    flags = set(re.findall(r"(?m)^  (?:-\w, )?--([a-z-]+)", build_parser().format_help()))
    assert flags - set(COLUMNS) == {*unsuited.split(), "realtime", "serve"}


def test_cells_keep_their_case_and_take_the_rows_name(tmp_path):
    header = "video,name,bbox,format,class,absent,calibrate,origin,relative to,thorough"
    cells = f'a.mp4,Cat,{CELL},coco,Pet,5..9,"0,0,9,0=1m","4,5",Wall,yes'
    (job,) = read_jobs(write_table(tmp_path, header, cells))
    translate(job)
    wanted = {"classes": ["Cat=Pet"], "absent": ["Cat=5..9"], "relative_to": ["Wall"], "thorough": True}
    assert not job.problem and job.keywords | wanted | {"origin": "4,5"} == job.keywords
    assert job.out == str(tmp_path / "results/a.json")


def test_notes_under_a_flags_name_are_set_aside_with_a_warning(tmp_path):
    rows = [f"a.mp4,{CELL},Lab 2,very,no,3b", 'a.mp4,"1,1,9,9@5",Lab 3,,,']
    with pytest.warns(UserWarning, match="your own notes") as warned:
        (job,) = read_jobs(write_table(tmp_path, "video,bbox,origin,smooth,absent,class", *rows))
    assert len(warned) == 4 and not job.problem and set(job.flags) == {"bbox", "out"}


def test_detections_are_something_to_track_and_a_count_of_them_is_a_note(tmp_path):
    (tmp_path / "det.txt").write_text("1,-1,11,21,30,40,0.9\n")
    rows = ["a.mp4,,det.txt,0.5", f"b.mp4,{CELL},12,high"]
    with pytest.warns(UserWarning, match="your own notes") as warned:
        detected, noted = read_jobs(write_table(tmp_path, "video,bbox,detections,confidence", *rows))
    translate(detected)
    assert not detected.problem and detected.keywords["confidence"] == 0.5
    assert detected.keywords["detections"] == str(tmp_path / "det.txt") == detected.inputs()[1]
    assert len(warned) == 2 and not noted.problem and set(noted.flags) == {"bbox", "out"}


def test_notes_under_the_titles_of_newer_flags_are_still_notes(tmp_path):
    header = "video,bbox,summary,zone,split,aspect,append,borders,reframe"
    with pytest.warns(UserWarning, match="your own notes") as warned:
        (job,) = read_jobs(
            write_table(tmp_path, header, f"a.mp4,{CELL},a calm cat,North,train,16:9,yes,none,-")
        )
    assert len(warned) == 7 and job.flags.keys() == {"bbox", "out"} and not job.problem


def test_summaries_are_gathered_in_one_place_only(tmp_path, capsys):
    table = write_table(tmp_path, "video,bbox,summary", f"a.mp4,{CELL},all.csv", f"b.mp4,{CELL},all.csv")
    assert main(["batch", table, "--summary", str(tmp_path / "other.csv")]) == 2
    assert "all.csv: empty that column" in capsys.readouterr().err
