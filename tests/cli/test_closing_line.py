"""What the command says of compiling and of its speed."""

import re
import time

from app_scenes import BOX

from tracker import MultiTracker, compiling
from tracker.cli import main


def test_compiling_is_announced_and_is_no_part_of_the_speed(clip, tmp_path, monkeypatch, capsys):
    def step(tracks, frame):
        if frame.index == 3:
            compiling.announce()
            compiling.waits.begin()
            ahead.append(1000)
            compiling.waits.end()
        return real_step(tracks, frame)

    ahead, real_step, real_clock = [], MultiTracker.__call__, time.perf_counter
    monkeypatch.setattr(MultiTracker, "__call__", step)
    monkeypatch.setattr(time, "perf_counter", lambda: real_clock() + sum(ahead))
    assert main([str(clip), "--bbox", BOX, "--end=9", f"--out={tmp_path / 'a.csv'}"]) == 0
    first, *_, last = capsys.readouterr().err.splitlines()
    speed, start_up = map(float, re.search(r"([\d.]+) fps after (\d+) s of start-up", last).groups())
    assert first.startswith("compiling") and speed > 1 and start_up >= 1000
