import os
import shutil
import subprocess
import sys
from pathlib import Path

import av
import cv2
import pytest
from app_scenes import BOX, FRAMES, ROOT, pictures, read_rows, read_video, run, run_process

from tracker import __version__

VIDEOS = sorted((ROOT.parent / "shared/data/videos").glob("*"))


def test_rows_go_to_standard_output_and_one_line_to_standard_error(clip, capsys):
    run(clip, "--bbox", BOX)  # a first run also says that it compiles
    capsys.readouterr()
    assert run(clip, "--bbox", BOX) == 0
    out, err = capsys.readouterr()
    assert len(out.splitlines()) == FRAMES + 1 and out.startswith("frame,time,target,state,")
    assert err.startswith("40 frames, 100% tracked, ") and err.count("\n") == 1 and "\r" not in err


def test_the_closing_line_names_the_files(clip, folder, capsys):
    assert run(clip, "--bbox", BOX, "--out", "a.csv", "--overlay", "a.mp4", "--end", 4) == 0
    out, err = capsys.readouterr()
    assert out == "" and err.endswith("wrote a.csv, a.mp4\n")


def test_a_rate_with_an_ambiguous_comma_is_refused(clip, capsys):
    assert run(clip, "--bbox", BOX, "--end", 0, "--fps", "1,000") == 2
    assert "could mean two things" in capsys.readouterr().err
    assert run(clip, "--bbox", BOX, "--end", 1, "--fps", "12,5") == 0
    assert "1,0.080000," in capsys.readouterr().out


@pytest.mark.parametrize("content", [b"", b"no picture"])
def test_a_folder_opens_although_its_first_image_does_not(folder, capsys, content):
    (images := folder / "images").mkdir()
    (images / "0.png").write_bytes(content)
    for index in (1, 2):
        cv2.imwrite(str(images / f"{index}.png"), pictures()[index])
    assert run(images, "--bbox", f"{BOX}@1") == 0
    out, err = capsys.readouterr()
    assert "frame 0 is left out" in err
    assert [line[0] for line in out.splitlines() if "tracked" in line] == ["1", "2"]


def test_help_and_version_load_nothing_heavy():
    code = (
        "import sys; from tracker.cli import main; assert main(['--help']) == main(['--version']) == 0;"
        "assert not {'numpy', 'cv2', 'numba', 'av'} & set(sys.modules)"
    )
    out = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, check=True, capture_output=True, text=True
    ).stdout
    assert "examples:" in out and out.endswith(f"sievetrack {__version__}\n")


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (f"missing.mp4 --bbox {BOX}", 1, "missing.mp4"),
        (f"old.csv --bbox {BOX} --start 0", 1, "old.csv"),
        ("clip.mp4", 2, "say what to track"),
        ("clip.mp4 --bbox 1,2,3", 2, "four numbers"),
        ("clip.mp4 --bbox 400,0,30,30", 2, "outside the 320 x 240 frame"),
        (f"clip.mp4 --bbox {BOX} --bbox -50,0,30,30@30", 2, "outside"),
        (f"clip.mp4 --bbox {BOX}@40", 2, "its frames are 0 to 39"),
        (f"clip.mp4 --bbox {BOX}@9s", 2, "past the end"),
        (f"clip.mp4 --bbox {BOX} --start 40", 2, "past the end"),
        (f"clip.mp4 --bbox {BOX} --start 9 --end 3", 2, "before the start"),
        (f"clip.mp4 --bbox {BOX} --bbox 1,1,30,30", 2, "two boxes at frame 0"),
        (f"clip.mp4 --bbox {BOX} --fps 0", 2, "above 0"),
        (f"clip.mp4 --bbox {BOX} --upright", 2, "--crop"),
        (f"clip.mp4 --bbox {BOX} --nonsense", 2, "--nonsense"),
        (f"clip.mp4 --bbox {BOX} --out video.mp4", 2, "--overlay"),
        (f"clip.mp4 --bbox {BOX} --out nowhere/a.csv", 1, "folder does not exist"),
        (f"clip.mp4 --bbox {BOX} --out .", 1, "is a folder"),
        (f"clip.mp4 --bbox {BOX} --blur a.xyz", 1, "suffix"),
        (f"clip.mp4 --bbox {BOX} --plot a.xyz", 2, ".png"),
        (f"clip.mp4 --bbox {BOX} --blur ./clip.mp4", 2, "would overwrite the input"),
        (f"clip.mp4 --bbox {BOX} --out soft.csv", 2, "would overwrite the input"),
        (f"clip.mp4 --bbox {BOX} --out hard.csv", 2, "would overwrite the input"),
        (f"clip.mp4 --bbox {BOX} --blur old.mp4", 2, "would overwrite another output"),
        (f"clip.mp4 --bbox {BOX} --out new.csv --out dangling.csv", 2, "would overwrite another output"),
        ("clip.mp4 --annotations old.csv", 2, "would overwrite the input"),
        ("clip.mp4 --annotations missing.txt", 1, "missing.txt"),
        ("clip.mp4 --target old.mp4", 1, "neither a saved target nor a picture"),
    ],
)
def test_a_failed_start_says_why_and_touches_nothing(clip, folder, capsys, words, status, cause):
    shutil.copy(clip, "clip.mp4")
    Path("old.csv").write_text("frame,x,y,w,h\n0,28,56,64,48\n")
    Path("old.mp4").write_text("an earlier overlay")
    os.symlink("clip.mp4", "soft.csv")
    os.link("clip.mp4", "hard.csv")
    os.symlink("new.csv", "dangling.csv")

    def contents():
        return {path: path.exists() and path.read_bytes() for path in folder.iterdir()}

    before = contents()
    assert run(*words.split(), "--out", "old.csv", "--overlay", "old.mp4") == status
    out, err = capsys.readouterr()
    assert out == "" and err.startswith("error: ") and err.count("\n") == 1 and cause in err
    assert contents() == before


@pytest.mark.filterwarnings("ignore:.*was lost in frames")
@pytest.mark.parametrize(
    "box",
    [
        "-20,-10,70,60",
        "290,210,60,60",
        "0,0,320,240",
        "-9,-9,999,999",
        "50,50,2,90",
        "9,9,.5,.5",
        "319,239,9,9",
    ],
)
def test_an_awkward_box_works_or_is_refused(clip, folder, capsys, box):
    outputs = "--out a.csv --out y/ --out a.xml --overlay a.mp4 --crop b.mp4 --blur c.mp4 --save-target t"
    status = run(clip, "--bbox", box, "--end", 3, *outputs.split())
    if status == 0:
        assert [float(read_rows("a.csv")[0][key]) for key in "xywh"] == [float(n) for n in box.split(",")]
        assert len(read_video("b.mp4")) == 4
    else:
        assert status == 2 and "box" in capsys.readouterr().err and not list(folder.iterdir())


def test_images_at_a_given_rate_and_with_odd_names(folder):
    images = folder / "ä %d: b"
    images.mkdir()
    for index in range(3):
        (images / f"{index + 9}.png").write_bytes(cv2.imencode(".png", pictures()[index])[1])
    assert (
        run(images, "--bbox", BOX, "--fps", "5", "--out", "a\n:.csv", "--search", "full", "--no-screen") == 0
    )
    assert [float(row["time"]) for row in read_rows("a\n:.csv")] == [0, 0.2, 0.4]
    assert run(images, "--bbox", BOX, "--plot", images / "9.png") == 2


def test_realtime_plays_a_file_like_a_camera(clip, folder):
    assert run(clip, "--bbox", BOX, "--realtime", "--end", "0.3s", "--out", "a.csv") == 0
    frames = [int(row["frame"]) for row in read_rows("a.csv")]
    assert frames[0] == 0 and frames[-1] >= 6 and frames == sorted(set(frames))


def test_rulers_leave_every_pixel_where_it_was(clip, folder, capsys):
    assert run(clip, "--rulers", "a.png", "--start", "1s") == 0
    assert "--bbox X,Y,W,H@20" in capsys.readouterr().err
    sheet = cv2.imread("a.png")
    assert cv2.absdiff(sheet[:240, :320], read_video(clip)[20]).mean() < 5
    assert (sheet[243, 0:320:50] == 0).all() and (sheet[243, 1:49] == 255).all()


def test_a_missing_system_library_gets_advice(clip, tmp_path):
    (tmp_path / "cv2.py").write_text("raise ImportError('libGL.so.1: cannot open shared object file')")
    done = run_process(clip, "--bbox", BOX, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "opencv-python-headless" in done.stderr


def test_a_terminal_gets_a_bar_and_a_note_while_kernels_compile(clip, folder, capsys, monkeypatch):
    import numba

    from tracker import MultiTracker

    step, fresh_kernel = MultiTracker.__call__, numba.njit(lambda: 1)
    monkeypatch.setattr(MultiTracker, "__call__", lambda self, frame: fresh_kernel() and step(self, frame))
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for notes in (1, 0):
        assert run(clip, "--bbox", BOX, "--out", "a.csv") == 0
        err = capsys.readouterr().err
        assert err.count("compiling") == notes and "\rtracking [" in err
        assert err.rpartition("\r")[2].startswith("40 frames")


@pytest.mark.parametrize("video", VIDEOS, ids=lambda path: path.name)
def test_the_start_of_every_real_video(video, folder):
    assert run(video, "--bbox", "20,20,60,60", "--end", 1, "--out", "a.csv", "--overlay", "a.mp4") == 0
    with av.open("a.mp4") as overlay:
        times = [frame.time for frame in overlay.decode(video=0)]
    assert times == pytest.approx([float(row["time"]) for row in read_rows("a.csv")], abs=0.001)
    assert len(times) == 2


def test_rows_do_not_bury_the_messages_of_a_run_that_is_watched(clip, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert run(clip, "--bbox", BOX, "--serve", "--end", 2) == 0
    out, err = capsys.readouterr()
    assert out == "" and "add --out FILE" in err and err.count("live view: http://127.0.0.1:") == 1
    assert run(clip, "--bbox", BOX, "--serve", "--end", 2, "--out", "-") == 0
    assert capsys.readouterr().out.count("\n") == 4


def test_the_closing_line_tells_of_a_live_run_that_hurried(clip, folder, capsys, monkeypatch):
    monkeypatch.setattr("tracker.following.many.pace._HURRY", 0)
    monkeypatch.setattr("tracker.following.many.pace._RELAX", 0)
    for flags in ([], ["--realtime"]):
        assert run(clip, "--bbox", BOX, "--out", "a.csv", *flags) == 0
        assert ("with more light steps to keep up" in capsys.readouterr().err) == bool(flags)
