"""The page of hits: records, facets to narrow them by, and a chart of their years."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Any

from dansru.app.service import forgiving
from dansru.app.web import availability, typed
from dansru.app.web.summary import kind_name, language_name, summary
from dansru.app.web.visit import Visit
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.cql.printer import to_cql
from dansru.cql.tree import Query, SearchClause, Triple
from dansru.store import Database, Hits

PAGE = 20
SORTS = {
    "title": "dc.title",
    "creator": "dc.creator dc.title",
    "newest": "dc.date/descending/missingLow dc.title",
    "oldest": "dc.date dc.title",
}
_FACETS = {"dan2.lma": "kind", "dc.creator": "creator", "dc.subject": "subject", "dc.language": "language"}
_FACET_TERMS, _FILTERS, _BARS = 8, 20, 24


@dataclass(slots=True)
class Choice:
    label: str
    count: int
    link: str


def _refined(visit: Visit, query: Query) -> Query:
    """With the chosen facets and order."""
    limits, query = visit.settings.limits, replace(query)
    for text in visit.all("filter")[:_FILTERS]:
        query.root = Triple("and", query.root, parse(text, limits).root)
        query.sort_prefixes = ()
    if keys := SORTS.get(visit.get("sort")):
        query.sort_keys = parse(f"x sortBy {keys}").sort_keys
    return query


def _narrowed(visit: Visit, clause: str) -> str:
    return visit.changed(filter=[*visit.all("filter"), clause], page="")


def _label(visit: Visit, index: str, text: str) -> str:
    names = {
        "dan2.lma": kind_name,
        "dc.language": language_name,
        availability.STATUS: availability.status_name,
    }
    return names[index](visit, text) if index in names else text


def _facets(visit: Visit, database: Database, hits: Hits, indexes: dict[str, str]) -> dict[str, list[Choice]]:
    facets = {}
    for index, name in indexes.items():
        facets[name] = [
            Choice(_label(visit, index, term.display), term.count, _narrowed(visit, term.query))
            for term in database.searcher.facet(hits, index, _FACET_TERMS).terms
            if term.query not in visit.all("filter")
        ]
    return {name: choices for name, choices in facets.items() if choices}


def _filters(visit: Visit, database: Database) -> list[Choice]:
    """Each links to the search without it."""
    given, choices = visit.all("filter")[:_FILTERS], []
    for text in given:
        clause, label = parse(text, visit.settings.limits).root, text
        if isinstance(clause, SearchClause):
            term = clause.term.replace(" ", "–") if clause.relation == "within" else clause.term
            label = _label(visit, clause.index, term)
            if clause.index in (availability.LIBRARY, availability.AVAILABLE_AT):
                label = availability.library_filter(visit, database, clause)
        choices.append(
            Choice(label, 0, visit.changed(filter=[other for other in given if other != text], page=""))
        )
    return choices


def _years(visit: Visit, database: Database, hits: Hits) -> list[Choice]:
    """Bars of equal spans. The first also takes the rare years before it, lest they stretch the chart."""
    terms = database.searcher.facet(hits, "dc.date", 3000, by_count=False).terms
    if len(terms) < 2:
        return []
    years, running = [int(term.value) for term in terms], list(accumulate(term.count for term in terms))
    low, high = (
        years[bisect_right(running, running[-1] // 25)],
        years[bisect_left(running, running[-1] * 0.995)],
    )
    span = next(n for n in (1, 2, 5, 10, 20, 50, 100, 500) if high // n - low // n < _BARS)
    starts = [years[0], *range(low // span * span + span, high + 1, span)]
    bars = []
    for start, end in zip(starts, [*(start - 1 for start in starts[1:]), years[-1]], strict=True):
        label = f"{start}–{end}" if end > start else str(start)
        clause = SearchClause("dc.date", "within" if end > start else "=", label.replace("–", " "))
        # Counted by a search, since a record may have several years in one span.
        count = database.searcher.search(Query(clause)).found.intersection_cardinality(hits.found)
        bars.append(Choice(label, count, _narrowed(visit, to_cql(Query(clause)))))
    return bars if len(bars) > 1 else []


def results(visit: Visit, database: Database) -> dict[str, Any]:
    text, page = visit.get("q").strip(), visit.get("page")
    try:
        typed_query, mended = parse(typed.understood(text, database), visit.settings.limits), None
        hits = database.searcher.search(query := _refined(visit, typed_query))
        is_lost = (
            not hits and typed.may_be_words(text, database) and not database.searcher.search(typed_query)
        )
        if is_lost and (mended := forgiving.mended(text, database)):
            hits = database.searcher.search(query := _refined(visit, Query(mended.node)))
        last = max((len(hits) + PAGE - 1) // PAGE, 1)
        number = min(max(int(page[:9]), 1), last) if page.isascii() and page.isdigit() else 1
        start = (number - 1) * PAGE
        found = database.records.fetch(hits.page(start, PAGE))
        records = [summary(stored, database) for stored in found]
        indexes = availability.item_facets(visit, database) | _FACETS
        has_copies = availability.STATUS in indexes
        statuses = availability.statuses(database, found) if has_copies else [""] * len(found)
        facets = _facets(visit, database, hits, indexes) if hits else {}
        years, filters = _years(visit, database, hits) if hits else [], _filters(visit, database)
    except Diagnostic as error:
        cql = typed.as_cql(text)
        return {
            "mistake": typed.mistake(visit, cql, error, database),
            "sru": visit.sru("searchRetrieve", query=cql),
        }
    facet_limit = ",".join(f"{_FACET_TERMS}:{index}" for index in indexes)
    asked = {
        "startRecord": start + 1,
        "maximumRecords": PAGE,
        "recordSchema": "dc",
        "facetLimit": facet_limit,
    }
    return {
        "count": len(hits),
        "start": start + 1,
        "page": number,
        "last": last,
        "records": records,
        "facets": facets,
        "filters": filters,
        "statuses": statuses,
        "years": years,
        "sorts": SORTS,
        "sorted_by": visit.get("sort") or (None if query.sort_keys else ""),
        "mended": mended,
        "near": [] if hits or mended else typed.near_spellings(text, database, visit),
        "cql": to_cql(query),
        "sru": visit.sru("searchRetrieve", query=to_cql(query), **asked),
    }
