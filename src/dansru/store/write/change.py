"""One writer's change to one database.

Segments never change, so a record that is replaced or indexed again gets a new number, and its old
number leaves `live`.
"""

import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

import zstandard
from pyroaring import BitMap
from sqlalchemy import bindparam, delete, insert, update

from dansru.marc import linking
from dansru.marc.forms.packing import pack, unpack
from dansru.marc.record import Format, Record
from dansru.store.errors import StoreError
from dansru.store.records.meta import AUTHORITIES, DatabaseMeta
from dansru.store.records.record_store import RecordRow, record_rows
from dansru.store.sql import tables
from dansru.store.sql.connection import Among, Statement
from dansru.store.sql.tables import row_id
from dansru.store.write.indexer import Indexer
from dansru.store.write.merge_policy import apply_merge_policy
from dansru.store.write.transaction import Transaction

Displaced = Callable[[Record, Record], None]

_FLUSH, _FLUSH_BYTES = 2000, 16 << 20
_TRAINING_RECORDS = 500

_records, _links = tables.records, tables.links
_ADD_RECORD, _ADD_LINK, _ADD_DICTIONARY, _ADD_MOVE = (
    Statement(insert(t)) for t in (_records, _links, tables.dictionaries, tables.moves)
)
_REMOVE_RECORDS = Statement(delete(_records).where(Among(_records.c.id)))
_REMOVE_LINKS = Statement(delete(_links).where(Among(_links.c.record)))
_FORGET_MOVES = Statement(delete(tables.moves).where(tables.moves.c.made < bindparam("before")))
_RENUMBER = Statement(update(_records).where(_records.c.id == bindparam("old")).values(id=bindparam("id")))


class Change:
    def __init__(
        self,
        transaction: Transaction,
        meta: DatabaseMeta,
        batch: int,
        changed: Callable[[list[str]], None],
        displaced: Displaced | None,
    ) -> None:
        """`changed` is told the identities of the records that others may draw terms from."""
        if meta.fingerprint != transaction.table.fingerprint:
            raise StoreError(meta.stale_advice)
        self._transaction, self._connection, self._meta = transaction, transaction.connection, meta
        self._changed, self._displaced = changed, displaced
        self.indexer = Indexer(transaction.table, meta.authority, batch)
        self.unindexed = BitMap()  # stored, but waiting until all that they may link to is
        self.outdated = BitMap()  # indexed, with terms from a record that has changed since
        self._repeated = BitMap()  # given again, unchanged
        self._first_number, self._first_count = meta.next_number, len(meta.live)
        self._waiting: dict[tuple[str, Format], tuple[bytes, bool]] = {}
        self._bytes = 0

    def add(self, key: str, record: Record, packed: bytes) -> None:
        full = len(self._waiting) >= _FLUSH or self._bytes > _FLUSH_BYTES
        if full or (key, record.format) in self._waiting:
            self.flush()
        self._waiting[key, record.format] = packed, self._has_links(record)
        self._bytes += len(packed)

    def _has_links(self, record: Record) -> bool:
        return not self._meta.authority and bool(linking.parent(record) or linking.authorities(record))

    def delete(self, key: str, format: Format | None) -> int:
        self.flush()
        meta = self._meta
        rows = record_rows(self._connection, meta, [key])
        if gone := [row for row in rows if format in (None, row.format)]:
            self._remove(gone)
            meta.first_version = max(meta.first_version, *(row.version + 1 for row in gone))
            self._changed([key])
        return len(gone)

    def _remove(self, rows: list[RecordRow]) -> None:
        for row in rows:
            self._meta.live.discard(row.number)
            self._meta.formats[row.format] -= 1
        for statement in (_REMOVE_RECORDS, _REMOVE_LINKS):
            self._connection.among(statement, [row.id for row in rows])

    def flush(self, always: bool = False) -> None:
        """Store the waiting records. One that is there already, just so, is left alone unless `always`."""
        waiting, self._waiting, self._bytes = self._waiting, {}, 0
        if not waiting:
            return
        meta, tally = self._meta, self._transaction.tally
        rows = record_rows(self._connection, meta, [key for key, _ in waiting])
        replaced = [row for row in rows if row.key in waiting]
        tally.replaced += len(replaced)
        tally.added += len(waiting) - len(replaced)
        earlier = dict(self._stored([row.number for row in replaced]))
        for row in replaced:
            old, new = earlier[row.number], waiting[row.key][0]
            if old == new and not always:
                del waiting[row.key]
                self._repeated.add(row.number)
            elif self._displaced and (row.number >= self._first_number or row.number in self._repeated):
                self._displaced(unpack(old), unpack(new))
        changed = {row.key: row for row in replaced if row.key in waiting}
        self._remove(list(changed.values()))
        self._changed([key for key, format in waiting if format == Format.DANMARC2])

        self._train([packed for packed, _ in waiting.values()])
        compress = self._transaction.record_store.compressor(self._connection, meta.dictionary).compress
        added, moves = [], []
        for (key, format), (packed, has_links) in waiting.items():
            number, version = self._new_number(), meta.first_version
            if before := changed.get((key, format)):
                moves.append((before.number, number))
                version = before.version + 1
            meta.formats[format] = meta.formats.get(format, 0) + 1
            added.append(
                {
                    "id": row_id(meta.id, number),
                    "database": meta.id,
                    "identity": key,
                    "format": str(format),
                    "version": version,
                    "dictionary": meta.dictionary,
                    "data": compress(packed),
                }
            )
            if has_links:
                self.unindexed.add(number)
            else:
                self.indexer.add(number, packed)
        self._connection.each(_ADD_RECORD, added)
        self._note_moves(moves)

    def _note_moves(self, moves: list[tuple[int, int]]) -> None:
        if moves:
            first, now = row_id(self._meta.id, 0), int(time.time())
            self._connection.each(
                _ADD_MOVE, ({"id": first + old, "successor": new, "made": now} for old, new in moves)
            )

    def _new_number(self) -> int:
        meta = self._meta
        if meta.next_number >> 32:
            raise StoreError(
                f"{meta.name} has used up its record numbers: export it, and load it with --replace"
            )
        meta.live.add(meta.next_number)
        meta.next_number += 1
        return meta.next_number - 1

    def _train(self, samples: list[bytes]) -> None:
        """The first sizeable lot of records trains the dictionary, which halves their size."""
        if not self._meta.dictionary and len(samples) >= _TRAINING_RECORDS:
            try:
                trained = zstandard.train_dictionary(1 << 17, list(samples), k=512, d=8)
            except zstandard.ZstdError:
                return  # too little to learn from
            self._meta.dictionary = tables.stamp()
            self._connection.run(_ADD_DICTIONARY, id=self._meta.dictionary, data=trained.as_bytes())

    def _stored(self, numbers: list[int]) -> Iterator[tuple[int, bytes]]:
        for start in range(0, len(numbers), 500):
            part = numbers[start : start + 500]
            records = self._transaction.record_store.records(self._connection, self._meta.id, part)
            yield from (
                (number, record.packed) for number, record in zip(part, records, strict=True) if record
            )

    def _with_links(self, number: int, record: Record) -> bytes:
        """The record as it is indexed. What that depends on goes in the table of links."""
        transaction, meta = self._transaction, self._meta
        asked: set[str] = set()
        authorities = transaction.meta(meta.name + AUTHORITIES)
        record = transaction.record_store.expanded(self._connection, record, meta, authorities, asked)
        self._connection.each(_ADD_LINK, [{"record": row_id(meta.id, number), "target": t} for t in asked])
        return pack(record)

    def finish(self) -> None:
        connection, meta = self._connection, self._meta
        for old in self.outdated & meta.live:
            number = self._new_number()
            meta.live.remove(old)
            connection.among(_REMOVE_LINKS, [row_id(meta.id, old)])
            connection.run(_RENUMBER, old=row_id(meta.id, old), id=row_id(meta.id, number))
            self._note_moves([(old, number)])
            self.unindexed.add(number)
        connection.run(_FORGET_MOVES, before=int(time.time()) - tables.MOVE_SECONDS)
        for number, packed in self._stored(list(self.unindexed)):
            record = unpack(packed)
            self.indexer.add(number, self._with_links(number, record) if self._has_links(record) else packed)
        apply_merge_policy(connection, meta, self.indexer.runs(), self._transaction.new_id)
        before = self._first_number, self._first_count
        if not meta.modified or before != (meta.next_number, len(meta.live)):
            meta.modified = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        meta.save(connection)
