"""A database's metadata: its row in the store."""

import json
import re
from dataclasses import dataclass, field

from pyroaring import BitMap
from sqlalchemy import bindparam, delete, insert, select

from dansru.marc.record import Format
from dansru.store.errors import StoreError
from dansru.store.segments.entries import serialised
from dansru.store.segments.segment import SegmentEntry
from dansru.store.sql import tables
from dansru.store.sql.connection import Connection, Statement

AUTHORITIES = "-authorities"

_ALL = Statement(select(tables.databases))
_ADD = Statement(insert(tables.databases))
_REMOVE = Statement(delete(tables.databases).where(tables.databases.c.id == bindparam("id")))


def main_name(name: str) -> str:
    """The name itself, or that of the database whose authorities it names."""
    return name[: -len(AUTHORITIES)] if name.casefold().endswith(AUTHORITIES) else name


def check_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w.-]{0,99}", main_name(name)) or main_name(main_name(name)) != main_name(name):
        raise StoreError(f"{name!r} cannot name a database: use letters, digits, '_', '-' and '.'")


@dataclass(slots=True)
class DatabaseMeta:
    id: int
    name: str
    fingerprint: str
    stamp: int = field(default_factory=tables.stamp)
    modified: str = ""
    formats: dict[Format, int] = field(default_factory=dict)
    segments: list[SegmentEntry] = field(default_factory=list)
    dictionary: int = 0
    next_number: int = 0
    first_version: int = 1
    live: BitMap = field(default_factory=BitMap)

    @property
    def authority(self) -> bool:
        return self.name != main_name(self.name)

    @property
    def stale_advice(self) -> str:
        return (
            f"{self.name} was indexed with other index definitions: give the --config that it was indexed "
            f"with, or run `dansru reindex --database {self.name}` with the one that you want"
        )

    def save(self, connection: Connection) -> None:
        self.remove(connection)
        row = {column.name: getattr(self, column.name) for column in tables.databases.columns}
        row["formats"] = json.dumps({format: count for format, count in self.formats.items() if count})
        row["segments"], row["live"] = json.dumps(self.segments), serialised(self.live)
        connection.run(_ADD, **row)

    def remove(self, connection: Connection) -> None:
        connection.run(_REMOVE, id=self.id)


def read_metas(connection: Connection) -> dict[str, DatabaseMeta]:
    """Every database in order, by its name with the case folded."""
    found = {}
    for values in connection.run(_ALL):
        row = dict(zip(tables.databases.columns.keys(), values, strict=True))
        row["formats"] = {Format(format): count for format, count in json.loads(row["formats"]).items()}
        row["segments"] = [SegmentEntry(*entry) for entry in json.loads(row["segments"])]
        row["live"] = BitMap.deserialize(row["live"])
        found[row["name"].casefold()] = DatabaseMeta(**row)
    return dict(sorted(found.items()))
