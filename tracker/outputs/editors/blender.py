"""A Python script that opens the clip in Blender and makes a motion track for each target."""

import cv2
import numpy as np

from stream.pixels.orientation import HALF_TURN
from tracker.outputs.context import Context
from tracker.outputs.editors.keyframes import Keyframes, KeyframeSink, path_of

_CORNER_NAMES = ("top left", "top right", "bottom right", "bottom left")
_CORNER_PATTERN = 0.15  # of the target's size
_CELLS = 6  # along each side of the first frame
_SCRIPT = '''\
"""Written by sievetrack. Run it in Blender's Text Editor, or as: blender --python FILE."""

import bpy

VIDEO = {video}
WIDTH, HEIGHT = {width}, {height}
# For each track, a row for each frame: its number from 0, then the centre and four corners, in pixels.
TRACKS = [
{tracks}]

clip = bpy.data.movieclips.load(VIDEO, check_existing=True)
if tuple(clip.size) != (WIDTH, HEIGHT):
    raise RuntimeError(
        "Blender shows the clip at %d x %d, not as it was tracked: "
        "save an upright copy of it, and put that in VIDEO" % tuple(clip.size)
    )
{turning}
for name, rows in TRACKS:
    # Blender counts a clip's frames from 1, and positions from its bottom-left corner, in shares of its size.
    track = clip.tracking.tracks.new(name=name, frame=rows[0][0] + 1)
    for frame, x, y, *corners in rows:
        marker = track.markers.insert_frame(frame + 1, co=(x / WIDTH, 1 - y / HEIGHT))
        offsets = [((u - x) / WIDTH, (y - v) / HEIGHT) for u, v in zip(corners[::2], corners[1::2])]
        reach = [2 * max(abs(offset[axis]) for offset in offsets) for axis in (0, 1)]
        marker.pattern_corners = offsets[::-1]
        marker.search_min, marker.search_max = [-side for side in reach], reach
    # A marker holds until the next one, so each stretch starts and ends with a disabled marker.
    tracked = set(row[0] for row in rows)
    for frame, x, y, *corners in rows:
        for beside in (frame - 1, frame + 1):
            if beside >= 0 and beside not in tracked:
                track.markers.insert_frame(beside + 1, co=(x / WIDTH, 1 - y / HEIGHT)).mute = True

bpy.context.scene.active_clip = clip
'''
_TURNING = '''

def shows_half_turn():
    """The clip's tag turns it by 180 degrees. Only some releases obey that, so look at its first frame."""
    try:
        image = bpy.data.images.load(VIDEO)
        image.scale({cells}, {cells})
        greens = list(image.pixels)[1::4]
        bpy.data.images.remove(image)
        agreement = sum(green * side for green, side in zip(greens, {sides}))
        if abs(agreement) > 0.2:
            return agreement > 0
    except (AttributeError, RuntimeError):
        pass
    return bpy.app.version >= (4, 2) and bpy.app.version[:2] != (4, 3)


if not shows_half_turn():
    print("This Blender shows the clip upside down, so the tracks are turned with it.")
    TRACKS = [
        (name, [(row[0], *((WIDTH, HEIGHT)[i % 2] - n for i, n in enumerate(row[1:]))) for row in rows])
        for name, rows in TRACKS
    ]
'''


class BlenderSink(KeyframeSink):
    def __init__(self, path: str, context: Context, planar: bool) -> None:
        super().__init__(path, context, "Blender", planar)
        self._video = path_of(self.source, "Blender")

    def document(self, tracks: list[Keyframes]) -> str:
        parts = []
        for track in tracks:
            parts.append(_track(track.name, track.frames, track.centers, track.corners))
            # Blender makes its corner pin, the plane track, out of four point tracks.
            pattern = (track.corners - track.centers[:, None]) * _CORNER_PATTERN
            for corner, name in enumerate(_CORNER_NAMES if self.planar else ()):
                places = track.corners[:, corner]
                parts.append(_track(f"{track.name} {name}", track.frames, places, places[:, None] + pattern))
        size = {"width": self.source.width, "height": self.source.height}
        return _SCRIPT.format(
            video=ascii(self._video), tracks="".join(parts), turning=self._turning(), **size
        )

    def _turning(self) -> str:
        if self.source.orientation != HALF_TURN:
            return ""
        green = self.source.first.bgr()[::-1, :, 1]  # Blender starts at the bottom
        cells = cv2.resize(green, (_CELLS, _CELLS), interpolation=cv2.INTER_AREA).astype(int).ravel()
        # Whether each cell is brighter than the one that a half turn would put in its place.
        return _TURNING.format(cells=_CELLS, sides=np.sign(cells - cells[::-1]).tolist())


def _track(name: str, frames: np.ndarray, centers: np.ndarray, corners: np.ndarray) -> str:
    numbers = np.hstack([centers, corners.reshape(-1, 8)]).round(3).tolist()
    rows = "".join(f"        {(frame, *row)},\n" for frame, row in zip(frames.tolist(), numbers, strict=True))
    return f"    ({name!a}, [\n{rows}    ]),\n" if rows else ""
