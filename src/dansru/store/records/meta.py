"""A database's metadata: its row in the store."""

import json
import re
from bisect import bisect_right
from dataclasses import asdict, dataclass, field
from typing import Any

from pyroaring import BitMap
from sqlalchemy import bindparam, delete, insert, select

from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.table.options import Indexes, Options, SeveralWords
from dansru.marc.record import Format
from dansru.store.errors import StoreError
from dansru.store.segments.bitmaps import serialised
from dansru.store.segments.segment import SegmentEntry
from dansru.store.sql import tables
from dansru.store.sql.connection import Connection, Statement

AUTHORITIES = "-authorities"
OTHERS = "/others"  # holdings and the like, which are not indexed; no name that is served has a slash

_LARGE = 10_000  # records
_LOADS = 128  # whose times are kept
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
class Indexing:
    """What a database's segments were built with, so that an upgrade can do the same with no settings."""

    built_in: str = ""  # the built-in table's fingerprint; none in format 1
    version: int = 0  # of the analysis
    local: list[dict[str, Any]] = field(default_factory=list)  # the library's own indexes
    options: dict[str, Any] = field(default_factory=dict)
    filing: str = "danish"  # in force, where the option may be auto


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
    indexing: Indexing = field(default_factory=Indexing)
    loaded: list[tuple[int, str]] = field(default_factory=list)

    @property
    def authority(self) -> bool:
        return self.name != main_name(self.name)

    @property
    def is_indexed(self) -> bool:
        return not self.name.endswith(OTHERS)

    def loaded_at(self, number: int) -> str:
        """When this record was loaded, or some time before that."""
        place = bisect_right(self.loaded, number, key=lambda entry: entry[0])
        return self.loaded[place - 1][1] if place else self.modified

    def note_loaded(self, first_number: int, now: str) -> None:
        """The older changes are thinned out, which makes their records seem older."""
        if not self.loaded and first_number:
            self.loaded = [(0, self.modified)]
        if not first_number:
            self.loaded = []
        if not self.loaded or self.loaded[-1][1] != now:
            self.loaded.append((first_number, now))
        if len(self.loaded) > _LOADS:
            self.loaded[: _LOADS // 2] = self.loaded[: _LOADS // 2 : 2]

    def due_filing(self, afresh: bool = False) -> str:
        """Unless set, Danish if most records are. A large database changes only for a clear majority."""
        if (chosen := str(self.indexing.options["filing"])) != "auto":
            return chosen
        danish, total = self.formats.get(Format.DANMARC2, 0), sum(self.formats.values())
        if not total or (not afresh and total > _LARGE and total < 3 * danish < 2 * total):
            return self.indexing.filing
        return "danish" if 2 * danish >= total else "unicode"

    def indexes(self, table: IndexTable, several_words: SeveralWords = "auto") -> Indexes:
        options = self.indexing.options
        return Indexes(
            table,
            self.authority,
            self.indexing.filing,
            options["holdings"],
            options["hide_private"],
            several_words,
        )

    def is_stale(self, table: IndexTable, options: Options) -> bool:
        """Whether it was indexed with other settings than these."""
        kept = self.indexing.options
        return self.is_indexed and (
            self.fingerprint != table.fingerprint or options.over(kept).indexing() != kept
        )

    @property
    def stale_advice(self) -> str:
        return (
            f"{self.name} was indexed with other index definitions or settings: give the --config that it "
            f"was indexed with, or run `dansru reindex --database {self.name}` with the one that you want"
        )

    def save(self, connection: Connection) -> None:
        self.remove(connection)
        row = {column.name: getattr(self, column.name) for column in tables.databases.columns}
        row["formats"] = json.dumps({format: count for format, count in self.formats.items() if count})
        row["segments"], row["live"] = json.dumps(self.segments), serialised(self.live)
        row["indexing"] = json.dumps(asdict(self.indexing))
        row["loaded"] = json.dumps(self.loaded)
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
        row["indexing"] = Indexing(**json.loads(row["indexing"]))
        row["loaded"] = [tuple(entry) for entry in json.loads(row["loaded"])]
        found[row["name"].casefold()] = DatabaseMeta(**row)
    return dict(sorted(found.items()))
