"""One writer's change to one database.

Segments never change, so a record that is replaced or indexed again gets a new number, and its old
number leaves `live`.
"""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

import zstandard
from pyroaring import BitMap
from sqlalchemy import bindparam, delete, insert, select, update

from dansru.indexes.analysis.document import Document
from dansru.marc.forms.packing import unpack
from dansru.marc.record import Format, Record
from dansru.store.errors import StoreError
from dansru.store.records.aliases import Aliases
from dansru.store.records.linker import Linker, link_targets
from dansru.store.records.meta import DatabaseMeta
from dansru.store.records.record_store import RecordRow, record_rows
from dansru.store.sql import tables
from dansru.store.sql.connection import Among, Statement, owned
from dansru.store.sql.tables import owned_by, row_id
from dansru.store.write.indexer import Indexer
from dansru.store.write.merge_policy import apply_merge_policy, remove_segments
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
CLEAR_LINKS = Statement(delete(_links).where(owned(_links.c.record)))
_TARGETS = Statement(select(_links.c.target).where(Among(_links.c.record)))
_FORGET_MOVES = Statement(delete(tables.moves).where(tables.moves.c.made < bindparam("before")))
_RENUMBER = Statement(update(_records).where(_records.c.id == bindparam("old")).values(id=bindparam("id")))


class _Waiting(NamedTuple):
    packed: bytes
    record: Record
    version: int  # if it brings one along


class Change:
    def __init__(
        self,
        transaction: Transaction,
        meta: DatabaseMeta,
        batch: int,
        changed: Callable[[list[str]], None],
        displaced: Displaced | None,
    ) -> None:
        """`changed` is told the identities of the danMARC2 records that others may draw terms from."""
        transaction.check_current(meta)
        self._transaction, self._connection, self.meta = transaction, transaction.connection, meta
        self._changed, self._displaced, self._batch = changed, displaced, batch
        self._linker = Linker(self._connection, transaction.record_store, meta, transaction.metas)
        self._aliases = Aliases(self._connection, meta.name)
        self._is_linked_to = meta.authority or not meta.is_indexed
        self._indexer: Indexer | None = None
        self.unindexed = BitMap()  # stored, but waiting until all that they may link to is
        self.indexed_early = BitMap()  # in this change, when there was nothing for them to link to
        self.outdated = BitMap()  # indexed, with terms from a record that has changed since
        self.touched: set[str] = set()  # the link targets of the holdings or authorities that have changed
        self._repeated = BitMap()  # given again, unchanged
        self._first_number, self._first_count = meta.next_number, len(meta.live)
        self._waiting: dict[tuple[str, Format], _Waiting] = {}
        self._bytes, self._given = 0, False

    def add(self, key: str, record: Record, packed: bytes, version: int = 0) -> None:
        full = len(self._waiting) >= _FLUSH or self._bytes > _FLUSH_BYTES
        if full or (key, record.format) in self._waiting:
            self.flush()
        self._waiting[key, record.format] = _Waiting(packed, record, version)
        self._bytes += len(packed)
        self._given |= not version

    def delete(self, key: str, format: Format | None) -> int:
        if any((key, each) in self._waiting for each in Format):
            self.flush()
        meta = self.meta
        if gone := [
            row for row in record_rows(self._connection, meta, [key]) if format in (None, row.format)
        ]:
            self.remove(gone)
            meta.first_version = max(meta.first_version, *(row.version + 1 for row in gone))
            self._changed([key])
        return len(gone)

    def remove(self, rows: list[RecordRow]) -> None:
        ids = [row.id for row in rows]
        for row in rows:
            self.meta.live.discard(row.number)
            self.meta.formats[row.format] -= 1
        if self._is_linked_to:
            self.touched.update(target for (target,) in self._connection.among(_TARGETS, ids))
        for statement in (_REMOVE_RECORDS, _REMOVE_LINKS):
            self._connection.among(statement, ids)

    def flush(self, always: bool = False) -> None:
        """Store the waiting records. One that is there already, just so, is left alone unless `always`."""
        waiting, self._waiting, self._bytes = self._waiting, {}, 0
        if not waiting:
            return
        meta, replaced = self.meta, self._replaced(waiting, always)
        self.remove(list(replaced.values()))
        self._changed([key for key, format in waiting if format == Format.DANMARC2])
        for _, format in waiting:
            meta.formats[format] = meta.formats.get(format, 0) + 1

        self._train([each.packed for each in waiting.values()])
        compress = self._transaction.record_store.compressor(self._connection, meta.dictionary).compress
        aliases = self._aliases.of([key for key, _ in waiting])
        added, moves, first, is_indexed = [], [], row_id(meta.id, 0), meta.is_indexed
        for (key, format), (packed, record, version) in waiting.items():
            number = self._new_number()
            if before := replaced.get((key, format)):
                moves.append((before.number, number))
                version = before.version + 1
            added.append(
                {
                    "id": first + number,
                    "database": meta.id,
                    "identity": key,
                    "format": str(format),
                    "version": version or meta.first_version,
                    "dictionary": meta.dictionary,
                    "data": compress(packed),
                }
            )
            if self._is_linked_to:
                self.touched |= self._note_targets(number, packed)
            if self._linker.draws_on_others(record, packed):
                self.unindexed.add(number)
            elif is_indexed:
                self.indexed_early.add(number)
                self._index(number, Document(packed, (key, *aliases.get(key, ()))))
        self._connection.each(_ADD_RECORD, added)
        self._note_moves(moves)

    def _replaced(
        self, waiting: dict[tuple[str, Format], _Waiting], always: bool
    ) -> dict[tuple[str, Format], RecordRow]:
        """The rows that the waiting records replace. Those that would change nothing wait no longer."""
        tally, rows = (
            self._transaction.tally,
            record_rows(self._connection, self.meta, [key for key, _ in waiting]),
        )
        replaced = {key: row for row in rows if (key := row.key) in waiting}
        tally.replaced += len(replaced)
        tally.added += len(waiting) - len(replaced)
        keys = {row.number: key for key, row in replaced.items()}
        for page in self._transaction.record_store.pages(self._connection, self.meta.id, keys):
            for number, old in page:
                key = keys[number]
                if old.packed == waiting[key].packed and not always:
                    del waiting[key], replaced[key]
                    self._repeated.add(number)
                elif self._displaced and (number >= self._first_number or number in self._repeated):
                    self._displaced(unpack(old.packed), unpack(waiting[key].packed))
        return replaced

    def _note_links(self, number: int, targets: set[str]) -> None:
        if targets:
            id = row_id(self.meta.id, number)
            self._connection.each(_ADD_LINK, [{"record": id, "target": target} for target in targets])

    def _note_targets(self, number: int, packed: bytes) -> set[str]:
        self._note_links(number, targets := link_targets(unpack(packed)))
        return targets

    def _note_moves(self, moves: list[tuple[int, int]]) -> None:
        if moves:
            first, now = row_id(self.meta.id, 0), int(time.time())
            self._connection.each(
                _ADD_MOVE, ({"id": first + old, "successor": new, "made": now} for old, new in moves)
            )

    def _new_number(self) -> int:
        meta = self.meta
        if meta.next_number >> 32:
            raise StoreError(
                f"{meta.name} has used up its record numbers: export it, and load it with --replace"
            )
        meta.live.add(meta.next_number)
        meta.next_number += 1
        return meta.next_number - 1

    def _train(self, samples: list[bytes]) -> None:
        """The first sizeable lot of records trains the dictionary, which halves their size."""
        if not self.meta.dictionary and len(samples) >= _TRAINING_RECORDS:
            try:
                trained = zstandard.train_dictionary(1 << 17, list(samples), k=512, d=8)
            except zstandard.ZstdError:
                return  # too little to learn from
            self.meta.dictionary = tables.stamp()
            self._connection.run(_ADD_DICTIONARY, id=self.meta.dictionary, data=trained.as_bytes())

    def _index(self, number: int, document: Document) -> None:
        if self._indexer is None:
            if not self.meta.segments:
                self.meta.indexing.filing = self.meta.due_filing(afresh=True)
            self._indexer = Indexer(self._transaction.indexes(self.meta), self._batch)
        self._indexer.add(number, document)

    def index_all_again(self) -> None:
        self.close()
        remove_segments(self._connection, self.meta)
        self._connection.run(CLEAR_LINKS, **owned_by(self.meta.id))
        self._indexer, self.unindexed, self.outdated = None, self.meta.live.copy(), BitMap()
        if self._is_linked_to:
            for page in self._transaction.record_store.pages(self._connection, self.meta.id, self.meta.live):
                for number, stored in page:
                    self._note_targets(number, stored.packed)

    def finish(self, progress: Callable[[int, int], None] | None = None) -> None:
        """`progress` is told how many of how many waiting records have been handed to the indexer."""
        connection, meta = self._connection, self.meta
        if meta.is_indexed and (meta.segments or self._indexer) and meta.due_filing() != meta.indexing.filing:
            self.index_all_again()
        for old in (self.outdated & meta.live) - self.unindexed:
            number = self._new_number()
            meta.live.remove(old)
            connection.among(_REMOVE_LINKS, [row_id(meta.id, old)])
            connection.run(_RENUMBER, old=row_id(meta.id, old), id=row_id(meta.id, number))
            self._note_moves([(old, number)])
            self.unindexed.add(number)
        connection.run(_FORGET_MOVES, before=int(time.time()) - tables.MOVE_SECONDS)
        done = 0
        for page in self._transaction.record_store.pages(connection, meta.id, self.unindexed):
            documents = self._linker.documents([stored for _, stored in page])
            for (number, _), (document, asked) in zip(page, documents, strict=True):
                self._note_links(number, asked)
                self._index(number, document)
            if progress:
                progress(done := done + len(page), len(self.unindexed))
        runs = self._indexer.runs() if self._indexer else []
        apply_merge_policy(connection, meta, runs, self._transaction.new_id, self._transaction.merge_limit)
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        if self._given:  # a load that gave every record has confirmed those that it left alone
            left_out = meta.live.range_cardinality(0, self._first_number) > len(self._repeated & meta.live)
            meta.note_loaded(self._first_number * left_out, now)
        if not meta.modified or (self._first_number, self._first_count) != (meta.next_number, len(meta.live)):
            meta.modified = now
        meta.save(connection)

    def close(self) -> None:
        if self._indexer:
            self._indexer.close()
