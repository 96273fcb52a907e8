"""The server behind the review page and the live view, and who may use it."""

import hmac
import html
import logging
import re
import secrets
import socket
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import waitress
from flask import Blueprint, Flask, Response, abort, jsonify, request
from waitress.task import ThreadedTaskDispatcher
from werkzeug.exceptions import HTTPException

from stream import StreamError
from tracker.errors import InputError

_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_OUR_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
"""With any port, since an SSH tunnel may begin on another."""
_REFUSAL = (
    '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="color-scheme" content="dark light">'
    "<title>sievetrack</title><h1>sievetrack</h1><p>{}</p></html>"
)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server:
    """Listens from when it is made, on loopback only. `make_app` gets the token; `flag` names the port."""

    def __init__(self, make_app: Callable[[str], Flask], port: int, flag: str, **adjustments: Any) -> None:
        token = secrets.token_urlsafe(24)
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # a short queue is no news
        self._sockets: dict[int, Any] = {}
        self._thread: threading.Thread | None = None
        # Waitress starts its threads before it listens, and would leave them behind if that failed.
        workers = ThreadedTaskDispatcher()
        try:
            self._server: Any = waitress.create_server(
                make_app(token), self._sockets, _dispatcher=workers, sockets=[_bound(port)], **adjustments
            )
        except OSError as error:
            self._close_sockets()
            raise InputError(
                f"cannot listen on port {port}: {error.strerror}. Choose another {flag}, or leave it out"
            ) from None
        workers.set_thread_count(self._server.adj.threads)
        self.address = f"http://127.0.0.1:{self._server.effective_port}/?token={token}"

    def run(self) -> None:
        """Until KeyboardInterrupt, which ends it quietly."""
        try:
            self._server.run()
        finally:  # Windows cannot remove a file that a download still has open
            self._close_connections()
            self._server.close()

    def start(self) -> None:
        """On a thread, until `stop`."""
        self._thread = threading.Thread(target=self._server.run, name="tracker-server", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Hangs up on everyone, which also frees a thread that writes to a stalled viewer."""
        if self._thread:
            self._server.trigger.pull_trigger(self._close_connections)
            self._server.task_dispatcher.shutdown()
            self._server.trigger.pull_trigger(self._close_sockets)
            self._thread.join()
            self._thread = None

    def _close_connections(self) -> None:
        self._server.accepting = False
        for channel in list(self._server.active_channels.values()):
            channel.handle_close()

    def _close_sockets(self) -> None:
        for each in list(self._sockets.values()):
            each.close()


def _bound(port: int) -> socket.socket:
    """Waitress would bind with SO_REUSEADDR, which on Windows lets a second server take the same port."""
    listener = socket.socket()
    try:
        listener.setsockopt(socket.SOL_SOCKET, getattr(socket, "SO_EXCLUSIVEADDRUSE", socket.SO_REUSEADDR), 1)
        listener.bind(("127.0.0.1", port))
    except OSError:
        listener.close()
        raise
    return listener


def guarded_app(routes: Blueprint, page: Path, token: str, command: str) -> Flask:
    """All but the page itself is under /TOKEN/. A cookie would go to every other port of this host, too.

    `page` is the folder of its files, and `command` what printed its address.
    """
    app = Flask(__name__, static_folder=None)
    app.register_blueprint(routes, url_prefix=f"/{token}")

    @app.before_request
    def admit() -> None:
        host = request.headers.get("Host", "")
        if not _OUR_HOST.fullmatch(host) or request.headers.get("Origin") not in (None, f"http://{host}"):
            abort(403, "This page answers only to itself, at 127.0.0.1 or localhost.")
        given = request.path.split("/")[1] or request.args.get("token", "")
        if not hmac.compare_digest(given.encode(), token.encode()):
            abort(
                403, f"This address is old or incomplete. Open the whole one that `{command}` printed last."
            )

    @app.get("/")
    def index() -> str:
        return (page / "index.html").read_text("utf-8").replace("{token}", token)

    @app.get(f"/{token}/page/<name>")
    def page_file(name: str) -> Response:
        for file in page.iterdir():
            if file.name == name and file.suffix in _TYPES:
                return Response(file.read_bytes(), mimetype=_TYPES[file.suffix])
        abort(404)

    @app.after_request
    def protect(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response | str, int]:
        if request.accept_mimetypes.best == "text/html":  # a person has opened it, not a script
            return _REFUSAL.format(html.escape(error.description or error.name)), error.code or 500
        return jsonify(error=error.description), error.code or 500

    @app.errorhandler(InputError)
    @app.errorhandler(StreamError)
    def explain(error: Exception) -> tuple[Response, int]:
        return jsonify(error=str(error)), 400

    return app


def json_body() -> dict[str, Any]:
    try:
        body = request.get_json()
    except RecursionError:
        body = None
    return body if isinstance(body, dict) else abort(400, "The request is not a JSON object.")
