"""Lets processes take turns at a file."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from tracker.errors import InputError

_PATIENCE = 600  # seconds


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """`path` is an empty file that stays. SQLite's lock is portable, and ends with a killed process."""
    import sqlite3

    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE)) as database:
            database.execute("BEGIN EXCLUSIVE")
            yield
    except sqlite3.Error as error:
        raise InputError(
            f"cannot lock {path} ({error}): wait for the run that writes there, or use a local disk"
        ) from None
