"""Checks the command for growing memory, leaked threads and files, and crashes on damaged input.

    python benchmarks/robustness.py [memory] [endurance] [restarts] [mutations] [delay] [videos]

Linux only: it reads /proc. The exit status is 1 if any part misses its limit.
"""

# ruff: noqa: E402
import argparse
import csv
import os
import signal
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from fractions import Fraction
from pathlib import Path

import av
import command_speed
import cv2
import numpy as np

sys.path[:0] = [str(command_speed.ROOT / "tests/stream")]

from stream_clips import mutated, plain_times, write_clip

from demos import scene
from stream import open_source
from tracker import track
from tracker.cli import main as command

ROOT = command_speed.ROOT
MEMORY_LIMIT_MB, GROWTH_LIMIT_MB, HANG_SECONDS = 600, 20, 60
SMALL_BOX = tuple(side / 4 for side in scene.BOX)
SMALL_BBOX = ",".join(map(str, SMALL_BOX))
SEEDS = {
    "a.mp4": {"sound": "aac"},
    "fast.mp4": {"sound": "aac", "muxer_options": {"movflags": "faststart"}},
    "hevc.mov": {"codec": "libx265", "pix_fmt": "yuv420p10le", "options": {"x265-params": "log-level=none"}},
    "a.mkv": {"sound": "pcm_s16le"},
    "a.webm": {"codec": "libvpx-vp9", "sound": "libopus", "options": {"qmax": "20"}},
    "a.ts": {"sound": "aac", "options": {"x264-params": "tff=1"}},
    "a.mpg": {"codec": "mpeg2video", "sound": "mp2"},
    "a.avi": {"codec": "mjpeg", "pix_fmt": "yuvj422p"},
    "a.gif": {"codec": "gif", "pix_fmt": "rgb8"},
    "a.h264": {},
}


def small_pictures(count: int) -> list[np.ndarray]:
    """The demo scene at 160 x 88."""
    return [cv2.resize(scene.picture(n), (160, 88), interpolation=cv2.INTER_AREA) for n in range(count)]


def looped(clip: Path, path: Path, frames: int) -> Path:
    """Repeat a clip's packets, without encoding it again, until there are `frames` of them."""
    with av.open(str(clip)) as given, av.open(str(path), "w") as out:
        stream = out.add_stream_from_template(given.streams.video[0])
        packets = [packet for packet in given.demux(video=0) if packet.size]
        length = len(packets) * (packets[1].dts - packets[0].dts)
        for number in range(frames):
            loop, place = divmod(number, len(packets))
            old, new = packets[place], av.Packet(bytes(packets[place]))
            new.stream, new.time_base, new.is_keyframe = stream, Fraction(old.time_base), old.is_keyframe
            new.pts, new.dts = old.pts + loop * length, old.dts + loop * length
            out.mux(new)
    return path


def status_mb(process: int, field: str) -> float:
    fields = dict(line.split(":", 1) for line in Path(f"/proc/{process}/status").read_text().splitlines())
    return int(fields.get(field, "0").split()[0]) / 1024


def children(process: int) -> list[int]:
    return list(map(int, Path(f"/proc/{process}/task/{process}/children").read_text().split()))


def watched(*arguments: object, environment: dict[str, str] | None = None) -> tuple[float, list[float]]:
    """Run the command: its peak memory, with that of a process that helps it, and its own after each row."""
    words, peak, after_rows = [*command_speed.COMMAND, *map(str, arguments)], 0.0, []
    with subprocess.Popen(
        words, cwd=ROOT, stdout=subprocess.PIPE, env=os.environ | (environment or {})
    ) as run:
        for _ in run.stdout or ():
            # From /proc and not getrusage, whose peak starts at that of this process.
            helpers = sum(status_mb(child, "VmHWM") for child in children(run.pid))
            peak = max(peak, status_mb(run.pid, "VmHWM") + helpers)
            after_rows.append(status_mb(run.pid, "VmRSS"))
    if run.returncode:
        sys.exit(f"the command failed: {words}")
    return peak, after_rows[1:]


def memory(folder: Path, options: argparse.Namespace) -> bool:
    minute = ROOT / "out/ten-cards-1080p.mp4"
    if not minute.exists():
        minute.parent.mkdir(exist_ok=True)
        command_speed.render(minute)
    short, long = (looped(minute, folder / f"{frames}.mp4", frames) for frames in (300, 3000))
    box, overlay = command_speed.box(0), ["--overlay", folder / "out.mp4"]
    watched(short, "--bbox", box, "--end", 30)  # fills the kernels' cache
    cold = {"NUMBA_CACHE_DIR": str(folder / "cache")}
    peaks = {
        "300 frames": watched(short, "--bbox", box),
        "3,000 frames": watched(long, "--bbox", box),
        "300 frames, overlay": watched(short, "--bbox", box, *overlay),
        "3,000 frames, overlay": watched(long, "--bbox", box, *overlay),
        "600 frames both ways, overlay": watched(long, "--bbox", f"{box}@300", "--end", 599, *overlay),
        "300 frames, overlay, while compiling": watched(short, "--bbox", box, *overlay, environment=cold),
    }
    for name, (peak, _) in peaks.items():
        print(f"peak on 1080p, {name}: {peak:.0f} MB")
    return all(peak < MEMORY_LIMIT_MB for peak, _ in peaks.values())


def endurance(folder: Path, options: argparse.Namespace) -> bool:
    there = [cv2.resize(scene.picture(n), (1920, 1080)) for n in range(scene.FRAMES)]
    quick = {"preset": "ultrafast", "crf": "23", "qmax": "51"}
    loop = write_clip(folder / "loop.mp4", there + there[::-1], options=quick)
    del there
    clip, box = looped(loop, folder / "long.mp4", options.frames), ",".join(str(3 * n) for n in scene.BOX)
    overlay = ["--overlay", folder / "out.mp4"] if options.overlay else []
    watched(loop, "--bbox", box)  # fills the kernels' cache
    peak, used = watched(clip, "--bbox", box, *overlay)
    tenths = [float(np.median(part)) for part in np.array_split(used, 10)]
    print(f"memory in each tenth of {len(used):,} frames of 1080p:", *(f"{mb:.0f}" for mb in tenths), "MB")
    print(f"peak: {peak:.0f} MB")
    is_flat = max(tenths) - tenths[0] < GROWTH_LIMIT_MB
    return len(used) == options.frames and is_flat and peak < MEMORY_LIMIT_MB


def restarts(folder: Path, options: argparse.Namespace) -> bool:
    clip = write_clip(folder / "a.mp4", small_pictures(30), sound="aac")

    def start_and_stop(turn: int) -> None:
        """In turn: to the end, `break`, an error, and `break` on a live source."""
        outputs = {"out": folder / "a.csv", "overlay": folder / "out.mp4"}
        try:
            for result in track(clip, SMALL_BOX, realtime=turn % 4 == 3, **outputs):
                if turn % 4 == 2:
                    raise KeyError
                if turn % 4 and result.frame >= 2:
                    break
        except KeyError:
            pass

    def held() -> tuple[int, int]:
        time.sleep(0.1)  # the system lists a joined thread for a moment longer
        return len(os.listdir("/proc/self/task")), len(os.listdir("/proc/self/fd"))

    start_and_stop(0)  # OpenCV starts its pool of threads
    before, memory_before = held(), status_mb(os.getpid(), "VmRSS")
    for turn in range(200):
        start_and_stop(turn)
    after, grown = held(), status_mb(os.getpid(), "VmRSS") - memory_before
    print(f"threads and open files: {before} before 200 starts and stops, {after} after; {grown:+.0f} MB")
    return after == before


def outcome_of(words: list[str], log: Path) -> str:
    """Run the command in a fork, so that a crash or a hang is seen and survived."""
    sys.stdout.flush()
    if not (child := os.fork()):
        status = 99
        try:
            os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
            signal.alarm(HANG_SECONDS)
            status = command(words)
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stderr.flush()
            os._exit(status)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    messages = log.read_text(errors="replace")
    if status < 0:
        return "HANG" if status == -signal.SIGALRM else "CRASH"
    if status > 2 or "Traceback" in messages:
        return "TRACEBACK"
    return "refused" if status else "tracked with a warning" if "warning" in messages else "tracked"


def mutations(folder: Path, options: argparse.Namespace) -> bool:
    pictures = small_pictures(16)
    seeds = [write_clip(folder / name, pictures, **how) for name, how in SEEDS.items()]
    list(track([*pictures, pictures[0] * 0, *pictures], SMALL_BOX))  # compiles once for all the forks
    outcomes: Counter[str] = Counter()
    for seed in range(options.first_seed, options.first_seed + options.mutations):
        given = seeds[seed % len(seeds)]
        path = folder / f"mutated{given.suffix}"
        path.write_bytes(mutated(given.read_bytes(), seed))
        box = SMALL_BBOX + ("@9" if seed % 3 == 0 else "")
        words = [str(path), "--bbox", box, "--out", f"{folder}/out.csv", "--overlay", f"{folder}/out.mp4"]
        outcome = outcome_of(words, folder / "log")
        outcomes[outcome] += 1
        if outcome.isupper() or options.verbose:
            print(f"seed {seed}, {given.name}: {outcome}\n{(folder / 'log').read_text()[-1500:]}")
    print(f"{options.mutations:,} mutations:", ", ".join(f"{n} {what}" for what, n in outcomes.most_common()))
    return not any(outcome.isupper() for outcome in outcomes)


def delay(folder: Path, options: argparse.Namespace) -> bool:
    clip, step = write_clip(folder / "a.mp4", small_pictures(100)), 4 / 25
    list(track(clip, SMALL_BOX))
    results = track(clip, SMALL_BOX, realtime=True)
    began, delays = time.monotonic(), []  # before the source starts, so no delay is understated
    for result in results:
        time.sleep(step)
        delays.append((time.monotonic() - began - result.time) / step)
    print(f"a consumer four times too slow took {len(delays)} of 100 frames;", end=" ")
    print(f"from capture to the end of its step: at most {max(delays):.2f} steps")
    return max(delays) < 3


def videos(folder: Path, options: argparse.Namespace) -> bool:
    paths, right = sorted((ROOT.parent / "shared/data/videos").glob("*")), 0
    for path in paths:
        with open_source(path) as source:
            box = f"{source.width * 0.4},{source.height * 0.4},{source.width * 0.2},{source.height * 0.2}"
        table, overlay = folder / "out.csv", folder / "out.mp4"
        status = command([str(path), "-q", "--bbox", box, "--out", str(table), "--overlay", str(overlay)])
        found = [[float(row["time"]) for row in csv.DictReader(table.read_text().splitlines())]]
        for video in (overlay, path):
            times = plain_times(video)
            found.append(np.subtract(times, times[0]).tolist())
        same = not status and len(set(map(len, found))) == 1 and np.ptp(found, axis=0).max() < 0.001
        print(f"{path.name}: rows, overlay frames, frames: {list(map(len, found))}, same times: {same}")
        right += same
    print(f"{right} of {len(paths)} real videos")
    return right == len(paths)


def main() -> int:
    parts = {part.__name__: part for part in (mutations, memory, endurance, restarts, delay, videos)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", default=list(parts), help="default: all")
    parser.add_argument("--frames", type=int, default=100_000, help="for endurance")
    parser.add_argument("--overlay", action="store_true", help="for endurance: write a video too")
    parser.add_argument("--mutations", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--verbose", action="store_true", help="print each mutation's messages")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(parts)}")
    warnings.simplefilter("always")
    missed = []
    for name in options.parts:
        with tempfile.TemporaryDirectory() as folder:
            if not parts[name](Path(folder), options):
                missed.append(name)
    print(f"missed: {', '.join(missed)}" if missed else "all within their limits")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
