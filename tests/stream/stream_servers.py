"""HTTP and RTSP servers on loopback."""

import select
import socket
import socketserver
import ssl
import subprocess
import threading
import traceback
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from stream import StreamError, open_source

SYSTEM_PYTHON = "/usr/bin/python3"  # GStreamer's bindings are installed for it alone
PASSWORD = "s3cr3t"
RTSP_SERVER = """
import sys, gi
gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer as Rtsp

Gst.init(None)
if len(sys.argv) == 1:
    sys.exit(not all(map(Gst.ElementFactory.find, ["x264enc", "pngdec", "imagefreeze", "rtph264pay"])))
port, picture, password = sys.argv[1:]
factory = Rtsp.RTSPMediaFactory()
factory.set_launch(
    f"( filesrc location={picture} ! pngdec ! imagefreeze is-live=true ! videoconvert"
    " ! video/x-raw,format=I420,framerate=25/1 ! x264enc tune=zerolatency key-int-max=10"
    " ! rtph264pay name=pay0 audiotestsrc is-live=true ! alawenc ! rtppcmapay name=pay1 )"
)
factory.add_role_from_structure(Gst.Structure.new_from_string(
    "user, media.factory.access=(boolean)true, media.factory.construct=(boolean)true"))
token, auth = Rtsp.RTSPToken(), Rtsp.RTSPAuth()
token.set_string("media.factory.role", "user")
auth.add_basic(Rtsp.RTSPAuth.make_basic("admin", password), token)
server = Rtsp.RTSPServer(address="127.0.0.1", service=port)
server.set_auth(auth)
server.get_mount_points().add_factory("/camera", factory)
server.attach(None)
print(server.get_bound_port(), flush=True)
GLib.io_add_watch(0, GLib.PRIORITY_DEFAULT, GLib.IO_HUP, lambda *_: loop.quit())
loop = GLib.MainLoop()
loop.run()
"""


@cache
def has_rtsp_server():
    with suppress(OSError):
        return subprocess.run([SYSTEM_PYTHON, "-c", RTSP_SERVER], capture_output=True).returncode == 0
    return False


@contextmanager
def rtsp_server(picture, port=0):
    """Serves a PNG as live H.264 with sound, behind a password. Gives its process and its port."""
    command = [SYSTEM_PYTHON, "-c", RTSP_SERVER, str(port), str(picture), PASSWORD]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            yield process, int(process.stdout.readline())
        finally:
            process.kill()


@contextmanager
def http_server(answer, certificate=None):
    """Calls `answer(request)` for each GET, over TLS if given a certificate. Gives its host and port."""

    class Request(BaseHTTPRequestHandler):
        def do_GET(self):
            with suppress(ConnectionError):
                answer(self)

        def reply(self, body, kind="application/octet-stream"):
            """With no body, what is written to `wfile` afterwards has no stated end."""
            self.send_response(200)
            self.send_header("Content-Type", kind)
            if body:
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *message):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Request) as server:
        if certificate:
            server.socket = server_context(certificate).wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def server_context(certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    certificate.configure_cert(context)
    return context


@contextmanager
def tls_front(certificate, port=None):
    """Speaks TLS and passes everything on to `port`, or else hangs up. Gives its port and what it heard."""
    heard = []

    class Relay(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), server_context(certificate).wrap_socket(self.request, True) as client:
                if port is None:
                    heard.append(client.recv(1 << 16))
                    return
                with socket.create_connection(("127.0.0.1", port)) as server:
                    while data := (end := select.select([client, server], [], [])[0][0]).recv(1 << 16):
                        (server if end is client else client).sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Relay) as front:
        front.daemon_threads = True
        threading.Thread(target=front.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield front.server_address[1], heard
        finally:
            front.shutdown()


def failure(url, **options):
    """The message with which opening fails. It never holds the password."""
    with pytest.raises(StreamError) as caught:
        open_source(url, **options)
    assert PASSWORD not in "".join(traceback.format_exception(caught.value))
    return str(caught.value)
