"""Refuses a cluster that runs another Python, which Dask does not support: its workers would crash."""

import sys
from typing import Any

from distributed import Client

from tracker.errors import InputError

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def other_python(where: str, theirs: str, ours: str) -> InputError:
    return InputError(
        f"{where} runs Python {theirs}, and this command Python {ours}: "
        "start the scheduler, the workers and the command with one version"
    )


def check_cluster(client: Client) -> None:
    """Dask's own report is plain data, so it arrives from any version."""
    report: Any = client.get_versions()
    places = {"the scheduler": report["scheduler"]}
    places |= {f"the worker at {address}": versions for address, versions in report["workers"].items()}
    for where, versions in places.items():
        theirs = ".".join(versions.get("host", {}).get("python", PYTHON).split(".")[:2])
        if theirs != PYTHON:
            raise other_python(where, theirs, PYTHON)
