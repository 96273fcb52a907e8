"""The live view's HTTP interface."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from flask import Blueprint, Flask, Response, abort, current_app, jsonify, request

from tracker.following.many.multi_tracker import MultiTracker
from tracker.outputs.live.broadcast import MOST_VIEWERS, Broadcast, Shot
from tracker.outputs.serving import guarded_app, json_body

_PATIENCE = 1.0
"""Seconds without a frame after which something is sent anyway: only that shows that a viewer has left."""
_LONGEST_NAME = 200

routes = Blueprint("live", __name__)


def make_app(broadcast: Broadcast, tracks: MultiTracker | None, token: str) -> Flask:
    app = guarded_app(routes, Path(__file__).with_name("page"), token, "sievetrack")
    app.config.update(broadcast=broadcast, tracks=tracks)
    return app


def _broadcast() -> Broadcast:
    return current_app.config["broadcast"]


def _tracks() -> MultiTracker:
    return current_app.config["tracks"] or abort(409, "This view only shows: give LiveView the MultiTracker.")


def _stream(
    kind: str, after: Callable[[int, float], Shot | None], part: Callable[[Shot | None], bytes], last: bytes
) -> Response:
    """`part` gets each new frame, or None after a wait in vain."""
    broadcast, place = _broadcast(), ExitStack()
    if not place.enter_context(broadcast.listening()):
        place.close()
        abort(503, f"{MOST_VIEWERS} streams are open already: close one.")

    def parts() -> Iterator[bytes]:
        number = 0
        while (shot := after(number, _PATIENCE)) or not broadcast.has_ended:
            number = shot.number if shot else number
            yield part(shot)
        yield last

    response = Response(parts(), content_type=kind)
    response.call_on_close(place.close)
    return response


@routes.get("/events")
def events() -> Response:
    def event(shot: Shot | None) -> bytes:
        return f"data: {shot.json()}\n\n".encode() if shot else b": waiting\n\n"

    return _stream("text/event-stream", _broadcast().after, event, b"event: end\ndata: {}\n\n")


@routes.get("/video.mjpg")
def video() -> Response:
    broadcast = _broadcast()

    def part(shot: Shot | None) -> bytes:
        if not (shot := shot or broadcast.after(0, 0)):
            return b"\r\n"
        jpeg = shot.jpeg()
        return b"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n%b\r\n" % (len(jpeg), jpeg)

    return _stream(
        "multipart/x-mixed-replace; boundary=frame", broadcast.picture_after, part, b"--frame--\r\n"
    )


@routes.get("/picture")
def picture() -> Response:
    """The page asks for each picture when it has shown the last, so that it knows which one it shows."""
    shot = _broadcast().picture_after(request.args.get("after", 0, int), _PATIENCE)
    if shot is None:
        return Response(status=204)
    if viewer := request.args.get("viewer"):
        _broadcast().remember(viewer[:_LONGEST_NAME], shot)
    return Response(shot.jpeg(), mimetype="image/jpeg", headers={"X-Picture": str(shot.number)})


@routes.get("/state")
def state() -> Response:
    return jsonify(editable=current_app.config["tracks"] is not None)


@routes.post("/add")
def add() -> Response:
    body, image = _fields("box", "name", "time", "viewer", "picture"), None
    # Checked against a frame, a bad box is this request's error and not the run's.
    newest = _broadcast().after(0, 0) or abort(409, "No frame has come yet: try again when one has.")
    if "picture" in body:
        shot = _broadcast().shown(body.get("viewer"), body["picture"])
        image = shot.undrawn if shot else abort(409, "That picture is no longer kept: draw the box again.")
    elif body.get("time") is None:
        image = newest.undrawn
    return jsonify(name=_tracks().add(body.get("box", ()), body.get("name"), body.get("time"), image=image))


@routes.post("/remove")
def remove() -> Response:
    _tracks().remove(_fields("name").get("name", ""))
    return jsonify({})


def _fields(*known: str) -> dict[str, Any]:
    body = json_body()
    if unknown := body.keys() - set(known):
        abort(400, f"The field {min(unknown)!r:.60} is unknown: choose from {', '.join(known)}.")
    return body
