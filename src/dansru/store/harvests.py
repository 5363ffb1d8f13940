"""OAI-PMH sources: their progress and leases, and their claims on records.

Every function takes a connection, so that a batch of records is committed with the progress that it makes.
"""

import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import NamedTuple

from sqlalchemy import bindparam, delete, func, insert, select

from dansru.indexes.table.options import holdings_rules
from dansru.marc.holdings import HoldingsRules
from dansru.store.records.meta import AUTHORITIES, OTHERS, check_name, main_name, read_metas
from dansru.store.records.record_store import stored_identity
from dansru.store.sql import harvest_tables
from dansru.store.sql.connection import Among, Connection, Row, Statement
from dansru.store.sql.tables import links, row_owner, stamp

__all__ = ["Connection", "check_name", "stamp", "stored_identity"]

_sources, _claims = harvest_tables.sources, harvest_tables.claims
_its = _claims.c.source == bindparam("source")
_own = (_claims.c.identity != bindparam("none")) & ~_claims.c.along
_earlier = _claims.c.mark < bindparam("mark")

_SOURCES, _ADD_SOURCE = Statement(select(_sources)), Statement(insert(_sources))
_REMOVE_SOURCE = Statement(delete(_sources).where(_sources.c.id == bindparam("id")))
_ADD_CLAIM, _CLEAR_CLAIMS = Statement(insert(_claims)), Statement(delete(_claims).where(_its))
_UNDER = Statement(select(_claims).where(_its, Among(_claims.c.identifier)))
_REMOVE_UNDER = Statement(delete(_claims).where(_its, Among(_claims.c.identifier)))
_ON = Statement(select(_claims).where(Among(_claims.c.identity)))
_COUNT = Statement(select(func.count()).where(_its, _own, _earlier))
_EARLIER = Statement(select(_claims.c.identifier).where(_its, _earlier))
_SOME = Statement(select(_claims).where(_its, _own).suffix_with("LIMIT 20"))
_empty = _its & (_claims.c.identity == bindparam("none"))
_UNMATCHED = Statement(select(_claims.c.identifier).where(_empty, ~_claims.c.along))
_CLEAR_EMPTY = Statement(delete(_claims).where(_empty))
_LINKS = Statement(select(links.c.record, links.c.target).where(Among(links.c.target)))


@dataclass(slots=True)
class SourceRow:
    """`sql/harvest_tables.py` explains the fields. Times are in seconds since 1970, and 0 for never."""

    id: int
    database: str
    shown: str
    definition: str = ""
    progress: str = ""
    holder: int = 0
    leased_until: float = 0
    tried: float = 0
    succeeded: float = 0
    complete_to: float = 0
    error: str = ""

    def save(self, connection: Connection) -> None:
        connection.run(_REMOVE_SOURCE, id=self.id)
        connection.run(_ADD_SOURCE, **asdict(self))


class Claim(NamedTuple):
    """A record that a source holds under an OAI identifier.

    An empty claim, with no identity, stands for a delete until its lists have ended. It is `along`
    if it is known which records that delete meant.
    """

    source: int
    identifier: str
    place: int
    identity: str
    format: str
    kind: str
    along: bool  # from SQLite, 0 or 1
    datestamp: str
    mark: int

    @property
    def key(self) -> tuple[str, str, str]:
        """What no two records share."""
        return self.identity, self.format, self.kind


def sources(connection: Connection) -> dict[int, SourceRow]:
    rows = [SourceRow(*row) for row in connection.run(_SOURCES)]
    return {row.id: row for row in sorted(rows, key=lambda row: (row.database.casefold(), row.shown))}


def sources_of(connection: Connection, database: str) -> set[int]:
    return {id for id, row in sources(connection).items() if row.database.casefold() == database.casefold()}


def forget(connection: Connection, source: int) -> None:
    """Its records stay."""
    clear_claims(connection, source)
    connection.run(_REMOVE_SOURCE, id=source)


def forget_database(connection: Connection, database: str) -> None:
    for source in sources_of(connection, database):
        forget(connection, source)


def stamps(connection: Connection, database: str) -> dict[str, int]:
    """For titles, authorities and other records: a number that changes when claims on them cease to hold."""
    metas = read_metas(connection)
    main = main_name(database)
    homes = {"": database, "authority": main + AUTHORITIES, "other": main + OTHERS}
    found = {kind: meta.stamp for kind, name in homes.items() if (meta := metas.get(name.casefold()))}
    if "" in found:  # with another identity field, its titles have other identities
        found[""] ^= zlib.crc32(metas[database.casefold()].indexing.options["identity_field"].encode())
    return found


def rules_of(connection: Connection, database: str) -> HoldingsRules:
    """Those that the database is indexed by, which know its system's flags for a suppressed record."""
    meta = read_metas(connection).get(database.casefold())
    return holdings_rules(meta.indexing.options["holdings"] if meta else "{}")


def _as_claims(rows: list[Row]) -> list[Claim]:
    return list(map(Claim._make, rows))


def claims_under(connection: Connection, source: int, identifiers: list[str]) -> list[Claim]:
    return _as_claims(connection.among(_UNDER, identifiers, source=source))


def claims_on(connection: Connection, database: str, identities: list[str]) -> list[Claim]:
    """Those of all the database's sources."""
    ours = sources_of(connection, database)
    return _as_claims([row for row in connection.among(_ON, identities) if row[0] in ours])


def replace_claims(connection: Connection, source: int, identifiers: list[str], new: Iterable[Claim]) -> None:
    connection.among(_REMOVE_UNDER, identifiers, source=source)
    connection.each(_ADD_CLAIM, (claim._asdict() for claim in new))


def clear_claims(connection: Connection, source: int) -> None:
    connection.run(_CLEAR_CLAIMS, source=source)


def count_before(connection: Connection, source: int, mark: int) -> int:
    """How many records no list from this one on has had, apart from those that only came along."""
    return int(connection.run(_COUNT, source=source, mark=mark, none="")[0][0])


def identifiers_before(connection: Connection, source: int, mark: int) -> list[str]:
    return sorted({identifier for (identifier,) in connection.run(_EARLIER, source=source, mark=mark)})


def some_claims(connection: Connection, source: int) -> list[Claim]:
    return _as_claims(connection.run(_SOME, source=source, none=""))


def unmatched_deletes(connection: Connection, source: int) -> list[str]:
    return [identifier for (identifier,) in connection.run(_UNMATCHED, source=source, none="")]


def clear_empty_claims(connection: Connection, source: int) -> None:
    connection.run(_CLEAR_EMPTY, source=source, none="")


def linked_to(connection: Connection, database: str, identities: list[str]) -> set[str]:
    """Those that a record of the database draws on, as its head or authority."""
    meta = read_metas(connection)[database.casefold()]
    return {target for id, target in connection.among(_LINKS, identities) if row_owner(id) == meta.id}
