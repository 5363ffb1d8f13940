"""Aliases: the identities that records have had, and are still found by."""

from collections import defaultdict

from sqlalchemy import bindparam, delete, insert, select

from dansru.store.sql.connection import Among, Connection, Statement
from dansru.store.sql.tables import aliases

_OWN = aliases.c.database == bindparam("database")
_PAIRS = select(aliases.c.alias, aliases.c.identity)
_BY_ALIAS = Statement(_PAIRS.where(_OWN, aliases.c.alias == bindparam("alias")))
_BY_IDENTITY = Statement(_PAIRS.where(_OWN, Among(aliases.c.identity)))
_ADD = Statement(insert(aliases))
_REMOVE = Statement(delete(aliases).where(_OWN, Among(aliases.c.identity)))
_CLEAR = Statement(delete(aliases).where(_OWN))


class Aliases:
    def __init__(self, connection: Connection, database: str) -> None:
        self._connection, self._database = connection, database.casefold()

    def identities(self, alias: str) -> list[str]:
        return [now for _, now in self._connection.run(_BY_ALIAS, database=self._database, alias=alias)]

    def of(self, identities: list[str]) -> dict[str, list[str]]:
        found = defaultdict(list)
        for alias, identity in self._connection.among(_BY_IDENTITY, identities, database=self._database):
            found[identity].append(alias)
        return found

    def rename(self, moves: list[tuple[str, str]]) -> None:
        """From each old identity to a new one, which also takes over the old one's aliases."""
        known = self.of([identity for move in moves for identity in move])
        pairs = {
            (alias, new) for old, new in moves for alias in (old, *known[old], *known[new]) if alias != new
        }
        self._connection.among(
            _REMOVE, [identity for move in moves for identity in move], database=self._database
        )
        self._connection.each(
            _ADD, [{"database": self._database, "alias": alias, "identity": new} for alias, new in pairs]
        )

    def clear(self) -> None:
        self._connection.run(_CLEAR, database=self._database)
