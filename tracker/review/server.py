"""The page's HTTP interface."""

from functools import partial
from pathlib import Path

import numpy as np
from flask import Blueprint, Flask, Response, abort, current_app, jsonify, request, send_file

from tracker.annotations.boxes import parse_moment
from tracker.annotations.moments import resolved
from tracker.annotations.project import ProjectTarget
from tracker.annotations.project_rows import marks_of, rows_of
from tracker.errors import InputError
from tracker.outputs.drawing import COLOURS, css_colour
from tracker.outputs.serving import Server, guarded_app, json_body
from tracker.review.document import Outdated
from tracker.review.exports import ExportRequest
from tracker.review.motion import motion_of
from tracker.review.session import Session
from tracker.review.wording import for_the_page
from tracker.rows import ANGLE, BOX, CORNERS, FOUND, SCALE, SCORE

_LARGEST_REQUEST = 64 << 20  # a picture to insert
_MOST_ROWS = 1024

routes = Blueprint("review", __name__)


def make_server(session: Session, port: int = 0) -> Server:
    return Server(
        partial(make_app, session),
        port,
        "--port",
        threads=6,
        max_request_body_size=_LARGEST_REQUEST,
        outbuf_high_watermark=1 << 20,  # a connection's buffer keeps what it sent, up to this
    )


def make_app(session: Session, token: str) -> Flask:
    app = guarded_app(routes, Path(__file__).with_name("page"), token, "sievetrack review")
    app.config["session"] = session
    app.register_error_handler(Outdated, lambda error: (jsonify(error=str(error)), 409))
    app.register_error_handler(InputError, lambda error: (jsonify(error=for_the_page(str(error))), 400))
    return app


def _session() -> Session:
    return current_app.config["session"]


def _asked_target() -> ProjectTarget | None:
    name = request.args.get("target")
    return next((each for each in _session().document.project.targets if each.name == name), None)


def _require_frame(index: int) -> None:
    if index >= (count := _session().document.frame_count):
        abort(404, f"The video has frames 0 to {count - 1}.")


@routes.get("/video")
def video() -> Response:
    source, document = _session().source, _session().document
    return jsonify(
        name=_printable(Path(source.name).name),
        projectFile=_printable(str(document.path)),
        width=source.width,
        height=source.height,
        aspect=float(source.sample_aspect),
        rate=source.rate,
        frames=document.frame_count,
        colours=list(map(css_colour, COLOURS)),
    )


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()


@routes.get("/frame/<int:index>")
def frame(index: int) -> Response:
    _require_frame(index)
    headers = {"X-Time": str(_session().source.time_of(index))}
    return Response(_session().frames.jpeg(index), mimetype="image/jpeg", headers=headers)


@routes.get("/frame-at")
def frame_at() -> Response:
    return jsonify(resolved(_session().source, parse_moment(request.args.get("moment", ""))))


@routes.get("/state")
def state() -> Response:
    return jsonify(_session().state())


@routes.get("/marks")
def marks() -> Response:
    target, count = _asked_target(), _session().document.frame_count
    return Response(marks_of(target, count).tobytes() if target else b"", mimetype="application/octet-stream")


@routes.get("/poses/<int:first>/<int:count>")
def poses(first: int, count: int) -> Response:
    """For each target and frame: the corners' eight numbers, angle, scale, score, and with ?boxes the box."""
    _require_frame(first)
    columns = np.r_[CORNERS, ANGLE, SCALE, SCORE, BOX if "boxes" in request.args else slice(0, 0)]

    def listed(target: ProjectTarget) -> list[list[float] | None]:
        rows = rows_of(target, first, first + min(count, _MOST_ROWS) - 1)
        return [
            pose if found else None
            for pose, found in zip(rows[:, columns].tolist(), rows[:, FOUND], strict=True)
        ]

    return jsonify([[target.name, listed(target)] for target in _session().document.project.targets])


@routes.get("/motion/<int:first>/<int:count>")
def motion(first: int, count: int) -> Response:
    _require_frame(first)
    document, target = _session().document, _asked_target()
    frames = range(first, min(first + min(count, _MOST_ROWS), document.frame_count))
    if not (target and target.layers):
        abort(404, "This target has no box yet.")
    return jsonify(motion_of(document.project, target, _session().source, frames))


@routes.post("/<any(change, undo, redo):action>")
def edit(action: str) -> Response:
    body, document = json_body(), _session().document
    try:
        if action == "change":
            document.change(body.get("revision"), body.get("project"))
        else:
            document.travel(body.get("revision"), back=action == "undo")
    finally:  # a refused change may have found the file changed
        _session().changed()
    return state()


@routes.post("/<any(stop, resume):action>")
def stop_or_resume(action: str) -> Response:
    _session().set_stopped(action == "stop")
    return state()


@routes.post("/export")
def export() -> Response:
    document = _session().document
    picture = request.files["picture"].read() if "picture" in request.files else None
    wanted = ExportRequest.from_form(request.form.to_dict(), picture, document.project, document.frame_count)
    _session().export(wanted)
    return state()


@routes.post("/cancel-export")
def cancel_export() -> Response:
    _session().cancel_export()
    return state()


@routes.get("/download")
def download() -> Response:
    path = _session().download
    return send_file(path, as_attachment=True) if path else abort(404, "Nothing has been exported.")
