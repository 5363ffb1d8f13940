"""Guards on an HTTP connection, for what happens before ASGI is told of a request.

They bound the size of a head, the time that a request takes to come, and the number of connections, and
keep requests that uvicorn would lose. Every request goes on to the application. As this extends its protocol
class, uvicorn is held to one minor version.
"""

import asyncio
from time import monotonic
from typing import Any, ClassVar
from urllib.parse import quote_from_bytes

from httptools import HttpParserError, HttpParserUpgrade, HttpRequestParser
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from dansru.app.server.database_route import REFUSAL
from dansru.app.settings import Settings
from dansru.cql.diagnostics import Diagnostic

_ASCII = bytes(range(128))
_TOO_LONG = b"HTTP/1.1 431 Request Header Fields Too Large\r\nconnection: close\r\ncontent-length: 0\r\n\r\n"


class _OneWrite:
    """A response's transport, which sends the head with the body. Apart, they would wake the client twice."""

    __slots__ = ("_head", "_transport", "is_closing")

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport, self.is_closing = transport, transport.is_closing
        self._head: bytes | None = b""  # None once it has gone

    def write(self, data: bytes) -> None:
        if self._head:
            self._transport.writelines((self._head, data))
            self._head = None
        elif self._head is None or data.startswith(b"HTTP/1.1 1"):
            self._transport.write(data)
        else:
            self._head = data

    def close(self) -> None:
        if self._head:
            self.write(b"")
        self._transport.close()


class GuardedProtocol(HttpToolsProtocol):
    settings: ClassVar[Settings]  # uvicorn makes the instances, and has no way to pass them more

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._surplus = len(self.connections) > self.settings.connections
        self._patience = 1 if self._surplus else self.settings.request_seconds
        self._head_bytes, self._in_head, self._since = 0, True, monotonic()
        self._half_closed = False
        self._plain_head = b""  # of a request that asked for another protocol, without that
        self._timer = self.loop.call_later(self._patience, self._watch)

    def _watch(self) -> None:
        """Ends a connection that is idle, or slow to send its request."""
        left = self._patience if self._is_answering() else self._since + self._patience - monotonic()
        if left > 0:
            self._timer = self.loop.call_later(left, self._watch)
        else:
            self.transport.close()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._in_head:
            if not self._head_bytes:
                self._since = monotonic()
                if not data.isascii():
                    line, end, rest = data.partition(b"\n")  # curl sends an ø in a URL as it is
                    data = quote_from_bytes(line, _ASCII).encode() + end + rest
            self._head_bytes += len(data)
        self._unset_keepalive_if_required()
        self._parse(data)
        if self._in_head and self._head_bytes > self.settings.head_bytes:
            self._refuse_head()

    def _parse(self, data: bytes) -> None:
        """httptools drops the body of a request with `Upgrade`, which Java and `curl --http2` send."""
        while data:
            try:
                self.parser.feed_data(data)
                return
            except HttpParserUpgrade as upgrade:
                data = self._plain_head and self._plain_head + data[upgrade.args[0] :]
                self.parser, self._plain_head = HttpRequestParser(self), b""
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
            except HttpParserError:
                self.send_400_response("Invalid HTTP request received.")
                return

    def eof_received(self) -> bool:  # type: ignore[override]
        """A client that has nothing more to send still gets its answer."""
        self._half_closed = True
        return self._is_answering()

    def _is_answering(self) -> bool:
        return bool(self.cycle and not self.cycle.response_complete and not self.cycle.more_body)

    def _refuse_head(self) -> None:
        if not self.transport.is_closing():
            self.transport.write(_TOO_LONG)
            self.transport.close()

    def on_headers_complete(self) -> None:
        limit = self.settings.head_bytes
        if self._head_bytes > limit and len(self.url) + sum(len(n) + len(v) for n, v in self.headers) > limit:
            self._refuse_head()
        self._head_bytes, self._in_head = 0, False
        if self.transport.is_closing():
            return
        if self.parser.should_upgrade() and (method := self.parser.get_method()) != b"CONNECT":
            line = b"%s %s HTTP/%s" % (method, self.url, self.parser.get_http_version().encode())
            headers = (b"%s: %s" % header for header in self.headers if header[0] != b"upgrade")
            self._plain_head = b"\r\n".join([line, *headers, b"\r\n"])
            return
        # The query string is kept from httptools, which takes no more than 64 KB.
        self.url, _, query_string = self.url.partition(b"?")
        try:
            super().on_headers_complete()
        except (HttpParserError, AttributeError):  # a target with no path, as in CONNECT
            self.send_400_response("Invalid HTTP request received.")
            return
        scope: Any = self.scope
        scope["query_string"] = query_string
        if scope["method"] != "HEAD":
            self.cycle.transport = _OneWrite(self.transport)  # type: ignore[assignment]
        if self._surplus:
            scope[REFUSAL] = Diagnostic(2, advice="there are too many connections")

    def on_body(self, body: bytes) -> None:
        if not self.transport.is_closing():
            super().on_body(body)

    def on_message_complete(self) -> None:
        self._in_head = True
        if not self.transport.is_closing() and not self._plain_head:
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self._since = monotonic()
        super().on_response_complete()
        if self._half_closed and not self._is_answering():
            self.transport.close()
