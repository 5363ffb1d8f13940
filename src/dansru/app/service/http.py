"""An HTTP request and its reply, as plain data."""

import base64
import re
from dataclasses import dataclass, field
from functools import lru_cache
from urllib.parse import quote

from dansru.app.service.logins import Credentials
from dansru.cql.diagnostics import Diagnostic

Headers = list[tuple[bytes, bytes]]
CHALLENGE = (b"www-authenticate", b'Basic realm="dansru", charset="UTF-8"')


@dataclass(slots=True)
class HttpRequest:
    """`path` is below `root_path`, where we are mounted. `fault` is why the body was not read."""

    method: str
    path: str
    query_string: bytes
    headers: dict[bytes, bytes]
    body: bytes = b""
    fault: Diagnostic | None = None
    root_path: str = ""
    scheme: str = "http"

    @property
    def database(self) -> str:
        return self.path.strip("/") or "default"

    def header(self, name: bytes) -> str:
        return self.headers.get(name, b"").decode("latin-1")

    def base_url(self, public_url: str) -> str:
        if public_url:
            return public_url.rstrip("/")
        headers = self.headers
        scheme = "https" if headers.get(b"x-forwarded-proto", b"").startswith(b"https") else self.scheme
        host = headers.get(b"x-forwarded-host") or headers.get(b"host", b"localhost")
        return f"{scheme}://{host.decode('latin-1').partition(',')[0]}{quote(self.root_path)}"

    def credentials(self) -> Credentials | None:
        scheme, _, encoded = self.headers.get(b"authorization", b"").partition(b" ")
        if scheme.lower() != b"basic":
            return None
        try:
            name, _, password = typed_text(base64.b64decode(encoded)).partition(":")
        except ValueError:
            return None
        return Credentials(name, password)


@dataclass(slots=True)
class Reply:
    content_type: bytes
    body: bytes
    status: int = 200
    headers: Headers = field(default_factory=list)


def typed_text(data: bytes) -> str:
    """Text from a client that does not name its character set."""
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


@lru_cache(256)
def preferred(accept: str, offered: tuple[str, ...]) -> str | None:
    """The offered type that an Accept header likes best: by weight, then by being named, then the first."""
    weights = {}
    for part in accept.lower().split(",")[:50]:
        weight = re.search(r";\s*q\s*=\s*([01](?:\.[0-9]*)?|\.[0-9]+)", part)
        weights[part.partition(";")[0].strip()] = float(weight[1]) if weight else 1.0

    def liking(type: str) -> tuple[float, bool]:
        ranges = (type, f"{type.partition('/')[0]}/*", "*/*")
        return next((weights[name] for name in ranges if name in weights), 0), type in weights

    best = max(offered, key=liking)
    return best if liking(best)[0] else None
