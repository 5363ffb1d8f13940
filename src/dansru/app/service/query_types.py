"""SRU's query types (CQL, searchTerms and PQF), each parsed to a CQL tree."""

import re

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import Limits, parse
from dansru.cql.pqf import parse_pqf
from dansru.cql.printer import literal
from dansru.cql.rpn import Bib1Diagnostic
from dansru.cql.tree import Query
from dansru.indexes.query.attributes import to_query
from dansru.indexes.table.index_table import IndexTable

QUERY_TYPES = ("cql", "searchTerms", "pqf")
_ISBN_OR_IDENTITY = re.compile(r"[0-9][0-9 -]{5,15}[0-9Xx]|[\w-]+:[\w-]+")


def plain_words(text: str) -> str:
    """The CQL for what was typed in a search box."""
    words = f'cql.serverChoice all/relevant "{literal(text)}"'
    if _ISBN_OR_IDENTITY.fullmatch(text.strip()):
        return f'dan2.itemNumber = "{text.strip()}" or {words}'
    return words


def parse_query(text: str, type: str, table: IndexTable, limits: Limits) -> Query:
    if type == "pqf":
        try:
            return to_query(parse_pqf(text, limits), table, limits)
        except Bib1Diagnostic as error:
            raise error.in_sru() from None
    if type not in QUERY_TYPES:
        raise Diagnostic(6, "queryType", f"it is one of {', '.join(QUERY_TYPES)}")
    return parse(text if type == "cql" else plain_words(text), limits)
