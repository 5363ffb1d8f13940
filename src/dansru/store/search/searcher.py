"""The searcher: queries, scans and facets on one database."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from pyroaring import AbstractBitMap

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.arrays import Array
from dansru.indexes.plan import Chain, Listing, Plan, ResultSet, Search
from dansru.indexes.query.listing import plan_facet, plan_scan
from dansru.indexes.query.planning import plan_search
from dansru.indexes.table.options import Indexes
from dansru.store.records.meta import DatabaseMeta
from dansru.store.search import facets, scan, sorting
from dansru.store.search.facets import Facet
from dansru.store.search.hits import Held, Hits, between_places
from dansru.store.search.matching import Matcher
from dansru.store.search.result_sets import ResultSets
from dansru.store.search.scan import ScanTerm
from dansru.store.segments.bitmaps import bitmap, members


def _narrowed_set(chain: Chain) -> ResultSet | None:
    """The result set whose order the hits keep, as when a facet is clicked."""
    first = chain.first
    return first if isinstance(first, ResultSet) and all(step[0] != "or" for step in chain.steps) else None


class _Source(NamedTuple):
    matcher: Matcher
    sets: ResultSets
    held: Mapping[str, Held] | None

    def result_set(self, id: str) -> Array:
        return self.sets.numbers(id, self.held)

    def records(self, plan: Plan) -> AbstractBitMap:
        return self.matcher.hits(plan)

    def has_any(self, plan: Plan) -> bool:
        return self.matcher.has_any(plan)


class Searcher:
    def __init__(
        self, meta: DatabaseMeta, indexes: Indexes | None, matcher: Matcher, sets: ResultSets
    ) -> None:
        self._meta, self._indexes, self.matcher, self._sets = meta, indexes, matcher, sets

    def _current(self) -> Indexes:
        if self._indexes is None:
            raise Diagnostic(2, self._meta.name, self._meta.stale_advice)
        return self._indexes

    def everything(self) -> Hits:
        """Every record. This needs no index, so it works on a stale database too."""
        return Hits(self.matcher.live)

    def search(self, query: Query, held: Mapping[str, Held] | None = None) -> Hits:
        """The query's result sets are those `held`, if that is given, and otherwise the store's."""
        search = plan_search(query, self._current(), _Source(self.matcher, self._sets, held))
        hits = self._hits(search)
        hits.taken_as_words = search.taken_as_words
        return hits

    def _hits(self, search: Search) -> Hits:
        matcher = self.matcher
        if isinstance(search.plan, ResultSet) and not search.order:
            kept = search.plan.numbers
            return Hits(bitmap(kept), lambda start, end: kept[start:end].tolist())
        found = matcher.hits(search.plan)
        if search.order:
            found = sorting.sortable(matcher, found, search.order)

            def in_order(start: int, end: int) -> list[int]:
                numbers = sorting.in_order(matcher, found, search.order, search.ranking, end)
                page: list[int] = numbers[start:].tolist()
                return page

            return Hits(found, in_order)
        if isinstance(search.plan, Chain) and (narrowed := _narrowed_set(search.plan)):
            kept = narrowed.numbers
            return Hits(found, lambda start, end: kept[np.isin(kept, members(found))][start:end].tolist())
        if not search.first or len(found) < 2:
            return Hits(found)

        def own_first(start: int, end: int) -> list[int]:
            own = found & matcher.any_of(search.first)
            return between_places(own, start, end) + between_places(
                found - own, max(start - len(own), 0), end - len(own)
            )

        return Hits(found, own_first)

    def finds(self, clause: SearchClause) -> bool:
        try:
            return bool(self.search(Query(clause)))
        except Diagnostic:
            return False

    def listing(self, clause: SearchClause) -> Listing:
        return plan_scan(clause, self._current())

    def scan(self, clause: SearchClause, position: int, count: int) -> list[ScanTerm]:
        return scan.scan(self.matcher, self.listing(clause), position, count)

    def facet(self, hits: Hits, index_name: str, limit: int, start: int = 0, by_count: bool = True) -> Facet:
        terms = plan_facet(index_name, self._current())
        return facets.facet(self.matcher, terms, hits.found & self.matcher.live, limit, start, by_count)
