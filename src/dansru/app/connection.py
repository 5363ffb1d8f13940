"""What may one HTTP connection take? uvicorn's protocol, which by itself bounds neither size nor time."""

import asyncio
from typing import ClassVar
from urllib.parse import quote_from_bytes

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from dansru.app.site import Site
from dansru.cql.diagnostics import Diagnostic

_ASCII = bytes(range(128))
_TOO_LONG = b"HTTP/1.1 431 Request Header Fields Too Large\r\nconnection: close\r\ncontent-length: 0\r\n\r\n"


class Connection(HttpToolsProtocol):
    site: ClassVar[Site]

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._settings = self.site.service.settings
        self._surplus = len(self.connections) > self._settings.connections
        self._head_bytes, self._in_head, self._unfinished = 0, True, True
        self._timer: asyncio.TimerHandle | None = None
        self._watch()

    def _watch(self) -> None:
        if self._unfinished and not self._timer:
            seconds = 1 if self._surplus else self._settings.request_seconds
            self._timer = self.loop.call_later(seconds, self.transport.abort)

    def _unwatch(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._unfinished = None, False

    def connection_lost(self, exc: Exception | None) -> None:
        self._unwatch()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._in_head and not self._head_bytes and not data.isascii():
            line, end, rest = data.partition(b"\n")  # curl sends an ø in a URL as it is
            data = quote_from_bytes(line, _ASCII).encode() + end + rest
        self._unfinished = True
        self._head_bytes += len(data) if self._in_head else 0
        super().data_received(data)
        if self._in_head and self._head_bytes > self._settings.head_bytes:
            self.transport.write(_TOO_LONG)
            self.transport.close()
        self._watch()

    def on_headers_complete(self) -> None:
        self._head_bytes, self._in_head = 0, False
        # The query string is kept from httptools, which takes no more than 64 KB.
        self.url, _, query_string = self.url.partition(b"?")
        super().on_headers_complete()
        self.scope["query_string"] = query_string
        if self._surplus:
            overload = Diagnostic(2, advice="there are too many connections")
            self.scope["fault"] = overload  # type: ignore[typeddict-unknown-key]

    def on_message_complete(self) -> None:
        self._in_head = True
        self._unwatch()
        super().on_message_complete()
