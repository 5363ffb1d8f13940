"""The store: snapshots to read it, and transactions to change it."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import select

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.table.options import Options
from dansru.store import harvests
from dansru.store.accounts import Access, access_key, read_access
from dansru.store.database import Database, OpenDatabase
from dansru.store.errors import BUSY, NeedsUpgrade, NoStore, StoreError
from dansru.store.records.meta import DatabaseMeta, check_name, main_name, read_metas
from dansru.store.records.record_store import RecordStore
from dansru.store.search.budget import TimeBudget
from dansru.store.search.cache import CACHE_BYTES, Cache
from dansru.store.search.index_reader import IndexReader
from dansru.store.search.result_sets import ResultSetTable
from dansru.store.segments.segment import Segment, SegmentEntry
from dansru.store.sql import migrations, tables
from dansru.store.sql.backends import backend_at
from dansru.store.sql.connection import Connection, Pool, Statement
from dansru.store.write import check
from dansru.store.write.change import Displaced
from dansru.store.write.check import Report
from dansru.store.write.indexer import BATCH
from dansru.store.write.transaction import Transaction
from dansru.store.write.upgrade import Tell, is_due, reindex, upgrade_databases
from dansru.store.write.writer import Writer

_STATE = Statement(select(tables.state.c.stamp, tables.state.c.format_version))
_OPEN = Access()


@dataclass(slots=True)
class _View:
    """One state of the store, shared by the snapshots that see it."""

    stamp: int
    metas: dict[str, DatabaseMeta]
    access: dict[str, Access]
    segments: dict[SegmentEntry, Segment]
    opened: dict[str, OpenDatabase] = field(default_factory=dict)


class Snapshot:
    """One consistent reading of the store, for a `with` block."""

    def __init__(self, store: "Store", seconds: float, quick: bool) -> None:
        self._store, self._seconds, self._quick = store, seconds, quick
        self._has_priority = quick and not store.remote

    def __enter__(self) -> "Snapshot":
        store = self._store
        connection = store._pool.reading()
        try:
            self._view = store._view_of(connection)
        except BaseException:
            connection.close()
            raise
        self._reader = IndexReader(
            connection, store._cache, TimeBudget(self._seconds, self._quick, store._priority)
        )
        if self._has_priority:
            store._priority.acquire()
        return self

    def __exit__(self, *_: object) -> None:
        if self._has_priority:
            self._store._priority.release()
        self._store._pool.take_back(self._reader.connection)

    def _served(self, name: str) -> DatabaseMeta | None:
        return meta if (meta := self._view.metas.get(name.casefold())) and meta.is_indexed else None

    def names(self) -> list[str]:
        return list(self.counts())

    def has(self, name: str) -> bool:
        return self._served(name) is not None

    def counts(self) -> dict[str, int]:
        return {meta.name: len(meta.live) for meta in self._view.metas.values() if meta.is_indexed}

    def all_access(self) -> dict[str, Access]:
        return self._view.access

    def access(self, name: str) -> Access:
        return self._view.access.get(access_key(name), _OPEN) if self._view.access else _OPEN

    def database(self, name: str, public: bool = False) -> Database:
        """If `public`, without what only accounts may see."""
        store, view = self._store, self._view
        if (opened := view.opened.get(name.casefold())) is None:
            if (meta := self._served(name)) is None:
                raise Diagnostic(235, name)
            segments = [view.segments.get(entry) or self._segment(entry) for entry in meta.segments]
            opened = OpenDatabase(meta, view.metas, store.table, store._options(name), segments, self._reader)
            view.opened[name.casefold()] = opened
        return Database(opened, public, self._reader, store._record_store, store._sets)

    def _segment(self, entry: SegmentEntry) -> Segment:
        self._reader.budget.expect("segment", entry.records)
        return self._view.segments.setdefault(entry, Segment(self._reader.connection, entry))


def _ignore(_: str) -> None:
    pass


class Store:
    """Any number of named databases, in a SQLite file or in PostgreSQL. Safe to share between threads."""

    def __init__(
        self,
        location: str | Path,
        table: IndexTable | None = None,
        options: Callable[[str], Options] = lambda _: Options(),
        *,
        create: bool = False,
        upgrade: Tell | None = _ignore,
        writer_seconds: float = 30,
        statement_seconds: float = math.inf,
        cache_bytes: int = CACHE_BYTES,
    ) -> None:
        """A writer waits `writer_seconds` for another, and anyone `statement_seconds` for PostgreSQL.

        `upgrade` is told how an upgrade goes. With None the store is not touched yet, and never upgraded.
        """
        backend = backend_at(str(location), writer_seconds, statement_seconds)
        self.location, self.remote, self.table = backend.shown, backend.remote, table or IndexTable()
        self._options: Callable[[str], Options] = lambda name: options(main_name(name))
        self._pool, self._sets = Pool(backend), ResultSetTable(backend.for_result_sets())
        self._cache, self._record_store, self._priority = Cache(cache_bytes), RecordStore(), threading.RLock()
        self._view = _View(0, {}, {}, {})
        try:
            if upgrade:
                self._prepare(create, upgrade)
        except BaseException:
            self.close()
            raise

    def _is_current(self, connection: Connection) -> bool:
        return migrations.stored_version(
            connection, self.location
        ) == migrations.format_version() and not any(
            is_due(meta, self.table, self.location) for meta in read_metas(connection).values()
        )

    def is_current(self) -> bool:
        """Whether it needs no upgrade. Raises StoreError if there is no store that could be read."""
        with self._pool.lent() as connection:
            if not migrations.stored_version(connection, self.location):
                raise NoStore(self.location)
            return self._is_current(connection)

    def _prepare(self, create: bool, tell: Tell) -> None:
        while True:
            with self._pool.lent(create) as connection:
                if not (version := migrations.stored_version(connection, self.location)) and not create:
                    raise NoStore(self.location)
                if self._is_current(connection):
                    return
            try:
                self._upgrade(tell)
                return
            except StoreError as error:
                if not version:
                    raise
                if error.cause != BUSY:
                    raise StoreError(f"{error}. The store needs an upgrade, and is left as it was") from error
                tell("Waiting for another process, which may be upgrading the store")

    def _upgrade(self, tell: Tell) -> None:
        with self._pool.writing() as connection:
            if self._is_current(connection):  # another process was first
                return
            version = migrations.stored_version(connection, self.location)
            migrations.migrate(connection, version)
            transaction = Transaction(connection, self.table, self._options, self._record_store)
            upgrade_databases(transaction, self.location, tell)
            transaction.finish()
        if version:
            tell(f"{self.location} has been upgraded")

    def _check_format(self, version: int) -> None:
        migrations.check_version(version, self.location)
        if version < migrations.format_version():
            raise NeedsUpgrade(self.location)

    def _view_of(self, connection: Connection) -> _View:
        [(stamp, version)] = connection.run(_STATE)
        view = self._view
        if view.stamp != stamp:
            self._check_format(version)
            metas = read_metas(connection)
            if any(is_due(meta, self.table, self.location) for meta in metas.values()):
                raise NeedsUpgrade(self.location)
            entries = (entry for meta in metas.values() for entry in meta.segments)
            known = {entry: view.segments[entry] for entry in entries if entry in view.segments}
            view = self._view = _View(stamp, metas, read_access(connection), known)
        return view

    def snapshot(self, seconds: float = 10.0, quick: bool = False) -> Snapshot:
        """`seconds` and `quick` are its time budget."""
        return Snapshot(self, seconds, quick)

    def reading(self) -> AbstractContextManager[Connection]:
        """For the parts of the store that keep tables of their own."""
        return self._pool.lent()

    def writing(self) -> AbstractContextManager[Connection]:
        """The same in a write transaction, which changes no database."""
        return self._pool.writing()

    @contextmanager
    def _transaction(self) -> Iterator[Transaction]:
        with self._pool.writing() as connection:
            [(_, version)] = connection.run(_STATE)
            self._check_format(version)
            transaction = Transaction(connection, self.table, self._options, self._record_store)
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
            writer.drop()
            harvests.forget_database(writer.connection, name)

    def reindex(self, name: str, tell: Tell = _ignore) -> None:
        with self._transaction() as transaction:
            reindex(transaction, name, tell)

    def check(self, name: str) -> Report:
        with self._pool.lent() as connection:
            metas = read_metas(connection)
            if name.casefold() not in metas:
                raise StoreError(f"There is no database named {name}")
            return check.check(connection, self.table, self._options(name), metas[name.casefold()], metas)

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
        self._cache.spill.close()
