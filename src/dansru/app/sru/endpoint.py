"""SRU over HTTP: a GET, a form or XML comes in, and XML or JSON goes back."""

import re
from urllib.parse import quote

from dansru.app.service.http import CHALLENGE, HttpRequest, Reply, preferred
from dansru.app.service.request_log import LogEntry
from dansru.app.service.service import Service
from dansru.app.sru import soap, update
from dansru.app.sru.json_response import to_json
from dansru.app.sru.operations import answer, refusal
from dansru.app.sru.parameters import MEDIA_TYPES
from dansru.app.sru.request import Request, decode
from dansru.app.sru.response import Response, to_xml
from dansru.app.sru.wsdl import wsdl
from dansru.cql.diagnostics import Diagnostic

_CHARSET = re.compile(r'charset="?([\w.:-]+)', re.IGNORECASE)
_PARAMETERS = 1000
_LONG_BODY = 100_000  # more is not taken apart on the event loop
_XML, _SRU, _JSON = b"text/xml; charset=UTF-8", b"application/sru+xml; charset=UTF-8", b"application/json"
_SRU_FIRST = ("application/sru+xml", *MEDIA_TYPES)
_CORS = (b"access-control-allow-origin", b"*")
_PREFLIGHT = [
    (b"access-control-allow-methods", b"GET, POST"),
    (b"access-control-allow-headers", b"Authorization, *"),  # to a browser, * is any header but that one
]


async def reply(service: Service, http: HttpRequest, entry: LogEntry) -> Reply:
    base_url = http.base_url(service.settings.public_url)
    if http.method == "OPTIONS":
        return Reply(_XML, b"", headers=[_CORS, *_PREFLIGHT])
    if http.query_string.lower() in (b"wsdl", b"wsdl=") and http.method != "POST":
        return Reply(_XML, wsdl(f"{base_url}/{quote(http.database)}"), headers=[_CORS])
    try:
        if len(http.body) + len(http.query_string) > _LONG_BODY:
            request = await service.scheduler.long.run(lambda: decoded(http, base_url))
        else:
            request = decoded(http, base_url)
    except soap.Fault as fault:
        return Reply(soap.content_type(fault.envelope), fault.xml(), fault.status, [_CORS])
    except Diagnostic as overload:
        http.fault, request = overload, decode(http.database, base_url, b"")
    if isinstance(request, update.Update):
        return await update.reply(service, request, http, entry)
    try:
        if http.fault:
            raise http.fault
        response = await service.read(
            request.database,
            lambda database: answer(request, database, service.store.table, service.settings),
            http.credentials(),
            entry,
        )
    except Diagnostic as diagnostic:
        response = refusal(
            request,
            Response(diagnostic=request.fault if diagnostic.number == 235 and request.fault else diagnostic),
        )
    return encoded(request, response, http, entry)


def decoded(http: HttpRequest, base_url: str) -> Request | update.Update:
    """Raises soap.Fault for a broken envelope."""
    body, media_type = http.body, http.header(b"content-type").lower() if http.body else ""
    charset = named[1] if media_type and (named := _CHARSET.search(media_type)) else None
    if body and ("xml" in media_type or body[:1000].lstrip().startswith(b"<")):
        envelope, payload = soap.opened(body, media_type, charset)
        if soap.names(payload)[1] == "updateRequest":
            return update.Update(payload, envelope)
        return soap.request(http.database, base_url, payload, envelope)
    form = http.query_string + b"&" + body if body else http.query_string
    if form.count(b"&") > _PARAMETERS:
        http.fault, form = Diagnostic(12, str(_PARAMETERS), "there are too many parameters"), b""
    request = decode(http.database, base_url, form, charset or "utf-8")
    if http.method not in ("GET", "HEAD", "POST") or "multipart/" in media_type or "json" in media_type:
        request.fault = Diagnostic(4, http.method, "send a GET, a form POST or SOAP")
    return request


def encoded(request: Request, response: Response, http: HttpRequest, entry: LogEntry) -> Reply:
    given = request.parameters
    entry.operation, entry.hits = request.operation, response.count
    entry.query = given.get("query") or given.get("scanClause", "")
    accepted = given.get("httpAccept") or http.header(b"accept")
    wanted = accepted and preferred(accepted, _SRU_FIRST if "sru+" in accepted.lower() else MEDIA_TYPES)
    if request.envelope:
        reply = Reply(*soap.wrapped(request.envelope, to_xml(request, response)))
    elif wanted == "application/json":
        reply = Reply(_JSON, to_json(request, response))
    else:
        reply = Reply(_SRU if wanted == "application/sru+xml" else _XML, to_xml(request, response))
    reply.headers.append(_CORS)
    if response.diagnostic:
        entry.diagnostic = response.diagnostic.number
        if entry.diagnostic == 3:
            reply.status = 401
            reply.headers.append(CHALLENGE)
        elif entry.diagnostic == 12 and http.fault:
            reply.status = 413
    return reply
