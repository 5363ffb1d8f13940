"""A source's address, with its keys and passwords kept apart from what may be shown."""

import base64
import json
import os
import re
from contextlib import suppress
from urllib.parse import quote, quote_plus, unquote, unquote_plus, urlencode

import httpx

from dansru.app.service.harvesting.errors import HarvestError

_MASK = "***"
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SECRET_NAME = re.compile(r"(?i)key|token|secret|pass|pw|auth|identity|sig|cred|user|login")
# FOLIO's key is JSON in base64. Any other last part after /oai/ may be a key too, unless it is a known name.
_NAMES = (
    r"(?i:request|repository|provider|records|biblio|authority|driver|server|oai[a-z2-]*|\w+\.[a-z]{2,4})"
)
_KEY_IN_PATH = re.compile(rf"(?<=/)eyJ[^/]+|(?<=/oai/)(?!{_NAMES}/?$)[^/]{{6,}}(?=/?$)")
_ARGUMENTS = ("verb", "metadataPrefix", "set", "from", "until", "resumptionToken", "identifier")
_PORTS = {"http": 80, "https": 443}


def _tenant(key: str) -> str:
    """The library that a FOLIO key is for. Many share one address."""
    with suppress(ValueError, KeyError, TypeError):
        return str(json.loads(base64.urlsafe_b64decode(key + "=="))["t"])
    return ""


def _pairs(url: httpx.URL) -> list[tuple[str, str, str]]:
    """Each part of the query: as it is written, its name and its value."""
    parts = filter(None, url.query.decode().split("&"))
    return [(part, *map(unquote_plus, part.partition("=")[::2])) for part in parts]  # type: ignore[misc]


class Address:
    def __init__(self, url: str, headers: dict[str, str]) -> None:
        """`${NAME}` in either stands for that variable of the environment."""
        self._secrets: set[str] = set()
        given = self._parsed(self._expanded(url.strip(), in_url=True))
        self.headers = {name: self._expanded(value).strip() for name, value in headers.items()}
        for name, value in self.headers.items():
            if not (re.fullmatch(r"[\w-]+", name, re.ASCII) and value.isascii() and value.isprintable()):
                raise HarvestError("A header is written 'Name: value', in ASCII and on one line")
            self._secrets |= {value, value.rpartition(" ")[2]}
        if given.userinfo:
            login = base64.b64encode(f"{given.username}:{given.password}".encode()).decode()
            self.headers.setdefault("Authorization", f"Basic {login}")
            self._secrets |= {login, given.password or given.username}
        self.arguments = {name: value for _, name, value in _pairs(given) if name in _ARGUMENTS}
        query = [pair for pair in _pairs(given) if pair[1] not in _ARGUMENTS]
        self._query = [part for part, _, _ in query]
        self._base = given.copy_with(userinfo=b"", query=None, fragment=None)
        path = self._base.raw_path.decode()
        self._secrets |= {unquote(key) for key in _KEY_IN_PATH.findall(path)}
        for _, name, value in query:
            if _SECRET_NAME.search(name) or len(value or name) >= 8:
                self._secrets |= {value or name, value.rpartition(":")[2]}
        self._secrets.discard("")
        masked = "&".join(f"{name}={_MASK}" if value else _MASK for _, name, value in query)
        host = self._base.netloc.decode()
        self.shown = f"{given.scheme}://{host}{self.scrubbed(_KEY_IN_PATH.sub(_MASK, path))}"
        self.shown += f"?{masked}" * bool(masked)
        # What tells one repository from another, and stays the same when a key is changed.
        self.identity = [
            host,
            re.sub("/eyJ[^/]+", "", path).rstrip("/"),
            *sorted(part for part, name, _ in query if not _SECRET_NAME.search(name)),
            *sorted({_tenant(secret) for secret in self._secrets} - {""}),
        ]

    def _expanded(self, text: str, in_url: bool = False) -> str:
        def value(reference: re.Match[str]) -> str:
            if not (found := os.environ.get(reference[1])):
                raise HarvestError(f"The environment variable {reference[1]} is not set")
            if in_url and not reference.start():
                return found
            self._secrets.add(found)
            return quote(found, safe="") if in_url else found

        return _VARIABLE.sub(value, text)

    @staticmethod
    def _parsed(text: str) -> httpx.URL:
        with suppress(httpx.InvalidURL, UnicodeError):
            url = httpx.URL(text)
            # A password with a bare / in it would be taken for a port and a path, which are shown.
            stray = b"@" in url.raw_path.partition(b"?")[0] or "@" in url.fragment
            if url.scheme in _PORTS and url.host and (url.port or 0) < 65536 and not stray:
                return url
        raise HarvestError(
            "The source's URL cannot be read: write http:// or https://, the host and the path, "
            "and percent-encode any @, /, ? or # in a password"
        )

    def url(self, arguments: dict[str, str]) -> httpx.URL:
        query = "&".join([*self._query, urlencode(arguments, quote_via=quote)])
        return self._base.copy_with(query=query.encode())

    def is_own(self, url: httpx.URL) -> bool:
        """Whether the keys may go there: to the same server, or from its http to its https."""
        base = self._base
        secured = url.scheme == "https" and url.port is None and base.port is None
        return url.host == base.host and (secured or (url.scheme, url.port) == (base.scheme, base.port))

    def redirected(self, url: httpx.URL, location: str) -> httpx.URL:
        """Where a redirect leads, less any key that it would pass to another server."""
        try:
            target = url.join(location)
        except (httpx.InvalidURL, ValueError):
            raise HarvestError("it redirects to an address that cannot be read") from None
        if target.scheme not in _PORTS:
            raise HarvestError("it redirects to an address that is not http or https")
        if self.is_own(target):
            return target
        kept = [
            part
            for part, name, value in _pairs(target)
            if name in _ARGUMENTS or ((value or name) not in self._secrets and self.scrubbed(part) == part)
        ]
        if self.scrubbed(target.path) != target.path:
            raise HarvestError(
                f"it redirects to {target.host} with the key in the path; "
                "if that host may have the key, give its address instead"
            )
        return target.copy_with(userinfo=b"", query="&".join(kept).encode() or None)

    def scrubbed(self, text: str) -> str:
        """A text from elsewhere, which may quote the request."""
        for secret in sorted(self._secrets, key=len, reverse=True):
            for form in (secret, quote(secret, safe=""), quote(secret), quote_plus(secret)):
                # A short one is also a part of ordinary words.
                pattern = re.escape(form) if len(form) > 5 else rf"(?<!\w){re.escape(form)}(?!\w)"
                text = re.sub(pattern, _MASK, text)
        return text
