"""`LiveView`: the sink behind `--serve`."""

import sys
from functools import partial
from importlib.util import find_spec
from numbers import Integral
from typing import Self

from stream import Frame
from tracker.errors import InputError
from tracker.following.many.multi_tracker import MultiTracker
from tracker.outputs.live.broadcast import MOST_VIEWERS, Broadcast


class LiveView:
    """A page on 127.0.0.1 that shows the frames with their tracks, and streams both to other programs.

    Given the pipeline's `tracks`, a drag on the page adds a target and a click removes one. It listens from
    when it is made until it is closed, or its outermost `with` block or `Pipeline` ends. A frame is drawn and
    encoded only when a viewer asks for it, on that viewer's thread.
    """

    def __init__(self, tracks: MultiTracker | None = None, port: int = 0) -> None:
        if not (tracks is None or isinstance(tracks, MultiTracker)):
            raise InputError(f"the tracks are a {type(tracks).__name__}: pass a MultiTracker, or nothing")
        if isinstance(port, bool) or not (isinstance(port, Integral) and 0 <= int(port) < 1 << 16):
            raise InputError(f"the port is {port!r}: give a number from 1 to 65535, or 0 for any free one")
        if not (find_spec("flask") and find_spec("waitress")):
            raise InputError("the live view needs Flask and Waitress: run `pip install 'sievetrack[review]'`")
        from tracker.outputs.live.routes import make_app
        from tracker.outputs.serving import Server

        self._broadcast: Broadcast = Broadcast()
        self._server: Server = Server(
            partial(make_app, self._broadcast, tracks),
            int(port),
            "port",
            threads=MOST_VIEWERS + 4,  # each stream holds one
            max_request_body_size=1 << 16,
            outbuf_high_watermark=1 << 16,  # more would only show a slow viewer older frames
        )
        self._server.start()
        self._is_known: bool = False
        self._entered: int = 0

    @property
    def address(self) -> str:
        """With its token. If no one has read it by the first frame, it is printed on standard error."""
        self._is_known = True
        return self._server.address

    def __call__(self, frame: Frame) -> None:
        if not self._is_known:
            print(f"live view: {self.address}", file=sys.stderr, flush=True)
        self._broadcast.publish(frame)

    def close(self) -> None:
        self._broadcast.end()
        self._server.stop()

    def __enter__(self) -> Self:
        self._entered += 1
        return self

    def __exit__(self, *error: object) -> None:
        self._entered -= 1
        if self._entered <= 0:
            self.close()
