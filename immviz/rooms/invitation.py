"""The URL that lets someone into a room."""

import hashlib
import ipaddress
import re
from dataclasses import dataclass, field
from urllib.parse import parse_qs, urlsplit

from immviz.problems import refuse


@dataclass(frozen=True)
class Invitation:
    host: str
    port: int
    token: str = field(repr=False)
    is_secure: bool = False
    fingerprint: str | None = None
    """The SHA-256 of the server's certificate. Without one, the system's authorities must vouch for it."""

    @property
    def address(self) -> str:
        """The host and port. It has no token, so messages may show it."""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def url(self) -> str:
        pin = f"?sha256={self.fingerprint}" if self.fingerprint else ""
        return f"{'wss' if self.is_secure else 'ws'}://{self.address}/{self.token}{pin}"


def read_invitation(url: str) -> Invitation:
    wrong = refuse("this is no invitation. Give the whole URL that `immviz serve` printed, as ws://HOST:PORT/TOKEN.")
    try:
        parts = urlsplit(url.strip())
        port = parts.port or (443 if parts.scheme == "wss" else 80)
    except ValueError:
        raise wrong from None
    if parts.scheme not in ("ws", "wss") or not parts.hostname or not re.fullmatch(r"/[\w-]+", parts.path, re.ASCII):
        raise wrong
    fingerprint = parse_qs(parts.query).get("sha256", [""])[0].lower()
    return Invitation(parts.hostname, port, parts.path[1:], parts.scheme == "wss", fingerprint or None)


def fingerprint_of(certificate: bytes) -> str:
    return hashlib.sha256(certificate).hexdigest()


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
