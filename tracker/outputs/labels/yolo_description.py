"""A YOLO data set's `data.yaml`. Adding to a data set keeps the lines that a user has changed."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from tracker.errors import InputError
from tracker.files.delimited import read_text
from tracker.files.writing import replacing
from tracker.options.formats import PARTS
from tracker.outputs.labels.stems import VIDEO

_FIRST_VIDEO = "# frame_*.jpg are of "
_NAMES = re.compile(r"^names[ \t]*:[ \t]*(?:#.*)?\n((?:(?:[ \t#].*)?\n)*)", re.MULTILINE)
_NAME = re.compile(
    r"""\s+([0-9]{1,9})\s*:\s+("(?:[^"\\]|\\.)*"|'(?:[^']|'')*'|[^\s"'#\[{&*!|>].*?)(?:\s+#.*)?\s*"""
)


@dataclass
class Description:
    head: str
    names: list[str]
    tail: str = ""

    @staticmethod
    def new(signature: str, video: str | None) -> "Description":
        note = f"{_FIRST_VIDEO}{video}\n" if video else ""
        return Description(f"{signature}train: images\nval: images\n{note}", [])

    @staticmethod
    def read(path: Path) -> "Description":
        text = read_text(path) + "\n"
        try:
            (block,) = _NAMES.finditer(text)
            lines = [
                line for line in block[1].split("\n") if line.strip() and not line.lstrip().startswith("#")
            ]
            numbered = sorted(map(_numbered, lines))
            is_list = text.startswith("-", block.end())
            if is_list or [number for number, _ in numbered] != list(range(len(numbered))):
                raise ValueError
        except ValueError:
            raise InputError(
                f"cannot add to {path}, as its classes are not understood: under `names:`, list them as "
                '`  0: "car"`, one to a line and numbered from 0'
            ) from None
        tail = text[block.end() :].rstrip()
        return Description(text[: block.start()], [name for _, name in numbered], tail and tail + "\n")

    @property
    def first_video(self) -> str | None:
        note = re.search(f"(?m)^{re.escape(_FIRST_VIDEO)}({VIDEO})", self.head)
        return note[1] if note else None

    def point_at_parts(self) -> None:
        pattern, line = f"(?m)^({'|'.join(PARTS)}) *:.*", r"\1: images/\1"
        self.head, self.tail = (re.sub(pattern, line, text) for text in (self.head, self.tail))

    def write(self, path: Path) -> None:
        # A JSON string is also a YAML string, whatever the name looks like.
        names = "".join(
            f"  {i}: {json.dumps(name, ensure_ascii=False)}\n" for i, name in enumerate(self.names)
        )
        text = re.sub(r"(?m)^nc *:.*", f"nc: {len(self.names)}", f"{self.head}names:\n{names}{self.tail}")
        with replacing(path) as file:
            file.write(text.encode(errors="replace"))


def _numbered(line: str) -> tuple[int, str]:
    if not (parts := _NAME.fullmatch(line)):
        raise ValueError
    number, name = int(parts[1]), parts[2]
    if name.startswith('"'):
        return number, json.loads(name)
    return number, name[1:-1].replace("''", "'") if name.startswith("'") else name
