"""Lets any test import any folder's helpers by their bare names, and adds `--no-skips`."""

import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
SHARED = TESTS.parents[1] / "shared"

sys.path += [str(folder) for folder in sorted(TESTS.iterdir()) if any(folder.glob("*.py"))]


def pytest_addoption(parser):
    parser.addoption(
        "--no-skips", action="store_true", help="fail a test that skips, unless it is for want of ../shared"
    )


def _fail_if_skipped(report, config):
    if report.skipped and config.getoption("--no-skips") and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2]
        if SHARED.is_dir() or "shared" not in reason:
            report.outcome, report.longrepr = "failed", f"{reason}, which --no-skips forbids"
    return report


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    return _fail_if_skipped((yield), item.config)


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector):
    return _fail_if_skipped((yield), collector.config)


def _python_with(package):
    """It brings an OpenCV that would overwrite ours, so it has an environment of its own."""
    environment = f".venv-{package.lower()}"
    python = TESTS.parent / environment / "bin/python"
    if not python.exists():
        pytest.skip(f"needs {package} in {environment}, as .ci/run makes it")
    return python


@pytest.fixture
def datumaro_python():
    return _python_with("Datumaro")


@pytest.fixture
def ultralytics_python():
    return _python_with("Ultralytics")


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    for name in ("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY"):
        monkeypatch.delenv(name, raising=False)
