"""How is a store opened, read and written?"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from sqlalchemy import insert, select

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.table import IndexTable
from dansru.store import checking, tables
from dansru.store.catalogue import AUTHORITIES, Catalogue, Shelf, read_catalogues
from dansru.store.checking import Report
from dansru.store.database import Database, Hits
from dansru.store.errors import StoreError
from dansru.store.indexing import BATCH
from dansru.store.matching import Matcher
from dansru.store.reading import Cache, Reader
from dansru.store.result_sets import ResultSets
from dansru.store.segment import Segment
from dansru.store.sql import Connection, Statement, connect
from dansru.store.writer import Displaced, Writer

_GENERATION = Statement(select(tables.state.c.generation))
_VERSION = Statement(select(tables.state.c.format_version))
_START = Statement(insert(tables.state))


@dataclass(slots=True)
class _View:
    """One generation of the store, shared by the snapshots that see it."""

    generation: int
    catalogues: dict[str, Catalogue]
    segments: dict[int, Segment]


class Snapshot:
    """One consistent reading of the store, for a `with` block."""

    def __init__(self, store: "Store", seconds: float, hurried: bool) -> None:
        self._store = store
        self._reader = Reader(store._borrow(), store._cache, seconds, hurried)

    def __enter__(self) -> "Snapshot":
        try:
            self._reader.connection.begin()
            self._view = self._store._view_of(self._reader.connection)
        except BaseException:
            self._reader.connection.close()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._reader.connection.rollback()
        self._store._idle.append(self._reader.connection)

    def names(self) -> list[str]:
        return [catalogue.name for catalogue in self._view.catalogues.values()]

    def database(self, name: str) -> Database:
        store, view = self._store, self._view
        catalogue = view.catalogues.get(name.casefold())
        if catalogue is None:
            raise Diagnostic(235, name)
        for id, size in catalogue.segments:
            if id not in view.segments:
                if size > 100_000:
                    self._reader.costly()
                view.segments[id] = Segment(self._reader.connection, id)
        segments = [view.segments[id] for id, _ in catalogue.segments]
        matcher = Matcher(self._reader, segments, catalogue.live, partial(store._sets.find, catalogue.id))
        return Database(
            catalogue, view.catalogues.get(name.casefold() + AUTHORITIES), store.table, matcher, store._shelf
        )


class Store:
    """Any number of named databases in one SQLite file. Safe to share between threads."""

    def __init__(
        self, location: str | Path, table: IndexTable | None = None, *, create: bool = False
    ) -> None:
        self.location, self.table = str(location), table or IndexTable()
        if "://" in self.location:
            raise StoreError("A store is a SQLite file: give its path, not a URL")
        if not create and not Path(location).exists():
            raise StoreError(f"There is no store at {location}; `dansru load FILE` makes one")
        self._idle: list[Connection] = []
        self._cache, self._shelf, self._sets = Cache(), Shelf(), ResultSets(self.location)
        self._view = _View(-1, {}, {})
        with closing(connect(self.location)) as connection:
            self._recognise(connection, create)

    def _recognise(self, connection: Connection, create: bool) -> None:
        if create and not connection.table_names():
            with connection.creating(tables.metadata):
                if not connection.run(_VERSION):
                    connection.run(
                        _START, id=1, format_version=tables.FORMAT_VERSION, generation=0, last_id=0
                    )
        if tables.state.name not in connection.table_names():
            raise StoreError(f"Store {self.location}: this file is not a dansru store")
        [(version,)] = connection.run(_VERSION)
        if version > tables.FORMAT_VERSION:
            raise StoreError(
                f"Store {self.location}: its format is version {version}, "
                "and this dansru reads up to "
                f"{tables.FORMAT_VERSION}; upgrade dansru"
            )

    def _borrow(self) -> Connection:
        try:
            return self._idle.pop()
        except IndexError:
            return connect(self.location)

    def _view_of(self, connection: Connection) -> _View:
        [(generation,)] = connection.run(_GENERATION)
        view = self._view
        if view.generation != generation:
            catalogues = read_catalogues(connection)
            ids = [id for catalogue in catalogues.values() for id, _ in catalogue.segments]
            view = self._view = _View(
                generation, catalogues, {id: view.segments[id] for id in ids if id in view.segments}
            )
        return view

    def snapshot(self, seconds: float = 10.0, hurried: bool = False) -> Snapshot:
        """Work stops with diagnostic 47 after `seconds`; if `hurried`, with `Costly` once it is slow."""
        return Snapshot(self, seconds, hurried)

    def keep(self, database: Database, hits: Hits, seconds: float, space_bytes: int) -> str | None:
        """Make a result set and give its id, or None if it cannot be kept."""
        return self._sets.keep(database.id, hits.page(0, len(hits)), seconds, space_bytes)

    @contextmanager
    def _writing(
        self, name: str, batch: int = BATCH, record_bytes: int = 0, displaced: Displaced | None = None
    ) -> Iterator[Writer]:
        with closing(connect(self.location)) as connection:
            with (
                connection.writing(),
                closing(Writer(connection, self.table, name, batch, record_bytes, displaced)) as writer,
            ):
                yield writer
                writer.finish()
            connection.release_space()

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

    def drop(self, name: str) -> None:
        with self._writing(name) as writer:
            writer.drop(name)

    def reindex(self, name: str) -> None:
        with self._writing(name) as writer:
            writer.reindex()

    def check(self, name: str) -> Report:
        with closing(connect(self.location)) as connection:
            connection.begin()
            catalogues = read_catalogues(connection)
            if name.casefold() not in catalogues:
                raise StoreError(f"There is no database named {name}")
            authorities = catalogues.get(name.casefold() + AUTHORITIES)
            return checking.check(connection, self.table, catalogues[name.casefold()], authorities)

    def backup(self, path: str | Path) -> None:
        """Write one consistent state of the store to a new file, while it is searched and changed."""
        if Path(path).exists():
            raise StoreError(f"{path} exists already; a backup never overwrites a file")
        with closing(connect(self.location)) as connection:
            connection.copy_to(Path(path))

    def size(self) -> int:
        files = (Path(self.location + suffix) for suffix in ("", "-wal"))
        return sum(file.stat().st_size for file in files if file.exists())

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()
