"""The window's own process: pictures come in on standard input, and keys and boxes go out as JSON lines.

It runs as a script and imports nothing from `stream`, because OpenCV's window hangs after `import av`.
"""

import json
import os
import sys
import threading
from typing import Any

import cv2
import numpy as np

_LINE_HEIGHT, _LEAST_WIDTH, _LEAST_DRAG = 22, 560, 3
_KEY_NAMES = {13: "enter", 10: "enter", 0xFF8D: "enter", 27: "escape", 32: "space"}
# As X11, Windows and Cocoa number them.
for _codes in (range(0xFF51, 0xFF55), range(0x250000, 0x290000, 0x10000), (0xF702, 0xF700, 0xF703, 0xF701)):
    _KEY_NAMES.update(zip(_codes, ("left", "up", "right", "down"), strict=True))
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def _send(**event: Any) -> None:
    print(json.dumps(event), flush=True)


def key_name(code: int) -> str | None:
    """For what `waitKeyEx` returns. `waitKey` keeps one byte of it, which makes Q, R and S of the arrows."""
    plain = code & 0xFFFF  # GTK puts the modifiers above
    return _KEY_NAMES.get(plain or code) or (chr(plain).lower() if 32 < plain < 127 else None)


class _Screen:
    def __init__(self, title: str) -> None:
        self.title = title
        self.picture: tuple[dict[str, Any], np.ndarray] | None = None
        self.drag: list[int] | None = None
        self.stale = self.ended = False

    def receive(self) -> None:
        """Keep only the newest picture, so that a slow screen never holds the sender up."""
        source = sys.stdin.buffer
        try:
            while line := source.readline():
                header = json.loads(line)
                if "width" not in header:  # a new status for the same picture
                    if self.picture is not None:
                        self.picture, self.stale = (self.picture[0] | header, self.picture[1]), True
                    continue
                shape = (header["height"], header["width"], 3)
                data = source.read(shape[0] * shape[1] * 3)
                self.picture, self.stale = (header, np.frombuffer(data, np.uint8).reshape(shape)), True
        except ValueError:  # the sender stopped in the middle of a picture
            pass
        self.ended = True

    def on_mouse(self, event: int, x: int, y: int, flags: int, _: object) -> None:
        if self.picture is None or not self.picture[0]["asking"]:
            return
        header = self.picture[0]
        x, y = min(max(x, 0), header["width"]), min(max(y, 0), header["height"])
        if event in (cv2.EVENT_LBUTTONDOWN, cv2.EVENT_LBUTTONDBLCLK):
            self.drag = [x, y, x, y]
            _send(dragging=True)
        elif self.drag is not None:
            self.drag[2:], self.stale = (x, y), True
            # Cocoa reports nothing from outside the picture, so the button may have been let go unseen.
            let_go = event == cv2.EVENT_MOUSEMOVE and not flags & cv2.EVENT_FLAG_LBUTTON
            if event == cv2.EVENT_LBUTTONUP or let_go:
                (left, right), (top, bottom) = sorted(self.drag[::2]), sorted(self.drag[1::2])
                self.drag = None
                if min(right - left, bottom - top) >= _LEAST_DRAG:  # less than that was a click
                    _send(box=[left, top, right - left, bottom - top])
                else:
                    _send(dragging=False, click=[left, top])

    def paint(self) -> None:
        self.stale = False
        if self.picture is None:
            return
        header, image = self.picture
        height, width = image.shape[:2]
        lines = header["status"].splitlines()
        bar = max(len(lines), 2) * _LINE_HEIGHT + 6
        canvas = np.full((height + bar, max(width, _LEAST_WIDTH), 3), 32, np.uint8)
        canvas[:height, :width] = image
        for number, line in enumerate(lines, 1):
            corner = (8, height + number * _LINE_HEIGHT - 4)
            cv2.putText(canvas, line, corner, _FONT, 0.5, (235, 235, 235), 1, cv2.LINE_AA)
        if self.drag is not None:
            for colour, thickness in ((0, 0, 0), 3), ((0, 255, 255), 1):
                cv2.rectangle(canvas, self.drag[:2], self.drag[2:], colour, thickness)
        cv2.imshow(self.title, canvas)

    def signs_of_life(self) -> tuple[bool, bool] | None:
        """None once the toolkit has forgotten the window."""
        try:
            visible = cv2.getWindowProperty(self.title, cv2.WND_PROP_VISIBLE)
            return visible != 0, cv2.getWindowProperty(self.title, cv2.WND_PROP_AUTOSIZE) >= 0
        except cv2.error:
            return None

    def run(self) -> None:
        try:
            cv2.namedWindow(self.title, cv2.WINDOW_AUTOSIZE | cv2.WINDOW_GUI_NORMAL)
        except cv2.error:
            _send(headless=True)
            return
        cv2.setMouseCallback(self.title, self.on_mouse)
        # Qt reports closing with VISIBLE, and GTK with AUTOSIZE. Cocoa knows no AUTOSIZE; its windows have
        # no button that closes them, and are invisible while they are minimised.
        closable = (self.signs_of_life() or (True, True))[1]
        _send(ready=True)
        threading.Thread(target=self.receive, daemon=True).start()
        while not self.ended:
            if self.stale:
                self.paint()
            if key := key_name(cv2.waitKeyEx(5)):
                _send(key=key)
            signs = self.signs_of_life()
            if signs is None or (closable and not all(signs)):
                return


if __name__ == "__main__":
    try:
        _Screen(sys.argv[1]).run()
    finally:
        os._exit(0)  # a normal exit would wait for the thread that is reading
