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


def mot(frame: int, name: int) -> str:
    return f"{frame + 1},{name + 1},{100 + frame % 200},80,64,48,0.9,-1,-1,-1\n"


def alone(row: int) -> tuple[int, int]:
    return row, 0


def with_gaps(row: int) -> tuple[int, int]:
    return 9 * row, 0


def in_stretches(row: int) -> tuple[int, int]:
    return row // 100 * 900 + row % 100, 0


def crowd(row: int) -> tuple[int, int]:
    """Ten at a time, each for 100 frames."""
    return row // 10, row // 1000 * 10 + row % 10


SUMMARY = "--summary s.csv --zone z=0,0,200,200"
Case = tuple[str, Callable[[int], tuple[int, int]], str]
CASES: dict[str, Case] = {
    "one target, from CSV to JSON Lines": ("a.csv", alone, "--out b.jsonl"),
    "every ninth frame, from CSV to CVAT": ("a.csv", with_gaps, "--out b.xml"),
    "a crowd, from CSV to MOT": ("a.csv", crowd, "--out b.txt"),
    "one target, from CSV to a summary": ("a.csv", alone, SUMMARY),
    "a crowd, from MOT to CSV": ("a.txt", crowd, "--fps 30 --out b.csv"),
    "a crowd, from MOT to a summary": ("a.txt", crowd, f"--fps 30 {SUMMARY}"),
    "long gaps, from CVAT to CSV": ("a.xml", in_stretches, "--fps 30 --out b.csv"),
}


def export(arguments: str, folder: Path) -> None:
    command = [sys.executable, "-m", "tracker", "export", "-q", *arguments.split()]
    subprocess.run(command, cwd=folder, check=True)


def seconds(case: Case, rows: int, folder: Path) -> float:
    track, place, flags = case
    if track == "a.txt":
        (folder / track).write_text("".join(mot(*place(row)) for row in range(rows)))
    else:
        (folder / "a.csv").write_text(HEADER + "".join(ours(*place(row)) for row in range(rows)))
    if track == "a.xml":
        export("a.csv --out a.xml", folder)
    before = sum(os.times()[2:4])
    export(f"{track} {flags}", folder)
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
