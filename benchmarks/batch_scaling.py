"""How much faster a batch is on two workers than on one, each held to one core. Linux only.

    python benchmarks/batch_scaling.py

Times the whole command, the cluster's start and stop included, on copies of the demo clip, each with a
CSV and an overlay. The command is confined to as many cores as it has workers, so the scheduler gets none
of its own. Run it on an idle machine. Exits with 1 below the floor.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from demos import scene
from stream import Frame, VideoSink
from tracker import track

FLOOR = 1.7


def render(path: Path, frames: int) -> None:
    """The demo clip, played there and back until it is long enough."""
    pictures = [scene.picture(index) for index in range(min(frames, scene.FRAMES))]
    pictures += pictures[-2:0:-1]
    with VideoSink(path) as video:
        for index in range(frames):
            video(Frame(pictures[index % len(pictures)], index=index, time=index / scene.RATE))


def cpu_seconds_of_one(clip: Path) -> float:
    list(
        track(clip, scene.BOX, end=scene.FRAMES - 1)
    )  # compiles the kernels, and caches them for the workers
    began = time.process_time()
    list(track(clip, scene.BOX, overlay=clip.with_name("trial.mp4")))
    return time.process_time() - began


def time_batch(folder: Path, clip: Path, videos: int, cores: list[int]) -> tuple[float, list[bytes]]:
    """The seconds that a fresh batch takes with a worker for each core, and its results."""
    folder.mkdir()
    rows = ["video,x,y,w,h,overlay"]
    for number in range(videos):
        shutil.copy(clip, folder / f"{number}.mp4")
        rows.append(",".join(map(str, (f"{number}.mp4", *scene.BOX, f"overlays/{number}.mp4"))))
    (folder / "jobs.csv").write_text("\n".join(rows))
    command = [sys.executable, "-m", "tracker", "batch", str(folder / "jobs.csv"), f"--workers={len(cores)}"]
    os.sched_setaffinity(0, cores)
    began = time.perf_counter()
    subprocess.run([*command, "--quiet"], check=True)
    seconds = time.perf_counter() - began
    return seconds, [(folder / f"results/{number}.csv").read_bytes() for number in range(videos)]


def main() -> int:
    parser = argparse.ArgumentParser(description="Time a batch on one worker and on two.")
    parser.add_argument("--seconds", type=float, default=45, help="about how long one worker is to take")
    parser.add_argument("--videos", type=int, help="a fixed number of videos, in place of --seconds")
    parser.add_argument("--frames", type=int, default=600, help="in each video")
    arguments = parser.parse_args()
    cores = sorted(os.sched_getaffinity(0))[:2]
    if len(cores) < 2:
        parser.error("this process may use only one core")
    os.sched_setaffinity(0, cores[:1])
    with tempfile.TemporaryDirectory() as name:
        clip = Path(name, "clip.mp4")
        render(clip, arguments.frames)
        each = cpu_seconds_of_one(clip)
        videos = arguments.videos or 2 * max(round(arguments.seconds / each / 2), 1)
        one, expected = time_batch(Path(name, "one"), clip, videos, cores[:1])
        two, results = time_batch(Path(name, "two"), clip, videos, cores)
    if results != expected:
        sys.exit("the two batches gave different results")
    print(f"{videos} videos of {arguments.frames} frames, {scene.WIDTH} x {scene.HEIGHT}")
    print(f"one worker: {one:.1f} s; two workers: {two:.1f} s; {one / two:.2f}x as fast (floor {FLOOR}x)")
    return 0 if one / two >= FLOOR else 1


if __name__ == "__main__":
    sys.exit(main())
