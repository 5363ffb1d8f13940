"""The writer: adds and deletes by identity, in one transaction with authorities and postings."""

from sqlalchemy import delete, func, select

from dansru.marc.forms.packing import pack
from dansru.marc.identity import identity, is_authority, is_deletion
from dansru.marc.record import Format, Record
from dansru.store.errors import RecordRefused
from dansru.store.records.meta import AUTHORITIES, DatabaseMeta, check_name, main_name
from dansru.store.records.record_store import LINKED_TO, StoredRecord, count_stored, stored_identity
from dansru.store.segments.segment import remove_segment
from dansru.store.sql import tables
from dansru.store.sql.connection import Among, Connection, Row, Statement, owned
from dansru.store.sql.tables import owned_by, row_number, row_owner
from dansru.store.write.change import Change, Displaced
from dansru.store.write.transaction import Transaction

_records, _links = tables.records, tables.links
_REMOVE_DICTIONARY = Statement(delete(tables.dictionaries).where(Among(tables.dictionaries.c.id)))
_CLEAR_RECORDS = Statement(delete(_records).where(owned(_records.c.id)))
_CLEAR_LINKS = Statement(delete(_links).where(owned(_links.c.record)))
_HIGHEST_VERSION = Statement(select(func.max(_records.c.version)).where(owned(_records.c.id)))
_LINKED = Statement(select(_links.c.record).where(owned(_links.c.record)))


class Writer:
    def __init__(
        self, transaction: Transaction, name: str, batch: int, record_bytes: int, displaced: Displaced | None
    ) -> None:
        check_name(name)
        self._transaction, self._connection = transaction, transaction.connection
        self.tally = transaction.tally
        self._batch, self._record_bytes, self._displaced = batch, record_bytes, displaced
        self._name, self._main = name, main_name(name)
        self._authorities = name if name != self._main else name + AUTHORITIES
        self._changes: dict[str, Change] = {}
        self._outdated: dict[int, set[int]] = {}  # record numbers, by database
        self._to_replace: set[str] = set()

    @property
    def connection(self) -> Connection:
        """For other parts of the store, whose rows must be committed with the records."""
        return self._connection

    def identity(self, record: Record) -> str:
        """What this database knows the record by."""
        return stored_identity(identity(record))

    def _home(self, record: Record | None) -> str:
        return self._authorities if record and is_authority(record) else self._name

    def add(self, record: Record) -> None:
        """Add the record, or replace the one with its identity; or delete that, if it is a delete record."""
        if is_deletion(record):
            self.tally.not_found += not self.delete(identity(record), record)
            return
        name, key, packed = self._home(record), stored_identity(identity(record)), pack(record)
        if len(packed) > self._record_bytes:
            raise RecordRefused(
                f"record {key} has {len(packed):,} bytes, and the limit is {self._record_bytes:,}"
            )
        self.tally.authorities += name == self._authorities
        self._change(name).add(key, record, packed)

    def put(self, record: Record) -> StoredRecord:
        """Add or replace at once, with a new version even if the record is the same."""
        self.add(record)
        self._change(self._home(record)).flush(always=True)
        [stored] = self.having(identity(record), record)
        return stored

    def delete(self, identity: str, like: Record | None = None) -> bool:
        """Delete the record with this identity: of the same kind as `like`, or in any format."""
        name, deleted = self._home(like), 0
        # A delete record alone must not set off the replacing of a database.
        if name in self._changes or (self._transaction.meta(name) and name not in self._to_replace):
            deleted = self._change(name).delete(stored_identity(identity), like.format if like else None)
        self.tally.deleted += deleted
        return bool(deleted)

    def having(self, identity: str, like: Record | None = None) -> list[StoredRecord]:
        """The records that `delete` would take."""
        name = self._home(like)
        if name in self._changes:
            self._changes[name].flush()
        found: dict[Format, StoredRecord] = self._transaction.record_store.having(
            self._connection, self._transaction.meta(name), identity
        )
        return [record for format, record in found.items() if like is None or format is like.format]

    def open(self, replace: bool) -> None:
        """Only what is given records is replaced: the named database, its authorities, or both."""
        self._to_replace = {self._name, self._authorities} if replace else set()
        if not replace or not self._transaction.meta(self._name):
            self._change(self._name)

    def drop(self, name: str) -> None:
        meta = self._transaction.existing(name)
        del self._transaction.metas[name.casefold()]
        [(highest,)] = self._connection.run(_HIGHEST_VERSION, **owned_by(meta.id))
        self._transaction.first_version = max(
            self._transaction.first_version, meta.first_version, (highest or 0) + 1
        )
        self._unindex(meta)
        self._connection.run(_CLEAR_RECORDS, **owned_by(meta.id))
        self._connection.among(_REMOVE_DICTIONARY, [meta.dictionary])
        meta.remove(self._connection)
        if meta.authority and (main := self._transaction.meta(self._main)):
            self._relink(main, self._connection.run(_LINKED, **owned_by(main.id)))

    def reindex(self) -> None:
        meta = self._transaction.existing(self._name)
        self._unindex(meta)
        meta.live, meta.formats = count_stored(self._connection, meta)
        meta.fingerprint = self._transaction.table.fingerprint
        self._change(self._name).unindexed |= meta.live

    def _unindex(self, meta: DatabaseMeta) -> None:
        for entry in meta.segments:
            remove_segment(self._connection, entry.id)
        meta.segments = []
        self._connection.run(_CLEAR_LINKS, **owned_by(meta.id))

    def _change(self, name: str) -> Change:
        transaction = self._transaction
        if name not in self._changes:
            meta = transaction.meta(name)
            if meta is None or name in self._to_replace:
                meta = transaction.metas[name.casefold()] = self._anew(name, meta)
            self._changes[name] = Change(transaction, meta, self._batch, self._changed, self._displaced)
        return self._changes[name]

    def _anew(self, name: str, old: DatabaseMeta | None) -> DatabaseMeta:
        if old:
            self.tally.swapped_out += len(old.live)
            self.drop(name)
        transaction = self._transaction
        return DatabaseMeta(
            transaction.new_id(), name, transaction.table.fingerprint, first_version=transaction.first_version
        )

    def _changed(self, identities: list[str]) -> None:
        """Note that whatever drew terms from these records must be indexed again."""
        if main := self._transaction.meta(self._main):
            self._relink(main, self._connection.among(LINKED_TO, identities))

    def _relink(self, main: DatabaseMeta, rows: list[Row]) -> None:
        if numbers := [row_number(id) for (id,) in rows if row_owner(id) == main.id]:
            self._outdated.setdefault(main.id, set()).update(numbers)

    def finish(self) -> None:
        for change in list(self._changes.values()):
            change.flush()
        if (main := self._transaction.meta(self._main)) and main.id in self._outdated:
            self._to_replace.clear()
            self._change(self._main).outdated.update(self._outdated[main.id])
        for change in self._changes.values():
            change.finish()

    def close(self) -> None:
        for change in self._changes.values():
            change.indexer.close()
