"""`tracker.py` and `stream.py` are what people call their own scripts, which Python then finds first."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path


def refuse_shadow(package: str) -> None:
    """Raise ImportError if importing `package` would give something other than ours. Runs none of it."""
    spec = None if getattr(sys, "frozen", False) else find_spec(package)
    if spec is None:
        return
    found = spec.origin or next(iter(spec.submodule_search_locations or ()), "")
    folder = Path(found).parent if Path(found).stem == "__init__" else Path(found)
    if os.path.realpath(folder) != os.path.realpath(Path(__file__).parents[1] / package):
        raise ImportError(
            f"{folder} hides sievetrack's own `{package}` package: rename it, or run from another folder",
            name=package,
            path=found,
        )
