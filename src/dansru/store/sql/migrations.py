"""The store's format: making it, recognising it and migrating it."""

import re
from collections.abc import Callable

from sqlalchemy import bindparam, insert, select, update

from dansru.store.errors import NoStore, StoreError
from dansru.store.sql import tables
from dansru.store.sql.connection import Backend, Connection, Pool, Statement
from dansru.store.sql.sqlite import SQLite

# Step n turns format n into n + 1. Once released, a step never changes.
MIGRATIONS: list[Callable[[Connection], None]] = []

_VERSION = Statement(select(tables.state.c.format_version))
_START = Statement(insert(tables.state))
_SET_VERSION = Statement(update(tables.state).values(format_version=bindparam("format_version")))


def format_version() -> int:
    return len(MIGRATIONS) + 1


def backend_at(location: str, patience: float, statement_seconds: float) -> Backend:
    scheme, is_url, _ = location.partition("://")
    if not is_url:
        if re.search(r"^postgres(?:ql)?[:+]|\b(?:dbname|host|password)=", location):
            raise StoreError("A PostgreSQL store is written postgresql://USER@HOST:PORT/DATABASE")
        return SQLite(location, patience)
    if scheme.partition("+")[0] not in ("postgresql", "postgres"):
        raise StoreError(f"A store is the path of a SQLite file or a postgresql:// URL, not {scheme}://")
    from dansru.store.sql.postgresql import PostgreSQL  # here, as psycopg is slow to import

    return PostgreSQL(location, patience, statement_seconds)


def check_version(found: int, shown: str) -> None:
    if found > format_version():
        raise StoreError(
            f"Store {shown}: its format is version {found}, "
            f"and this dansru reads up to {format_version()}; upgrade dansru"
        )


def _version(connection: Connection, shown: str) -> int:
    """0 if there is nothing yet."""
    if not (names := connection.table_names()):
        return 0
    if tables.state.name not in names:
        raise StoreError(f"Store {shown}: this file is not a dansru store")
    [(version,)] = connection.run(_VERSION)
    check_version(version, shown)
    return int(version)


def prepare(pool: Pool, shown: str, create: bool) -> None:
    """All steps are one transaction, so a store is in its old format or the new one."""
    with pool.lent(create) as connection:
        version = _version(connection, shown)
    if version == format_version():
        return
    if not version and not create:
        raise NoStore(shown)
    with pool.writing() as connection:
        if version := _version(connection, shown):  # another process may have been first
            for step in MIGRATIONS[version - 1 :]:
                step(connection)
            connection.run(_SET_VERSION, format_version=format_version())
        else:
            connection.create(tables.metadata)
            connection.run(
                _START,
                id=1,
                format_version=format_version(),
                stamp=tables.stamp(),
                last_id=0,
                first_version=1,
            )
