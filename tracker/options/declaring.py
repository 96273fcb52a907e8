"""How an option is declared: as a field of a dataclass, which gives it a name, a type and a default."""

import inspect
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cache, wraps
from typing import Any, Literal, ParamSpec, TypeVar

FilePath = str | os.PathLike[str]
Cell = Literal["value", "text", "input", "output"]
P = ParamSpec("P")
R = TypeVar("R")


@dataclass(frozen=True)
class Option:
    value: str
    """What follows the flag, as `--help` shows it. Empty for a switch."""
    help: str
    default: Any = None
    keyword: str = ""
    flag: str = ""
    """Without its dashes. It is also the title of the batch column."""
    parse: Callable[[str], Any] | None = None
    choices: Sequence[str] | None = None
    repeats: bool = False
    bare: Any = None
    """What the flag stands for without a value, if it may have none."""
    needs: Sequence[str] = ()
    """It would be idle without one of these: keywords, or formats of `out`."""
    cell: Cell | None = "value"
    """What a batch's cell holds: a value in any letter case, a text, or a file. None if it has no column."""
    shape: str = ""
    """For a title that tables had over their own notes first: what a cell matches if it is meant for us."""

    @property
    def is_switch(self) -> bool:
        return not self.value

    @property
    def is_for_one_target(self) -> bool:
        return self.value.startswith("[NAME=]")


def option(value: str, help: str, default: Any = None, *, kw_only: bool = True, **details: Any) -> Any:
    return field(default=default, kw_only=kw_only, metadata={Option: Option(value, help, default, **details)})


def switch(help: str, default: bool = False, **details: Any) -> Any:
    return option("", help, default, **details)


@cache
def options_of(group: type) -> dict[str, Option]:
    """By keyword."""
    declared = {each.name: each.metadata[Option] for each in fields(group) if Option in each.metadata}
    return {
        name: replace(each, keyword=name, flag=each.flag or name.replace("_", "-"))
        for name, each in declared.items()
    }


def taking(options: Callable[P, object]) -> Callable[[Callable[..., R]], Callable[P, R]]:
    """Gives a function of keywords the parameters of a dataclass, for `help` and type checkers alike."""

    def decorate(function: Callable[..., R]) -> Callable[P, R]:
        returned = inspect.signature(function).return_annotation
        signature = inspect.signature(options).replace(return_annotation=returned)

        @wraps(function)
        def call(*positional: P.args, **keywords: P.kwargs) -> R:
            given = signature.bind(*positional, **keywords)
            given.apply_defaults()
            return function(**given.arguments)

        vars(call)["__signature__"] = signature
        return call

    return decorate
