"""`--absent`: stretches in which the user says that a target is not there."""

from collections.abc import Mapping, Sequence
from typing import Any

from tracker.annotations.boxes import DEFAULT_NAME, Absence, Target, UsageError, checked_name, parse_moment

_ADVICE = "give FIRST..LAST, such as 40..90, 1.5s..3s, or 200.. for the rest of the video"


def add_absences(targets: Sequence[Target], absent: Any) -> None:
    """Give each target its share of `absent`, in any form that `track(absent=...)` takes."""
    by_name = {target.name: target for target in targets}
    names = ", ".join(map(repr, by_name))
    for name, absence in [] if absent is None else _named_absences(absent):
        if name is None and len(targets) > 1 and DEFAULT_NAME not in by_name:
            raise UsageError(f"say which of {names} is absent in {spell(absence)}: write NAME=FIRST..LAST")
        name = name or (targets[0].name if len(targets) == 1 else DEFAULT_NAME)
        if name not in by_name:
            raise UsageError(f"the absent target {name!r} is not tracked: choose from {names}")
        by_name[name].absences.append(absence)


def spell(absence: Absence) -> str:
    return "..".join("" if end is None else str(end) for end in (absence.first, absence.last))


def _named_absences(absent: Any) -> list[tuple[str | None, Absence]]:
    if isinstance(absent, str):
        name, equals, span = absent.rpartition("=")
        first, dots, last = span.replace("\N{HORIZONTAL ELLIPSIS}", "...").partition("..")
        # Three dots are a slip for two, unless a time such as .5s follows.
        last = last.removeprefix(".") if not last.rstrip().endswith("s") else last
        if not dots:
            raise UsageError(f"the absence {absent!r} is not a range: {_ADVICE}")
        return [
            (checked_name(name) if equals else None, _between(first.strip() or None, last.strip() or None))
        ]
    if isinstance(absent, Mapping):
        return [
            (checked_name(str(key)), each)
            for key, spans in absent.items()
            for _, each in _named_absences(spans)
        ]
    if isinstance(absent, range):
        if absent.step != 1:
            raise UsageError(f"the absence {absent!r} leaves out frames: give one range for each stretch")
        return [(None, _between(absent[0], absent[-1]))] if absent else []
    if not isinstance(absent, list | tuple):
        raise UsageError(f"the absence {absent!r} is not a range: {_ADVICE}")
    if len(absent) == 2 and not any(map(_is_range, absent)):
        return [(None, _between(*absent))]
    return [entry for item in absent for entry in _named_absences(item)]


def _is_range(item: Any) -> bool:
    return ".." in item if isinstance(item, str) else isinstance(item, list | tuple | range | Mapping)


def _between(first: Any, last: Any) -> Absence:
    if first is None and last is None:
        raise UsageError(f"an absence with neither end leaves nothing to track: {_ADVICE}")
    return Absence(*(None if end is None else parse_moment(end) for end in (first, last)))
