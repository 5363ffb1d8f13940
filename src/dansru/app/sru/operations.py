"""What is the answer to a request? searchRetrieve, scan and explain, each on one snapshot."""

import logging

from dansru.app.schemas import registry
from dansru.app.schemas.registry import Schema
from dansru.app.settings import Settings
from dansru.app.sru import explain
from dansru.app.sru.request import Request
from dansru.app.sru.response import SURROGATE_SCHEMA, Response, diagnostic_xml
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.cql.tree import SearchClause
from dansru.store.database import Database
from dansru.store.errors import Costly, StoreError
from dansru.store.store import Store

_log = logging.getLogger("dansru")
_HURRIED_RECORDS = 100


def answer(request: Request, store: Store, settings: Settings, hurried: bool = False) -> Response:
    """Always an SRU response. If `hurried`, raises `Costly` rather than take more than a moment."""
    response = Response()
    try:
        with store.snapshot(settings.search_seconds, hurried) as snapshot:
            if request.operation == "explain":
                _explain(request, snapshot.database(request.database), settings, response)
            elif request.fault:
                raise request.fault
            elif request.operation == "scan":
                _scan(request, snapshot.database(request.database), settings, response)
            else:
                _search(request, store, snapshot.database(request.database), settings, response, hurried)
    except Diagnostic as diagnostic:
        response.diagnostic = diagnostic
    except Costly:
        raise
    except StoreError as error:
        _log.error("%s", error)
        response = Response(
            diagnostic=Diagnostic(2, advice="the store cannot be read; the server's log says why")
        )
    except Exception:
        _log.exception("Cannot answer %r", request.parameters)
        response = Response(diagnostic=Diagnostic(1, advice="the server's log says more"))
    return refusal(request, response) if response.diagnostic else response


def refusal(request: Request, response: Response) -> Response:
    """An explain response has a record, even beside a diagnostic."""
    if request.operation != "explain":
        response.records = []
    elif not response.records:
        response.records = [explain.zeerex(explain.server_info(request))]
    return response


def chosen_schema(name: str | None, database: Database, settings: Settings) -> Schema:
    name = name or settings.default_schemas.get(database.name.casefold())
    schema = registry.find(name) if name else registry.default_for(database.main_format)
    if schema is None:
        raise Diagnostic(66, name or "")
    return schema


def _search(
    request: Request, store: Store, database: Database, settings: Settings, response: Response, hurried: bool
) -> None:
    text = request.cql()
    response.start = request.number("startRecord", 1, least=1)
    size = min(request.number("maximumRecords", settings.default_records, least=0), settings.maximum_records)
    seconds = min(request.number("resultSetTTL", 0, least=0), settings.result_set_seconds)
    facets, by_count = request.facets(settings.maximum_terms), request.facet_order()
    facet_start = request.number("facetStart", 1, least=1)
    response.packing = request.packing()
    if "recordXPath" in request.parameters:
        raise Diagnostic(72, advice="the time that an XPath takes cannot be bounded")
    if hurried and (seconds or size > _HURRIED_RECORDS or len(text) > 2000):
        raise Costly
    query = parse(text, settings.limits)
    response.parsed = query.root
    if sort_keys := request.sort_keys():
        if query.sort_keys:
            raise Diagnostic(96)
        query.sort_keys = sort_keys
    schema = chosen_schema(request.parameters.get("recordSchema"), database, settings)
    try:
        hits = database.search(query)
    except Diagnostic as diagnostic:
        if diagnostic.number in (15, 16) and any(
            key.index.startswith(diagnostic.details) for key in sort_keys
        ):
            raise Diagnostic(88, diagnostic.details) from None
        raise
    numbers = hits.page(response.start - 1, size)
    response.facets = [
        database.facet(hits, index, limit, facet_start - 1, by_count) for index, limit in facets
    ]
    response.count = len(hits)
    if response.start > max(len(hits), 1):
        raise Diagnostic(61, advice=f"there are {len(hits)} hits")
    # Only a wish: an answer with no resultSetId says that none was made.
    if seconds and (id := store.keep(database, hits, seconds, settings.result_set_bytes)):
        response.result_set = id, seconds
    for stored in database.records_or_gaps(numbers):
        identity = stored.identity if stored else ""
        if stored and (xml := schema.render(stored.packed, database.describe)):
            response.records.append((schema.identifier, xml, identity))
        else:
            response.records.append(
                (
                    SURROGATE_SCHEMA,
                    diagnostic_xml(Diagnostic(67, schema.name) if stored else Diagnostic(65)).encode(),
                    identity,
                )
            )


def _scan(request: Request, database: Database, settings: Settings, response: Response) -> None:
    text = request.required("scanClause")
    size = request.number("maximumTerms", min(settings.default_terms, settings.maximum_terms), least=1)
    position = request.number("responsePosition", 1, least=None)
    if size > settings.maximum_terms:
        raise Diagnostic(121, str(settings.maximum_terms))
    if not 0 <= position <= size + 1:
        raise Diagnostic(120, advice=f"it goes from 0 to {size + 1}")
    query = parse(text, settings.limits)
    if not isinstance(query.root, SearchClause) or query.sort_keys:
        raise Diagnostic(10, advice="a scan clause is one index, relation and term")
    response.parsed = query.root
    response.terms = database.scan(query.root, position, size)


def _explain(request: Request, database: Database, settings: Settings, response: Response) -> None:
    about = explain.database_info(database, chosen_schema(None, database, settings), settings)
    response.records = [explain.zeerex(explain.server_info(request) + about)]
    if request.fault:
        raise request.fault
    response.packing = request.packing()
