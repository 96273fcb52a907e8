"""Video to an address, read back from a server on loopback."""

import socket
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import av
import pytest
from stream_clips import TARGET, scene, write_clip
from stream_servers import PASSWORD, SYSTEM_PYTHON, has_rtsp_server

from stream import Frame, StreamError, VideoSink
from tracker.cli import main

FRAMES = 40
RECORDING_SERVER = """
import sys, gi
gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer as Rtsp

Gst.init(None)
factory = Rtsp.RTSPMediaFactory()
factory.set_transport_mode(Rtsp.RTSPTransportMode.RECORD)
factory.set_latency(0)
factory.set_launch(
    "( rtph264depay name=depay0 ! video/x-h264,stream-format=byte-stream"
    f" ! filesink location={sys.argv[1]} buffer-mode=unbuffered sync=false )"
)
server = Rtsp.RTSPServer(address="127.0.0.1", service="0")
server.get_mount_points().add_factory("/overlay", factory)
server.attach(None)
print(server.get_bound_port(), flush=True)
GLib.MainLoop().run()
"""


def free_port(kind=socket.SOCK_STREAM):
    with socket.socket(type=kind) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def rtsp(received):
    if not has_rtsp_server():
        pytest.skip("needs GStreamer's RTSP server")
    with subprocess.Popen(
        [SYSTEM_PYTHON, "-c", RECORDING_SERVER, received], stdout=subprocess.PIPE
    ) as server:
        try:
            yield f"rtsp://127.0.0.1:{int(server.stdout.readline())}/overlay"
        finally:
            server.kill()


@contextmanager
def rtmp(received):
    """FFmpeg's own server, which takes one publisher."""
    port = free_port()
    address = f"rtmp://127.0.0.1:{port}/live/key"

    def serve():
        with (
            av.open(address, options={"listen": "1", "timeout": "200"}) as published,
            av.open(str(received), "w", format="flv") as copy,
        ):
            stream = copy.add_stream_from_template(published.streams.video[0])
            with pytest.raises(OSError):  # how it tells that the publisher has left
                for packet in published.demux(video=0):
                    packet.stream = stream
                    copy.mux(packet)

    with ThreadPoolExecutor() as pool:
        served = pool.submit(serve)
        time.sleep(0.5)  # asking whether it listens would use up its one connection
        yield address
        served.result()


@contextmanager
def udp(received):
    with socket.socket(type=socket.SOCK_DGRAM) as listener, ThreadPoolExecutor() as pool:
        listener.bind(("127.0.0.1", 0))
        datagrams = pool.submit(lambda: list(iter(lambda: listener.recv(1 << 16), b"end")))
        try:
            yield f"udp://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            listener.sendto(b"end", listener.getsockname())
        assert max(map(len, datagrams.result())) <= 1316
        received.write_bytes(b"".join(datagrams.result()))


@pytest.mark.parametrize("server", [rtsp, rtmp, udp])
def test_the_overlay_arrives_with_its_box(server, tmp_path):
    clip, received = write_clip(tmp_path / "a.mp4", scene(FRAMES)), tmp_path / "received"
    box = ",".join(map(str, TARGET))
    with server(received) as address:
        assert main([str(clip), "--bbox", box, "--overlay", address, "--out", str(tmp_path / "a.csv")]) == 0
    with av.open(str(received)) as video:
        images = [frame.to_ndarray(format="bgr24").astype(int) for frame in video.decode(video=0)]
    x, y, _, h = TARGET
    assert FRAMES - 5 <= len(images) <= FRAMES
    blue, green, red = images[-1][y + h // 2, x - 1 : x + 1].mean(axis=0)
    assert green > max(blue, red) + 40


@pytest.mark.parametrize("rest", [f"rtsp://me:{PASSWORD}@{{}}/a", f"rtmp://{{}}/live/{PASSWORD}"])
def test_a_missing_server_is_named_without_the_secret(rest):
    sink = VideoSink(rest.format(f"127.0.0.1:{free_port()}"))
    with pytest.raises(StreamError, match=r"cannot send to .*127\.0\.0\.1.*refused; check") as caught:
        sink(Frame(scene(1)[0]))
    assert PASSWORD not in str(caught.value)


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--out udp://127.0.0.1:9", "use --overlay ADDRESS for the picture, --serve"),
        ("--blur rtsp://127.0.0.1:9/a", "only --overlay"),
        ("--overlay ftp://127.0.0.1:9/a.mp4", "must start with one of rtsp://"),
    ],
)
def test_other_addresses_say_what_to_do(flags, advice, tmp_path, capsys):
    assert main([str(write_clip(tmp_path / "a.mp4", scene(2))), "--bbox", "40,30,48,40", *flags.split()])
    assert advice in capsys.readouterr().err
