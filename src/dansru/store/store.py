"""How is a store read and written?"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from pyroaring import BitMap
from sqlalchemy import select

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.table import IndexTable
from dansru.store import checking, opening, tables
from dansru.store.accounts import Access, access_key, read_access
from dansru.store.cache import Cache
from dansru.store.catalogue import AUTHORITIES, Catalogue, SegmentEntry, check_name, read_catalogues
from dansru.store.change import Displaced
from dansru.store.checking import Report
from dansru.store.database import Database
from dansru.store.errors import StoreError
from dansru.store.hits import Hits
from dansru.store.indexing import BATCH
from dansru.store.matching import Matcher
from dansru.store.reading import Reader
from dansru.store.result_sets import ResultSets
from dansru.store.segment import Segment
from dansru.store.shelf import Shelf
from dansru.store.sql import Connection, Pool, Statement
from dansru.store.transaction import Transaction
from dansru.store.writer import Writer

_STATE = Statement(select(tables.state.c.stamp, tables.state.c.format_version))
_OPEN = Access()


@dataclass(slots=True)
class _View:
    """One state of the store, shared by the snapshots that see it."""

    stamp: int
    catalogues: dict[str, Catalogue]
    access: dict[str, Access]
    segments: dict[SegmentEntry, Segment]
    opened: dict[str, tuple[list[Segment], BitMap, bool]] = field(default_factory=dict)  # for a Matcher


class Snapshot:
    """One consistent reading of the store, for a `with` block."""

    def __init__(self, store: "Store", seconds: float, hurried: bool) -> None:
        self._store, self._seconds, self._hurried = store, seconds, hurried
        self._first_in_line = hurried and not store.remote

    def __enter__(self) -> "Snapshot":
        store = self._store
        connection = store._pool.reading()
        try:
            self._view = store._view_of(connection)
        except BaseException:
            connection.close()
            raise
        self._reader = Reader(connection, store._cache, self._seconds, self._hurried, store._right_of_way)
        if self._first_in_line:
            store._right_of_way.acquire()
        return self

    def __exit__(self, *_: object) -> None:
        if self._first_in_line:
            self._store._right_of_way.release()
        self._store._pool.take_back(self._reader.connection)

    def names(self) -> list[str]:
        return [catalogue.name for catalogue in self._view.catalogues.values()]

    def has(self, name: str) -> bool:
        return name.casefold() in self._view.catalogues

    def counts(self) -> dict[str, int]:
        return {catalogue.name: len(catalogue.live) for catalogue in self._view.catalogues.values()}

    def all_access(self) -> dict[str, Access]:
        return self._view.access

    def access(self, name: str) -> Access:
        return self._view.access.get(access_key(name), _OPEN) if self._view.access else _OPEN

    def database(self, name: str) -> Database:
        store, view, key = self._store, self._view, name.casefold()
        catalogue = view.catalogues.get(key)
        if catalogue is None:
            raise Diagnostic(235, name)
        if (opened := view.opened.get(key)) is None:
            segments = [view.segments.get(entry) or self._segment(entry) for entry in catalogue.segments]
            all_live = sum(entry.records for entry in catalogue.segments) == len(catalogue.live)
            opened = view.opened[key] = segments, catalogue.live, all_live
        matcher = Matcher(self._reader, *opened)
        return Database(
            catalogue, view.catalogues.get(key + AUTHORITIES), store.table, matcher, store._shelf, store._sets
        )

    def _segment(self, entry: SegmentEntry) -> Segment:
        if entry.records > 100_000:
            self._reader.costly()
        return self._view.segments.setdefault(entry, Segment(self._reader.connection, entry))


class Store:
    """Any number of named databases, in a SQLite file or in PostgreSQL. Safe to share between threads."""

    def __init__(
        self,
        location: str | Path,
        table: IndexTable | None = None,
        *,
        create: bool = False,
        writer_seconds: float = 30,
        statement_seconds: float = math.inf,
        cache_bytes: int = 128 << 20,
    ) -> None:
        """A writer waits `writer_seconds` for another, and anyone `statement_seconds` for PostgreSQL."""
        backend = opening.backend_at(str(location), writer_seconds, statement_seconds)
        self.location, self.remote, self.table = backend.shown, backend.remote, table or IndexTable()
        self._pool, self._sets = Pool(backend), ResultSets(backend.for_result_sets())
        self._cache, self._shelf, self._right_of_way = Cache(cache_bytes), Shelf(), threading.RLock()
        self._view = _View(0, {}, {}, {})
        try:
            opening.prepare(self._pool, self.location, create)
        except BaseException:
            self.close()
            raise

    def _view_of(self, connection: Connection) -> _View:
        [(stamp, version)] = connection.run(_STATE)
        view = self._view
        if view.stamp != stamp:
            opening.check_version(version, self.location)
            catalogues = read_catalogues(connection)
            entries = (entry for catalogue in catalogues.values() for entry in catalogue.segments)
            known = {entry: view.segments[entry] for entry in entries if entry in view.segments}
            view = self._view = _View(stamp, catalogues, read_access(connection), known)
        return view

    def snapshot(self, seconds: float = 10.0, hurried: bool = False) -> Snapshot:
        """Work stops with diagnostic 47 after `seconds`; if `hurried`, with `Costly` once it is slow."""
        return Snapshot(self, seconds, hurried)

    def keep(self, database: Database, hits: Hits, seconds: float, space_bytes: int) -> str | None:
        """Make a result set and give its id, or None if it cannot be kept."""
        return self._sets.keep(database.stamp, hits.page(0, len(hits)), seconds, space_bytes)

    @contextmanager
    def _transaction(self) -> Iterator[Transaction]:
        with self._pool.writing() as connection:
            [(_, version)] = connection.run(_STATE)
            opening.check_version(version, self.location)
            transaction = Transaction(connection, self.table, self._shelf)
            yield transaction
            transaction.finish()

    @contextmanager
    def _writing(
        self, name: str, batch: int = BATCH, record_bytes: int = 0, displaced: Displaced | None = None
    ) -> Iterator[Writer]:
        with (
            self._transaction() as transaction,
            closing(Writer(transaction, name, batch, record_bytes, displaced)) as writer,
        ):
            yield writer
            writer.finish()

    @contextmanager
    def writer(
        self,
        name: str,
        *,
        replace: bool = False,
        stage: Callable[[str], None] | None = None,
        displaced: Displaced | None = None,
        record_bytes: int = 8 << 20,
        batch: int = BATCH,
    ) -> Iterator[Writer]:
        """Change a database, making it if need be. All of the block takes effect, or none of it.

        `displaced` is told of an identity that comes twice, and `stage` of what takes time at the end.
        """
        with self._writing(name, batch, record_bytes, displaced) as writer:
            writer.open(replace)
            yield writer
            if stage:
                stage("Indexing")

    @contextmanager
    def changing_access(self, name: str) -> Iterator[Access]:
        """What the block does to a database's access is saved. The database need not exist yet."""
        check_name(name)
        with self._transaction() as transaction:
            access = read_access(transaction.connection).get(access_key(name), Access())
            yield access
            access.save(transaction.connection, name)

    def drop(self, name: str) -> None:
        with self._writing(name) as writer:
            writer.drop(name)

    def reindex(self, name: str) -> None:
        with self._writing(name) as writer:
            writer.reindex()

    def check(self, name: str) -> Report:
        with self._pool.lent() as connection:
            catalogues = read_catalogues(connection)
            if name.casefold() not in catalogues:
                raise StoreError(f"There is no database named {name}")
            authorities = catalogues.get(name.casefold() + AUTHORITIES)
            return checking.check(connection, self.table, catalogues[name.casefold()], authorities)

    def backup(self, path: str | Path) -> None:
        """Write one consistent state of the store to a new file, while it is searched and changed."""
        if Path(path).exists():
            raise StoreError(f"{path} exists already; a backup never overwrites a file")
        with self._pool.lent() as connection:
            connection.copy_to(Path(path))

    def size(self) -> int:
        with self._pool.lent() as connection:
            return connection.size()

    def close(self) -> None:
        self._pool.close()
        self._sets.close()
