"""Which part of the server answers a request? Plain ASGI, since a route costs as much as a search."""

import asyncio
import gzip

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dansru.app.http import HttpRequest, Reply, preferred
from dansru.app.journal import Entry
from dansru.app.service import Service
from dansru.app.sru import endpoint
from dansru.app.web import pages
from dansru.cql.diagnostics import Diagnostic

_BODIES = 8  # of the largest size, held at one time
_VARY = (b"vary", b"Accept, Accept-Encoding")


class Site:
    """The server's own routes, under `/-/`, are left to `own`. Any other path names a database."""

    def __init__(self, service: Service, own: ASGIApp) -> None:
        self.service, self._own = service, own
        self._room = _BODIES * service.settings.body_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._own(scope, receive, send)
        entry = Entry(scope["client"][0] if scope["client"] else "")
        if scope["path"].startswith("/-/"):
            await self._own_route(scope, receive, send, entry)
        else:
            await self._database(scope, receive, send, entry)
        return self.service.journal.note(entry)

    async def _own_route(self, scope: Scope, receive: Receive, send: Send, entry: Entry) -> None:
        async def noting(message: Message) -> None:
            entry.status = message.get("status", entry.status)
            await send(message)

        entry.protocol, entry.query = "http", scope["path"]
        await self._own(scope, receive, noting)

    async def _database(self, scope: Scope, receive: Receive, send: Send, entry: Entry) -> None:
        request = HttpRequest(scope["method"], scope["path"], scope["query_string"], dict(scope["headers"]))
        request.fault = scope.get("fault")
        try:
            if request.method == "POST" and not request.fault and not await self._read_body(request, receive):
                return
            entry.database = request.database
            reply = await (pages if pages.is_for_a_person(request) else endpoint).reply(
                self.service, request, entry
            )
        finally:
            self._room += len(request.body)
        entry.status = reply.status
        await _send(reply, request, send)

    async def _read_body(self, request: HttpRequest, receive: Receive) -> bool:
        """False if the client has gone."""
        body, limit = bytearray(), self.service.settings.body_bytes
        try:
            while True:
                message = await receive()
                body += message.get("body", b"")
                self._room -= len(message.get("body", b""))
                if len(body) > limit:
                    request.fault = Diagnostic(12, str(limit), "the request is too large")
                elif self._room < 0:
                    request.fault = Diagnostic(2, advice="too many large requests are waiting")
                if request.fault or not message.get("more_body"):
                    request.body = b"" if request.fault else bytes(body)
                    return bool(message["type"] == "http.request")
        finally:
            self._room += len(body) - len(request.body)


async def _send(reply: Reply, request: HttpRequest, send: Send) -> None:
    body, headers = reply.body, [(b"content-type", reply.content_type), _VARY, *reply.headers]
    if len(body) > 1000 and preferred(request.header(b"accept-encoding"), ("gzip",)):
        body = (
            gzip.compress(body, 1) if len(body) < 200_000 else await asyncio.to_thread(gzip.compress, body, 1)
        )
        headers.append((b"content-encoding", b"gzip"))
    if request.fault and request.fault.number == 2:
        headers.append((b"connection", b"close"))
    headers.append((b"content-length", b"%d" % len(body)))
    await send({"type": "http.response.start", "status": reply.status, "headers": headers})
    await send({"type": "http.response.body", "body": body})
