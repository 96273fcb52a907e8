"""How long the review page takes to show a frame, from the key to the picture, and the server's memory.

    python benchmarks/review_speed.py VIDEO [X,Y,W,H]

With a box, tracking runs meanwhile. Beside each jump stands PyAV's own time to seek and decode that frame.
Needs Playwright, Chromium and Linux.
"""

import re
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import av
import numpy as np
import psutil  # comes with the batch extra
from playwright.sync_api import sync_playwright

sys.path.append(str(Path(__file__).parents[1] / "tests/review"))
from review_browser import CHROMIUM, User, serving

ROUNDS, STEPS = 8, 20
PAUSE = 0.15  # seconds between keys: quick tapping


def processor_seconds(pid: int) -> float:
    return float(sum(psutil.Process(pid).cpu_times()[:2]))


def seconds_to_show(user: User, pid: int, action: str) -> tuple[float, float]:
    """On the clock, and of the server's processor time meanwhile."""
    time.sleep(PAUSE)
    before = processor_seconds(pid)
    wait = """new Promise((done) => {
        const began = performance.now();
        new MutationObserver(() => stage.dataset.frame !== before && done(performance.now() - began))
            .observe(stage, { attributes: true });
        m.ACTION;
    })"""
    script = f"((stage, before = stage.dataset.frame) => {wait})(document.getElementById('stage'))"
    return user.ask("player", script.replace("ACTION", action)) / 1000, processor_seconds(pid) - before


def bare_seek(video: Path, seconds: float) -> tuple[float, float]:
    began, before = time.perf_counter(), time.process_time()
    with av.open(video) as file:
        file.streams.video[0].thread_type = "AUTO"
        file.seek(int(seconds * av.time_base))
        next(frame for frame in file.decode(video=0) if frame.time >= seconds)
    return time.perf_counter() - began, time.process_time() - before


def megabytes(pid: int) -> int:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) >> 10


def main(video: Path, box: list[float]) -> None:
    times: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with (
        tempfile.TemporaryDirectory() as folder,
        serving(video, Path(folder) / "project.json") as (server, address),
        sync_playwright() as playwright,
    ):
        user, memory = User(playwright.chromium.launch(executable_path=CHROMIUM), address), []
        count, rate = user.ask("store", "[m.video.frames, m.video.rate]")
        if box:
            user.draw(box)
            time.sleep(5)
        for frame in np.random.default_rng(0).integers(3 * STEPS, count - STEPS, ROUNDS).tolist():
            times["PyAV's jump"].append(bare_seek(video, frame / rate))
            times["jump"].append(seconds_to_show(user, server.pid, f"seek({frame})"))
            times["step forwards"] += [
                seconds_to_show(user, server.pid, "step(1)") for _ in range(STEPS // 2)
            ]
            times["step back"] += [seconds_to_show(user, server.pid, "step(-1)") for _ in range(2 * STEPS)]
            memory.append(megabytes(server.pid))
        print(user.text("#progress"))
    print("seconds: median, 95th percentile and worst")
    for name, values in times.items():
        clock, processor = np.percentile(values, [50, 95, 100], axis=0).T.round(3)
        print(f"{name:14} clock {clock}  processor {processor}")
    print("memory after each round, MB:", *memory)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), [float(part) for text in sys.argv[2:] for part in text.split(",")])
