"""What the two fitting commands share."""

import argparse
import hashlib
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from fitting.folds import FOLDERS


def parser_for(command: str, description: str | None, weights: Path) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog=command, description=description)
    parser.add_argument(
        "data", type=Path, help="a folder with tracking/ and photos/, and perhaps training/ and crowds/"
    )
    parser.add_argument("work", type=Path, help="a folder for the recordings")
    parser.add_argument("--out", type=Path, default=weights)
    return parser


def checked(parser: argparse.ArgumentParser) -> argparse.Namespace:
    args = parser.parse_args()
    if not any(args.data.glob("tracking/*.mp4")) or not any(args.data.glob("photos/*.jpg")):
        parser.error(f"{args.data} lacks tracking/*.mp4 or photos/*.jpg: see docs/developing.md")
    args.work.mkdir(parents=True, exist_ok=True)
    return args


def workers() -> ProcessPoolExecutor:
    # Sums that are shared among threads round differently with their number.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    return ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn"))


def provenance(command: str, data: Path) -> dict[str, Any]:
    """The command, and for each folder that was read its number of files and their SHA-256."""
    folders = {}
    for folder in (*FOLDERS, "photos"):
        paths = sorted(path for path in (data / folder).glob("*") if path.suffix in (".mp4", ".txt", ".jpg"))
        digest = hashlib.sha256()
        for path in paths:
            digest.update(path.name.encode() + path.read_bytes())
        folders[folder] = {"files": len(paths), "sha256": digest.hexdigest()}
    return {"command": command, "data": folders}
