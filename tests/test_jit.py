import pytest
from stream_clips import finished, start_python

SCRIPT = """
from tracker.jit import kernel

@kernel
def double(x):
    return 2 * x

print(double(21), sum(double.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 0), ("nbc", 100)])
def test_a_damaged_cache_is_compiled_again_and_mended(tmp_path, suffix, kept):
    def run():
        return finished(start_python(script, env={"NUMBA_CACHE_DIR": str(tmp_path)}))

    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    run()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [run(), run()] == [(0, "42 0\n", ""), (0, "42 1\n", "")]


def test_a_file_that_holds_another_signature_is_not_used(tmp_path):
    script, environment = tmp_path / "script.py", {"NUMBA_CACHE_DIR": str(tmp_path)}
    script.write_text(SCRIPT + "print(double(0.25))")
    finished(start_python(script, env=environment))
    whole, fractional = sorted(tmp_path.rglob("*.nbc"))
    fractional.write_bytes(whole.read_bytes())
    assert finished(start_python(script, env=environment)) == (0, "42 1\n0.5\n", "")


def test_a_run_that_is_killed_after_an_upgrade_leaves_no_old_code_in_use(tmp_path):
    """Numba has then written the new index, and not yet the file that it names."""
    script, environment = tmp_path / "script.py", {"NUMBA_CACHE_DIR": str(tmp_path)}
    script.write_text(SCRIPT)
    finished(start_python(script, env=environment))
    (data,) = tmp_path.rglob("*.nbc")
    old = data.read_bytes()
    script.write_text(SCRIPT.replace("2 * x", "20 * x"))
    finished(start_python(script, env=environment))
    data.write_bytes(old)
    assert finished(start_python(script, env=environment)) == (0, "420 0\n", "")
