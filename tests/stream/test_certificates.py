"""https, rtsps and rtmps, against real servers on loopback."""

import base64
from contextlib import contextmanager
from types import SimpleNamespace

import av
import cv2
import pytest
import trustme
from cryptography.hazmat.primitives import ciphers, padding
from stream_clips import number_of, numbered, read, write_clip
from stream_servers import PASSWORD, failure, has_rtsp_server, http_server, rtsp_server, tls_front

from stream import open_source
from tracker import track
from tracker.cli import main

AUTHORITY = trustme.CA()
GOOD, MISNAMED = AUTHORITY.issue_cert("127.0.0.1"), AUTHORITY.issue_cert("camera.example")
FORGED = trustme.CA().issue_cert("127.0.0.1")
LOGIN = "Basic " + base64.b64encode(f"admin:{PASSWORD}".encode()).decode()


@pytest.fixture
def ca_file(tmp_path):
    AUTHORITY.cert_pem.write_to_path(tmp_path / "ca.pem")
    return tmp_path / "ca.pem"


@pytest.fixture
def clip(tmp_path):
    return write_clip(tmp_path / "a.ts", 20).read_bytes()


@contextmanager
def site(pages, certificate=GOOD):
    """Serves bytes, and redirects to text, behind the password. Gives its address and the requests."""
    asked = []

    def answer(request):
        asked.append(request)
        page = pages[request.path]
        if request.headers["Authorization"] != LOGIN:
            request.send_response(401)
            request.send_header("WWW-Authenticate", 'Basic realm="camera"')
        elif isinstance(page, str):
            request.send_response(302)
            request.send_header("Location", page)
            request.send_header("Set-Cookie", "ticket=7; Path=/")
        else:
            return request.reply(page)
        request.send_header("Content-Length", "0")
        request.end_headers()

    with http_server(answer, certificate) as address:
        yield f"https://admin:{PASSWORD}@{address}", asked


def playlist(*lines):
    return "\n".join(["#EXTM3U", "#EXT-X-TARGETDURATION:1", *lines, "#EXT-X-ENDLIST\n"]).encode()


def numbers(url, **options):
    frames, warnings = read(url, **options)
    assert not warnings
    return [number_of(frame) for frame in frames]


@pytest.mark.parametrize("path", ["/a.ts", "/a.m3u8"])
def test_https_is_read_once_its_certificate_is_trusted(clip, ca_file, monkeypatch, path):
    with site({"/a.ts": clip, "/a.m3u8": playlist("#EXTINF:0.8,", "a.ts")}) as (address, asked):
        assert "--ca-file" in failure(address + path) and not asked
        assert numbers(address + path, ca_file=ca_file) == list(range(20))
        assert numbers(address + path, insecure=True) == list(range(20))
        monkeypatch.setenv("SSL_CERT_FILE", str(ca_file))  # where the system keeps its own
        assert numbers(address + path) == list(range(20))


@pytest.mark.parametrize("certificate", [FORGED, MISNAMED], ids=["forged", "misnamed"])
@pytest.mark.parametrize("scheme", ["https", "rtsps", "rtmps"])
def test_nothing_is_sent_to_a_server_that_is_not_trusted(ca_file, scheme, certificate):
    with tls_front(certificate) as (port, heard):
        url = f"{scheme}://admin:{PASSWORD}@127.0.0.1:{port}/live/camera"
        assert "certificate is not trusted" in failure(url, ca_file=ca_file) and not any(heard)
        assert "certificate" not in failure(url, insecure=True) and any(heard)


@pytest.mark.parametrize("path", ["/segment.m3u8", "/master.m3u8", "/moved"])
def test_trust_does_not_extend_to_where_a_server_points(clip, ca_file, path):
    with site({}, FORGED) as (forger, overheard):
        pages = {
            "/segment.m3u8": playlist("#EXTINF:0.8,", f"{forger}/a.ts"),
            "/master.m3u8": f"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n{forger}/a.m3u8\n".encode(),
            "/moved": f"https://{forger.partition('@')[2]}/a.ts",
        }
        with site(pages) as (address, _):
            message = failure(address + path, ca_file=ca_file)
    assert not overheard and "certificate is not trusted" in message


def test_a_playlist_may_be_redirected_nested_and_encrypted(clip, ca_file):
    key, padder = bytes(range(16)), padding.PKCS7(128).padder()
    encryptor = ciphers.Cipher(ciphers.algorithms.AES(key), ciphers.modes.CBC(bytes(16))).encryptor()
    pages = {
        "/watch.m3u8": "/cdn/master.m3u8",
        "/cdn/master.m3u8": b"#EXTM3U\r\n#EXT-X-STREAM-INF:BANDWIDTH=1\r\nlow/a.m3u8\r\n",
        "/cdn/low/a.m3u8": playlist('#EXT-X-KEY:METHOD=AES-128,URI="../key"', "#EXTINF:0.8,", "a.ts"),
        "/cdn/key": key,
        "/cdn/low/a.ts": encryptor.update(padder.update(clip) + padder.finalize()),
    }
    with site(pages) as (address, asked):
        assert numbers(f"{address}/watch.m3u8", ca_file=ca_file) == list(range(20))
    assert asked[-1].path.endswith("a.ts") and asked[-1].headers["Cookie"] == "ticket=7"


@pytest.mark.parametrize("platform", ["linux", "darwin"])
def test_a_playlist_cannot_read_a_local_file(tmp_path, clip, ca_file, monkeypatch, platform):
    monkeypatch.setattr("stream.sources.trust.sys", SimpleNamespace(platform=platform))
    with site({"/a.m3u8": playlist("#EXTINF:0.8,", (tmp_path / "a.ts").as_uri())}) as (address, _):
        assert "cannot open" in failure(f"{address}/a.m3u8", ca_file=ca_file)


@pytest.mark.parametrize("path", ["/a.ts", "/a.m3u8"])
def test_on_macos_ffmpeg_may_open_the_certificates(clip, ca_file, monkeypatch, path):
    """Its Secure Transport reads `ca_file` under the connection's protocol whitelist."""
    monkeypatch.setattr("stream.sources.trust.sys", SimpleNamespace(platform="darwin"))
    seen, opener = [], av.open
    monkeypatch.setattr(av, "open", lambda *a, **k: seen.append(k["options"]) or opener(*a, **k))
    with site({"/a.ts": clip, "/a.m3u8": playlist("#EXTINF:0.8,", "a.ts")}) as (address, _):
        assert numbers(address + path, ca_file=ca_file) == list(range(20))
    verified = [each["protocol_whitelist"].split(",") for each in seen if "ca_file" in each]
    assert verified and all("file" in protocols for protocols in verified)


def test_every_request_names_the_same_client(clip, ca_file):
    with site({"/a.ts": clip, "/a.m3u8": playlist("#EXTINF:0.8,", "a.ts")}) as (address, asked):
        numbers(f"{address}/a.m3u8", ca_file=ca_file)
    (agent,) = {request.headers["User-Agent"] for request in asked}
    assert agent.startswith("Lavf/")


@pytest.mark.skipif(not has_rtsp_server(), reason="GStreamer's RTSP server is not installed")
def test_rtsps_is_read(tmp_path, ca_file):
    cv2.imwrite(str(tmp_path / "a.png"), numbered(5, 128, 96))
    with (
        rtsp_server(tmp_path / "a.png") as (_, plain),
        tls_front(GOOD, plain) as (port, _),
        open_source(f"rtsps://admin:{PASSWORD}@127.0.0.1:{port}/camera", ca_file=ca_file) as source,
    ):
        assert number_of(source.first) == 5


def test_the_options_are_checked_before_connecting(tmp_path, ca_file):
    (tmp_path / "notes.txt").write_text("no certificate")
    with site({}) as (address, asked):
        assert "holds no certificate" in failure(address, ca_file=tmp_path / "notes.txt")
        assert "no such file" in failure(address, ca_file=tmp_path / "missing.pem")
        assert "keep one" in failure(address, ca_file=ca_file, insecure=True) and not asked
    assert "leave them out" in failure(write_clip(tmp_path / "a.mp4"), insecure=True)


def test_the_command_and_track_take_the_roots(clip, ca_file, tmp_path, capsys):
    with site({"/a.ts": clip}) as (address, _):
        words = [f"{address}/a.ts", "--bbox=8,8,24,24", "--end=1", f"--out={tmp_path / 'a.csv'}"]
        assert main(words) == 1 and "--ca-file" in capsys.readouterr().err
        assert main([*words, f"--ca-file={ca_file}"]) == main([*words, "--insecure"]) == 0
        assert len(list(track(words[0], (8, 8, 24, 24), end=1, ca_file=ca_file))) == 2
