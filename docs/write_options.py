"""Writes the tables of options in command.md from their declarations: python docs/write_options.py"""

import re
from pathlib import Path

from tracker.options.declaring import Option, options_of
from tracker.options.tracking import GROUPS, CommandOnly

PAGE = Path(__file__).with_name("command.md")
_START, _END = "<!-- from tracker/options, by docs/write_options.py -->\n", "<!-- end of the options -->\n"


def _row(option: Option, has_column: bool) -> str:
    value = option.value if option.bare is None else f"[{option.value}]"
    flag = f"--{option.flag} {value}".strip().replace("|", r"\|")
    marks = "+" * option.repeats + "\N{DAGGER}" * (not has_column)
    text = re.sub(r"--[a-z-]+|\w+://", r"`\g<0>`", option.help)
    return f"| `{flag}`{marks} | {text} |\n"


def with_options(text: str) -> str:
    tables = []
    for group in GROUPS:
        rows = [
            _row(each, group is not CommandOnly and (bool(each.cell) or each.flag == "bbox"))
            for each in options_of(group).values()
        ]
        tables.append(f"| {group.__doc__} | |\n|---|---|\n{''.join(rows)}")
    return text.partition(_START)[0] + "\n".join([_START, *tables, _END]) + text.partition(_END)[2]


if __name__ == "__main__":
    PAGE.write_text(with_options(PAGE.read_text("utf-8")), "utf-8")
