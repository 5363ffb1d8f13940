"""The record store: compressed records, fetched by number or by identity."""

import hashlib
import threading
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import zstandard
from pyroaring import BitMap
from sqlalchemy import bindparam, select

from dansru.marc.record import Format
from dansru.store.errors import StoreError
from dansru.store.records.meta import DatabaseMeta
from dansru.store.sql import tables
from dansru.store.sql.connection import Among, Connection, Statement, by_ids, owned
from dansru.store.sql.tables import row_id, row_number

_records = tables.records
_FORMATS = {format.value: format for format in Format}
_RECORDS = by_ids(_records, "identity", "version", "dictionary", "data")
_DICTIONARY = by_ids(tables.dictionaries, "data")
_STORED = Statement(select(_records.c.id, _records.c.format).where(owned(_records.c.id)))
_BY_IDENTITY = Statement(
    select(_records.c.id, _records.c.identity, _records.c.format, _records.c.version).where(
        _records.c.database == bindparam("database"), Among(_records.c.identity)
    )
)


class StoredRecord(NamedTuple):
    identity: str
    packed: bytes
    version: int  # 0 in a copy without its private data, which must not replace the record
    number: int


class RecordRow(NamedTuple):
    id: int
    identity: str
    format: Format
    version: int

    @property
    def number(self) -> int:
        return row_number(self.id)

    @property
    def key(self) -> tuple[str, Format]:
        """What no two records of a database share."""
        return self.identity, self.format


def record_rows(connection: Connection, meta: DatabaseMeta, identities: list[str]) -> list[RecordRow]:
    rows = connection.among(_BY_IDENTITY, identities, database=meta.id)
    return [RecordRow(id, identity, _FORMATS[format], version) for id, identity, format, version in rows]


def stored_identity(identity: str) -> str:
    """The identity as text that every database can hold in an index."""
    if not identity.isprintable():
        identity = identity.encode("unicode_escape").decode()
    if len(identity) > 500:
        return identity[:400] + hashlib.sha256(identity.encode()).hexdigest()
    return identity


def count_stored(connection: Connection, meta: DatabaseMeta) -> tuple[BitMap, dict[Format, int]]:
    """The numbers of the records that are stored, and how many each format has."""
    numbers, formats, first = BitMap(), Counter[str](), row_id(meta.id, 0)
    for low in range(first, first + meta.next_number, 100_000):
        rows = connection.run(_STORED, low=low, high=low + 99_999)
        numbers.update([row_number(id) for id, _ in rows])
        formats.update(format for _, format in rows)
    return numbers, {Format(format): count for format, count in formats.items()}


class RecordStore(threading.local):
    """Each thread has its own compressors and decompressors, which cannot be shared."""

    def __init__(self) -> None:
        self._decompressors: dict[int, zstandard.ZstdDecompressor] = {}
        self._compressors: dict[int, zstandard.ZstdCompressor] = {}

    def compressor(self, connection: Connection, dictionary: int) -> zstandard.ZstdCompressor:
        if dictionary not in self._compressors:
            trained = _read_dictionary(connection, dictionary)
            made = zstandard.ZstdCompressor(dict_data=trained, write_checksum=True, write_dict_id=False)
            self._compressors = {dictionary: made}
        return self._compressors[dictionary]

    def records(self, connection: Connection, database: int, numbers: list[int]) -> list[StoredRecord | None]:
        first, decompressors = row_id(database, 0), self._decompressors
        ids = [first + number for number in numbers]
        found, new = {}, tuple.__new__  # twice as fast as calling the class
        for id, identity, version, dictionary, data in connection.among(_RECORDS, ids):
            if dictionary not in decompressors:
                if len(decompressors) > 100:  # each `load --replace` brings another
                    decompressors.clear()
                trained = _read_dictionary(connection, dictionary)
                decompressors[dictionary] = zstandard.ZstdDecompressor(dict_data=trained)
            try:
                packed = decompressors[dictionary].decompress(data)
            except zstandard.ZstdError as error:
                raise StoreError(f"The stored record {identity} is damaged: {error}") from error
            found[id] = new(StoredRecord, (identity, packed, version, id - first))
        return list(map(found.get, ids))

    def pages(
        self, connection: Connection, database: int, numbers: Iterable[int]
    ) -> Iterator[list[tuple[int, StoredRecord]]]:
        """The records with their numbers, some hundreds at a time."""
        waiting = iter(numbers)
        while part := list(islice(waiting, 500)):
            records = zip(part, self.records(connection, database, part), strict=True)
            yield [(number, record) for number, record in records if record]

    def having(
        self, connection: Connection, meta: DatabaseMeta | None, identity: str
    ) -> dict[Format, StoredRecord]:
        """The records with this identity, of which each format may have one."""
        if meta is None:
            return {}
        rows = record_rows(connection, meta, [stored_identity(identity)])
        records = self.records(connection, meta.id, [row.number for row in rows])
        return {row.format: record for row, record in zip(rows, records, strict=True) if record}


def _read_dictionary(connection: Connection, id: int) -> zstandard.ZstdCompressionDict | None:
    if not id:
        return None
    [(_, data)] = connection.among(_DICTIONARY, [id])
    return zstandard.ZstdCompressionDict(data)
