"""The public names of `tracker`, under the name that was installed.

import sievetrack

for result in sievetrack.track("clip.mp4", bbox=(120, 80, 64, 48)):
    print(result.frame, result.center, result.angle)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sievetrack.shadowing import refuse_shadow

if TYPE_CHECKING:
    from tracker import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        # Submodules and other dunders are not looked for, so that importing this loads nothing else.
        if name in ("__all__", "__version__") or (name[:1] != "_" and name in _tracker().__all__):
            return getattr(_tracker(), name)
        raise AttributeError(f"module 'sievetrack' has no attribute {name!r}")


def _tracker() -> Any:
    refuse_shadow("tracker")
    return import_module("tracker")


def __dir__() -> list[str]:
    return dir(_tracker())
