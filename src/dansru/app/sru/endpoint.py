"""How does SRU travel over HTTP? A plain ASGI application, as a framework route costs as much as a search."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor

from starlette.types import Receive, Scope, Send

from dansru.app.settings import Settings
from dansru.app.sru.operations import answer, refusal
from dansru.app.sru.request import Request, decode
from dansru.app.sru.response import Response
from dansru.cql.diagnostics import Diagnostic
from dansru.store.errors import Costly
from dansru.store.store import Store

_THREADS, _WAITING = 4, 64
_CHARSET = re.compile(r'charset="?([\w.:-]+)', re.IGNORECASE)
_PARAMETERS = 1000


class Endpoint:
    """A search is first tried on the event loop. One that proves costly starts again in a thread."""

    def __init__(self, store: Store, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self._threads = ThreadPoolExecutor(_THREADS)
        self._in_threads = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = dict(scope["headers"])
        form, charset, fault, status = scope["query_string"], "utf-8", None, 200
        if scope["method"] == "POST":
            content_type = headers.get(b"content-type", b"").decode("latin-1")
            body = await self._body(receive)
            if body is None or body.count(b"&") > _PARAMETERS:
                fault, status = (
                    Diagnostic(12, str(self._settings.body_bytes), "the request is too large"),
                    413,
                )
            elif body.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<") or content_type.startswith(
                "multipart/"
            ):
                fault = Diagnostic(4, "POST", "send a GET, or a POST of application/x-www-form-urlencoded")
            else:
                form += b"&" + body
                charset = named[1] if (named := _CHARSET.search(content_type)) else charset
        elif scope["method"] not in ("GET", "HEAD"):
            fault = Diagnostic(4, scope["method"], "send a GET or a POST")
        base_url = f"{scope['scheme']}://{headers.get(b'host', b'localhost').decode('latin-1')}"
        request = decode(scope["path"].strip("/") or "default", base_url, form, charset)
        request.fault = fault or request.fault
        xml = await self._answer(request)
        sent = [(b"content-type", b"text/xml; charset=UTF-8"), (b"content-length", b"%d" % len(xml))]
        await send({"type": "http.response.start", "status": status, "headers": sent})
        await send({"type": "http.response.body", "body": xml})

    async def _body(self, receive: Receive) -> bytes | None:
        body = bytearray()
        while True:
            message = await receive()
            body += message.get("body", b"")
            if len(body) > self._settings.body_bytes:
                return None
            if not message.get("more_body"):
                return bytes(body)

    async def _answer(self, request: Request) -> bytes:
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
