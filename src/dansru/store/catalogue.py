"""What is known of one database? Its row, and the records that belong to it."""

import json
import threading
from dataclasses import dataclass, field
from typing import NamedTuple

import zstandard
from pyroaring import BitMap
from sqlalchemy import bindparam, delete, insert, select

from dansru.marc.packing import unpack
from dansru.marc.record import Format, Record
from dansru.store import tables
from dansru.store.errors import StoreError
from dansru.store.sql import Connection, Statement, among, by_ids
from dansru.store.tables import row_id

AUTHORITIES = "-authorities"

_records = tables.records
_ALL = Statement(select(tables.databases).order_by(tables.databases.c.name))
_ADD = Statement(insert(tables.databases))
_REMOVE = Statement(delete(tables.databases).where(tables.databases.c.id == bindparam("id")))
_RECORDS = by_ids(_records, "identity", "dictionary", "data")
_DICTIONARY = by_ids(tables.dictionaries, "data")
BY_IDENTITY = Statement(
    select(_records.c.id, _records.c.identity, _records.c.format, _records.c.version).where(
        _records.c.database == bindparam("database"), among(_records.c.identity)
    )
)


class StoredRecord(NamedTuple):
    identity: str
    packed: bytes


@dataclass(slots=True)
class Catalogue:
    id: int
    name: str
    fingerprint: str
    modified: str = ""
    formats: dict[Format, int] = field(default_factory=dict)
    segments: list[tuple[int, int]] = field(default_factory=list)
    dictionary: int = 0
    next_number: int = 0
    live: BitMap = field(default_factory=BitMap)

    @property
    def authority(self) -> bool:
        return self.name.casefold().endswith(AUTHORITIES)

    def save(self, connection: Connection) -> None:
        self.live.run_optimize()
        self.remove(connection)
        connection.run(
            _ADD,
            id=self.id,
            name=self.name,
            fingerprint=self.fingerprint,
            modified=self.modified,
            formats=json.dumps({format: count for format, count in self.formats.items() if count}),
            segments=json.dumps(self.segments),
            dictionary=self.dictionary,
            next_number=self.next_number,
            live=self.live.serialize(),
        )

    def remove(self, connection: Connection) -> None:
        connection.run(_REMOVE, id=self.id)


def read_catalogues(connection: Connection) -> dict[str, Catalogue]:
    """Every database, by its name with the case folded."""
    found = {}
    for id, name, fingerprint, modified, formats, segments, dictionary, next_number, live in connection.run(
        _ALL
    ):
        counts = {Format(format): count for format, count in json.loads(formats).items()}
        sizes = [(segment, size) for segment, size in json.loads(segments)]
        found[name.casefold()] = Catalogue(
            id, name, fingerprint, modified, counts, sizes, dictionary, next_number, BitMap.deserialize(live)
        )
    return found


class Shelf(threading.local):
    """Fetches records. Each thread has its own decompressors, which cannot be shared."""

    def __init__(self) -> None:
        self._decompressors = {0: zstandard.ZstdDecompressor()}

    def records(self, connection: Connection, database: int, numbers: list[int]) -> list[StoredRecord | None]:
        ids = [row_id(database, number) for number in numbers]
        found = {}
        for id, identity, dictionary, data in connection.among(_RECORDS, ids):
            if dictionary not in self._decompressors:
                trained = read_dictionary(connection, dictionary)
                self._decompressors[dictionary] = zstandard.ZstdDecompressor(dict_data=trained)
            try:
                found[id] = StoredRecord(identity, self._decompressors[dictionary].decompress(data))
            except zstandard.ZstdError as error:
                raise StoreError(f"The stored record {identity} is damaged: {error}") from error
        return [found.get(id) for id in ids]

    def find(self, connection: Connection, catalogue: Catalogue | None, identity: str) -> Record | None:
        """The record that a link names. Only danMARC2 has such links."""
        if catalogue is None:
            return None
        rows = connection.among(BY_IDENTITY, [identity], database=catalogue.id)
        numbers = [tables.row_number(id) for id, _, format, _ in rows if format == Format.DANMARC2]
        return next((unpack(r.packed) for r in self.records(connection, catalogue.id, numbers) if r), None)


def read_dictionary(connection: Connection, id: int) -> zstandard.ZstdCompressionDict:
    [(_, data)] = connection.among(_DICTIONARY, [id])
    return zstandard.ZstdCompressionDict(data)
