"""HTTP and RTSP, against real servers on loopback."""

import csv
import itertools
import signal
import socket
import threading
import time

import av
import cv2
import pytest
from stream_clips import (
    TARGET,
    finished,
    number_of,
    numbered,
    read,
    scene,
    start_python,
    wait_for,
    write_clip,
)
from stream_servers import PASSWORD, failure, has_rtsp_server, http_server, rtsp_server

from stream import open_source
from stream.addresses import redacted

needs_rtsp = pytest.mark.skipif(not has_rtsp_server(), reason="GStreamer's RTSP server is not installed")


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("rtsp://cam:554/live", "rtsp://cam:554/live"),
        ("rtsp://admin:s3cr3t@cam/live", "rtsp://***@cam/live"),
        ("rtsp://admin:s3@c/r?3t@cam/live", "rtsp://***@cam/live"),
        ("http://cam/video?user=a&pwd=s3cr3t", "http://cam/video?***"),
        ("http://cam/video?pwd=s3@cr3t", "http://***@***"),
        ("rtsp://cam/user=admin&password=s3cr3t&channel=1", "rtsp://cam/user=admin&password=***&channel=1"),
    ],
)
def test_secrets_are_hidden(url, shown):
    assert redacted(url) == shown


@pytest.mark.parametrize("scheme", ["rtsp", "http"])
def test_opening_times_out_or_is_refused(scheme):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        url = f"{scheme}://admin:{PASSWORD}@127.0.0.1:{server.getsockname()[1]}/live"
        assert "refused" in failure(url)
        server.listen()
        assert "no answer within 0.3 s" in failure(url, timeout=0.3)


def test_http_errors_are_explained():
    def answer(request):
        request.reply(b"<html>") if request.path == "/page" else request.send_error(int(request.path[1:]))

    with http_server(answer) as address:
        for path, cause in {"404": "no such stream", "403": "denied", "page": "not a video"}.items():
            assert cause in failure(f"http://admin:{PASSWORD}@{address}/{path}")


@pytest.mark.parametrize(
    ("suffix", "options"), [("mp4", {"movflags": "faststart"}), ("mp4", None), ("ts", None)]
)
def test_a_file_on_a_server_is_read_whole_and_ends(tmp_path, suffix, options):
    data = write_clip(tmp_path / f"a.{suffix}", 40, muxer_options=options, options={"g": "10"}).read_bytes()
    with (
        http_server(lambda request: request.reply(data)) as address,
        open_source(f"http://{address}/a") as source,
    ):
        assert not source.live
        assert [number_of(frame) for frame in source] == list(range(40))
        assert number_of(next(source.frames(33))) == 33


@pytest.mark.parametrize("trouble", ["dropped", "stalled"])
def test_a_motion_jpeg_camera_is_reconnected(trouble):
    connections, done = itertools.count(1), threading.Event()

    def answer(request):
        connection = next(connections)
        jpeg = cv2.imencode(".jpg", numbered(connection))[1].tobytes()
        request.reply(b"", "multipart/x-mixed-replace; boundary=frame")
        for _ in range(40 if connection == 1 else 10**6):
            head = f"--frame\r\nContent-Type: image/jpeg\r\nContent-Length: {len(jpeg)}\r\n\r\n"
            request.wfile.write(head.encode() + jpeg + b"\r\n")
            time.sleep(0.01)
        if trouble == "stalled":
            done.wait()

    warnings, frames = [], []
    with http_server(answer) as address:
        with open_source(f"http://{address}/", timeout=2, on_warning=warnings.append) as source:
            for frame in source:
                frames.append(frame)
                if number_of(frame) > 1:
                    break
        done.set()
    assert number_of(frames[0]) == 1 and frames[-1].time - frames[-2].time >= 0.25
    assert "reconnecting" in warnings[0] and "is back" in warnings[1]


@needs_rtsp
def test_rtsp_refuses_a_wrong_password_and_recovers_from_a_stall(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), numbered(5, 128, 96))
    with rtsp_server(tmp_path / "a.png") as (server, port):
        assert "denied" in failure(f"rtsp://admin:not-{PASSWORD}@127.0.0.1:{port}/camera")
        warnings = []
        with open_source(
            f"rtsp://admin:{PASSWORD}@127.0.0.1:{port}/camera", timeout=4, on_warning=warnings.append
        ) as source:
            assert source.live and number_of(source.first) == 5
            server.send_signal(signal.SIGSTOP)
            wait_for(lambda: warnings)
            server.send_signal(signal.SIGCONT)
            wait_for(lambda: "is back" in warnings[-1])
            frames = list(itertools.islice(source, 4))
    assert frames[-1].time > 2 and number_of(frames[-1]) == 5
    assert PASSWORD not in "".join(warnings)


@needs_rtsp
def test_the_command_finds_the_target_again_after_the_server_is_killed(tmp_path):
    moved = (120, 80, *TARGET[2:])
    cv2.imwrite(str(tmp_path / "before.png"), scene(1)[0])
    cv2.imwrite(str(tmp_path / "after.png"), scene(1, moved)[0])
    table, overlay = tmp_path / "boxes.csv", tmp_path / "out.mp4"

    def rows_at(box):
        assert command.poll() is None, command.communicate()
        rows = list(csv.DictReader(table.read_text().splitlines())) if table.exists() else []
        return [row for row in rows if row["x"] and abs(float(row["x"]) - box[0]) < 4]

    with rtsp_server(tmp_path / "before.png") as (server, port):
        url = f"rtsp://admin:{PASSWORD}@127.0.0.1:{port}/camera"
        box = ",".join(map(str, TARGET))
        command = start_python("-m", "tracker", url, "--bbox", box, "--out", table, "--overlay", overlay)
        try:
            wait_for(lambda: len(rows_at(TARGET)) > 5, 240)
            server.kill()
            server.wait()
            with rtsp_server(tmp_path / "after.png", port):
                wait_for(lambda: len(rows_at(moved)) > 5, 240)
                command.terminate()
                status, _, messages = finished(command)
        finally:
            command.kill()
    assert status == 130 and "reconnecting" in messages and "Traceback" not in messages
    assert PASSWORD.encode() not in messages.encode() + table.read_bytes() + overlay.read_bytes()
    times = [float(row["time"]) for row in csv.DictReader(table.read_text().splitlines())]
    assert [frame.time for frame in read(overlay)[0]] == pytest.approx(times, abs=0.002)
    with av.open(str(overlay)) as container:
        assert sum(piece.samples for piece in container.decode(audio=0)) > 4800
