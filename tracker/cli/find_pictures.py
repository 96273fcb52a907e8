"""Read the `find` command's pictures, and draw and write its results."""

from pathlib import Path

import cv2
import numpy as np

from tracker.annotations.boxes import UsageError
from tracker.errors import InputError
from tracker.files.pictures import decoded, read_bytes
from tracker.files.writing import replacing
from tracker.matching.match import Match

_GREEN, _RED = (60, 220, 60), (60, 60, 255)


def read(path: Path) -> np.ndarray:
    """As a viewer shows it, keeping 16 bits and transparency."""
    data = read_bytes(path, "the picture")  # cv2.imread cannot open every file name
    pixels = decoded(data, cv2.IMREAD_UNCHANGED, path)
    if pixels is not None and pixels.shape[2:] != (4,):  # only this way is a photo's rotation applied
        pixels = decoded(data, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH, path)
    if pixels is None:
        raise InputError(f"cannot read {path}: it is damaged or not a picture. Try a PNG or JPEG")
    return pixels


def read_mask(path: Path) -> np.ndarray:
    """True where a picture is bright and opaque. Halfway counts, since JPEG leaves no pure black."""
    pixels = np.atleast_3d(read(path))
    brightness, alpha = pixels[..., :3].max(axis=2), pixels[..., 3:]
    return (brightness > brightness.max() / 2) & (alpha >= alpha.max(initial=0) / 2).all(axis=2)


def check_format(path: str) -> None:
    if not (Path(path).suffix.isascii() and cv2.haveImageWriter("picture" + Path(path).suffix)):
        raise UsageError(f"cannot tell a picture format from the name {path}: end it with .png or .jpg")


def drawn(image: np.ndarray, matches: list[Match], kept: np.ndarray | None = None) -> np.ndarray:
    """Each match's outline, top edge in red, with its number and score. What is not `kept` is dimmed."""
    if image.dtype != np.uint8:
        image = cv2.normalize(image, np.empty(image.shape, np.uint8), 0, 255, cv2.NORM_MINMAX, cv2.CV_8U)
    picture = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR) if image.ndim == 2 else image[..., :3].copy()
    if kept is not None:
        picture[~kept] //= 4
    width = max(1, round(max(picture.shape) / 600))
    for number, match in enumerate(matches):
        corners = np.rint((match.corners - 0.5) * 16).astype(np.int32)
        cv2.polylines(picture, [corners], True, _GREEN, width, cv2.LINE_AA, 4)
        cv2.polylines(picture, [corners[:2]], False, _RED, width, cv2.LINE_AA, 4)
        label = f"{number}: {match.score:.2f}"
        place = (max(round(match.box[0]), 0), max(round(match.box[1]) - 4 * width, 12 * width))
        for colour, shift in (((0, 0, 0), width), (_GREEN, 0)):
            at = (place[0] + shift, place[1] + shift)
            cv2.putText(
                picture, label, at, cv2.FONT_HERSHEY_SIMPLEX, 0.45 * width, colour, width, cv2.LINE_AA
            )
    return picture


def write(path: str, picture: np.ndarray) -> None:
    try:
        done, data = cv2.imencode(Path(path).suffix, picture)
    except cv2.error:
        done = False
    if not done:
        raise InputError(
            f"cannot write {path}: its format does not take this picture. End the name with .png"
        )
    with replacing(Path(path)) as file:
        file.write(data.tobytes())
