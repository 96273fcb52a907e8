"""The page's HTTP interface, and who may use it."""

import hmac
import logging
import re
import secrets
from pathlib import Path
from typing import Any

import waitress
from flask import Blueprint, Flask, Response, abort, current_app, jsonify, request, send_file
from werkzeug.exceptions import HTTPException

from stream import StreamError
from tracker.annotations.boxes import parse_moment
from tracker.annotations.moments import resolved
from tracker.errors import InputError
from tracker.outputs.drawing import COLOURS
from tracker.review.document import Outdated
from tracker.review.exports import ExportRequest
from tracker.review.session import Session

_PAGE = Path(__file__).with_name("page")
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_OUR_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
"""With any port, since an SSH tunnel may begin on another."""
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_LARGEST_REQUEST = 64 << 20  # a picture to insert
_MOST_ROWS = 1024

routes = Blueprint("review", __name__)


class Server:
    """Listens from when it is made, on loopback only."""

    def __init__(self, session: Session, port: int = 0) -> None:
        token = secrets.token_urlsafe(24)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is no news
        try:
            self._server: Any = waitress.create_server(
                make_app(session, token),
                host="127.0.0.1",
                port=port,
                threads=6,
                max_request_body_size=_LARGEST_REQUEST,
                outbuf_high_watermark=1 << 20,  # a connection's buffer keeps what it sent, up to this
            )
        except OSError as error:
            raise InputError(
                f"cannot listen on port {port}: {error.strerror}. Choose another --port, or leave it out"
            ) from None
        self.address = f"http://127.0.0.1:{self._server.effective_port}/?token={token}"

    def run(self) -> None:
        """Until KeyboardInterrupt, which ends it quietly."""
        try:
            self._server.run()
        finally:
            self._server.close()


def make_app(session: Session, token: str) -> Flask:
    """All but the page itself is under /TOKEN/. A cookie would go to every other port of this host, too."""
    app = Flask(__name__, static_folder=None)
    app.config["session"] = session
    app.register_blueprint(routes, url_prefix=f"/{token}")

    @app.before_request
    def admit() -> None:
        host = request.headers.get("Host", "")
        if not _OUR_HOST.fullmatch(host) or request.headers.get("Origin") not in (None, f"http://{host}"):
            abort(403, "This page answers only to itself, at 127.0.0.1 or localhost.")
        given = request.path.split("/")[1] or request.args.get("token", "")
        if not hmac.compare_digest(given.encode(), token.encode()):
            abort(403, "Open the whole address that `sievetrack review` printed, with its token.")

    @app.get("/")
    def page() -> str:
        return (_PAGE / "index.html").read_text("utf-8").replace("{token}", token)

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    @app.errorhandler(InputError)
    @app.errorhandler(StreamError)
    def explain(error: Exception) -> tuple[Response, int]:
        return jsonify(error=str(error)), 409 if isinstance(error, Outdated) else 400

    return app


def _session() -> Session:
    return current_app.config["session"]


def _body() -> dict[str, Any]:
    try:
        body = request.get_json()
    except RecursionError:
        body = None
    return body if isinstance(body, dict) else abort(400, "The request is not a JSON object.")


def _require_frame(index: int) -> None:
    if index >= (count := _session().document.frame_count):
        abort(404, f"The video has frames 0 to {count - 1}.")


@routes.get("/page/<name>")
def page_file(name: str) -> Response:
    for file in _PAGE.iterdir():
        if file.name == name and file.suffix in _TYPES:
            return Response(file.read_bytes(), mimetype=_TYPES[file.suffix])
    abort(404)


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
        colours=[f"#{red:02x}{green:02x}{blue:02x}" for blue, green, red in COLOURS],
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
    track = _session().tracks.by_name.get(request.args.get("target", ""))
    return Response(track.marks.tobytes() if track else b"", mimetype="application/octet-stream")


@routes.get("/poses/<int:first>/<int:count>")
def poses(first: int, count: int) -> Response:
    _require_frame(first)
    last = first + min(count, _MOST_ROWS) - 1
    return jsonify([[name, track.poses(first, last)] for name, track in _session().tracks.by_name.items()])


@routes.post("/<any(change, undo, redo):action>")
def edit(action: str) -> Response:
    body, document = _body(), _session().document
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
