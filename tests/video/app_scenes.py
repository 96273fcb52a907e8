"""Small rendered scenes whose truth is known, and ways to run the command on them."""

import csv
import functools
import subprocess
import sys
from pathlib import Path

import av
import numpy as np
import pytest

from demos import scene
from stream import Frame, VideoSink
from tracker.cli import main

ROOT = Path(__file__).parents[2]
COMMAND = [sys.executable, "-m", "tracker"]
FRAMES, RATE = 40, 20
BOX = "28,56,64,48"


def centre(index):
    return 60 + 4 * index, 80 + index


def box_at(index):
    x, y = centre(index)
    return (x - 32, y - 24, 64, 48)


def picture(*cards):
    """320 x 240, with a card at each (x, y, angle, scale)."""
    image = scene.background()[:240, :320].copy()
    for x, y, angle, scale in cards:
        scene.paste(image, scene.card(), x, y, angle, scale / 2)
    return image


@functools.cache
def pictures(turn=0.0, growth=0.0, absent=()):
    return [
        picture() if i in absent else picture((*centre(i), turn * i, 1 + growth * i)) for i in range(FRAMES)
    ]


def write_video(path, images):
    with VideoSink(path) as video:
        for index, image in enumerate(images):
            video(Frame(image, index=index, time=index / RATE))
    return path


def read_video(path):
    with av.open(str(path)) as container:
        return [frame.to_ndarray(format="bgr24") for frame in container.decode(video=0)]


def read_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def run(*arguments):
    return main([str(argument) for argument in arguments])


def run_process(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "timeout": 300, "cwd": ROOT} | options
    return subprocess.run([*COMMAND, *map(str, arguments)], text=True, **options)


def worst_error(results):
    return max(np.hypot(*np.subtract(result.center, centre(result.frame))) for result in results)


@pytest.fixture(scope="session")
def clip(tmp_path_factory):
    """The card glides to the right."""
    return write_video(tmp_path_factory.mktemp("clips") / "clip.mp4", pictures())


@pytest.fixture(scope="session")
def turning_clip(tmp_path_factory):
    """The card turns 2 degrees and grows 1% a frame, and is gone in frames 30 to 33."""
    return write_video(tmp_path_factory.mktemp("clips") / "turning.mp4", pictures(2, 0.01, range(30, 34)))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
