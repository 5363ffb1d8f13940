"""The table of SRU's parameters. Requests are checked by it, and the OpenAPI document is made from it."""

from typing import NamedTuple

from dansru.app.service.query_types import QUERY_TYPES

SEARCH, SCAN, EXPLAIN = OPERATIONS = ("searchRetrieve", "scan", "explain")
MEDIA_TYPES = ("text/xml", "application/xml", "application/sru+xml", "application/json")


class Parameter(NamedTuple):
    operations: tuple[str, ...]
    description: str
    values: tuple[str, ...] = ()  # if only these are taken
    least: int | None = None  # if it is a whole number


PARAMETERS = {
    "operation": Parameter(
        OPERATIONS, "Unless given, `query` means searchRetrieve and `scanClause` scan", OPERATIONS
    ),
    "version": Parameter(OPERATIONS, "The highest version of SRU that the client reads: 1.1, 1.2 or 2.0"),
    "query": Parameter((SEARCH,), "The query, in CQL unless `queryType` says otherwise"),
    "queryType": Parameter((SEARCH, SCAN), "The language of the query or scan clause", QUERY_TYPES),
    "startRecord": Parameter((SEARCH,), "The position of the first record to send", least=1),
    "maximumRecords": Parameter((SEARCH,), "How many records to send at most", least=0),
    "recordSchema": Parameter((SEARCH,), "The name or identifier of a schema that explain lists"),
    "recordPacking": Parameter((SEARCH, EXPLAIN), "`xml` or `string`; in 2.0 also `packed` or `unpacked`"),
    "recordXMLEscaping": Parameter((SEARCH, EXPLAIN), "Whether records are escaped", ("xml", "string")),
    "recordXPath": Parameter((SEARCH,), "Not supported: it gets diagnostic 72"),
    "resultSetTTL": Parameter((SEARCH,), "Keep the hits as a result set for this many seconds", least=0),
    "sortKeys": Parameter((SEARCH,), "The order of the hits, in place of CQL's `sortBy`"),
    "facetLimit": Parameter((SEARCH,), "The facets to count, as in `10:dc.subject,5:dc.date`"),
    "facetStart": Parameter((SEARCH,), "The position of each facet's first term", least=1),
    "facetSort": Parameter(
        (SEARCH,),
        "The order of a facet's terms",
        ("recordCount", "alphanumeric", "recordCount,descending", "alphanumeric,ascending"),
    ),
    "scanClause": Parameter((SCAN,), "The index, relation and term to start from"),
    "responsePosition": Parameter((SCAN,), "The start term's position in the list", least=0),
    "maximumTerms": Parameter((SCAN,), "How many terms to send at most", least=1),
    "stylesheet": Parameter(OPERATIONS, "The URL of a stylesheet for the client to apply"),
    "renderedBy": Parameter(OPERATIONS, "Who applies the stylesheet", ("client",)),
    "httpAccept": Parameter(OPERATIONS, f"As the Accept header: one of {', '.join(MEDIA_TYPES)}"),
    "x-recordVersions": Parameter(OPERATIONS, "With any value, XML answers give each record's version"),
}
# Those that stand for another one with `queryType=pqf`.
PQF_PARAMETERS = {
    "x-pquery": "query",
    "pQuery": "query",
    "x-pScanClause": "scanClause",
    "pScanClause": "scanClause",
}
BY_OPERATION = {
    operation: {name for name, parameter in PARAMETERS.items() if operation in parameter.operations}
    for operation in OPERATIONS
}
