"""How is one HTTP connection served? By uvicorn's protocol, with bounds on size and time, and a short cut.

A request for a database that comes in one piece is answered there and then, in one write. Only if the
answer must wait does it go on by way of ASGI.
"""

import asyncio
from time import monotonic
from typing import Any, ClassVar
from urllib.parse import quote_from_bytes, unquote

from httptools import HttpParserError
from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from dansru.app.eager import Waiting, eagerly
from dansru.app.http import HttpRequest, Reply
from dansru.app.site import Site
from dansru.cql.diagnostics import Diagnostic

_ASCII = bytes(range(128))
_TOO_LONG = b"HTTP/1.1 431 Request Header Fields Too Large\r\nconnection: close\r\ncontent-length: 0\r\n\r\n"


class Connection(HttpToolsProtocol):
    site: ClassVar[Site]

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._settings, self._address = self.site.service.settings, self.client[0] if self.client else ""
        self._surplus = len(self.connections) > self._settings.connections
        self._patience = 1 if self._surplus else self._settings.request_seconds
        self._head_bytes, self._in_head, self._since = 0, True, monotonic()
        self._may_cut_short = False
        self._held: bytes | None = None  # the body so far of a request that uvicorn has not been told of
        self._timer = self.loop.call_later(self._patience, self._watch)

    def _watch(self) -> None:
        """Ends a connection that is idle, or slow to send its request."""
        answering = self.cycle and not self.cycle.response_complete and not self.cycle.more_body
        left = self._patience if answering else self._since + self._patience - monotonic()
        if left > 0:
            self._timer = self.loop.call_later(left, self._watch)
        else:
            self.transport.close()

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        if self._in_head:
            if not self._head_bytes and not data.isascii():
                line, end, rest = data.partition(b"\n")  # curl sends an ø in a URL as it is
                data = quote_from_bytes(line, _ASCII).encode() + end + rest
            self._head_bytes += len(data)
        self._may_cut_short = not self._surplus  # for one request, so that a run of them holds up no other
        super().data_received(data)
        if self._held is not None:
            self._hand_over()
        if self._in_head and self._head_bytes > self._settings.head_bytes:
            self._refuse_head()

    def _refuse_head(self) -> None:
        if not self.transport.is_closing():
            self.transport.write(_TOO_LONG)
            self.transport.close()

    def on_message_begin(self) -> None:
        self.url, self.headers, self.expect_100_continue, self._since = b"", [], False, monotonic()

    def on_headers_complete(self) -> None:
        limit = self._settings.head_bytes
        if self._head_bytes > limit and len(self.url) + sum(len(n) + len(v) for n, v in self.headers) > limit:
            self._refuse_head()
        self._head_bytes, self._in_head, self._held = 0, False, b""

    def on_body(self, body: bytes) -> None:
        if self._held is not None:
            self._held += body
        elif not self.transport.is_closing():
            super().on_body(body)

    def on_message_complete(self) -> None:
        self._in_head, self._since = True, monotonic()
        if self._held is not None:
            begun = self._cut_short(self._held) if self._may_cut_short else None
            self._may_cut_short = False
            if begun is True:
                self._held = None
                return
            self._hand_over(begun)
        if not self.transport.is_closing():
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self._since = monotonic()
        super().on_response_complete()

    def _cut_short(self, body: bytes) -> Any:
        """True once it is answered, or the answer that is under way; None if it is not for the short cut."""
        path, _, query_string = self.url.partition(b"?")
        method, parser = self.parser.get_method(), self.parser
        if (
            (self.cycle and not self.cycle.response_complete)
            or path[:1] != b"/"
            or path.startswith(b"/-/")
            or method not in (b"GET", b"POST")
            or len(body) > self._settings.body_bytes
            or self.flow.write_paused
            or self.transport.is_closing()
        ):
            return None
        text = path.decode("latin-1")
        request = HttpRequest(
            method.decode(),
            unquote(text) if "%" in text else text,
            query_string,
            dict(self.headers),
            body if method == b"POST" else b"",
        )
        entry = self.site.entry(request, self._address)
        reply = eagerly(self.site.reply(request, entry))
        if isinstance(reply, Waiting):
            return reply, entry
        stays = parser.should_keep_alive() and parser.get_http_version() != "1.0"
        self.transport.write(self._whole(reply, stays))
        self.site.service.journal.note(entry)
        if not stays:
            self.transport.close()
        return True

    def _whole(self, reply: Reply, stays: bool) -> bytes:
        lines = [b"%s: %s\r\n" % header for header in (*self.server_state.default_headers, *reply.headers)]
        return b"".join(
            [
                STATUS_LINE[reply.status],
                *lines,
                b"\r\n" if stays else b"connection: close\r\n\r\n",
                reply.body,
            ]
        )

    def _hand_over(self, begun: Any = None) -> None:
        """Tell uvicorn of the request."""
        body, self._held = self._held, None
        if self.transport.is_closing() and not begun:
            return
        target, headers, expects = self.url, self.headers, self.expect_100_continue
        super().on_message_begin()
        self.headers += headers
        # The query string is kept from httptools, which takes no more than 64 KB.
        (self.url, _, query_string), self.expect_100_continue = target.partition(b"?"), expects
        more: Any = {"query_string": query_string, "begun": begun}
        if self._surplus:
            more["fault"] = Diagnostic(2, advice="there are too many connections")
        try:
            super().on_headers_complete()
        except (HttpParserError, AttributeError):  # a target with no path, as in CONNECT
            self.send_400_response("Invalid HTTP request received.")
            return
        self.scope.update(more)
        if body:
            super().on_body(body)
