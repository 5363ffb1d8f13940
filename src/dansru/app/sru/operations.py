"""What is the answer to a request? searchRetrieve, scan and explain, each on one snapshot."""

from typing import NamedTuple

from dansru.app.query_types import parse_query
from dansru.app.settings import Settings
from dansru.app.sru import explain
from dansru.app.sru.request import Request
from dansru.app.sru.response import SURROGATE_SCHEMA, Response, diagnostic_xml
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Query, SearchClause
from dansru.store.database import Database
from dansru.store.store import Store

_HURRIED_FACETS = 10


def answer(request: Request, database: Database, store: Store, settings: Settings) -> Response:
    response = Response()
    try:
        if request.operation == "explain":
            _explain(request, database, settings, response)
        elif request.fault:
            raise request.fault
        elif request.operation == "scan":
            _scan(request, store, database, settings, response)
        else:
            _search(request, store, database, settings, response)
    except Diagnostic as diagnostic:
        response.diagnostic = diagnostic
        return refusal(request, response)
    return response


def refusal(request: Request, response: Response) -> Response:
    """An explain response has a record, even beside a diagnostic."""
    if request.operation != "explain":
        response.records = []
    elif not response.records:
        response.records = [explain.zeerex(explain.server_info(request))]
    return response


def _parsed(request: Request, text: str, database: Database, store: Store, settings: Settings) -> Query:
    if len(text) > 2000:
        database.costly()
    return parse_query(text, request.parameters.get("queryType", "cql"), store.table, settings.limits)


class _Wishes(NamedTuple):
    """What a search asks for besides its query."""

    start: int
    size: int
    seconds: int
    facets: list[tuple[str, int]]
    by_count: bool
    facet_start: int
    packing: str


def _wishes(request: Request, settings: Settings) -> _Wishes:
    wishes = request.known["wishes"] = _Wishes(
        request.number("startRecord", 1, least=1),
        min(request.number("maximumRecords", settings.default_records, least=0), settings.maximum_records),
        min(request.number("resultSetTTL", 0, least=0), settings.result_set_seconds),
        request.facets(settings.maximum_terms),
        request.facet_order(),
        request.number("facetStart", 1, least=1),
        request.packing(),
    )
    return wishes


def _search(
    request: Request, store: Store, database: Database, settings: Settings, response: Response
) -> None:
    text = request.required("query")
    wishes: _Wishes = request.known.get("wishes") or _wishes(request, settings)
    response.start, size, seconds, facets, by_count, facet_start, response.packing = wishes
    if "recordXPath" in request.parameters:
        raise Diagnostic(72, advice="the time that an XPath takes cannot be bounded")
    if seconds:
        database.costly()
    query = _parsed(request, text, database, store, settings)
    response.parsed = query.root
    if sort_keys := request.sort_keys() if "sortKeys" in request.parameters else ():
        if query.sort_keys:
            raise Diagnostic(96)
        query.sort_keys = sort_keys
    schema = settings.schema_for(database, request.parameters.get("recordSchema"))
    try:
        hits = database.search(query)
    except Diagnostic as diagnostic:
        if diagnostic.number in (15, 16) and any(
            key.index.startswith(diagnostic.details) for key in sort_keys
        ):
            raise Diagnostic(88, diagnostic.details) from None
        raise
    count = len(hits)
    if len(facets) > _HURRIED_FACETS:
        database.costly()
    numbers = hits.page(response.start - 1, size) if size else []
    for index, limit in facets:
        response.facets.append(database.facet(hits, index, limit, facet_start - 1, by_count))
    response.count = count
    if response.start > (count or 1):
        raise Diagnostic(61, advice=f"there are {count} hits")
    # Only a wish: an answer with no resultSetId says that none was made.
    if seconds and (id := store.keep(database, hits, seconds, settings.result_set_bytes)):
        response.result_set = id, seconds
    for stored in database.records_or_gaps(numbers) if numbers else ():
        if stored is None:
            response.records.append((SURROGATE_SCHEMA, diagnostic_xml(Diagnostic(65)).encode(), "", 0))
        elif xml := schema.render(stored.packed, database.expanded):
            response.records.append((schema.identifier, xml, stored.identity, stored.version))
        else:
            surrogate = diagnostic_xml(Diagnostic(67, schema.name)).encode()
            response.records.append((SURROGATE_SCHEMA, surrogate, stored.identity, stored.version))


def _scan(request: Request, store: Store, database: Database, settings: Settings, response: Response) -> None:
    text = request.required("scanClause")
    size = request.number("maximumTerms", min(settings.default_terms, settings.maximum_terms), least=1)
    position = request.number("responsePosition", 1, least=None)
    if size > settings.maximum_terms:
        raise Diagnostic(121, str(settings.maximum_terms))
    if not 0 <= position <= size + 1:
        raise Diagnostic(120, advice=f"it goes from 0 to {size + 1}")
    query = _parsed(request, text, database, store, settings)
    if not isinstance(query.root, SearchClause) or query.sort_keys:
        raise Diagnostic(10, advice="a scan clause is one index, relation and term")
    response.parsed = query.root
    response.terms = database.scan(query.root, position, size)


def _explain(request: Request, database: Database, settings: Settings, response: Response) -> None:
    about = explain.database_info(database, settings.schema_for(database), settings)
    response.records = [explain.zeerex(explain.server_info(request) + about)]
    if request.fault:
        raise request.fault
    response.packing = request.packing()
