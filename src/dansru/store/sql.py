"""How does a statement reach the database? Built with SQLAlchemy, compiled once, run on the driver."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    ClauseElement,
    ColumnElement,
    MetaData,
    NullPool,
    Table,
    bindparam,
    create_engine,
    func,
    literal_column,
    select,
)
from sqlalchemy.dialects import sqlite
from sqlalchemy.schema import CreateIndex, CreateTable

from dansru.store.errors import StoreError

Row = tuple[Any, ...]
_DIALECT = sqlite.dialect(paramstyle="named")
_CAUSES = {
    "SQLITE_BUSY": "another process is writing to it; try again when that has finished",
    "SQLITE_CANTOPEN": "it cannot be opened; check the path, and the permissions of the file and its folder",
    "SQLITE_CORRUPT": "it is damaged; restore a backup or load the catalogue into a new store",
    "SQLITE_FULL": "the disk is full; nothing was changed",
    "SQLITE_NOTADB": "this file is not a dansru store",
    "SQLITE_READONLY": "it is read-only; nothing was changed",
}


class Statement:
    def __init__(self, statement: ClauseElement) -> None:
        self.text = str(statement.compile(dialect=_DIALECT))


def among(column: ColumnElement[Any]) -> ColumnElement[bool]:
    """`column IN` a list of any length, bound as the one parameter `among`."""
    return column.in_(select(literal_column("value")).select_from(func.json_each(bindparam("among"))))


def owned(column: ColumnElement[Any]) -> ColumnElement[bool]:
    return column.between(bindparam("low"), bindparam("high"))


def by_ids(table: Table, *columns: str) -> Statement:
    return Statement(select(table.c.id, *(table.c[name] for name in columns)).where(among(table.c.id)))


class Connection:
    def __init__(self, location: str, driver: Any) -> None:
        self._location, self._driver = location, driver

    def _run(self, text: str, values: dict[str, Any] | None = None) -> list[Row]:
        try:
            rows: list[Row] = self._driver.execute(text, values or ()).fetchall()
        except sqlite3.Error as error:
            raise _explained(self._location, error) from error
        return rows

    def run(self, statement: Statement, **values: Any) -> list[Row]:
        return self._run(statement.text, values)

    def among(self, statement: Statement, items: list[int] | list[str], **values: Any) -> list[Row]:
        return self._run(statement.text, {"among": json.dumps(items), **values}) if items else []

    def each(self, statement: Statement, rows: Iterable[dict[str, Any]]) -> None:
        try:
            self._driver.executemany(statement.text, rows)
        except sqlite3.Error as error:
            raise _explained(self._location, error) from error

    def begin(self) -> None:
        self._run("BEGIN")

    def rollback(self) -> None:
        self._driver.rollback()

    @contextmanager
    def writing(self) -> Iterator[None]:
        self._run("BEGIN IMMEDIATE")
        try:
            yield
            self._run("COMMIT")
        finally:
            self.rollback()

    def table_names(self) -> set[str]:
        return {name for (name,) in self._run("SELECT name FROM sqlite_master WHERE type = 'table'")}

    @contextmanager
    def creating(self, metadata: MetaData) -> Iterator[None]:
        """A transaction that starts by making these tables."""
        self._run("PRAGMA page_size = 16384")
        self._run("PRAGMA auto_vacuum = INCREMENTAL")
        self._run("PRAGMA journal_mode = WAL")
        with self.writing():
            for table in metadata.sorted_tables:
                indexes = (CreateIndex(index, if_not_exists=True) for index in table.indexes)
                definitions: list[ClauseElement] = [CreateTable(table, if_not_exists=True), *indexes]
                for definition in definitions:
                    self._run(Statement(definition).text)
            yield

    def release_space(self) -> None:
        """Shrink the file if a good part of it is free. Smaller gaps are filled by later changes."""
        [(free,)], [(pages,)] = self._run("PRAGMA freelist_count"), self._run("PRAGMA page_count")
        if free > max(pages // 4, 256):
            try:
                self._driver.executescript("PRAGMA incremental_vacuum")
            except sqlite3.OperationalError:
                return  # the change is committed, and the next writer will try again

    def damage(self) -> list[str]:
        return [line for (line,) in self._run("PRAGMA quick_check") if line != "ok"]

    def copy_to(self, path: Path) -> None:
        self._run("VACUUM INTO :path", {"path": str(path)})
        copy = connect(str(path))
        copy._run("PRAGMA journal_mode = WAL")
        copy.close()

    def close(self) -> None:
        self._driver.close()


def connect(location: str, *, patience: float = 30.0) -> Connection:
    """A connection that waits `patience` seconds for another writer."""
    engine = create_engine(
        URL.create("sqlite", database=location),
        poolclass=NullPool,
        connect_args={"check_same_thread": False, "isolation_level": None, "timeout": patience},
    )
    try:
        pooled = engine.raw_connection()
    except sqlite3.Error as error:
        raise _explained(location, error) from error
    connection = Connection(location, pooled.driver_connection)
    pooled.detach()
    try:
        connection._run("PRAGMA synchronous = FULL")
        connection._run("PRAGMA secure_delete = OFF")
        connection._run("PRAGMA cache_size = -16384")
        connection._run("PRAGMA journal_size_limit = 33554432")
    except StoreError:
        connection.close()
        raise
    return connection


def _explained(location: str, error: sqlite3.Error) -> StoreError:
    name = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
    return StoreError(f"Store {location}: {_CAUSES.get(name, error)}")
