"""A write transaction: what the parts of one change to a store share."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import bindparam, select, update

from dansru.indexes.table.index_table import ANALYSIS_VERSION, IndexTable
from dansru.indexes.table.options import Indexes, Options
from dansru.store.errors import StoreError
from dansru.store.records.meta import DatabaseMeta, Indexing, read_metas
from dansru.store.records.record_store import RecordStore
from dansru.store.sql import tables
from dansru.store.sql.connection import Connection, Statement

_LAST_ID = Statement(select(tables.state.c.last_id, tables.state.c.first_version))
_ADVANCE = Statement(
    update(tables.state).values({name: bindparam(name) for name in ("stamp", "last_id", "first_version")})
)


@dataclass(slots=True)
class Tally:
    added: int = 0
    replaced: int = 0
    deleted: int = 0
    not_found: int = 0  # delete records that had nothing to delete
    swapped_out: int = 0  # by replacing their whole database
    authorities: int = 0  # of those added and replaced
    others: int = 0  # the same for holdings, classification and community records


class Transaction:
    def __init__(
        self,
        connection: Connection,
        table: IndexTable,
        options: Callable[[str], Options],
        record_store: RecordStore,
    ) -> None:
        """`options` gives those of a database, by its name."""
        self.connection, self.table, self.options, self.record_store = (
            connection,
            table,
            options,
            record_store,
        )
        self.tally = Tally()
        self.merge_limit = math.inf  # older records that a merge may take in
        self.metas = read_metas(connection)
        [(self._last_id, self.first_version)] = connection.run(_LAST_ID)

    def meta(self, name: str) -> DatabaseMeta | None:
        return self.metas.get(name.casefold())

    def existing(self, name: str) -> DatabaseMeta:
        meta = self.meta(name)
        if meta is None:
            raise StoreError(f"There is no database named {name}")
        return meta

    def check_current(self, meta: DatabaseMeta) -> None:
        if meta.is_stale(self.table, self.options(meta.name)):
            raise StoreError(meta.stale_advice)

    def take_settings(self, meta: DatabaseMeta) -> None:
        """From now on the database is indexed by the settings in force."""
        table, options = self.table, self.options(meta.name).over(meta.indexing.options)
        meta.fingerprint = table.fingerprint
        meta.indexing = Indexing(table.built_in, ANALYSIS_VERSION, table.local, options.indexing())

    def indexes(self, meta: DatabaseMeta) -> Indexes:
        return meta.indexes(self.table)

    def new_id(self) -> int:
        self._last_id += 1
        return int(self._last_id)

    def finish(self) -> None:
        self.connection.run(
            _ADVANCE, stamp=tables.stamp(), last_id=self._last_id, first_version=self.first_version
        )
