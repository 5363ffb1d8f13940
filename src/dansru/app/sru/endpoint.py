"""How does SRU travel over HTTP? A plain ASGI application, as a framework route costs as much as a search."""

import asyncio
import gzip
import re
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

from starlette.types import Receive, Scope, Send

from dansru.app.settings import Settings
from dansru.app.sru import soap
from dansru.app.sru.json_response import to_json
from dansru.app.sru.operations import answer, refusal
from dansru.app.sru.request import Request, decode
from dansru.app.sru.response import Response, to_xml
from dansru.app.sru.wsdl import wsdl
from dansru.cql.diagnostics import Diagnostic
from dansru.store.errors import Costly
from dansru.store.store import Store

_THREADS, _WAITING = 4, 64
_CHARSET = re.compile(r'charset="?([\w.:-]+)', re.IGNORECASE)
_GZIP = re.compile(rb"gzip(?! *; *q=0(?:\.0*)? *(?:,|$))")
_PARAMETERS = 1000
_XML, _JSON = b"text/xml; charset=UTF-8", b"application/json"
_ALWAYS = [(b"access-control-allow-origin", b"*"), (b"vary", b"Accept, Accept-Encoding")]
_PREFLIGHT = [(b"access-control-allow-methods", b"GET, POST"), (b"access-control-allow-headers", b"*")]


class Endpoint:
    """A search is first tried on the event loop. One that proves costly starts again in a thread."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self._threads = ThreadPoolExecutor(_THREADS)
        self._in_threads = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = dict(scope["headers"])
        status, content_type, body = await self._reply(scope, headers, receive)
        sent = [
            (b"content-type", content_type),
            *_ALWAYS,
            *(_PREFLIGHT if scope["method"] == "OPTIONS" else ()),
        ]
        if len(body) > 1000 and _GZIP.search(headers.get(b"accept-encoding", b"")):
            body = (
                gzip.compress(body, 1)
                if len(body) < 200_000
                else await asyncio.to_thread(gzip.compress, body, 1)
            )
            sent.append((b"content-encoding", b"gzip"))
        await send(
            {
                "type": "http.response.start",
                "status": status,
                "headers": [*sent, (b"content-length", b"%d" % len(body))],
            }
        )
        await send({"type": "http.response.body", "body": body})

    async def _reply(
        self, scope: Scope, headers: dict[bytes, bytes], receive: Receive
    ) -> tuple[int, bytes, bytes]:
        database, form = scope["path"].strip("/") or "default", scope["query_string"]
        host = headers.get(b"x-forwarded-host") or headers.get(b"host", b"localhost")
        base_url = (
            self._settings.public_url.rstrip("/")
            or f"{scope['scheme']}://{host.decode('latin-1').partition(',')[0]}"
        )
        if scope["method"] == "OPTIONS":
            return 200, _XML, b""
        if form.lower() in (b"wsdl", b"wsdl=") and scope["method"] != "POST":
            return 200, _XML, wsdl(f"{base_url}/{quote(database)}")
        media_type = headers.get(b"content-type", b"").decode("latin-1").lower()
        charset = named[1] if scope["method"] == "POST" and (named := _CHARSET.search(media_type)) else None
        body, status = await self._body(receive) if scope["method"] == "POST" else b"", 200
        if (
            body
            and "urlencoded" not in media_type
            and ("xml" in media_type or body.lstrip().startswith(b"<"))
        ):
            try:
                request = soap.decode(database, base_url, body, media_type, charset)
            except soap.Fault as fault:
                return fault.status, soap.content_type(fault.envelope), fault.xml()
        elif body is None or body.count(b"&") > _PARAMETERS:
            request, status = decode(database, base_url, form), 413
            request.fault = Diagnostic(12, str(self._settings.body_bytes), "the request is too large")
        else:
            request = decode(database, base_url, form + b"&" + body, charset or "utf-8")
            if scope["method"] not in ("GET", "HEAD", "POST") or media_type.startswith("multipart/"):
                request.fault = Diagnostic(4, scope["method"], "send a GET, a form POST or SOAP")

        response = await self._answer(request)
        if request.envelope:
            return (
                status,
                soap.content_type(request.envelope),
                soap.enveloped(request.envelope, to_xml(request, response)),
            )
        accepted = request.parameters.get("httpAccept") or headers.get(b"accept", b"").decode("latin-1")
        if "application/json" in accepted.partition("xml")[0]:
            return status, _JSON, to_json(request, response)
        return status, _XML, to_xml(request, response)

    async def _body(self, receive: Receive) -> bytes | None:
        body = bytearray()
        while True:
            message = await receive()
            body += message.get("body", b"")
            if len(body) > self._settings.body_bytes:
                return None
            if not message.get("more_body"):
                return bytes(body)

    async def _answer(self, request: Request) -> Response:
        try:
            return answer(request, self._store, self._settings, hurried=True)
        except Costly:
            if self._in_threads >= _THREADS + _WAITING:
                return refusal(
                    request, Response(diagnostic=Diagnostic(2, advice="too many long searches are waiting"))
                )
        self._in_threads += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(
                self._threads, answer, request, self._store, self._settings
            )
        finally:
            self._in_threads -= 1
