"""A database as one snapshot sees it: what is known of it, and its parts."""

from typing import NamedTuple

from pyroaring import BitMap

from dansru.indexes.plan import PRIVATE, SUPPRESSED, Lookup
from dansru.indexes.table.definition import Index
from dansru.indexes.table.index_table import OWN, IndexTable
from dansru.indexes.table.options import Options, holdings_rules
from dansru.marc.record import Format
from dansru.store.records.meta import DatabaseMeta
from dansru.store.records.privacy import Privacy
from dansru.store.records.record_reader import RecordReader
from dansru.store.records.record_store import RecordStore
from dansru.store.search.index_reader import IndexReader
from dansru.store.search.matching import Matcher
from dansru.store.search.result_sets import ResultSets, ResultSetTable
from dansru.store.search.searcher import Searcher
from dansru.store.segments.segment import Segment


class _Audience(NamedTuple):
    """The records that some readers may find, and what is hidden from them."""

    live: BitMap
    all_live: bool  # whether the segments hold no others
    privacy: Privacy | None


class OpenDatabase:
    """What the snapshots of one state of the store share."""

    def __init__(
        self,
        meta: DatabaseMeta,
        metas: dict[str, DatabaseMeta],
        table: IndexTable,
        options: Options,
        segments: list[Segment],
        reader: IndexReader,
    ) -> None:
        self.meta, self.metas, self.table, self.segments = meta, metas, table, segments
        self.indexes = None if meta.is_stale(table, options) else meta.indexes(table, options.several_words)
        indexed = sum(entry.records for entry in meta.segments)
        self.accounts = self.anyone = _Audience(meta.live, indexed == len(meta.live), None)
        if options.hide_private:
            rules = holdings_rules(options.over(meta.indexing.options).holdings or "{}")
            matcher = Matcher(reader, segments, meta.live, False)
            suppressed, private = (matcher.any_of([Lookup(OWN, term)]) for term in (SUPPRESSED, PRIVATE))
            live = meta.live - suppressed if suppressed else meta.live
            privacy = Privacy(rules, suppressed | private if self.indexes else None)
            self.anyone = _Audience(live, indexed == len(live), privacy)


class Database:
    def __init__(
        self,
        opened: OpenDatabase,
        public: bool,
        reader: IndexReader,
        record_store: RecordStore,
        set_table: ResultSetTable,
    ) -> None:
        """If `public`, it is as a reader with no account may see it."""
        self._meta = meta = opened.meta
        self._live, all_live, privacy = opened.anyone if public else opened.accounts
        self._table, self.stale, self.budget = opened.table, opened.indexes is None, reader.budget
        self.stamp, self.name, self.modified, self.formats = (
            meta.stamp,
            meta.name,
            meta.modified,
            meta.formats,
        )
        self.result_sets = ResultSets(reader, meta, set_table)
        matcher = Matcher(reader, opened.segments, self._live, all_live)
        self.searcher = Searcher(meta, opened.indexes, matcher, self.result_sets)
        self.records = RecordReader(
            reader.connection, record_store, meta, opened.metas, privacy, reader.budget.fetching
        )

    @property
    def count(self) -> int:
        return len(self._live)

    @property
    def main_format(self) -> Format:
        return max(self.formats, key=self.formats.__getitem__, default=Format.DANMARC2)

    @property
    def indexes(self) -> list[Index]:
        return self._table.authority_indexes if self._meta.authority else self._table.indexes

    def has_index(self, name: str) -> bool:
        return self._table.find(name, self._meta.authority) is not None

    def nearest_index(self, name: str) -> str:
        return self._table.nearest(name, self._meta.authority)
