"""What can a request ask of one database?"""

from collections.abc import Callable, Iterator

from pyroaring import BitMap

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.listing import plan_facet, plan_scan
from dansru.indexes.plan import ResultSet
from dansru.indexes.planning import plan_search
from dansru.indexes.table import Index, IndexTable
from dansru.marc import linking
from dansru.marc.record import Format, Record
from dansru.store import listing, ordering
from dansru.store.catalogue import Catalogue, Shelf, StoredRecord
from dansru.store.entries import bitmap, members
from dansru.store.listing import Facet, ScanTerm
from dansru.store.matching import Matcher


class Hits:
    def __init__(self, found: BitMap, between: Callable[[int, int], list[int]]) -> None:
        self.found, self._between = found, between

    def __len__(self) -> int:
        return len(self.found)

    def page(self, offset: int, count: int) -> list[int]:
        """The numbers of up to `count` records, after the first `offset`."""
        end = min(offset + count, len(self.found))
        return self._between(offset, end) if offset < end else []

    def pages(self, size: int) -> Iterator[list[int]]:
        """All the numbers, put in order only once."""
        numbers = self.page(0, len(self))
        return (numbers[start : start + size] for start in range(0, len(numbers), size))


def _slice(numbers: BitMap, start: int, end: int) -> list[int]:
    end = min(end, len(numbers))
    if end - start > 2000:
        many: list[int] = members(numbers)[start:end].tolist()
        return many
    following = numbers.iter_equal_or_larger(numbers[start]) if start < end else ()
    return [number for _, number in zip(range(start, end), following, strict=False)]


class Database:
    """A database as one snapshot sees it."""

    def __init__(
        self,
        catalogue: Catalogue,
        authorities: Catalogue | None,
        table: IndexTable,
        matcher: Matcher,
        shelf: Shelf,
    ) -> None:
        self._catalogue, self._authorities, self._table = catalogue, authorities, table
        self._matcher, self._shelf, self._connection = matcher, shelf, matcher.reader.connection
        self.id, self.name, self.modified = catalogue.id, catalogue.name, catalogue.modified
        self.formats = catalogue.formats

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
            advice = f"the index definitions have changed; run `dansru reindex --database {self.name}`"
            raise Diagnostic(2, self.name, advice)
        return self._table

    def everything(self) -> Hits:
        """Every record. This needs no index, so it works on a stale database too."""
        live = self._catalogue.live
        return Hits(live, lambda start, end: _slice(live, start, end))

    def search(self, query: Query) -> Hits:
        matcher = self._matcher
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
        if not search.first or len(found) < 2:
            return Hits(found, lambda start, end: _slice(found, start, end))

        def own_first(start: int, end: int) -> list[int]:
            own = found & matcher.any_of(search.first)
            return _slice(own, start, end) + _slice(found - own, max(start - len(own), 0), end - len(own))

        return Hits(found, own_first)

    def records(self, numbers: list[int]) -> list[StoredRecord]:
        return [record for record in self.records_or_gaps(numbers) if record]

    def records_or_gaps(self, numbers: list[int]) -> list[StoredRecord | None]:
        """None for a record that has gone since its result set was made."""
        return self._shelf.records(self._connection, self.id, numbers)

    def describe(self, record: Record) -> Record:
        """The record with what its head, its section and its authorities add to it."""
        if self._catalogue.authority:
            return record
        return linking.expanded(
            record,
            lambda identity: self._shelf.find(self._connection, self._catalogue, identity),
            lambda identity: self._shelf.find(self._connection, self._authorities, identity),
        )

    def scan(self, clause: SearchClause, position: int, count: int) -> list[ScanTerm]:
        terms = plan_scan(clause, self._current_table(), self._catalogue.authority)
        return listing.scan(self._matcher, terms, position, count)

    def facet(self, hits: Hits, index_name: str, limit: int, start: int = 0, by_count: bool = True) -> Facet:
        terms = plan_facet(index_name, self._current_table(), self._catalogue.authority)
        return listing.facet(self._matcher, terms, hits.found & self._catalogue.live, limit, start, by_count)
