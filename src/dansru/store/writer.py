"""How is a database changed? By identity, in one transaction with its authorities and its postings."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

import zstandard
from pyroaring import BitMap
from sqlalchemy import bindparam, delete, insert, select, update

from dansru.indexes.table import IndexTable
from dansru.marc import linking
from dansru.marc.identity import identity, is_authority, is_deletion
from dansru.marc.packing import pack, unpack
from dansru.marc.record import Format, Record
from dansru.store import tables
from dansru.store.catalogue import (
    AUTHORITIES,
    BY_IDENTITY,
    Catalogue,
    Shelf,
    read_catalogues,
    read_dictionary,
)
from dansru.store.errors import RecordRefused, StoreError
from dansru.store.indexing import Indexer, settle
from dansru.store.segment import remove_segment
from dansru.store.sql import Connection, Statement, among, owned
from dansru.store.tables import owned_by, row_id, row_number

Displaced = Callable[[Record, Record], None]

_NAME = re.compile(r"\w[\w.-]{0,99}")
_FLUSH, _FLUSH_BYTES = 2000, 16 << 20
_TRAINING_RECORDS = 500

_records, _links, _state = tables.records, tables.links, tables.state
_LAST_ID = Statement(select(_state.c.generation, _state.c.last_id))
_ADVANCE = Statement(update(_state).values(generation=bindparam("generation"), last_id=bindparam("last_id")))
_ADD_RECORD, _ADD_LINK, _ADD_DICTIONARY = (
    Statement(insert(t)) for t in (_records, _links, tables.dictionaries)
)
_REMOVE_RECORDS = Statement(delete(_records).where(among(_records.c.id)))
_REMOVE_LINKS = Statement(delete(_links).where(among(_links.c.record)))
_REMOVE_DICTIONARY = Statement(delete(tables.dictionaries).where(among(tables.dictionaries.c.id)))
_CLEAR_RECORDS = Statement(delete(_records).where(owned(_records.c.id)))
_CLEAR_LINKS = Statement(delete(_links).where(owned(_links.c.record)))
_RENUMBER = Statement(update(_records).where(_records.c.id == bindparam("old")).values(id=bindparam("id")))
_LINKED_TO = Statement(select(_links.c.record).where(among(_links.c.target)))
_LINKED = Statement(select(_links.c.record).where(owned(_links.c.record)))


@dataclass(slots=True)
class Tally:
    added: int = 0
    replaced: int = 0
    deleted: int = 0
    not_found: int = 0  # delete records that had nothing to delete
    authorities: int = 0  # of those added and replaced


class Writer:
    def __init__(
        self,
        connection: Connection,
        table: IndexTable,
        name: str,
        batch: int,
        record_bytes: int,
        displaced: Displaced | None = None,
    ) -> None:
        if not _NAME.fullmatch(name):
            raise StoreError(f"{name!r} cannot name a database: use letters, digits, '_', '-' and '.'")
        self.connection, self.table, self.batch, self.displaced = connection, table, batch, displaced
        self.tally, self.shelf = Tally(), Shelf()
        self._record_bytes = record_bytes
        [(self._generation, self._last_id)] = connection.run(_LAST_ID)
        self._catalogues = read_catalogues(connection)
        self._name = name
        self._main = name[: -len(AUTHORITIES)] if name.casefold().endswith(AUTHORITIES) else name
        self._authorities = name if name != self._main else name + AUTHORITIES
        self._changes: dict[str, _Change] = {}
        self._replacing = False

    def add(self, record: Record) -> None:
        """Add the record, or replace the one with its identity; or delete that, if it is a delete record."""
        name = self._authorities if is_authority(record) else self._name
        key = identity(record)
        if is_deletion(record):
            self.tally.not_found += not self._delete(name, key, record.format)
            return
        packed = pack(record)
        if len(packed) > self._record_bytes:
            raise RecordRefused(
                f"record {key} has {len(packed):,} bytes, and the limit is {self._record_bytes:,}"
            )
        if not key.isprintable():
            key = key.encode("unicode_escape").decode()
        self.tally.authorities += name == self._authorities
        self._change(name).add(key, record, packed)

    def delete(self, identity: str) -> bool:
        """Delete the record with this identity, in any format. False if there is none."""
        return self._delete(self._name, identity, None)

    def _delete(self, name: str, key: str, format: Format | None) -> bool:
        if not key.isprintable():
            key = key.encode("unicode_escape").decode()
        deleted = self._change(name).delete(key, format) if self.catalogue(name) else 0
        self.tally.deleted += deleted
        return bool(deleted)

    def open(self, replace: bool) -> None:
        self._replacing = replace
        self._change(self._name)

    def drop(self, name: str) -> None:
        catalogue = self._existing(name)
        del self._catalogues[name.casefold()]
        self._unindex(catalogue)
        self.connection.run(_CLEAR_RECORDS, **owned_by(catalogue.id))
        self.connection.among(_REMOVE_DICTIONARY, [catalogue.dictionary])
        catalogue.remove(self.connection)
        if catalogue.authority and (main := self.catalogue(self._main)):
            self._relink(main, [id for (id,) in self.connection.run(_LINKED, **owned_by(main.id))])

    def reindex(self) -> None:
        catalogue = self._existing(self._name)
        self._unindex(catalogue)
        catalogue.fingerprint = self.table.fingerprint
        self._change(self._name).unindexed |= catalogue.live

    def _unindex(self, catalogue: Catalogue) -> None:
        for id, _ in catalogue.segments:
            remove_segment(self.connection, id)
        catalogue.segments = []
        self.connection.run(_CLEAR_LINKS, **owned_by(catalogue.id))

    def catalogue(self, name: str) -> Catalogue | None:
        return self._catalogues.get(name.casefold())

    def _existing(self, name: str) -> Catalogue:
        catalogue = self.catalogue(name)
        if catalogue is None:
            raise StoreError(f"There is no database named {name}")
        return catalogue

    def _change(self, name: str) -> "_Change":
        if name not in self._changes:
            if self._replacing and self.catalogue(name):
                self.drop(name)
            catalogue = self.catalogue(name) or Catalogue(self.new_id(), name, self.table.fingerprint)
            self._catalogues[name.casefold()] = catalogue
            self._start(name, catalogue)
        return self._changes[name]

    def _start(self, name: str, catalogue: Catalogue) -> None:
        if catalogue.fingerprint != self.table.fingerprint:
            raise StoreError(
                f"{catalogue.name} was indexed with other index definitions: "
                f"give the same settings, or run `dansru reindex --database {catalogue.name}`"
            )
        self._changes[name] = _Change(self, catalogue)

    def new_id(self) -> int:
        self._last_id += 1
        return int(self._last_id)

    def changed(self, identities: list[str]) -> None:
        """Note that whatever drew terms from these records must be indexed again."""
        if main := self.catalogue(self._main):
            self._relink(main, [id for (id,) in self.connection.among(_LINKED_TO, identities)])

    def _relink(self, main: Catalogue, ids: list[int]) -> None:
        if numbers := [row_number(id) for id in ids if id >> 32 == main.id]:
            if self._main not in self._changes:
                self._start(self._main, main)
            self._changes[self._main].outdated.update(numbers)

    def with_links(self, record: Record) -> tuple[Record, set[str]]:
        """The record as it is indexed, and the identities that this depends on."""
        asked: set[str] = set()

        def finder(name: str) -> Callable[[str], Record | None]:
            def find(key: str) -> Record | None:
                asked.add(key)
                return self.shelf.find(self.connection, self.catalogue(name), key)

            return find

        return linking.expanded(record, finder(self._main), finder(self._authorities)), asked

    def finish(self) -> None:
        for change in list(self._changes.values()):
            change.flush()
        for change in self._changes.values():
            change.finish()
        self.connection.run(_ADVANCE, generation=self._generation + 1, last_id=self._last_id)

    def close(self) -> None:
        for change in self._changes.values():
            change.indexer.close()


class _Change:
    """What one writer does to one database.

    Segments never change, so a record that is replaced or indexed again gets a new number, and
    its old number leaves `live`.
    """

    def __init__(self, writer: Writer, catalogue: Catalogue) -> None:
        self._writer, self._connection, self._catalogue = writer, writer.connection, catalogue
        self.indexer = Indexer(writer.table, catalogue.authority, writer.batch)
        self.unindexed = BitMap()  # stored, but waiting until all that they may link to is
        self.outdated = BitMap()  # indexed, with terms from a record that has changed since
        self._first_number = catalogue.next_number
        self._waiting: dict[tuple[str, str], tuple[bytes, bool]] = {}
        self._bytes = 0

    def add(self, key: str, record: Record, packed: bytes) -> None:
        if (
            (key, record.format) in self._waiting
            or len(self._waiting) >= _FLUSH
            or self._bytes > _FLUSH_BYTES
        ):
            self.flush()
        self._waiting[key, record.format] = packed, self._has_links(record)
        self._bytes += len(packed)

    def _has_links(self, record: Record) -> bool:
        return not self._catalogue.authority and bool(linking.parent(record) or linking.authorities(record))

    def delete(self, key: str, format: Format | None) -> int:
        self.flush()
        rows = self._connection.among(BY_IDENTITY, [key], database=self._catalogue.id)
        gone = [(id, found) for id, _, found, _ in rows if format in (None, found)]
        self._remove(gone)
        self._writer.changed([key] if gone else [])
        return len(gone)

    def _remove(self, rows: list[tuple[int, str]]) -> None:
        for id, format in rows:
            self._catalogue.live.discard(row_number(id))
            self._catalogue.formats[Format(format)] -= 1
        for statement in (_REMOVE_RECORDS, _REMOVE_LINKS):
            self._connection.among(statement, [id for id, _ in rows])

    def flush(self) -> None:
        waiting, self._waiting, self._bytes = self._waiting, {}, 0
        if not waiting:
            return
        writer, catalogue = self._writer, self._catalogue
        versions, replaced = {}, []
        keys = [key for key, _ in waiting]
        for id, key, format, version in self._connection.among(BY_IDENTITY, keys, database=catalogue.id):
            if (key, format) in waiting:
                versions[key, format] = version
                replaced.append((id, format))
                if writer.displaced and row_number(id) >= self._first_number:
                    for _, earlier in self._stored([row_number(id)]):
                        writer.displaced(unpack(earlier), unpack(waiting[key, format][0]))
        self._remove(replaced)
        writer.tally.replaced += len(replaced)
        writer.tally.added += len(waiting) - len(replaced)
        writer.changed([key for key, format in waiting if format == Format.DANMARC2])

        compress = self._compressor([packed for packed, _ in waiting.values()]).compress
        rows = []
        for (key, format), (packed, has_links) in waiting.items():
            number = self._new_number()
            catalogue.formats[Format(format)] = catalogue.formats.get(Format(format), 0) + 1
            rows.append(
                {
                    "id": row_id(catalogue.id, number),
                    "database": catalogue.id,
                    "identity": key,
                    "format": str(format),
                    "version": versions.get((key, format), 0) + 1,
                    "dictionary": catalogue.dictionary,
                    "data": compress(packed),
                }
            )
            if has_links:
                self.unindexed.add(number)
            else:
                self.indexer.add(number, packed)
        self._connection.each(_ADD_RECORD, rows)

    def _new_number(self) -> int:
        catalogue = self._catalogue
        if catalogue.next_number >> 32:
            raise StoreError(
                f"{catalogue.name} has used up its record numbers: export it, and load it with --replace"
            )
        catalogue.live.add(catalogue.next_number)
        catalogue.next_number += 1
        return catalogue.next_number - 1

    def _compressor(self, samples: list[bytes]) -> zstandard.ZstdCompressor:
        """The first sizeable lot of records trains the dictionary, which halves their size."""
        catalogue = self._catalogue
        if not catalogue.dictionary and len(samples) >= _TRAINING_RECORDS:
            try:
                trained = zstandard.train_dictionary(1 << 17, list(samples), k=512, d=8)
            except zstandard.ZstdError:
                return zstandard.ZstdCompressor()  # too little to learn from
            catalogue.dictionary = self._writer.new_id()
            self._connection.run(_ADD_DICTIONARY, id=catalogue.dictionary, data=trained.as_bytes())
        dictionary = read_dictionary(self._connection, catalogue.dictionary) if catalogue.dictionary else None
        return zstandard.ZstdCompressor(dict_data=dictionary, write_checksum=True, write_dict_id=False)

    def _stored(self, numbers: list[int]) -> Iterator[tuple[int, bytes]]:
        for start in range(0, len(numbers), 500):
            part = numbers[start : start + 500]
            records = self._writer.shelf.records(self._connection, self._catalogue.id, part)
            yield from (
                (number, record.packed) for number, record in zip(part, records, strict=True) if record
            )

    def finish(self) -> None:
        connection, catalogue = self._connection, self._catalogue
        for old in self.outdated & catalogue.live:
            number = self._new_number()
            catalogue.live.remove(old)
            connection.among(_REMOVE_LINKS, [row_id(catalogue.id, old)])
            connection.run(_RENUMBER, old=row_id(catalogue.id, old), id=row_id(catalogue.id, number))
            self.unindexed.add(number)
        for number, packed in self._stored(list(self.unindexed)):
            if self._has_links(record := unpack(packed)):
                record, targets = self._writer.with_links(record)
                connection.each(
                    _ADD_LINK, ({"record": row_id(catalogue.id, number), "target": t} for t in targets)
                )
                packed = pack(record)
            self.indexer.add(number, packed)
        settle(connection, catalogue, self.indexer.runs(), self._writer.new_id)
        catalogue.modified = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        catalogue.save(connection)
