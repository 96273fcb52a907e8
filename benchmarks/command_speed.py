"""Times the whole command: against bare decoding, to its first row, and on ten targets against ten runs.

    python benchmarks/command_speed.py [decode] [first-row] [targets] [--clip-folder FOLDER]

The clip is a minute of 1080p H.264 at 30 fps: ten different cards drift and turn over a still scene, under
sensor noise. It is rendered on the first run, which takes a few minutes, and kept in the clip folder.
"""

import argparse
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import av
import cv2
import numpy as np
import psutil  # comes with the batch extra

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT))

from demos import scene  # noqa: E402

WIDTH, HEIGHT, RATE, LOOP_FRAMES, LOOPS = 1920, 1080, 30, 300, 6
CARD = (128, 96)
COMMAND = [sys.executable, "-m", "tracker", "--quiet"]
DECODE = """
import av, sys
with av.open(sys.argv[1]) as container:
    container.streams.video[0].thread_type = sys.argv[2]
    for frame in container.decode(video=0):
        pass
"""


def pose(card: int, frame: int) -> tuple[float, float, float]:
    phase = 2 * math.pi * frame / LOOP_FRAMES
    x, y = 200 + 380 * (card % 5), 280 + 520 * (card // 5)
    return x + 80 * math.sin(phase * (1 + card % 3)), y + 150 * math.sin(phase * 2), 40 * math.sin(phase)


def box(card: int) -> str:
    x, y, _ = pose(card, 0)
    return f"card{card}={x - CARD[0] / 2},{y - CARD[1] / 2},{CARD[0]},{CARD[1]}"


def render(path: Path) -> None:
    """Encodes ten seconds that end where they began, with x264's default settings, and repeats them."""
    background, random = scene.clouds(WIDTH, HEIGHT, seed=0), np.random.default_rng(0)
    cards = [scene.clouds(*CARD, seed=card + 1, contrast=50) for card in range(10)]
    noise = random.normal(0, 3, (HEIGHT + 64, WIDTH + 64, 3)).astype(np.int8)
    draft = path.with_suffix(".part")
    with av.open(str(draft), "w", format="mp4") as container:
        stream = container.add_stream("libx264", RATE, {"b": "8M"}, width=WIDTH, height=HEIGHT)
        packets = []
        for frame in range(LOOP_FRAMES):
            image = background.copy()
            for card, picture in enumerate(cards):
                x, y, angle = pose(card, frame)
                left, top = int(x) - 90, int(y) - 90
                scene.paste(image[top : top + 180, left : left + 180], picture, x - left, y - top, angle, 1)
            dx, dy = random.integers(0, 64, 2)
            image = cv2.add(image, noise[dy : dy + HEIGHT, dx : dx + WIDTH], dtype=cv2.CV_8U)
            packets += stream.encode(av.VideoFrame.from_ndarray(image, "bgr24"))
        packets += stream.encode(None)
        for loop in range(LOOPS):
            for packet in packets:
                copy = av.Packet(bytes(packet))
                copy.stream, copy.time_base, copy.is_keyframe = stream, packet.time_base, packet.is_keyframe
                copy.pts, copy.dts = packet.pts + loop * LOOP_FRAMES, packet.dts + loop * LOOP_FRAMES
                container.mux(copy)
    draft.replace(path)


def timed(command: list[str]) -> tuple[float, float]:
    """Seconds on the clock and on the processor."""
    before, began = os.times(), time.perf_counter()
    rows = subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout
    wall, after = time.perf_counter() - began, os.times()
    if ",lost," in rows:
        sys.exit("a target was lost, so these times would not be those of tracking")
    return wall, after.children_user + after.children_system - before.children_user - before.children_system


def report(name: str, times: tuple[float, float], peer: tuple[float, float]) -> None:
    wall, cpu = times
    print(f"{name:<38}{wall:6.1f} s ({wall / peer[0]:.2f}x)   CPU {cpu:6.1f} s ({cpu / peer[1]:.2f}x)")


def against_decoding(clip: str, repeats: int) -> None:
    commands = {
        "PyAV, its default threading": [sys.executable, "-c", DECODE, clip, "SLICE"],
        "PyAV, frame threads": [sys.executable, "-c", DECODE, clip, "AUTO"],
        "the command, CSV": [*COMMAND, clip, "--bbox", box(0)],
        "the command, CSV, --fast": [*COMMAND, clip, "--bbox", box(0), "--fast"],
    }
    rounds = [[timed(command) for command in commands.values()] for _ in range(repeats)]
    medians = np.median(rounds, axis=0)
    for name, times in zip(commands, medians, strict=True):
        report(name, times, medians[0])


def first_row(clip: str, repeats: int) -> None:
    def seconds(cache: str) -> list[tuple[float, float, float]]:
        """To the first row, which only repeats the box, and to the second, the first that is tracked."""
        command, environment = [*COMMAND, clip, "--bbox", box(0), "--end", "30"], {"NUMBA_CACHE_DIR": cache}
        began, rows = time.perf_counter(), []
        with psutil.Popen(command, cwd=ROOT, env=os.environ | environment, stdout=subprocess.PIPE) as run:
            for _ in run.stdout:
                helper = sum(sum(child.cpu_times()[:2]) for child in run.children()) if len(rows) < 3 else 0
                rows.append((time.perf_counter() - began, sum(run.cpu_times()[:2]), helper))
        return rows[1:3]

    rounds = []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append([seconds(cache), seconds(cache)])
    for row, cold, warm in zip(("first", "second"), *np.median(rounds, axis=0), strict=True):
        print(f"{row} row: cold {cold[0]:.1f} s, warm {warm[0]:.2f} s ({cold[0] / warm[0]:.1f}x)", end="   ")
        print(f"CPU: cold {cold[1]:.1f} s and {cold[2]:.1f} s in the helper, warm {warm[1]:.2f} s")
    print(f"--help: {statistics.median(timed([*COMMAND, '--help'])[0] for _ in range(repeats)):.2f} s")


def ten_targets(clip: str, repeats: int) -> None:
    command = [*COMMAND, clip, "--end", str(LOOP_FRAMES - 1)]
    apart = np.sum([timed([*command, "--bbox", box(card)]) for card in range(10)], axis=0)
    together = [timed(command + [f"--bbox={box(card)}" for card in range(10)]) for _ in range(repeats)]
    report("ten runs of one target, 300 frames", apart, apart)
    report("one run of ten targets", np.median(together, axis=0), apart)


def main() -> None:
    parts = {"decode": against_decoding, "first-row": first_row, "targets": ten_targets}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("parts", nargs="*", default=list(parts), help="default: all three")
    parser.add_argument("--clip-folder", type=Path, default=ROOT / "out")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(parts)}")
    clip = arguments.clip_folder.resolve() / "ten-cards-1080p.mp4"
    if not clip.exists():
        clip.parent.mkdir(parents=True, exist_ok=True)
        render(clip)
    print(f"{clip.name}: {clip.stat().st_size * 8 * RATE / LOOP_FRAMES / LOOPS / 1e6:.1f} Mbit/s")
    timed([*COMMAND, str(clip), "--bbox", box(0), "--end", "30"])  # fills the kernels' cache
    for name in arguments.parts:
        parts[name](str(clip), arguments.repeats)


if __name__ == "__main__":
    main()
