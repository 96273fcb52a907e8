"""What web servers really send, and how they stall."""

import _thread
import itertools
import signal
import socket
import threading
import time

import numpy as np
import pytest
from stream_clips import number_of, numbered, read, stream_threads, wait_for, write_clip
from stream_servers import failure, http_server

from stream import Pipeline, open_source


def noisy(count):
    """Frames that make a file far larger than FFmpeg's buffers."""
    images = [numbered(number, 256, 192) for number in range(count)]
    for number, image in enumerate(images):
        image[96:] = np.random.default_rng(number).integers(0, 256, image[96:].shape)
    return images


def drip(request, data, seconds):
    """With no stated length."""
    request.reply(b"", "video/mp4")
    for part in np.array_split(np.frombuffer(data, np.uint8), 20):
        request.wfile.write(part.tobytes())
        time.sleep(seconds / 20)


@pytest.mark.parametrize("flags", ["frag_keyframe+empty_moov+default_base_moof", "frag_keyframe"])
def test_fragmented_mp4_with_no_length_is_live_and_is_reconnected(tmp_path, flags):
    clip = write_clip(tmp_path / "a.mp4", 50, options={"g": "5"}, muxer_options={"movflags": flags})
    warnings = []
    with (
        http_server(lambda request: drip(request, clip.read_bytes(), 0.5)) as address,
        open_source(f"http://{address}/", on_warning=warnings.append) as source,
    ):
        assert source.live
        for _ in itertools.takewhile(lambda frame: frame.index < 60, source):
            time.sleep(0.05)
        assert source.dropped and any("is back" in warning for warning in warnings)
    with http_server(lambda request: request.reply(clip.read_bytes())) as address:
        assert [number_of(frame) for frame in read(f"http://{address}/")[0]] == list(range(50))


@pytest.mark.parametrize("states_length", [True, False])
@pytest.mark.parametrize("options", [None, {"movflags": "faststart"}], ids=["index last", "index first"])
def test_an_mp4_is_read_from_a_server_without_ranges(tmp_path, options, states_length):
    data = write_clip(tmp_path / "a.mp4", noisy(30), muxer_options=options).read_bytes()
    assert len(data) > 500_000
    with http_server(lambda request: request.reply(data) if states_length else drip(request, data, 0)) as at:
        frames, warnings = read(f"http://{at}/a.mp4")
    assert [number_of(frame) for frame in frames] == list(range(30)) and not warnings


def test_such_an_mp4_may_take_longer_than_the_timeout_to_arrive(tmp_path):
    data = write_clip(tmp_path / "a.mp4", noisy(30)).read_bytes()
    with http_server(lambda request: drip(request, data, 1.2)) as address:
        assert len(read(f"http://{address}/a.mp4", timeout=0.8)[0]) == 30


def test_a_live_playlist_is_followed(tmp_path):
    segments = [
        write_clip(
            tmp_path / "a.ts", [numbered(n)] * 5, stamps=range(200 * n + 200, 200 * n + 400, 40)
        ).read_bytes()
        for n in range(30)
    ]

    def answer(request):
        if request.path.endswith(".ts"):
            return request.reply(segments[int(request.path[1:-3])])
        parts = [f"#EXTINF:0.2,\n{n}.ts\n" for n in range(min(int(5 * (time.monotonic() - began)) + 3, 30))]
        request.reply(f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:0\n{''.join(parts)}".encode())

    began, warnings = time.monotonic(), []
    with (
        http_server(answer) as address,
        open_source(f"http://{address}/live.m3u8", on_warning=warnings.append) as source,
    ):
        assert source.live and any(number_of(frame) >= 10 for frame in source)
    assert not stream_threads() and not any("reconnecting" in warning for warning in warnings)


def test_what_the_wheels_cannot_read_is_named():
    manifest = b'<?xml version="1.0"?><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static"></MPD>'
    with http_server(lambda request: request.reply(manifest)) as address:
        assert "cannot read DASH" in failure(f"http://{address}/manifest")
        assert "cannot read SRT" in failure(f"srt://{address}")
        assert "does not speak TLS" in failure(f"https://{address}/")


@pytest.mark.parametrize("kind", ["live", "recording", "segment"])
def test_a_stalled_source_leaves_no_thread(tmp_path, kind):
    data, done = write_clip(tmp_path / "a.ts", noisy(60)).read_bytes(), threading.Event()

    def answer(request):
        if request.path == "/a.m3u8":
            return request.reply(b"#EXTM3U\n#EXT-X-TARGETDURATION:3\n#EXTINF:2.4,\na.ts\n")
        request.send_response(200)
        if kind == "recording":
            request.send_header("Content-Length", str(2 * len(data)))
        request.end_headers()
        request.wfile.write(data)
        done.wait()

    with http_server(answer) as address:
        source = open_source(f"http://{address}/a.{'m3u8' if kind == 'segment' else 'ts'}", timeout=60)
        with Pipeline(source) as frames:
            next(frame for frame in frames if frame.index > 50)
            time.sleep(0.5)
        left = stream_threads()
        done.set()
    assert not left


@pytest.mark.parametrize("scheme", ["http", "rtsp"])
def test_ctrl_c_while_connecting_leaves_no_thread(scheme):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(KeyboardInterrupt):
        threading.Thread(
            target=lambda: (wait_for(stream_threads), time.sleep(0.3), _thread.interrupt_main())
        ).start()
        try:
            open_source(f"{scheme}://127.0.0.1:{silent.getsockname()[1]}/", timeout=60)
        finally:
            left = stream_threads()
    assert not left
