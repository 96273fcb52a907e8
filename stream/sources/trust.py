"""Which servers to believe over TLS. Left alone, FFmpeg 8 believes all, and PyAV's FFmpeg 9 none."""

import os
import socket
import ssl
import sys
from contextlib import suppress
from urllib.parse import urlsplit

import certifi

from stream.errors import StreamError, printable, reason

_PORTS = {"https": 443, "rtsps": 322, "rtmps": 443}


class Trust:
    """The certificates in `ca_file`, or else the system's, or else certifi's. With `insecure`, any."""

    def __init__(self, ca_file: str | os.PathLike[str] | None = None, insecure: bool = False) -> None:
        if ca_file is not None and insecure:
            raise StreamError("--ca-file names whom to trust, and --insecure trusts anyone: keep one")
        self._insecure, self._own = insecure, ca_file is not None
        self._context: ssl.SSLContext | None = None
        if ca_file is None:
            self._roots = ssl.get_default_verify_paths().cafile or certifi.where()
            return
        self._roots = os.path.abspath(ca_file)
        try:
            self.context()
        except (OSError, ValueError) as error:
            cause = "it holds no certificate" if isinstance(error, ssl.SSLError) else reason(error)
            raise StreamError(
                f"cannot use {printable(ca_file)} as --ca-file: {cause}; pass a PEM file, "
                "in which a certificate starts with -----BEGIN CERTIFICATE-----"
            ) from None

    def options(self) -> dict[str, str]:
        """For FFmpeg."""
        return {"tls_verify": "0"} if self._insecure else {"tls_verify": "1", "ca_file": self._roots}

    def protocols(self, wanted: str) -> str:
        """With "file" only on macOS, whose TLS reads the certificates through FFmpeg's own protocols."""
        return wanted + ",file" * (sys.platform == "darwin" and not self._insecure)

    def context(self) -> ssl.SSLContext:
        """The same for Python."""
        if self._context is None:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
            if self._insecure:
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
            else:
                context.load_verify_locations(self._roots)
                if not self._own:
                    context.load_default_certs()  # on Windows, FFmpeg goes by the system's store
            self._context = context
        return self._context

    def objection(self, url: str, timeout: float) -> str | None:
        """What is wrong with the server's certificate. FFmpeg only says "I/O error", so ask again."""
        with suppress(OSError, ValueError, KeyError):
            address = urlsplit(url)
            place = address.hostname, address.port or _PORTS[address.scheme]
            if address.scheme not in _PORTS:
                return None
            with socket.create_connection(place, timeout) as plain:
                try:
                    self.context().wrap_socket(plain, server_hostname=address.hostname).close()
                except ssl.SSLError as error:
                    return explain_tls(error)
            if self._own and sys.platform == "win32":
                return "Windows trusts only its own store: import the certificate there, or pass --insecure"
        return None


def explain_tls(error: ssl.SSLError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return (
            f"its certificate is not trusted ({error.verify_message.rstrip('.')}); pass the certificate, or "
            "its issuer's, as --ca-file FILE, or pass --insecure to trust whoever answers"
        )
    return "it does not speak TLS; check the port, or leave the s out of the address's scheme"
