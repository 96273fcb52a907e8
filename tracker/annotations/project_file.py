"""Reads and writes a project's file."""

import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tracker.annotations.project import FORMAT, Project
from tracker.errors import InputError
from tracker.files.writing import replacing

LARGEST_FILE = 512 << 20
_HEAD_BYTES = 8 << 20


def is_project(path: Any) -> bool:
    """By its content. False for a pipe, which a look would use up."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return False
    return bool(re.search(rf'"format"\s*:\s*"{FORMAT}"', head.decode(json.detect_encoding(head), "replace")))


def load_project(path: Any) -> Project:
    try:
        if os.path.getsize(path) > LARGEST_FILE:
            raise InputError(f"{path} is over {LARGEST_FILE >> 20} MB, which no project is: check the path")
        data = json.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"cannot read the project {path}: {error.strerror}. Check the path") from None
    except InputError:
        raise
    except UnicodeError:
        raise InputError(f"the project {path} is not Unicode text: save it as UTF-8 in an editor") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"the project {path} is not valid JSON ({error}): correct it in an editor") from None
    try:
        return Project.from_json(data, os.fspath(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def save_project(path: Path, project: Project) -> None:
    """The file is the old project or the new one, whenever the process or the machine stops."""
    with replacing(path) as file:
        file.writelines(part.encode() for part in _parts(project.to_json(whole=True), "\n"))
        file.write(b"\n")
        if file.tell() > LARGEST_FILE:
            raise InputError(
                f"the project would be over {LARGEST_FILE >> 20} MB: remove a target, and track it in another"
            )
        file.flush()
        os.fsync(file.fileno())


def _parts(value: Any, indent: str) -> Iterator[str]:
    """JSON with a line for each field, box and layer."""
    if isinstance(value, dict) and "rows" in value:  # base64 needs no escapes, and is most of the file
        yield json.dumps(value | {"rows": []}).removesuffix("]}")
        yield from (f'{"," * bool(place)}"{text}"' for place, text in enumerate(value["rows"]))
        yield "]}"
    elif isinstance(value, dict) and ("targets" in value or "boxes" in value):
        for place, (key, each) in enumerate(value.items()):
            yield f'{"," if place else "{"}{indent} "{key}": '
            yield from _parts(each, indent + " ")
        yield indent + "}"
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        for place, each in enumerate(value):
            yield f"{',' if place else '['}{indent} "
            yield from _parts(each, indent + " ")
        yield indent + "]"
    else:
        yield json.dumps(value, ensure_ascii=False)
