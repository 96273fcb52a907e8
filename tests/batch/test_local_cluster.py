"""The command as a user runs it, with the cluster that it starts for itself."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

import pytest
from batch_scenes import CELL, ROOT, staged, until, with_results, write_table

pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="looks at processes as Linux shows them")


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return with_results(tmp_path_factory.mktemp("clip") / "clip.mp4", 200)


@contextlib.contextmanager
def batch(folder, clip, names, workers):
    for name in names:
        shutil.copy2(clip[0], folder / f"{name}.mp4")
    table = write_table(folder, "video,bbox", *(f"{name}.mp4,{CELL}" for name in names))
    command = [sys.executable, "-m", "tracker", "batch", table, f"--workers={workers}"]
    with psutil.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def writing(process, name=""):
    """A worker that is in the middle of a video."""
    assert process.poll() is None, process.stderr.read()
    for child in process.children():
        with contextlib.suppress(psutil.Error, OSError):
            if any("draft" in f.path and f.path.endswith(f"{name}.csv") for f in child.open_files()):
                return child
    return None


def results(folder):
    return {path.stem: path.read_bytes() for path in folder.glob("results/*.csv")}


def test_a_killed_worker_loses_nothing_and_the_cluster_keeps_to_itself(tmp_path, clip):
    with batch(tmp_path, clip, "abc", workers=2) as process:
        victim = until(lambda: writing(process))
        family = [process, *process.children()]
        cores = victim.cpu_affinity()
        victim.suspend()
        listening = [c.laddr.ip for p in family for c in p.net_connections() if c.status == "LISTEN"]
        victim.kill()
        said = process.communicate(timeout=300)[1]
    assert process.returncode == 0 and "3 tracked" in said and "mp4: its worker died" in said
    assert len([line for line in said.splitlines() if "compiling" not in line]) == 6
    assert results(tmp_path) == dict.fromkeys("abc", clip[1]) and not staged(tmp_path)
    assert set(listening) == {"127.0.0.1"}
    assert len(cores) <= (len(os.sched_getaffinity(0)) + 1) // 2


def test_after_ctrl_c_and_after_sigkill_it_goes_on_from_the_finished_videos(tmp_path, clip):
    with batch(tmp_path, clip, "abc", workers=1) as process:
        worker = until(lambda: writing(process, "b"))
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        said = process.communicate(timeout=300)[1]
        assert not worker.is_running()
    assert process.returncode == 130 and "interrupted" in said and "Traceback" not in said
    assert results(tmp_path)["a"] == clip[1] and "c" not in results(tmp_path) and not staged(tmp_path)
    first_written = (tmp_path / "results/a.csv").stat().st_mtime_ns

    with batch(tmp_path, clip, "abc", workers=1) as process:
        worker = until(lambda: writing(process, "c"))
        process.kill()
        until(lambda: not psutil.pid_exists(worker.pid) or worker.status() == psutil.STATUS_ZOMBIE)

    with batch(tmp_path, clip, "abc", workers=1) as process:
        assert "1 tracked, 2 already finished" in process.communicate(timeout=300)[1]
    assert results(tmp_path) == dict.fromkeys("abc", clip[1]) and not staged(tmp_path)
    assert (tmp_path / "results/a.csv").stat().st_mtime_ns == first_written
