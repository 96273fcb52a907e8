"""How long the review page takes to show a frame, from the key to the picture, and the server's memory.

    python benchmarks/review_speed.py VIDEO [X,Y,W,H]

With a box, tracking runs meanwhile. Beside each jump stands PyAV's own time to seek and decode that frame.
Needs Playwright, Chromium and Linux.
"""

import re
import sys
import tempfile
import time
from pathlib import Path

import av
import numpy as np
from playwright.sync_api import sync_playwright

sys.path.append(str(Path(__file__).parents[1] / "tests/review"))
from review_browser import CHROMIUM, User, serving

ROUNDS, STEPS = 12, 30
PAUSE = 0.15  # seconds between keys: quick tapping


def seconds_to_show(user: User, action: str) -> float:
    time.sleep(PAUSE)
    wait = """new Promise((done) => {
        const began = performance.now();
        new MutationObserver(() => stage.dataset.frame !== before && done(performance.now() - began))
            .observe(stage, { attributes: true });
        m.ACTION;
    })"""
    script = f"((stage, before = stage.dataset.frame) => {wait})(document.getElementById('stage'))"
    return user.ask("player", script.replace("ACTION", action)) / 1000


def bare_seek(video: Path, seconds: float) -> float:
    began = time.perf_counter()
    with av.open(video) as file:
        file.streams.video[0].thread_type = "AUTO"
        file.seek(int(seconds * av.time_base))
        next(frame for frame in file.decode(video=0) if frame.time >= seconds)
    return time.perf_counter() - began


def megabytes(pid: int) -> int:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) >> 10


def main(video: Path, box: list[float]) -> None:
    times: dict[str, list[float]] = {"jump": [], "PyAV's jump": [], "step forwards": [], "step back": []}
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
            times["jump"].append(seconds_to_show(user, f"seek({frame})"))
            times["step forwards"] += [seconds_to_show(user, "step(1)") for _ in range(STEPS // 2)]
            times["step back"] += [seconds_to_show(user, "step(-1)") for _ in range(2 * STEPS)]
            memory.append(megabytes(server.pid))
        print(user.text("#progress"))
    for name, values in times.items():
        print(
            "{:14} median {:.3f} s, 95% {:.3f}, worst {:.3f}".format(
                name, *np.percentile(values, [50, 95, 100])
            )
        )
    print("memory after each round, MB:", *memory)


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute(), [float(part) for text in sys.argv[2:] for part in text.split(",")])
