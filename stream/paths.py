"""Where systems differ over files and pipes."""

import errno
import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager


def identity(path: str | os.PathLike[str] | int) -> object:
    """Equal for two names of one file, through links too, whether or not it exists yet.

    None for a device, which loses nothing by being written, and for a descriptor that tells nothing.
    """
    try:
        status = os.stat(path)
    except OSError:
        pass
    else:
        if stat.S_ISCHR(status.st_mode):
            return None
        if status.st_ino:  # some network and cloud drives give every file 0
            return status.st_dev, status.st_ino
    if isinstance(path, int):
        return None
    real = os.path.normcase(os.path.realpath(path))
    return real.casefold() if sys.platform == "darwin" else real


@contextmanager
def pipe_errors() -> Iterator[None]:
    """Around a write: a pipe whose reader has gone raises BrokenPipeError on Windows too."""
    try:
        yield
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, os.strerror(errno.EPIPE)) from error
        raise
