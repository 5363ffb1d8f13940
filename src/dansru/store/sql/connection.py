"""Statements and connections. A statement is built with SQLAlchemy, compiled once, and run on the driver."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import Boolean, ClauseElement, ColumnElement, Dialect, MetaData, Table, bindparam, select
from sqlalchemy.schema import CreateIndex, CreateTable
from sqlalchemy.sql.functions import FunctionElement

from dansru.store.errors import StoreError, Unanswered
from dansru.store.sql import tables

Row = tuple[Any, ...]


class Statement:
    def __init__(self, statement: ClauseElement) -> None:
        self.clause = statement


class Compiled(dict[Statement, str]):
    """The text of each statement in one dialect."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect

    def __missing__(self, statement: Statement) -> str:
        self[statement] = str(statement.clause.compile(dialect=self.dialect))
        return self[statement]

    def definitions(self, table: Table) -> Iterator[str]:
        yield str(CreateTable(table, if_not_exists=True).compile(dialect=self.dialect))
        for index in table.indexes:
            yield str(CreateIndex(index, if_not_exists=True).compile(dialect=self.dialect))


class Among(FunctionElement[bool]):
    """`column IN` a list of any length, bound as the one parameter `among`. Each backend compiles it."""

    type = Boolean()
    inherit_cache = True
    _is_implicitly_boolean = True


def owned(column: ColumnElement[Any]) -> ColumnElement[bool]:
    return column.between(bindparam("low"), bindparam("high"))


def by_ids(table: Table, *columns: str) -> Statement:
    return Statement(select(table.c.id, *(table.c[name] for name in columns)).where(Among(table.c.id)))


class Connection(ABC):
    """Every method raises StoreError for what the database refuses."""

    @abstractmethod
    def run(self, statement: Statement, **values: Any) -> list[Row]: ...

    @abstractmethod
    def among(self, statement: Statement, items: list[int] | list[str], **values: Any) -> list[Row]: ...

    @abstractmethod
    def each(self, statement: Statement, rows: Iterable[dict[str, Any]]) -> None: ...

    @abstractmethod
    def begin(self) -> None:
        """Start to read one state of the store."""

    @abstractmethod
    def begin_writing(self, turn: int) -> None:
        """Wait until no other connection is writing with the same `turn`."""

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def rollback(self) -> None: ...

    @contextmanager
    def writing(self, turn: int = 0) -> Iterator[None]:
        try:
            self.begin_writing(turn)
            yield
            self.commit()
        except BaseException:
            with suppress(StoreError):  # the first error is the one that names the cause
                self.rollback()
            raise

    @abstractmethod
    def table_names(self) -> set[str]:
        """The tables that are ours, or that stand in the way of ours."""

    @abstractmethod
    def create(self, metadata: MetaData) -> None:
        """Make those of the tables that are missing."""

    def create_store(self) -> None:
        self.create(tables.metadata)

    @abstractmethod
    def release_space(self) -> None: ...

    @abstractmethod
    def damage(self) -> list[str]: ...

    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def copy_to(self, path: Path) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


class Backend(ABC):
    """Where a store is. `shown` names it without its password."""

    shown: str
    remote: bool  # whether a statement may have to wait for a network

    @abstractmethod
    def connect(self, create: bool = False) -> Connection: ...

    @abstractmethod
    def for_result_sets(self) -> "Backend":
        """Where they can be written while a load goes on."""


class Pool:
    """Idle connections. Safe to share between threads."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
        self._idle: list[Connection] = []

    def reading(self, create: bool = False) -> Connection:
        """A connection that has begun to read. Those that a restart of the database has cut are dropped."""
        while True:
            try:
                connection, fresh = self._idle.pop(), False
            except IndexError:
                connection, fresh = self._backend.connect(create), True
            try:
                connection.begin()
                return connection
            except StoreError as error:
                connection.close()
                if fresh or isinstance(error, Unanswered):
                    raise

    def take_back(self, connection: Connection) -> None:
        try:
            connection.rollback()
            self._idle.append(connection)
        except StoreError:
            connection.close()

    @contextmanager
    def lent(self, create: bool = False) -> Iterator[Connection]:
        connection = self.reading(create)
        try:
            yield connection
        finally:
            self.take_back(connection)

    @contextmanager
    def writing(self, turn: int = 0, create: bool = False) -> Iterator[Connection]:
        with self.lent(create) as connection:
            connection.rollback()
            with connection.writing(turn):
                yield connection
            connection.release_space()

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()
