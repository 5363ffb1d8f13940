"""The store's format: making it, recognising it and migrating it."""

from collections.abc import Callable

from sqlalchemy import bindparam, insert, select, text, update

from dansru.store.errors import StoreError
from dansru.store.sql import tables
from dansru.store.sql.connection import Connection, Statement


def _to_format_2(connection: Connection) -> None:
    """The databases then have no `indexing`, and so are indexed again."""
    for column, empty in (("indexing", "{}"), ("loaded", "[]")):
        definition = f"ALTER TABLE dansru_databases ADD COLUMN {column} TEXT NOT NULL DEFAULT '{empty}'"
        connection.run(Statement(text(definition)))


# Step n turns format n into n + 1. Once released, a step never changes. New tables need none.
MIGRATIONS: list[Callable[[Connection], None]] = [_to_format_2]

_VERSION = Statement(select(tables.state.c.format_version))
_START = Statement(insert(tables.state))
_SET_VERSION = Statement(update(tables.state).values(format_version=bindparam("format_version")))


def format_version() -> int:
    return len(MIGRATIONS) + 1


def check_version(found: int, shown: str) -> None:
    if found > format_version():
        raise StoreError(
            f"Store {shown}: its format is version {found}, "
            f"and this dansru reads up to {format_version()}; upgrade dansru"
        )


def stored_version(connection: Connection, shown: str) -> int:
    """0 if there is nothing yet."""
    if not (names := connection.table_names()):
        return 0
    if tables.state.name not in names:
        raise StoreError(f"Store {shown}: this file is not a dansru store")
    [(version,)] = connection.run(_VERSION)
    check_version(version, shown)
    return int(version)


def migrate(connection: Connection, version: int) -> None:
    """From this format, or from nothing if it is 0, in the caller's transaction."""
    for step in MIGRATIONS[version - 1 :] if version else ():
        step(connection)
    connection.create_store()
    if version:
        connection.run(_SET_VERSION, format_version=format_version())
    else:
        connection.run(
            _START, id=1, format_version=format_version(), stamp=tables.stamp(), last_id=0, first_version=1
        )
