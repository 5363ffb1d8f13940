"""The operations searchRetrieve, scan and explain, each on one snapshot."""

from dansru.app.service import forgiving
from dansru.app.service.query_types import parse_query
from dansru.app.settings import Settings
from dansru.app.sru import explain
from dansru.app.sru.request import Request
from dansru.app.sru.response import SURROGATE_SCHEMA, KeptSet, Response, ResponseRecord, diagnostic_xml
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.table.index_table import IndexTable
from dansru.store import Database


def answer(request: Request, database: Database, table: IndexTable, settings: Settings) -> Response:
    response = Response()
    try:
        if request.operation == "explain":
            _explain(request, database, settings, response)
        elif request.fault:
            raise request.fault
        elif request.operation == "scan":
            _scan(request, table, database, settings, response)
        else:
            _search(request, table, database, settings, response)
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


def _parsed(request: Request, text: str, database: Database, table: IndexTable, settings: Settings) -> Query:
    database.budget.expect("characters", len(text))
    return parse_query(text, request.parameters.get("queryType", "cql"), table, settings.limits)


def _surrogate(diagnostic: Diagnostic, identity: str = "", version: int = 0) -> ResponseRecord:
    return ResponseRecord(SURROGATE_SCHEMA, diagnostic_xml(diagnostic).encode(), identity, version)


def _search(
    request: Request, table: IndexTable, database: Database, settings: Settings, response: Response
) -> None:
    text, response.start = request.required("query"), request.number("startRecord", 1)
    size = min(request.number("maximumRecords", settings.default_records), settings.maximum_records)
    seconds = min(request.number("resultSetTTL", 0), settings.result_set_seconds)
    facets, by_count = request.facets(settings.maximum_terms), request.facet_order()
    facet_start, response.packing = request.number("facetStart", 1), request.packing()
    if "recordXPath" in request.parameters:
        raise Diagnostic(72, advice="the time that an XPath takes cannot be bounded")
    if seconds:
        database.budget.expect_long()
    query = _parsed(request, text, database, table, settings)
    response.parsed = query.root
    if sort_keys := request.sort_keys() if "sortKeys" in request.parameters else ():
        if query.sort_keys:
            raise Diagnostic(96)
        query.sort_keys = sort_keys
    schema = settings.schema_for(database, named := request.parameters.get("recordSchema"))
    schema_name = named if named and schema.echoed else schema.identifier
    try:
        hits = database.searcher.search(query)
        is_lost = not hits and request.parameters.get("queryType") == "searchTerms"
        if is_lost and (mended := forgiving.mended(text, database)):
            hits, response.searched_for = (
                database.searcher.search(Query(mended.node, sort_keys)),
                mended.texts,
            )
    except Diagnostic as diagnostic:
        if diagnostic.number in (15, 16) and any(
            key.index.startswith(diagnostic.details) for key in sort_keys
        ):
            raise Diagnostic(88, diagnostic.details) from None
        raise
    count, response.taken_as_words = len(hits), hits.taken_as_words
    database.budget.expect("facets", len(facets))
    numbers = hits.page(response.start - 1, size) if size else []
    for index, limit in facets:
        response.facets.append(database.searcher.facet(hits, index, limit, facet_start - 1, by_count))
    response.count = count
    if response.start > (count or 1):
        raise Diagnostic(61, advice=f"there are {count} hits")
    # Only a wish: an answer with no resultSetId says that none was made.
    if seconds and (
        id := database.result_sets.keep(
            hits, seconds, settings.result_set_bytes, idle=request.version != "2.0"
        )
    ):
        response.result_set = KeptSet(id, seconds)
    for stored in database.records.fetch_with_gaps(numbers) if numbers else ():
        if stored is None:
            response.records.append(_surrogate(Diagnostic(65)))
        elif xml := schema.render(stored, database.records):
            response.records.append(ResponseRecord(schema_name, xml, stored.identity, stored.version))
        else:
            response.records.append(_surrogate(Diagnostic(67, schema.name), stored.identity, stored.version))


def _scan(
    request: Request, table: IndexTable, database: Database, settings: Settings, response: Response
) -> None:
    text = request.required("scanClause")
    size = request.number("maximumTerms", min(settings.default_terms, settings.maximum_terms))
    position = request.number("responsePosition", 1, bounded=False)
    if size > settings.maximum_terms:
        raise Diagnostic(121, str(settings.maximum_terms))
    if not 0 <= position <= size + 1:
        raise Diagnostic(120, advice=f"it goes from 0 to {size + 1}")
    query = _parsed(request, text, database, table, settings)
    if not isinstance(query.root, SearchClause) or query.sort_keys:
        raise Diagnostic(10, advice="a scan clause is one index, relation and term")
    response.parsed = query.root
    response.terms = database.searcher.scan(query.root, position, size)


def _explain(request: Request, database: Database, settings: Settings, response: Response) -> None:
    about = explain.database_info(database, settings.schema_for(database), settings)
    response.records = [explain.zeerex(explain.server_info(request) + about)]
    if request.fault:
        raise request.fault
    response.packing = request.packing()
