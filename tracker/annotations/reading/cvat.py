"""The tracks of boxes in "CVAT for video" XML."""

import math
import warnings
from collections import Counter
from xml.etree import ElementTree

from tracker.annotations.reading.entries import Entry, Listing, bounds, box_or_none, frame_number, name_at
from tracker.annotations.reading.turned_boxes import corners_of
from tracker.errors import InputError
from tracker.files.delimited import number_reader

_NUMBERS = ("frame", "xtl", "ytl", "xbr", "ybr", "rotation")


def read_cvat(text: str, path: object) -> Listing:
    if "<!ENTITY" in text:
        raise InputError(f"{path} defines XML entities, which CVAT never does: export it again")
    try:
        tracks = ElementTree.fromstring(text.strip()).findall("{*}track")
    except ElementTree.ParseError as error:
        raise InputError(f"{path} is not well-formed XML ({error}): export it again") from None
    if not tracks:
        raise InputError(f"{path} holds no <track>: draw tracks, and export them as CVAT for video 1.1")
    if shapes := {shape.tag.rpartition("}")[2] for track in tracks for shape in track} - {"box"}:
        warnings.warn(f"{path}: only boxes are read, not {', '.join(sorted(shapes))}", stacklevel=2)
    labels = [track.get("label") or "0" for track in tracks]
    wanted = [
        (track.findtext("{*}box/{*}attribute[@name='name']") or label).strip()
        for track, label in zip(tracks, labels, strict=True)
    ]
    uses, entries = Counter(wanted), []
    for position, (track, label, name) in enumerate(zip(tracks, labels, wanted, strict=True)):
        number = track.get("id", position)
        where = f"{path}, track {number}"
        name, label = name_at(name if uses[name] == 1 else f"{name}-{number}", where), name_at(label, where)
        entries += _track(track, where, name, None if label == name else label)
    return Listing(entries, omits_lost=True)


def _track(track: ElementTree.Element, where: str, name: str, class_name: str | None) -> list[Entry]:
    boxes = [{key: value.strip() for key, value in box.items()} for box in track.findall("{*}box")]
    read = number_reader(box.get(key, "") for box in boxes for key in _NUMBERS)
    entries, angle, first_area = [], 0.0, None
    for box in boxes:
        place = f"{where}, frame {box.get('frame')}"
        frame, left, top, right, bottom, rotation = (read(box.get(key, ""), place) for key in _NUMBERS)
        entry = Entry(place, name, frame_number(frame, 0, place), None, class_name=class_name)
        entries.append(entry)
        if box.get("outside", "").casefold() in ("1", "true"):
            continue
        if left is None or top is None or right is None or bottom is None or abs(rotation or 0) > 1e9:
            raise InputError(f"{place} needs xtl, ytl, xbr, ybr and a rotation in degrees: correct the box")
        if unturned := box_or_none([left, top, round(right - left, 9), round(bottom - top, 9)], place):
            _, _, width, height = unturned
            # CVAT turns clockwise and wraps at 360; our angle counts the other way, and on.
            angle += (-(rotation or 0) - angle + 180) % 360 - 180
            first_area = first_area or width * height
            entry.corners = corners_of((left + width / 2, top + height / 2), width, height, angle)
            entry.box = bounds(entry.corners) if rotation else unturned
            entry.angle, entry.scale = angle, math.sqrt(width * height / max(first_area, 1e-12))
    return entries
