"""A database as one snapshot sees it: what is known of it, and its parts."""

from dansru.indexes.table.definition import Index
from dansru.indexes.table.index_table import IndexTable
from dansru.marc.record import Format
from dansru.store.records.meta import DatabaseMeta
from dansru.store.records.record_reader import RecordReader
from dansru.store.records.record_store import RecordStore
from dansru.store.search.matching import Matcher
from dansru.store.search.result_sets import ResultSets, ResultSetTable
from dansru.store.search.searcher import Searcher


class Database:
    def __init__(
        self,
        meta: DatabaseMeta,
        authorities: DatabaseMeta | None,
        table: IndexTable,
        matcher: Matcher,
        record_store: RecordStore,
        set_table: ResultSetTable,
    ) -> None:
        self._meta, self._table, reader = meta, table, matcher.reader
        self.stamp, self.name, self.modified, self.formats = (
            meta.stamp,
            meta.name,
            meta.modified,
            meta.formats,
        )
        self.budget = reader.budget
        self.result_sets = ResultSets(reader, meta, set_table)
        self.searcher = Searcher(meta, table, matcher, self.result_sets)
        self.records = RecordReader(reader.connection, record_store, meta, authorities, self.budget.fetching)

    @property
    def count(self) -> int:
        return len(self._meta.live)

    @property
    def main_format(self) -> Format:
        return max(self.formats, key=self.formats.__getitem__, default=Format.DANMARC2)

    @property
    def indexes(self) -> list[Index]:
        return self._table.authority_indexes if self._meta.authority else self._table.indexes

    @property
    def stale(self) -> bool:
        """Whether it was indexed with other definitions than those in force."""
        return self._meta.fingerprint != self._table.fingerprint

    def nearest_index(self, name: str) -> str:
        return self._table.nearest(name, self._meta.authority)
