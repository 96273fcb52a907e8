"""Reads the values of flags, for argparse."""

import argparse
import math
import re

MATCHERS = ("ncc", "edges", "sift", "bbs", "fastmatch")


def size(text: str) -> tuple[int, int]:
    if not (sides := re.fullmatch(r"\s*([1-9]\d*)\s*[xX,\u00d7]\s*([1-9]\d*)\s*", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not WIDTHxHEIGHT, such as 1280x720")
    return int(sides[1]), int(sides[2])


def positive(text: str) -> float:
    if re.fullmatch(r"\s*[1-9]\d{0,2},\d00\s*", text):
        raise argparse.ArgumentTypeError(f"the comma in {text!r} could mean two things: use a point, or none")
    above, _, below = text.replace(",", ".").partition("/")
    try:
        value = float(above) / float(below or 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")
    return value


def not_negative(text: str) -> float:
    return float(text) if text in ("0", "0.0", "inf") else positive(text)


def port(text: str) -> int:
    if not (text.isdecimal() and int(text) < 1 << 16):
        raise argparse.ArgumentTypeError(f"{text!r} is not a port: give a number up to 65535")
    return int(text)


def crop_size(text: str) -> tuple[int, int]:
    if re.fullmatch(r"[\d. ]+[:/][\d. ]+", text):
        raise argparse.ArgumentTypeError(
            f"{text!r} is a shape, not a size in pixels: use --reframe FILE.mp4 --aspect {text.strip()}"
        )
    return size(text)
