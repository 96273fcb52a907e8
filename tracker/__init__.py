"""Draw a box once; get that object's position, angle and size in every frame.

from tracker import track

for result in track("clip.mp4", bbox=(120, 80, 64, 48)):
    print(result.frame, result.center, result.angle)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tracker.errors import InputError as InputError
    from tracker.following.many.multi_tracker import MultiTracker as MultiTracker
    from tracker.following.tracker import Tracker as Tracker
    from tracker.matching.match import Match as Match
    from tracker.matching.screen import Screen as Screen
    from tracker.matching.search import find as find
    from tracker.matching.template import Template as Template
    from tracker.outputs.live.view import LiveView as LiveView
    from tracker.outputs.overlay import Overlay as Overlay
    from tracker.outputs.writer import Writer as Writer
    from tracker.result import Result as Result
    from tracker.video.export import export as export
    from tracker.video.track import track as track

__version__ = "0.1.0"

# Names load on first use, so that `--help` does not wait for OpenCV and Numba.
_HOMES = {
    "InputError": "tracker.errors",
    "Match": "tracker.matching.match",
    "Result": "tracker.result",
    "Screen": "tracker.matching.screen",
    "Template": "tracker.matching.template",
    "find": "tracker.matching.search",
    "Tracker": "tracker.following.tracker",
    "LiveView": "tracker.outputs.live.view",
    "MultiTracker": "tracker.following.many.multi_tracker",
    "Overlay": "tracker.outputs.overlay",
    "Writer": "tracker.outputs.writer",
    "export": "tracker.video.export",
    "track": "tracker.video.track",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tracker' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
