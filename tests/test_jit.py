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
