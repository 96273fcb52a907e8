"""HTTP and RTSP servers on loopback."""

import subprocess
import threading
from contextlib import contextmanager, suppress
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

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
def http_server(answer):
    """Calls `answer(request)` for each GET. Gives its host and port."""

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
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()
