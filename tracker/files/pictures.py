"""Reads the pictures that a user passes."""

import os

import cv2
import numpy as np

from tracker.errors import InputError

LARGEST_FILE = 256 << 20


def read_bytes(path: str | os.PathLike[str], role: str) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(LARGEST_FILE)
    except OSError as error:
        raise InputError(f"cannot read {role} {path}: {error.strerror}. Check the path") from None


def decode_picture(data: bytes) -> np.ndarray | None:
    # Only IMREAD_UNCHANGED keeps transparency, and only the other modes apply a photo's EXIF rotation.
    mode = cv2.IMREAD_COLOR if data.startswith(b"\xff\xd8") else cv2.IMREAD_UNCHANGED
    try:
        picture = cv2.imdecode(np.frombuffer(data, np.uint8), mode)
    except cv2.error:
        return None
    if picture is not None and picture.dtype != np.uint8:
        return cv2.convertScaleAbs(picture, alpha=1 / 257 if picture.dtype == np.uint16 else 255)
    return picture
