"""Checks outputs before any work starts, and writes them so that a failure leaves something usable."""

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

from stream.paths import identity, pipe_errors
from tracker.errors import InputError, UsageError

STANDARD_OUTPUT = "-"


def check_outputs(outputs: Sequence[str], inputs: Sequence[Path | int], folders: Sequence[str] = ()) -> None:
    """Refuse an output that is an input, is another output, or cannot be written. Changes no file.

    `folders` are those of the outputs that become data sets. An input of 0 is standard input.
    """
    taken = {identity(path): f"the input {'on standard input' if path == 0 else path}" for path in inputs}
    for path in outputs:
        piped = path == STANDARD_OUTPUT
        shown = "standard output" if piped else path
        if "\0" in path:
            raise UsageError(f"the output {path!r} holds a NUL character: choose another name")
        if piped and sys.stdout is None:
            raise InputError("standard output is closed: write the results to a file with --out")
        file = identity(1 if piped else path)
        if file is not None and file in taken:
            raise UsageError(f"{shown} would overwrite {taken[file]}: choose another name for the output")
        taken[file] = f"another output, {shown}"
        if path in folders:
            _check_folder(Path(path), [other for other in (*inputs, *outputs) if not isinstance(other, int)])
        elif not piped:
            _check_writable(Path(path))


def _check_folder(folder: Path, others: Iterable[str | Path]) -> None:
    parts = ("images", "labels", "data.yaml", "annotations.json", "train.json", "val.json")
    ours = {os.path.realpath(folder / part) for part in parts}
    ours |= {os.path.realpath(folder / kind / part) for kind in parts[:2] for part in ("train", "val")}
    for other in others:
        real = os.path.realpath(other)
        if real in ours or os.path.dirname(real) in ours:
            raise UsageError(f"the data set in {folder} would overwrite {other}: choose another folder")
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise InputError(f"cannot write a data set in {folder}: it is a file. Choose another name")
        _check_writable(folder / "data.yaml" if folder.is_dir() else folder)


def _check_writable(path: Path) -> None:
    with writing(path):
        if path.is_dir():
            raise InputError(
                f"cannot write {path}: it is a folder. Name a file in it, or end it with / for YOLO"
            )
        if path.is_file():
            os.close(os.open(path, os.O_WRONLY))
        elif not path.exists():
            with contextlib.suppress(FileNotFoundError):
                os.stat(path)  # fails otherwise for a name that cannot be
            # Not under its own name: another run that appends there would take it for a data set.
            probe = _draft_beside(Path(os.path.realpath(path)))
            probe.touch(exist_ok=False)
            probe.unlink()


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".sievetrack-{os.urandom(6).hex()}.part")


@contextlib.contextmanager
def writing(path: object) -> Iterator[None]:
    """Turn the system's refusal to write into a message with a remedy. A closed pipe passes through."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            reason = f"{error.strerror}. Free some space, or write to another disk"
        elif error.errno == errno.ENOENT:
            reason = "its folder does not exist. Create the folder, or choose another path"
        else:
            reason = f"{error.strerror or error}. Choose another path"
        raise InputError(f"cannot write {path}: {reason}") from error


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Write a whole file beside `path` and then move it there, so that a failure keeps the earlier one."""
    with writing(path):
        real = Path(os.path.realpath(path))
        if path.exists() and not (path.is_file() and os.access(real.parent, os.W_OK)):
            with open(path, "wb") as file:
                yield file
            return
        draft = _draft_beside(real)
        try:
            with open(draft, "xb") as file:
                yield file
            if real.exists():
                draft.chmod(stat.S_IMODE(real.stat().st_mode))
            draft.replace(real)
        finally:
            draft.unlink(missing_ok=True)


def starts_with(path: Path, signature: str) -> bool:
    """Whether it is a file of ours. An editor may have changed its line ends, or added a byte-order mark."""
    if not path.is_file():
        return False
    with writing(path), open(path, encoding="utf-8-sig", errors="replace") as file:
        return file.read(len(signature)) == signature


def write_whole(path: str, parts: Iterable[bytes]) -> None:
    """A document that is of no use in part, to a file or to standard output."""
    if path == STANDARD_OUTPUT:
        with writing("to standard output"):
            for part in parts:
                write_to_standard_output(part)
    else:
        with replacing(Path(path)) as file:
            file.writelines(parts)


class LineFile:
    """A text file that only ever holds whole lines, even after SIGKILL or on a full disk."""

    def __init__(self, path: str | Path) -> None:
        self._name = "to standard output" if path == STANDARD_OUTPUT else path
        self._descriptor: int | None = None
        if path != STANDARD_OUTPUT:
            with writing(path):
                flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | getattr(os, "O_BINARY", 0)
                self._descriptor = os.open(path, flags, 0o666)
        elif sys.stdout is sys.__stdout__ and sys.stdout is not None and os.path.isfile(1):
            sys.stdout.flush()
            self._descriptor = os.dup(1)

    def write(self, lines: str) -> None:
        data, written = lines.encode(), 0
        try:
            if self._descriptor is None:
                write_to_standard_output(data)
                return
            while written < len(data):
                written += os.write(self._descriptor, data[written:])
        except OSError:
            if written and self._descriptor is not None:
                with contextlib.suppress(OSError):
                    os.ftruncate(self._descriptor, os.lseek(self._descriptor, -written, os.SEEK_CUR))
            with writing(self._name):
                raise

    def close(self) -> None:
        if self._descriptor is not None:
            with writing(self._name):
                os.close(self._descriptor)


@pipe_errors()
def write_to_standard_output(data: bytes) -> None:
    """UTF-8 whatever the locale, and at once, so that a reader of the pipe sees each frame as it ends."""
    if hasattr(sys.stdout, "buffer"):
        sys.stdout.flush()
        sys.stdout.buffer.write(data)
    else:  # a notebook's stream takes only text
        sys.stdout.write(data.decode())
    sys.stdout.flush()
