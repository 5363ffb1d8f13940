"""Which part of the server answers a request?"""

import asyncio
import gzip
from ipaddress import ip_address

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

    def entry(self, request: HttpRequest, address: str) -> Entry:
        """The client is the last address that is not one of our own proxies'."""
        if forwarded := request.headers.get(b"x-forwarded-for"):
            addresses = [address, *reversed(forwarded.decode("latin-1").replace(" ", "").split(",")[-10:])]
            address = next((one for one in addresses if not self._is_proxy(one)), addresses[-1])[:100]
        return Entry(address)

    def _is_proxy(self, address: str) -> bool:
        try:
            return any(ip_address(address) in network for network in self.service.settings.proxies)
        except ValueError:
            return False

    async def reply(self, request: HttpRequest, entry: Entry) -> Reply:
        """For a database, with all its headers."""
        entry.database = request.database
        part = pages.reply if pages.is_for_a_person(request) else endpoint.reply
        reply = await part(self.service, request, entry)
        entry.status, body = reply.status, reply.body
        if (
            len(body) > 1000
            and (accepted := request.header(b"accept-encoding"))
            and preferred(accepted, ("gzip",))
        ):
            reply.body = (
                gzip.compress(body, 1)
                if len(body) < 200_000
                else await asyncio.to_thread(gzip.compress, body, 1)
            )
            reply.headers.append((b"content-encoding", b"gzip"))
        if request.fault and request.fault.number == 2:
            reply.headers.append((b"connection", b"close"))
        reply.headers += (
            (b"content-type", reply.content_type),
            (b"content-length", b"%d" % len(reply.body)),
            _VARY,
        )
        return reply

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """`Connection` may add to the scope an answer that it has `begun`, or a `fault`."""
        if scope["type"] != "http":
            return await self._own(scope, receive, send)
        request = HttpRequest(scope["method"], scope["path"], scope["query_string"], dict(scope["headers"]))
        request.fault = scope.get("fault")
        waiting, entry = scope.get("begun") or (None, self.entry(request, (scope["client"] or [""])[0]))
        if not waiting and request.path.startswith("/-/"):
            await self._own_route(scope, receive, send, entry)
        elif reply := await (waiting or self._read_and_reply(request, receive, entry)):
            await send({"type": "http.response.start", "status": reply.status, "headers": reply.headers})
            await send({"type": "http.response.body", "body": reply.body})
        return self.service.journal.note(entry)

    async def _own_route(self, scope: Scope, receive: Receive, send: Send, entry: Entry) -> None:
        async def noting(message: Message) -> None:
            entry.status = message.get("status", entry.status)
            await send(message)

        entry.protocol, entry.query = "http", scope["path"]
        await self._own(scope, receive, noting)

    async def _read_and_reply(self, request: HttpRequest, receive: Receive, entry: Entry) -> Reply | None:
        try:
            if request.method == "POST" and not request.fault and not await self._read_body(request, receive):
                return None
            return await self.reply(request, entry)
        finally:
            self._room += len(request.body)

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
