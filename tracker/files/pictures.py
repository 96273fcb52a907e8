"""Reads the pictures that a user passes."""

import os

import cv2
import numpy as np

from tracker.errors import InputError, check_pixels
from tracker.files.picture_headers import stated_size

LARGEST_FILE = 1 << 30


def read_bytes(path: str | os.PathLike[str], role: str) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size or LARGEST_FILE  # a pipe has none
            if size <= LARGEST_FILE:
                return file.read(size)
    except OSError as error:
        raise InputError(f"cannot read {role} {path}: {error.strerror}. Check the path") from None
    raise InputError(f"{role} {path} is above the limit of {LARGEST_FILE >> 30} GB: pass a smaller picture")


def decoded(data: bytes, mode: int, name: object) -> np.ndarray | None:
    """None if it is no picture. One that is too large is refused first."""
    check_pixels(name, *stated_size(data) or (0, 0))
    try:
        picture = cv2.imdecode(np.frombuffer(data, np.uint8), mode)
    except cv2.error:
        return None
    if picture is not None:
        check_pixels(name, picture.shape[1], picture.shape[0])
    return picture


def decode_picture(data: bytes, name: object) -> np.ndarray | None:
    """In 8 bits."""
    # Only IMREAD_UNCHANGED keeps transparency, and only the other modes apply a photo's EXIF rotation.
    picture = decoded(data, cv2.IMREAD_COLOR if data.startswith(b"\xff\xd8") else cv2.IMREAD_UNCHANGED, name)
    if picture is not None and picture.dtype != np.uint8:
        return cv2.convertScaleAbs(picture, alpha=1 / 257 if picture.dtype == np.uint16 else 255)
    return picture
