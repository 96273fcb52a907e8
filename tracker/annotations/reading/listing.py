"""A file of boxes, in whichever format its content shows."""

import os
import re
import unicodedata
import warnings

from tracker.annotations.boxes import Annotation, Seconds
from tracker.annotations.reading.columns import name_columns
from tracker.annotations.reading.cvat import read_cvat
from tracker.annotations.reading.entries import FORMATS, Entry, Listing
from tracker.annotations.reading.ground_truth import read_ground_truth
from tracker.annotations.reading.tables import json_table, read_table_entries
from tracker.annotations.reading.turned_boxes import reconcile
from tracker.errors import InputError
from tracker.files.delimited import find_table, read_text


def read_listing(path: str | os.PathLike[str]) -> Listing:
    """Every row of the file, with a centre, a scale and corners that fit its box."""
    text = read_text(path)
    if re.match(r"\s*<(\?xml|!|annotations)", text):
        listing = read_cvat(text, path)
    elif re.match(r"(\s*(#|//).*\n)*+[\s\[]*\{\s*[\"']", text):
        listing = read_table_entries(json_table(text, path))
    elif table := find_table(text, path, name_columns):
        listing = read_table_entries(table)
    else:
        listing = read_ground_truth(text, path)
    _unify_names(listing.entries, path)
    targets: dict[str, list[Entry]] = {}
    for entry in sorted(
        listing.entries, key=lambda e: e.moment.value if isinstance(e.moment, Seconds) else e.moment
    ):
        targets.setdefault(entry.name, []).append(entry)
    for entries in targets.values():
        reconcile(entries)
    return listing


def _unify_names(entries: list[Entry], path: object) -> None:
    """A name that looks the same is the same: macOS stores an accent apart from its letter."""
    spellings: dict[str, str] = {}
    for entry in entries:
        entry.name = spellings.setdefault(unicodedata.normalize("NFC", entry.name), entry.name)
    by_case: dict[str, str] = {}
    for composed, name in spellings.items():
        if (other := by_case.setdefault(composed.casefold(), name)) != name:
            warnings.warn(f"{path}: {other!r} and {name!r} are read as two targets", stacklevel=2)


def annotations_in(listing: Listing, path: object) -> list[tuple[str, Annotation]]:
    """Every box with its target's name. Rows without a box are left to the tracker."""
    found = [
        (
            entry.name,
            Annotation(entry.box, entry.moment, entry.angle, entry.scale, entry.where, entry.corners),
        )
        for entry in listing.entries
        if entry.box
    ]
    if not found:
        raise InputError(f"{path} holds no box: pass {FORMATS}")
    return found


def read_annotations(path: str | os.PathLike[str]) -> list[tuple[str, Annotation]]:
    return annotations_in(read_listing(path), path)
