"""What can a request ask of one database?"""

from collections.abc import Mapping

import numpy as np
from pyroaring import AbstractBitMap

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.arrays import U32, Array
from dansru.indexes.definition import Index
from dansru.indexes.listing import plan_facet, plan_scan
from dansru.indexes.plan import Chain, ResultSet, TermList
from dansru.indexes.planning import plan_search
from dansru.indexes.table import IndexTable
from dansru.marc.record import Format, Record
from dansru.store import facets, ordering, scanning
from dansru.store.catalogue import Catalogue
from dansru.store.entries import bitmap, members
from dansru.store.facets import Facet
from dansru.store.hits import Held, Hits, between_places
from dansru.store.matching import Matcher
from dansru.store.result_sets import ResultSets, followed
from dansru.store.scanning import ScanTerm
from dansru.store.shelf import LINKED_TO, Shelf, StoredRecord
from dansru.store.tables import row_number

_HURRIED_RECORDS = 100


def _narrowed_set(chain: Chain) -> ResultSet | None:
    """The result set whose order the hits keep, as when a facet is clicked."""
    first = chain.first
    return first if isinstance(first, ResultSet) and all(step[0] != "or" for step in chain.steps) else None


class Database:
    """A database as one snapshot sees it."""

    def __init__(
        self,
        catalogue: Catalogue,
        authorities: Catalogue | None,
        table: IndexTable,
        matcher: Matcher,
        shelf: Shelf,
        sets: ResultSets,
    ) -> None:
        self._catalogue, self._authorities, self._table = catalogue, authorities, table
        self._matcher, self._shelf, self._connection = matcher, shelf, matcher.reader.connection
        self.stamp, self.name, self.modified = catalogue.stamp, catalogue.name, catalogue.modified
        self.formats, self._sets = catalogue.formats, sets

    @property
    def count(self) -> int:
        return len(self._catalogue.live)

    @property
    def main_format(self) -> Format:
        return max(self.formats, key=self.formats.__getitem__, default=Format.DANMARC2)

    @property
    def indexes(self) -> list[Index]:
        return self._table.authority_indexes if self._catalogue.authority else self._table.indexes

    @property
    def stale(self) -> bool:
        """Whether it was indexed with other definitions than those in force."""
        return self._catalogue.fingerprint != self._table.fingerprint

    def _current_table(self) -> IndexTable:
        if self.stale:
            raise Diagnostic(2, self.name, self._catalogue.stale_advice)
        return self._table

    def costly(self) -> None:
        """Call before long work on what was found."""
        self._matcher.reader.costly()

    def everything(self) -> Hits:
        """Every record. This needs no index, so it works on a stale database too."""
        return Hits(self._catalogue.live)

    def search(self, query: Query, held: Mapping[str, Held] | None = None) -> Hits:
        """The query's result sets are those `held`, if that is given, and otherwise the store's."""
        matcher = self._matcher
        matcher.result_set = lambda id: self._result_set(held, id)
        search = plan_search(query, self._current_table(), self._catalogue.authority)
        if isinstance(search.plan, ResultSet) and not search.order:
            kept = matcher.result_set(search.plan.id)
            return Hits(bitmap(kept), lambda start, end: kept[start:end].tolist())
        found = matcher.hits(search.plan)
        if search.order:
            found = ordering.sortable(matcher, found, search.order)
            return Hits(
                found,
                lambda start, end: ordering.in_order(matcher, found, search.order, search.ranking, end)[
                    start:
                ].tolist(),
            )
        if isinstance(search.plan, Chain) and (narrowed := _narrowed_set(search.plan)):
            kept = matcher.result_set(narrowed.id)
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

    def _result_set(self, held: Mapping[str, Held] | None, id: str) -> Array:
        self._matcher.reader.tick()
        if held is None:
            numbers = self._sets.find(self.stamp, id)
        elif id in held and held[id].stamp == self.stamp:
            numbers = members(kept) if isinstance(kept := held[id].numbers, AbstractBitMap) else kept
        else:
            raise Diagnostic(51, id)
        return followed(self._connection, self._catalogue, numbers)

    def hold(self, hits: Hits) -> Held:
        if hits.between is None:
            return Held(self.name, self.stamp, hits.found, hits.found.__sizeof__())
        numbers = np.array(hits.page(0, len(hits)), U32)
        return Held(self.name, self.stamp, numbers, numbers.nbytes)

    def page_of(self, held: Held, offset: int, count: int) -> list[int]:
        """As `Hits.page`, with the numbers that the records have now."""
        kept, live = held.numbers, self._catalogue.live
        numbers = (
            Hits(kept).page(offset, count)
            if isinstance(kept, AbstractBitMap)
            else kept[offset : offset + count].tolist()
        )
        if not all(map(live.__contains__, numbers)):
            numbers = followed(self._connection, self._catalogue, np.array(numbers, U32)).tolist()
        return numbers

    def parts(self, identity: str) -> list[int]:
        """The numbers of the sections and volumes below a record."""
        rows = self._connection.among(LINKED_TO, [identity])
        return sorted(row_number(id) for (id,) in rows if id >> 32 == self._catalogue.id)

    def records(self, numbers: list[int]) -> list[StoredRecord]:
        return [record for record in self.records_or_gaps(numbers) if record]

    def records_or_gaps(self, numbers: list[int]) -> list[StoredRecord | None]:
        """None for a record that has gone since its result set was made."""
        if len(numbers) > _HURRIED_RECORDS:
            self.costly()
        return self._shelf.records(self._connection, self._catalogue.id, numbers)

    def having(self, identity: str) -> list[StoredRecord]:
        """The records with this identity, of which each format may have one."""
        return list(self._shelf.having(self._connection, self._catalogue, identity).values())

    def expanded(self, record: Record) -> Record:
        """The record with what its head, its section and its authorities add to it."""
        self._matcher.reader.tick()
        if record.format is not Format.DANMARC2 or self._catalogue.authority:
            return record
        return self._shelf.expanded(self._connection, record, self._catalogue, self._authorities)

    def scan(self, clause: SearchClause, position: int, count: int) -> list[ScanTerm]:
        terms = plan_scan(clause, self._current_table(), self._catalogue.authority)
        return scanning.scan(self._matcher, terms, position, count)

    def near_words(self, index_name: str, word: str) -> list[str]:
        """The words within a slip or two of this one, itself among them, the most common first."""
        clause = SearchClause(index_name, "=", word)
        try:
            terms = plan_scan(clause, self._current_table(), self._catalogue.authority)
        except Diagnostic:
            return []
        if terms.terms.low != TermList.WORD:
            return []
        return scanning.near_words(self._matcher, terms)

    def nearest_index(self, name: str) -> str:
        return self._table.nearest(name, self._catalogue.authority)

    def facet(self, hits: Hits, index_name: str, limit: int, start: int = 0, by_count: bool = True) -> Facet:
        terms = plan_facet(index_name, self._current_table(), self._catalogue.authority)
        return facets.facet(self._matcher, terms, hits.found & self._catalogue.live, limit, start, by_count)
