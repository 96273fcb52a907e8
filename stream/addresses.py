"""Tells a network address from a path, and shows one without its secrets."""

import re

from stream.errors import printable

_SECRET_FIELD = re.compile(r"(?i)((?:pass(?:word|wd)?|pwd|token|key|secret|auth)=)[^&/;]*")


def is_address(path: object) -> bool:
    """Whether it starts like rtsp://. One letter would be a drive."""
    return isinstance(path, str) and re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", path) is not None


def redacted(url: str) -> str:
    """The address without its user, password and query, any of which may be a secret."""
    scheme, _, rest = url.partition("://")
    # Passwords are often typed with a bare @, / or ? in them, so the last @ is the one that counts.
    user, at, address = rest.rpartition("@")
    if "?" in user and "=" in user.partition("?")[2]:  # or else that @ is within the query
        address = "***"
    address, mark, _ = address.partition("?")
    address = _SECRET_FIELD.sub(r"\1***", address)
    return printable(f"{scheme}://{'***@' if at else ''}{address}{'?***' if mark else ''}")


def shown_name(path: str) -> str:
    """For messages. The last part of an RTMP address is the stream's key, and so a secret."""
    return re.sub(r"(?i)^(rtmps?://[^/]*/[^/]*/).+", r"\1***", redacted(path)) if is_address(path) else path
