"""`stored/` is a finished batch as version 0.1.0 left it. Its table has notes under class and origin."""

import os
import shutil
from pathlib import Path

import pytest

from tracker.batch import records
from tracker.batch.table import read_jobs
from tracker.cli import main

pytest.importorskip("distributed")


@pytest.fixture
def folder(tmp_path):
    copy = shutil.copytree(Path(__file__).with_name("stored"), tmp_path / "stored")
    os.utime(copy / "a.mp4", ns=(10**18, 10**18))  # git keeps no times
    return copy


def test_it_is_still_finished(folder, capsys):
    before = {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
    assert main(["batch", str(folder / "jobs.csv")]) == 0
    said = capsys.readouterr().err
    assert "0 tracked, 2 already finished" in said and "before class was a flag" in said
    assert before == {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.filterwarnings("ignore:.*your own notes")
def test_a_row_that_gains_a_new_flag_is_redone(folder):
    header, first, second = (folder / "jobs.csv").read_text().splitlines()
    (folder / "jobs.csv").write_text(f"{header},thorough\n{first},yes\n{second},no\n")
    assert [bool(records.finished(job)) for job in read_jobs(str(folder / "jobs.csv"))] == [False, True]
