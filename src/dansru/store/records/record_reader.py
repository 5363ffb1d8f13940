"""The record reader: one database's records, as one snapshot sees them."""

from collections.abc import Callable

from dansru.marc.record import Format, Record
from dansru.store.records.meta import DatabaseMeta
from dansru.store.records.record_store import LINKED_TO, RecordStore, StoredRecord
from dansru.store.sql.connection import Connection
from dansru.store.sql.tables import row_number, row_owner


class RecordReader:
    def __init__(
        self,
        connection: Connection,
        record_store: RecordStore,
        meta: DatabaseMeta,
        authorities: DatabaseMeta | None,
        before_fetching: Callable[[int], None],
    ) -> None:
        """`before_fetching` is told how many records are about to be read, and may raise."""
        self._connection, self._record_store, self._before_fetching = (
            connection,
            record_store,
            before_fetching,
        )
        self._meta, self._authorities = meta, authorities

    def fetch(self, numbers: list[int]) -> list[StoredRecord]:
        return [record for record in self.fetch_with_gaps(numbers) if record]

    def fetch_with_gaps(self, numbers: list[int]) -> list[StoredRecord | None]:
        """None for a record that has gone since its result set was made."""
        self._before_fetching(len(numbers))
        return self._record_store.records(self._connection, self._meta.id, numbers)

    def having(self, identity: str) -> list[StoredRecord]:
        """The records with this identity, of which each format may have one."""
        return list(self._record_store.having(self._connection, self._meta, identity).values())

    def parts(self, identity: str) -> list[int]:
        """The numbers of the sections and volumes below a record."""
        rows = self._connection.among(LINKED_TO, [identity])
        return sorted(row_number(id) for (id,) in rows if row_owner(id) == self._meta.id)

    def expanded(self, record: Record) -> Record:
        """The record with what its head, its section and its authorities add to it."""
        self._before_fetching(1)
        if record.format is not Format.DANMARC2 or self._meta.authority:
            return record
        return self._record_store.expanded(self._connection, record, self._meta, self._authorities)
