"""Fetches an HLS stream's parts for FFmpeg, whose demuxer would forget whom to trust after the first."""

import io
import re
from functools import partial
from urllib.parse import urljoin, urlsplit

import av
from av.container import InputContainer

from stream import cancel
from stream.sources.decoder import open_container
from stream.sources.trust import Trust
from stream.sources.web import FAILURES, Browser, Download

_LONGEST_PLAYLIST = 32 << 20
_ADDRESS = re.compile(r'(?<=URI=")[^"\r\n]+|^[^#\s][^\r\n]*', re.MULTILINE)


def open_hls(url: str, trust: Trust, timeout: float) -> InputContainer:
    parts = _Parts(url, trust, timeout)
    # Keeping connections alive needs FFmpeg's own. A healthy playlist is silent between its segments.
    options = {"http_persistent": "0", "http_multiple": "0", "analyzeduration": "1000000"}
    try:
        return open_container(url, "none", options, format="hls", io_open=parts.open, timeout=3 * timeout)
    except av.FFmpegError:
        if parts.failure is None:
            raise
        raise parts.failure from None


class _Parts:
    """Nothing can be raised through FFmpeg, so a part that fails just ends, and `failure` says why."""

    def __init__(self, url: str, trust: Trust, timeout: float) -> None:
        self._trust, self._timeout, self._browser = trust, timeout, Browser(trust)
        self._playlists = {url}
        self.failure: Exception | None = None

    def open(self, url: str, flags: int, options: dict[str, str]) -> object:
        try:
            if url in self._playlists:
                return io.BytesIO(cancel.interruptibly(partial(self._playlist, url)))
            if cookies := self._browser.cookies_for(url.removeprefix("crypto+")):
                options = {**options, "headers": f"Cookie: {cookies}\r\n"}
            return _Segment(Download(url, self._trust, self._timeout, options))
        except (av.FFmpegError, *FAILURES) as error:
            self.failure = error
        except cancel.Cancelled:
            pass
        return io.BytesIO()

    def _playlist(self, url: str) -> bytes:
        """With every address made absolute, since FFmpeg does not hear of a redirection."""
        with self._browser.get(url, self._timeout) as response:
            text = response.read(_LONGEST_PLAYLIST).decode("utf-8-sig", "replace")
            asked, base = urlsplit(url), urlsplit(response.url)
        if (asked.scheme, asked.netloc.rpartition("@")[2]) == base[:2]:
            base = base._replace(netloc=asked.netloc)  # the same server gets the same password
        text = _ADDRESS.sub(lambda found: urljoin(base.geturl(), found[0].strip()), text)
        if "#EXT-X-STREAM-INF" in text:
            self._playlists.update(_ADDRESS.findall(text))
        return text.encode()


class _Segment:
    def __init__(self, download: Download) -> None:
        self._download, self.close = download, download.close

    def read(self, size: int) -> bytes:
        try:
            return self._download.read(size)
        except (av.FFmpegError, cancel.Cancelled):
            return b""
