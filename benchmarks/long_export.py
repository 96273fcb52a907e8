"""How the time of `export` grows with the rows. Fails if ten times the rows take over twelve times as long.

    python benchmarks/long_export.py [MOST_ROWS]

Times are the command's processor time, less that of a track of ten rows.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

HEADER = "frame,time,target,state,x,y,w,h,cx,cy,angle,scale,score\n"


def ours(frame: int, name: int) -> str:
    x = 100 + frame % 200
    return f"{frame},{frame / 30:.6f},{name},tracked,{x},80,64,48,{x + 32},104,0,1,0.9\n"


Case = tuple[Callable[[int], str], str]
CASES: dict[str, Case] = {
    "one target, to JSON Lines": (lambda i: ours(i, 0), "--out b.jsonl"),
    "every ninth frame, to CVAT": (lambda i: ours(9 * i, 0), "--out b.xml"),
    "a crowd that comes and goes, to MOT": (lambda i: ours(i // 10, i // 1000 * 10 + i % 10), "--out b.txt"),
    "one target, to a summary": (lambda i: ours(i, 0), "--summary s.csv --zone z=0,0,200,200"),
}


def seconds(case: Case, rows: int, folder: Path) -> float:
    line, flags = case
    (folder / "a.csv").write_text(HEADER + "".join(map(line, range(rows))))
    command = [sys.executable, "-m", "tracker", "export", "a.csv", "-q", *flags.split()]
    before = sum(os.times()[2:4])
    subprocess.run(command, cwd=folder, check=True)
    return sum(os.times()[2:4]) - before


def main(most: int, folder: Path) -> bool:
    ratios = []
    for name, case in CASES.items():
        idle, *times = (seconds(case, rows, folder) for rows in (10, most // 10, most))
        short, long = (each - idle for each in times)
        ratios.append(long / short)
        print(f"| {name} | {short:.1f} s | {long:.0f} s | {ratios[-1]:.1f}x |", flush=True)
    return max(ratios) <= 12


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000, Path(temporary)))
