"""Bytes from a web server, for what FFmpeg's demuxers cannot do for themselves."""

import errno
import io
import re
from contextlib import suppress
from http.client import HTTPException, HTTPResponse
from typing import Any
from urllib import request
from urllib.parse import quote, unquote, urlsplit

import av

from stream import cancel
from stream.sources.decoder import open_container
from stream.sources.trust import Trust

FAILURES = (OSError, HTTPException, ValueError)
"""What `Browser.get` and its response raise."""
_CHUNK = 1 << 16
_REMOTE = re.compile(r"(crypto[+:])?(https?://|data:)")
_USER_AGENT = "Lavf/" + ".".join(map(str, av.library_versions["libavformat"]))
"""As FFmpeg's own requests. Many servers refuse Python's."""


class Download(io.RawIOBase):
    """What FFmpeg's protocols deliver for an address, undecoded. Raises FFmpegError."""

    def __init__(self, url: str, trust: Trust, timeout: float, options: dict[str, str] | None = None) -> None:
        if not _REMOTE.match(url):  # a server's playlist must not read this machine's files
            raise av.ArgumentError(errno.EINVAL, "it names a part that is not on a web server")
        protocols = trust.protocols("http,https,httpproxy,tcp,tls,crypto,data")
        options = {**(options or {}), **trust.options(), "raw_packet_size": str(_CHUNK), "probesize": "32"}
        self._container = open_container(url, protocols, options, format="data", timeout=timeout)
        self._packets, self._rest = self._container.demux(), b""

    def read(self, size: int = _CHUNK) -> bytes:
        cancel.check()
        try:
            self._rest = self._rest or bytes(next(self._packets, b""))
        except av.FFmpegError as error:
            # A server that states no length ends by hanging up, which FFmpeg calls an I/O error.
            if error.errno != errno.EIO or self._container.size:
                raise
        data, self._rest = self._rest[:size], self._rest[size:]
        return data

    def close(self) -> None:
        with suppress(AttributeError):  # it never opened
            self._container.close()


class Browser:
    """Python's client, which unlike FFmpeg's tells where it was redirected, and why it failed."""

    def __init__(self, trust: Trust) -> None:
        self._passwords = request.HTTPPasswordMgrWithDefaultRealm()
        self._cookies = request.HTTPCookieProcessor()
        self._opener = request.OpenerDirector()  # `build_opener` would add file: and ftp:
        self._opener.addheaders = [("User-Agent", _USER_AGENT)]
        for handler in (
            request.ProxyHandler(),
            request.HTTPHandler(),
            request.HTTPSHandler(context=trust.context()),
            request.UnknownHandler(),
            request.HTTPRedirectHandler(),
            request.HTTPDigestAuthHandler(self._passwords),
            request.HTTPBasicAuthHandler(self._passwords),
            request.HTTPDefaultErrorHandler(),
            request.HTTPErrorProcessor(),
            self._cookies,
        ):
            self._opener.add_handler(handler)

    def get(self, url: str, timeout: float, **headers: str) -> HTTPResponse:
        address = urlsplit(url)
        if address.username is not None:
            passwords: Any = self._passwords
            site = f"{address.scheme}://{address.netloc.rpartition('@')[2]}/"
            passwords.add_password(None, site, unquote(address.username), unquote(address.password or ""))
        return self._opener.open(request.Request(_bare(url), headers=headers), timeout=timeout)

    def cookies_for(self, url: str) -> str | None:
        asking = request.Request(_bare(url))
        self._cookies.cookiejar.add_cookie_header(asking)
        return asking.get_header("Cookie")


def _bare(url: str) -> str:
    """Without a user and password, and with spaces and accents escaped."""
    address = urlsplit(url)
    return quote(address._replace(netloc=address.netloc.rpartition("@")[2]).geturl(), "%/:=&?~+!$,;'@()*[]")
