"""Signals, full disks, closed pipes and unusual hosts. These need real processes."""

import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import av
import pytest
from app_scenes import (
    BOX,
    COMMAND,
    FRAMES,
    ROOT,
    box_at,
    pictures,
    read_rows,
    read_video,
    run,
    run_process,
    write_video,
)

from tracker import track

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signals, limits and devices")


@pytest.fixture(scope="module")
def endless(tmp_path_factory):
    """The bytes of a stream that can be piped in, and held open, so that a run cannot end by itself."""
    there_and_back = (pictures() + pictures()[::-1]) * 3
    return write_video(tmp_path_factory.mktemp("clips") / "long.ts", there_and_back).read_bytes()


def assert_whole_rows(path):
    text = path.read_text()
    assert text.endswith("\n") and all(line.count(",") == 12 for line in text.splitlines())
    frames = [int(row["frame"]) for row in read_rows(path)]
    assert frames and frames == list(range(len(frames)))
    return len(frames)


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_valid_files(endless, tmp_path, name):
    table, overlay = tmp_path / "a.csv", tmp_path / "a.mp4"
    command = [
        *COMMAND,
        "-",
        "--bbox",
        BOX,
        "--out",
        table,
        "--out",
        tmp_path / "a.xml",
        "--overlay",
        overlay,
    ]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, cwd=ROOT) as process:
        try:
            process.stdin.write(endless)
            process.stdin.flush()
            deadline = time.monotonic() + 240
            while not (table.exists() and table.read_text().count("\n") > 120):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.01)
            process.send_signal(getattr(signal, name))
            status = process.wait(60)
        finally:
            process.kill()
        message = process.stderr.read().decode()
    rows = assert_whole_rows(table)
    if name == "SIGKILL":
        with av.open(str(overlay)) as container:
            assert sum(packet.size > 0 for packet in container.demux(video=0)) >= rows - 60
    else:
        assert status == 130 and message.startswith("interrupted after") and message.count("\n") == 1
        assert len(read_video(overlay)) == rows == (tmp_path / "a.xml").read_text().count("<box")


def test_a_disk_that_fills_up_leaves_whole_rows(clip, tmp_path):
    # The limit is set after a first run, so that it does not hit the kernels' cache.
    code = (
        "import resource, sys; from tracker.cli import main;"
        "main([*sys.argv[1:], '-q', '--out', '/dev/null']);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)); sys.exit(main(sys.argv[1:]))"
    )
    with open(tmp_path / "a.csv", "w") as redirected:
        command = [sys.executable, "-B", "-c", code, clip, "--bbox", BOX]
        done = subprocess.run(command, stdout=redirected, stderr=subprocess.PIPE, text=True, cwd=ROOT)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "Free some space" in done.stderr
    assert assert_whole_rows(tmp_path / "a.csv") < FRAMES


@pytest.mark.parametrize(
    "output", ["--out a.csv", "--out a.xml", "--overlay a.mp4", "--plot a.png", "--save-target a.target"]
)
def test_a_full_disk_is_one_line(clip, folder, capsys, output):
    os.symlink("/dev/full", output.split()[1])
    assert run(clip, "--bbox", BOX, "--end", 5, *output.split()) == 1
    err = capsys.readouterr().err
    assert err.count("\n") == 1 and "no space left" in err.lower()


def test_a_librarys_deprecations_are_not_shown(clip, folder, capsys, monkeypatch):
    class Deprecated(UserWarning, DeprecationWarning):
        """As pyparsing's, which an older Matplotlib sets off."""

    def main(arguments):
        warnings.warn("'parseString' deprecated", Deprecated, stacklevel=1)
        warnings.warn("a column is not used", stacklevel=1)
        return 0

    monkeypatch.setattr("tracker.cli.follow.main", main)
    with warnings.catch_warnings(action="always"):
        assert run(clip, "--bbox", BOX) == 0
    assert capsys.readouterr().err == "warning: a column is not used\n"


def test_a_closed_pipe_ends_quietly(clip):
    reader, writer = os.pipe()
    os.close(reader)
    done = run_process(clip, "--bbox", BOX, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "")


def test_redirected_output_is_checked_like_any_other(clip, tmp_path):
    copy = shutil.copy(clip, tmp_path)
    with open(copy, "a") as appended:
        done = run_process(copy, "--bbox", BOX, stdout=appended)
    assert done.returncode == 2 and "would overwrite the input" in done.stderr


def test_several_threads_at_once(clip):
    def centres(_):
        return [result.center for result in track(clip, {10: box_at(10)}, end=20)]

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(centres, range(4))) == [centres(0)] * 4


def test_after_a_fork_and_without_a_home(clip, tmp_path):
    code = (
        "import os, sys; from tracker.cli import main\n"
        "assert main(sys.argv[1:]) == 0\n"
        "if os.fork() == 0: os._exit(main(sys.argv[1:]))\n"
        "sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))"
    )
    command = [sys.executable, "-c", code, clip, "--bbox", BOX, "--overlay", tmp_path / "a.mp4"]
    environment = os.environ | {"HOME": "/dev/null", "LC_ALL": "C"}
    done = subprocess.run(command, env=environment, cwd=ROOT, capture_output=True, text=True, timeout=300)
    lines = done.stdout.splitlines()
    assert (
        done.returncode == 0 and len(lines) == 2 * (FRAMES + 1) and lines[: FRAMES + 1] == lines[FRAMES + 1 :]
    )
