"""Tiny generated inputs whose pixels reveal the frame number, and other helpers of these tests."""

import os
import subprocess
import sys
import threading
import time
from fractions import Fraction
from pathlib import Path

import av
import cv2
import numpy as np

from stream import open_source

ROOT = Path(__file__).parents[2]
COLOURS = [(40, 40, 200), (50, 190, 40), (200, 60, 30), (128, 128, 128)]
BITS = 8
TARGET = (40, 30, 48, 40)


def numbered(number, width=64, height=48):
    """The top half spells the number in black and white bars; the bottom half shows COLOURS."""
    image = np.empty((height, width, 3), np.uint8)
    columns = np.arange(width)
    image[: height // 2] = (255 * (number >> (columns * BITS // width) & 1))[:, None]
    image[height // 2 :] = np.array(COLOURS)[columns * len(COLOURS) // width]
    return image


def number_of(frame):
    image = frame if isinstance(frame, np.ndarray) else frame.bgr()
    height, width = image.shape[:2]
    bars = [image[height // 4, (2 * bit + 1) * width // (2 * BITS), 1] > 127 for bit in range(BITS)]
    return sum(int(lit) << bit for bit, lit in enumerate(bars))


def colour_error(image, colours=COLOURS):
    height, width = image.shape[:2]
    seen = [image[3 * height // 4, (2 * place + 1) * width // 8] for place in range(4)]
    return np.abs(np.array(seen, int) - colours).max()


def scene(count, box=TARGET):
    """A textured target that stands in `box` on a plain 192 x 144 background."""
    x, y, w, h = box
    image = np.full((144, 192, 3), 90, np.uint8)
    blocks = np.random.default_rng(1).integers(0, 256, (6, 7, 3), np.uint8)
    image[y : y + h, x : x + w] = cv2.resize(blocks, (w, h), interpolation=cv2.INTER_CUBIC)
    return [image] * count


def write_clip(
    path,
    images=12,
    *,
    codec="libx264",
    pix_fmt="yuv420p",
    stamps=None,
    options=None,
    muxer=None,
    muxer_options=None,
    sound=None,
    prepare=None,
    convert=None,
):
    """25 frames a second unless `stamps` (in ms) says otherwise. `sound` is a codec: a beep from 0.4 s on."""
    images = [numbered(n) for n in range(images)] if isinstance(images, int) else images
    with av.open(f"file:{path}", "w", format=muxer, container_options=muxer_options) as container:
        stream = container.add_stream(codec, 25, {"crf": "12", "qmax": "4", **(options or {})})
        context = stream.codec_context
        context.height, context.width = images[0].shape[:2]
        context.pix_fmt, context.thread_count = pix_fmt, 1
        tick = context.time_base = Fraction(1, 25 if stamps is None else 1000)
        audio = sound and container.add_stream(sound, 48000, layout="mono")
        if prepare:
            prepare(stream)
        for number, image in enumerate(images):
            picture = av.VideoFrame.from_ndarray(image, "bgr24").reformat(format=pix_fmt, **(convert or {}))
            picture.pts, picture.time_base = number if stamps is None else stamps[number], tick
            container.mux(stream.encode(picture))
            if audio:
                samples = np.sin(np.arange(1920) * np.pi / 48, dtype=np.float32) * (
                    0.5 if number >= 10 else 0
                )
                piece = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
                piece.sample_rate, piece.pts, piece.time_base = 48000, number * 1920, Fraction(1, 48000)
                container.mux(audio.encode(piece))
        for each in filter(None, (stream, audio)):
            container.mux(each.encode(None))
    return path


def mutated(data, seed):
    """With up to eight flipped bits, overwritten, doubled or missing stretches, or cuts."""
    random, changed = np.random.default_rng(seed), bytearray(data)
    for _ in range(random.integers(1, 9)):
        # Headers and indexes are at the ends, and are where damage does most.
        reach = random.integers(min(len(changed), 1500))
        at = int(random.choice([reach, len(changed) - 1 - reach, random.integers(len(changed))]))
        size, kind = int(random.choice([1, 4, 40, 400])), random.integers(12)
        if kind < 4:
            changed[at] ^= 1 << int(random.integers(8))
        elif kind < 9:
            part = changed[at : at + size]
            changed[at : at + size] = [random.bytes(size), b"\0" * size, b"\xff" * size][kind % 3][
                : len(part)
            ]
        elif kind == 9:
            changed[at:at] = changed[at : at + size]
        else:
            del changed[at + 1 : at + 1 + size if kind == 10 else None]
    return bytes(changed)


def read(what, **options):
    """Every frame, and every warning."""
    warnings = []
    with open_source(what, on_warning=warnings.append, **options) as source:
        return list(source), warnings


def plain_times(path):
    """The times of the frames that PyAV alone gets out of a file, on one thread, stepping over errors."""
    times = []
    with av.open(str(path)) as container:
        stream = container.streams.video[0]
        stream.codec_context.thread_count = 1
        for packet in container.demux(stream):
            try:
                times += [picture.time for picture in packet.decode()]
            except av.FFmpegError:
                continue
    return times


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def stream_threads():
    return [thread.name for thread in threading.enumerate() if thread.name.startswith("stream-")]


def start_python(*arguments, env=None, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, **options}
    env = {
        **os.environ,
        "PYTHONPATH": os.pathsep.join([str(ROOT), str(Path(__file__).parent)]),
        **(env or {}),
    }
    env = {name: value for name, value in env.items() if value is not None}
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=env, **options)


def finished(process, seconds=240):
    """Exit status, output and messages."""
    try:
        output, messages = process.communicate(timeout=seconds)
    finally:
        process.kill()
    return process.returncode, output, messages
