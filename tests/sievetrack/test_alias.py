"""`import sievetrack`, and scripts of the user's that are named like our packages."""

import pytest
from stream_clips import finished, start_python

import sievetrack
import tracker


def test_every_public_name_is_the_same_object():
    assert sievetrack.__version__ == tracker.__version__ and dir(sievetrack) == dir(tracker)
    assert sievetrack.__all__ == tracker.__all__
    assert all(getattr(sievetrack, name) is getattr(tracker, name) for name in tracker.__all__)
    assert not hasattr(sievetrack, "cli")


@pytest.mark.parametrize(
    ("own", "arguments"),
    [
        ("tracker.py", ["-c", "from sievetrack import track"]),
        ("tracker/__init__.py", ["-c", "import sievetrack; sievetrack.Tracker"]),
        ("tracker.py", ["-m", "sievetrack", "--version"]),
        ("stream.py", ["-c", "from sievetrack import track"]),
        ("stream.py", ["-c", "from tracker import track"]),
        ("stream.py", ["-m", "tracker", "a.mp4", "--bbox=1,1,9,9"]),
    ],
)
def test_a_script_that_hides_a_package_is_named_and_not_run(tmp_path, own, arguments):
    (tmp_path / own).parent.mkdir(exist_ok=True)
    (tmp_path / own).write_text("print('it ran')")
    status, output, messages = finished(start_python(*arguments, cwd=tmp_path))
    assert status == 1 and not output
    assert f"{tmp_path / own.removesuffix('/__init__.py')} hides" in messages.splitlines()[-1]
    assert arguments[0] == "-c" or "Traceback" not in messages
