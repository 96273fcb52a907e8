"""A second process compiles kernels on a first run."""

import json

import pytest
from stream_clips import finished, start_python

from demos import scene
from tracker.cli import main
from tracker.cli.precompiling import Kernel, listed_kernels

KERNELS = """
from tracker.jit import kernel

@kernel
def first(x):
    return x + 1

@kernel
def second(x):
    return 2 * x
"""
SCRIPT = """
import sys, tempfile, time
from pathlib import Path
import sums
from stream import threads
from tracker.cli import precompiling

folder = Path(__file__).parent
tempfile.tempdir, threads.cores = str(folder), lambda: 2
{setting}
with precompiling.Precompiler(folder / "list.json"):
    print(sums.first(1))
    while {helped} and not any(folder.glob("tmp*/3.claimed")):
        time.sleep(0.01)
    print(sums.second(21), sum(sums.second.stats.cache_hits.values()))
print(list(folder.glob("tmp*")))
"""


@pytest.mark.parametrize(
    ("setting", "helped"),
    [("", True), ("sys.executable = 'no such python'", False), ("sys.executable = '/bin/false'", False)],
    ids=["helped", "the helper cannot start", "the helper dies"],
)
def test_the_next_kernel_comes_from_the_helper_if_there_is_one(tmp_path, setting, helped):
    outdated = [["sums:gone", "(int64,)"], ["sums:second", "(int64, int64)"]]
    listed = [["sums:first", "(int64,)"], *outdated, ["sums:second", "(int64,)"]]
    (tmp_path / "list.json").write_text(json.dumps(listed))
    (tmp_path / "sums.py").write_text(KERNELS)
    (tmp_path / "script.py").write_text(SCRIPT.format(setting=setting, helped=helped))
    run = start_python(tmp_path / "script.py", env={"NUMBA_CACHE_DIR": str(tmp_path / "cache")})
    assert finished(run) == (0, f"2\n42 {int(helped)}\n[]\n", "")


def is_in_use(kernel: Kernel):
    try:
        return kernel.types in kernel.dispatcher().signatures
    except (ImportError, AttributeError):
        return False


def test_the_list_forecasts_what_the_demo_calls(tmp_path):
    assert main([str(scene.render(tmp_path / "a.mp4")), "-q", "--bbox", ",".join(map(str, scene.BOX))]) == 0
    kernels = listed_kernels()
    outdated = [kernel.name for kernel in kernels if not is_in_use(kernel)]
    assert len(outdated) < len(kernels) / 4, "run benchmarks/list_kernels.py"


def test_warming_up_leaves_no_kernel_to_load_during_a_live_run():
    script = (
        "from tracker import MultiTracker; from tracker.cli.precompiling import listed_kernels\n"
        "MultiTracker().warm_up()\n"
        "print([each.name for each in listed_kernels() if each.types not in each.dispatcher().signatures])"
    )
    assert finished(start_python("-c", script))[:2] == (0, "[]\n")
