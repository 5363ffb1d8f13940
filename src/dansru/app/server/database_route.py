"""The route of a database's address, which SRU, SOAP, Record Update and the pages share."""

import asyncio
import gzip
import re

from starlette.types import Receive, Scope, Send

from dansru.app.server.logging_middleware import LOG_ENTRY
from dansru.app.service.http import HttpRequest, Reply, preferred
from dansru.app.service.request_log import LogEntry
from dansru.app.service.service import Service
from dansru.app.sru import endpoint
from dansru.app.sru.parameters import MEDIA_TYPES
from dansru.app.sru.request import is_sru
from dansru.app.web import pages
from dansru.cql.diagnostics import Diagnostic

REFUSAL = "dansru.refusal"  # in the scope: a Diagnostic that the HTTP server wants the request to get

_BODIES = 8  # of the largest size, held at one time
_VARY = (b"vary", b"Accept, Accept-Encoding, Authorization")
_WORTH_COMPRESSING, _LONG_BODY = 1000, 200_000
# What Java's HttpURLConnection accepts unless its program says otherwise. The weights differ by release.
_JAVA_DEFAULT = re.compile(rb"text/html, ?image/gif, ?image/jpeg, ?\*")


def _is_for_a_person(http: HttpRequest) -> bool:
    return (
        b"html" in http.headers.get(b"accept", b"")
        and http.method in ("GET", "HEAD")
        and preferred(http.header(b"accept"), (*MEDIA_TYPES, "text/html")) == "text/html"
        and not _JAVA_DEFAULT.match(http.headers[b"accept"])
        and not is_sru(http.query_string)
        and not http.fault
    )


class DatabaseRoute:
    """An ASGI endpoint, so that it gets every method: SRU answers a wrong one with a diagnostic."""

    def __init__(self, service: Service) -> None:
        self._service, self._room = service, _BODIES * service.settings.body_bytes
        pages.compile_templates()  # now, rather than in someone's first search

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request = HttpRequest(
            scope["method"],
            "/" + scope["path_params"]["database"],
            scope["query_string"],
            dict(scope["headers"]),
            fault=scope.get(REFUSAL),
            root_path=scope.get("root_path", "").rstrip("/"),
            scheme=scope.get("scheme", "http"),
        )
        try:
            if request.method == "POST" and not request.fault and not await self._read_body(request, receive):
                return
            reply = await self._reply(request, scope[LOG_ENTRY])
        finally:
            self._room += len(request.body)
        await send({"type": "http.response.start", "status": reply.status, "headers": reply.headers})
        await send({"type": "http.response.body", "body": reply.body})

    async def _reply(self, request: HttpRequest, entry: LogEntry) -> Reply:
        entry.protocol, entry.database, entry.query = "sru", request.database, ""
        protocol = pages.reply if _is_for_a_person(request) else endpoint.reply
        reply = await protocol(self._service, request, entry)
        body, accepted = reply.body, request.header(b"accept-encoding")
        if accepted and len(body) > _WORTH_COMPRESSING and preferred(accepted, ("gzip",)):
            long = len(body) > _LONG_BODY
            reply.body = await asyncio.to_thread(gzip.compress, body, 1) if long else gzip.compress(body, 1)
            reply.headers.append((b"content-encoding", b"gzip"))
        if request.fault and request.fault.number == 2:
            reply.headers.append((b"connection", b"close"))
        reply.headers += (
            (b"content-type", reply.content_type),
            (b"content-length", b"%d" % len(reply.body)),
            _VARY,
        )
        return reply

    async def _read_body(self, request: HttpRequest, receive: Receive) -> bool:
        """False if the client has gone."""
        body, limit = bytearray(), self._service.settings.body_bytes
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
