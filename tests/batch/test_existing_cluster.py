"""`batch --scheduler`, against a real scheduler and a worker process of two threads on loopback."""

import importlib
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cv2
import pytest
import trustme
import yaml
from app_scenes import read_rows
from batch_scenes import CELL, ROOT, picture, staged, until, with_results, write_clip, write_table
from stream_servers import PASSWORD, http_server

from tracker.batch.isolation import running
from tracker.cli import main

distributed = pytest.importorskip("distributed")
threadpoolctl = pytest.importorskip("threadpoolctl")


@pytest.fixture(scope="module")
def clip(tmp_path_factory):
    return with_results(tmp_path_factory.mktemp("clip") / "clip.mp4", 20)


@pytest.fixture(scope="module")
def client(clip):
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 0}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def batch(client, clip, tmp_path, capsys):
    """Runs a table beside a.mp4, b.mp4 and c.mp4, and gives the status and what was said."""
    for name in "abc":
        shutil.copy(clip[0], tmp_path / f"{name}.mp4")

    def run(*lines, flags=()):
        status = main(
            ["batch", write_table(tmp_path, *lines), "--scheduler", client.scheduler.address, *flags]
        )
        return status, capsys.readouterr().err

    return run


def rows(*names):
    return ["video,bbox,out,overlay", *(f"{name}.mp4,{CELL}" for name in names)]


def written(folder):
    return {path.stem: path.stat().st_mtime_ns for path in folder.glob("results/*.csv")}


def test_a_bad_video_fails_alone_and_is_tried_again(batch, clip, tmp_path):
    (tmp_path / "b.mp4").write_bytes(b"not a video")
    (tmp_path / "results").mkdir()
    (tmp_path / "results/b.csv").write_text("earlier")
    table = [*rows("a", "b", "gone"), "c.mp4,900 900 40 40"]
    status, said = batch(*table)
    assert status == 1 and "1 tracked, 3 failed" in said and "Traceback" not in said
    assert "gone.mp4 does not exist" in said and "outside" in said and "jobs.csv, line 3" in said
    assert (tmp_path / "results/a.csv").read_bytes() == clip[1]
    assert (tmp_path / "results/b.csv").read_text() == "earlier" and not staged(tmp_path)
    shutil.copy(clip[0], tmp_path / "b.mp4")
    assert "1 tracked, 1 already finished, 2 failed" in batch(*table)[1]
    assert (tmp_path / "results/b.csv").read_bytes() == clip[1]


def test_only_what_is_missing_or_has_changed_is_redone(batch, tmp_path):
    def redone(*lines, flags=()):
        before = written(tmp_path)
        assert batch(*lines, flags=flags)[0] == 0
        return "".join(sorted(name for name, when in written(tmp_path).items() if before.get(name) != when))

    assert redone(*rows("a", "b")) == "ab"
    assert redone(*rows("c", "b", "a")) == "c"
    (tmp_path / "results/a.csv").unlink()
    write_clip(tmp_path / "b.mp4", 5)
    assert redone(*rows("a", "b", "c")) == "ab"
    assert redone(*rows("a", "b"), "c.mp4,30 58 60 44") == "c"
    assert redone(*rows("a"), flags=["--redo"]) == "a"
    for record in tmp_path.glob("results/.sievetrack/*"):
        record.write_text("{")
    assert redone(*rows("a")) == "a"
    (tmp_path / "a.mp4").unlink()
    assert redone(*rows("a")) == ""


def test_a_moved_folder_is_still_finished_and_a_corrected_result_is_kept(batch, tmp_path, capsys):
    batch(*rows("a"))
    moved = shutil.copytree(tmp_path, tmp_path.with_name("moved"))
    (moved / "results/a.csv").write_text("corrected")
    assert main(["batch", str(moved / "jobs.csv")]) == 0
    said = capsys.readouterr().err
    assert "1 already finished" in said and "a.csv has changed" in said and "starting" not in said
    assert (moved / "results/a.csv").read_text() == "corrected"


def test_every_kind_of_input_and_output(batch, tmp_path):
    (tmp_path / "shots").mkdir()
    for index in range(3):
        cv2.imwrite(str(tmp_path / f"shots/{index}.png"), picture(index))
    table = [
        "video,name,bbox,out,overlay,crop",
        f"a.mp4,card,{CELL},new/a.xml,new/deep/a.mp4,crop.mp4",
        "a.mp4,wall,170 10 50 40,new/a.xml",
        f"shots,,{CELL},yolo/",
    ]
    status, said = batch(*table)
    assert status == 0 and "draft" not in said and not staged(tmp_path)
    for name in ("new/a.xml", "new/deep/a.mp4", "crop-card.mp4", "crop-wall.mp4", "yolo/data.yaml"):
        assert (tmp_path / name).stat().st_size
    assert "2 already finished" in batch(*table)[1]
    (tmp_path / "crop-wall.mp4").unlink()
    cv2.imwrite(str(tmp_path / "shots/3.png"), picture(3))
    assert "2 tracked" in batch(*table)[1] and len(os.listdir(tmp_path / "yolo/labels")) == 4


def test_no_output_replaces_a_pipe_or_an_input(batch, tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    os.link(tmp_path / "b.mp4", tmp_path / "same.mp4")
    status, said = batch(*rows(), f"a.mp4,{CELL},pipe.csv", f"b.mp4,{CELL},,same.mp4")
    assert status == 1 and "device or a pipe" in said and "would overwrite the input" in said
    assert (tmp_path / "pipe.csv").is_fifo() and (tmp_path / "same.mp4").samefile(tmp_path / "b.mp4")


def test_warnings_reach_the_user_under_their_own_video(batch, tmp_path):
    (tmp_path / "shots").mkdir()
    for index in range(12):
        cv2.imwrite(str(tmp_path / f"shots/{index}.png"), picture(index))
    (tmp_path / "shots/8.png").write_bytes(b"damaged")
    for _ in ("tracked", "already finished"):
        status, said = batch(*rows("a"), f"shots,{CELL}")
        (warning,) = [line for line in said.splitlines() if line.startswith("warning")]
        assert status == 0 and warning.startswith("warning: shots: ") and "8.png" in warning


def test_libraries_get_one_thread_during_a_job_and_their_own_back_after(batch, client):
    def threads():
        import cv2
        import threadpoolctl

        from stream import threads

        return (
            cv2.getNumThreads(),
            max(p["num_threads"] for p in threadpoolctl.threadpool_info()),
            threads.limit,
        )

    def watch(dask_worker):
        import cv2
        import threadpoolctl

        from tracker.batch import worker

        def run_job(*arguments, real=worker.run_job, **options):
            dask_worker.during, worker.run_job = threads(), real
            return real(*arguments, **options)

        cv2.setNumThreads(3)
        with ThreadPoolExecutor(1) as passing:  # a thread that lived on would keep the limit to itself
            passing.submit(threadpoolctl.threadpool_limits, 2).result()
        worker.run_job = run_job
        return threads()

    (before,) = client.run(watch).values()
    assert batch(*rows("a"))[0] == 0
    assert list(client.run(lambda dask_worker: (dask_worker.during, threads())).values()) == [
        ((1, 1, 1), before)
    ]


def test_the_limit_is_lifted_when_jobs_overlap_and_the_first_ends_first():
    def most():
        return max(
            pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"
        )

    def on_a_passing_thread(action):
        with ThreadPoolExecutor(1) as passing:
            return passing.submit(action).result()

    usual = on_a_passing_thread(lambda: threadpoolctl.threadpool_limits(2))
    jobs = [running.job(1), running.job(1)]
    with ThreadPoolExecutor(1) as first, ThreadPoolExecutor(1) as second:
        first.submit(jobs[0].__enter__).result()
        second.submit(jobs[1].__enter__).result()
        first.submit(jobs[0].__exit__, None, None, None).result()
        during = most()
        second.submit(jobs[1].__exit__, None, None, None).result()
        after = most()
    on_a_passing_thread(usual.restore_original_limits)
    assert (during, after) == (1, 2)


def test_the_workers_stop_when_the_command_is_killed(client, tmp_path):
    write_clip(tmp_path / "long.mp4", 600)
    table = write_table(tmp_path, "video,bbox,search", f"long.mp4,{CELL},full")
    command = [sys.executable, "-m", "tracker", "batch", table, "--scheduler", client.scheduler.address]
    with subprocess.Popen(command, cwd=ROOT) as process:
        try:
            until(lambda: staged(tmp_path))
        finally:
            process.kill()
    until(lambda: not staged(tmp_path))
    assert not written(tmp_path)


def test_a_worker_without_sievetrack_says_so_and_lives(batch, client):
    def hide(dask_worker):
        dask_worker.hidden, sys.modules[module] = importlib.import_module(module), None

    module = "tracker.batch.worker"
    processes = client.run(os.getpid)
    client.run(hide)
    try:
        status, said = batch(*rows("a"))
        assert client.run(os.getpid) == processes
    finally:
        client.run(lambda dask_worker: sys.modules.update({module: dask_worker.hidden}))
    assert status == 1 and "install this version of sievetrack" in said


def test_a_video_that_kills_its_workers_fails_alone(batch, client, clip, tmp_path):
    class Poison(distributed.WorkerPlugin):
        def setup(self, worker):
            from tracker.batch import worker as module

            def run_job(job, check, real=module.run_job):
                return os._exit(1) if job.source.endswith("b.mp4") else real(job, check)

            module.run_job = run_job

    client.register_plugin(Poison(), name="poison")
    try:
        status, said = batch(*rows("b", "a", "c"))
    finally:
        client.unregister_worker_plugin("poison")
    assert status == 1 and "2 tracked, 1 failed (b.mp4)" in said and "b.mp4: its worker died" in said
    assert [(tmp_path / f"results/{name}.csv").read_bytes() for name in "ac"] == [clip[1]] * 2
    assert not staged(tmp_path)


def test_a_worker_on_another_python_is_refused_first(batch, client, tmp_path):
    def pretend(version):
        from distributed import versions

        real = versions.__dict__.setdefault("real_info", versions.get_system_info)
        versions.get_system_info = (lambda: real() | {"python": version}) if version else real

    client.wait_for_workers(1, timeout=60)  # one that joins later would not pretend
    client.run(pretend, "3.9.18.final.0")
    try:
        status, said = batch(*rows("a"))
    finally:
        client.run(pretend, None)
    ours = f"Python {sys.version_info.major}.{sys.version_info.minor}"
    assert status == 1 and "runs Python 3.9," in said and ours in said and not written(tmp_path)


def test_a_recording_on_a_server_is_tracked_once_it_is_trusted(batch, clip, tmp_path):
    authority, data = trustme.CA(), clip[0].read_bytes()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with http_server(lambda request: request.reply(data), authority.issue_cert("127.0.0.1")) as address:
        row = f"https://admin:{PASSWORD}@{address}/day/a.mp4?key={PASSWORD},{CELL}"
        status, refused = batch("video,bbox", row)
        assert status == 1 and "certificate is not trusted" in refused
        status, said = batch("video,bbox,ca-file", f"{row},ca.pem")
        assert status == 0 and (tmp_path / "results/a.csv").read_bytes() == clip[1]
        assert "1 tracked" in batch("video,bbox", row, flags=["--insecure", "--redo"])[1]
    assert "1 already finished" in batch("video,bbox", row)[1]
    assert PASSWORD not in refused + said + next(tmp_path.glob("results/.sievetrack/*")).read_text()


def test_a_scheduler_that_is_not_there(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("tracker.cli.batch._CONNECT_SECONDS", 0.3)
    table = write_table(tmp_path, *rows("a"))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert main(["batch", table, f"--scheduler=127.0.0.1:{closed.getsockname()[1]}"]) == 1
    assert "no Dask scheduler answered" in capsys.readouterr().err
    assert main(["batch", table, "--scheduler=nonsense://127.0.0.1"]) == 2
    assert "tcp://HOST:PORT" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("cells", "flags", "table"),
    [
        (["", ""], ["--summary", "all.csv"], "all.csv"),
        (["all.csv", "all.csv"], [], "all.csv"),
        (["a-s.csv", "b-s.csv"], [], "results/summary.csv"),
    ],
)
def test_summaries_are_gathered_into_one_table(batch, tmp_path, monkeypatch, cells, flags, table):
    monkeypatch.chdir(tmp_path)
    lines = [
        "video,bbox,summary,zone",
        f'a.mp4,{CELL},{cells[0]},"=L=0,0,99,200"',
        f"b.mp4,{CELL},{cells[1]}",
    ]
    assert batch(*lines, flags=flags)[0] == 0
    first, second = read_rows(table)
    assert [first["video"], first["'=L_entries"], second["video"], second["'=L_entries"]] == [
        "a.mp4",
        "1",
        "b.mp4",
        "",
    ]
    assert float(second["distance"]) == pytest.approx(19 * 17**0.5, abs=2)
    (tmp_path / table).unlink()
    assert "2 already finished" in batch(*lines, flags=flags)[1] and read_rows(table) == [first, second]


def test_rows_that_append_build_one_data_set_side_by_side(batch, tmp_path):
    lines = ["video,bbox,out,class,append,split", *(f"{n}.mp4,{CELL},set/,{n},yes,0.33" for n in "abc")]
    status, said = batch(*lines)
    assert status == 0 and "warning" not in said
    names = yaml.safe_load((tmp_path / "set/data.yaml").read_text())["names"]
    labels = list(tmp_path.glob("set/labels/*/*.txt"))
    assert len(labels) == 60 and all(names[int(each.read_text()[0])] == each.name[0] for each in labels)
    assert len({each.name[0] for each in tmp_path.glob("set/images/val/*")}) == 1
    status, said = batch(*lines)
    assert "3 already finished" in said and "warning" not in said
    assert "or append in every row" in batch("video,bbox,out", f"a.mp4,{CELL},two/", f"b.mp4,{CELL},two/")[1]
