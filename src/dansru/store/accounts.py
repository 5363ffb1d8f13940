"""Accounts and closed databases. They go by a database's name, and so outlast `--replace` and `drop`."""

from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import bindparam, delete, insert, select

from dansru.store.records.meta import main_name
from dansru.store.sql import tables
from dansru.store.sql.connection import Connection, Statement

_accounts, _closed = tables.accounts, tables.closed
_ACCOUNTS, _CLOSED = Statement(select(_accounts)), Statement(select(_closed))
_ADD, _CLOSE = Statement(insert(_accounts)), Statement(insert(_closed))
_REMOVE, _OPEN = (
    Statement(delete(table).where(table.c.database == bindparam("database")))
    for table in (_accounts, _closed)
)


class Account(NamedTuple):
    name: str
    password_hash: str
    may_update: bool


@dataclass(slots=True)
class Access:
    closed: bool = False  # to those with no account
    accounts: dict[str, Account] = field(default_factory=dict)

    def save(self, connection: Connection, database: str) -> None:
        key = access_key(database)
        connection.run(_REMOVE, database=key)
        connection.run(_OPEN, database=key)
        connection.each(_ADD, [{"database": key, **account._asdict()} for account in self.accounts.values()])
        if self.closed:
            connection.run(_CLOSE, database=key)


def access_key(database: str) -> str:
    """A database's authorities go by its own accounts."""
    return main_name(database).casefold()


def read_access(connection: Connection) -> dict[str, Access]:
    found = {database: Access(closed=True) for (database,) in connection.run(_CLOSED)}
    for database, name, password_hash, may_update in sorted(connection.run(_ACCOUNTS)):
        found.setdefault(database, Access()).accounts[name] = Account(name, password_hash, bool(may_update))
    return found
