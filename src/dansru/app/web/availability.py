"""Libraries and availability in a page of hits, from the item indexes: no title's copies are read."""

from dansru.app.web.visit import Visit
from dansru.cql.printer import literal
from dansru.cql.tree import Query, SearchClause
from dansru.marc.holdings import Status
from dansru.store import Database, ScanTerm, StoredRecord

LIBRARY, STATUS, AVAILABLE_AT = "item.library", "item.status", "item.availableAt"
# A title has the first that any of its copies has. One that may be in must not be called unavailable.
_BEST_FIRST = (Status.AVAILABLE, Status.REFERENCE, Status.UNKNOWN, Status.UNAVAILABLE)


def _terms(database: Database, index: str, start: str, count: int) -> list[ScanTerm]:
    return database.searcher.scan(SearchClause(index, "==", literal(start)), 1, count)


def item_facets(visit: Visit, database: Database) -> dict[str, str]:
    """The indexes that are worth counting, and their labels. Counting an empty one would visit every hit."""
    if visit.of_authorities:
        return {}
    libraries, has_copies = len(_terms(database, LIBRARY, "", 2)), bool(_terms(database, STATUS, "", 1))
    offered = (
        (STATUS, "availability", has_copies),
        # A library and a status, chosen apart, may be true of different copies.
        (AVAILABLE_AT, "available_at", has_copies and libraries > 1),
        (LIBRARY, "library", libraries > 0),
    )
    return {index: label for index, label, wanted in offered if wanted}


def statuses(database: Database, records: list[StoredRecord]) -> list[str]:
    """Each title's best status; nothing if that is unknown, or it has no copies."""
    having = {
        status: database.searcher.search(Query(SearchClause(STATUS, "==", status.value))).found
        for status in _BEST_FIRST
    }
    best = (next((s for s in _BEST_FIRST if one.number in having[s]), Status.UNKNOWN) for one in records)
    return ["" if status is Status.UNKNOWN else status for status in best]


def status_name(visit: Visit, status: str) -> str:
    return str(visit.texts["statuses"].get(status, status))


def library_filter(visit: Visit, database: Database, clause: SearchClause) -> str:
    """The label of a chosen library, which the clause has only as a code."""
    terms = _terms(database, clause.index, clause.term, 1)
    name = next((term.display for term in terms if term.value == clause.term), clause.term)
    return f"{visit.texts['labels']['available_at']}: {name}" if clause.index == AVAILABLE_AT else name
