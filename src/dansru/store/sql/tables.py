"""The tables, and how their keys are made.

Databases and segments take their ids from one counter. A row that belongs to one has the id
`row_id(owner, number)`, which keeps an owner's rows together in the B-tree. The counter goes back
when a backup is restored, so what a process caches goes by random stamps instead.
"""

import secrets

from sqlalchemy import BigInteger, Boolean, Column, Float, Index, Integer, LargeBinary, MetaData, Table, Text

metadata = MetaData()


def stamp() -> int:
    return secrets.randbits(63) or 1


def row_id(owner: int, number: int) -> int:
    return owner << 32 | number


def row_owner(id: int) -> int:
    return id >> 32


def row_number(id: int) -> int:
    return id & 0xFFFFFFFF


def owned_by(owner: int) -> dict[str, int]:
    return {"low": row_id(owner, 0), "high": row_id(owner, 0xFFFFFFFF)}


def _table(name: str, /, **columns: type[BigInteger | Text | LargeBinary]) -> Table:
    key = BigInteger().with_variant(Integer, "sqlite")  # SQLite's own row id, which needs no index
    return Table(
        f"dansru_{name}",
        metadata,
        Column("id", key, primary_key=True, autoincrement=False),
        *(Column(column, kind, nullable=False) for column, kind in columns.items()),
    )


# One row. Every committed change gives it a new stamp.
state = _table(
    "store",
    format_version=BigInteger,
    stamp=BigInteger,
    last_id=BigInteger,
    first_version=BigInteger,  # in a new database: above any in one that has gone
)

databases = _table(
    "databases",
    name=Text,
    fingerprint=Text,  # of the index table that the segments were built with
    stamp=BigInteger,
    modified=Text,
    formats=Text,  # JSON: the number of records in each format
    segments=Text,  # JSON: [id, stamp, records, slots] of each, oldest first
    dictionary=BigInteger,  # that new records are compressed with; 0 for none
    next_number=BigInteger,
    first_version=BigInteger,  # of a new record: above any that has gone, so no old version fits it
    live=LargeBinary,  # bitmap of record numbers; postings of any other number are dead
    indexing=Text,  # JSON: all else that the segments were built with; see `Indexing`
    loaded=Text,  # JSON: [number, time] for the first record of some changes, oldest first
)
records = _table(
    "records",
    database=BigInteger,
    identity=Text,
    format=Text,
    version=BigInteger,
    dictionary=BigInteger,
    data=LargeBinary,
)
Index("dansru_identities", records.c.identity, records.c.database, records.c.format, unique=True)
dictionaries = _table("dictionaries", data=LargeBinary)  # the id is a stamp

# The identities that a record has had. They go by the database's name, and so outlast `--replace`.
aliases = Table(
    "dansru_aliases",
    metadata,
    Column("database", Text, primary_key=True),
    Column("alias", Text, primary_key=True),
    Column("identity", Text, primary_key=True, index=True),
)

# For a danMARC2 title: the identities, present or not, of the heads and authorities that went into its terms.
# For a holdings record: its title's number. For another authority: the numbers that $0 or $3 may name it by.
links = Table(
    "dansru_links",
    metadata,
    Column("record", BigInteger, primary_key=True),
    Column("target", Text, primary_key=True, index=True),
)

# The number that a record went on to have, kept for as long as a result set may name the old one.
moves = _table("moves", successor=BigInteger, made=BigInteger)
Index("dansru_moves_made", moves.c.made)
MOVE_SECONDS = 86_400

segments = _table(
    "segments",
    members=LargeBinary,
    numbers=LargeBinary,
    slots=LargeBinary,
    labels=Text,
    directory=LargeBinary,
    contents=LargeBinary,
    unions=LargeBinary,
)
blocks = _table("blocks", entries=LargeBinary, displays=LargeBinary)
postings = _table("postings", records=LargeBinary, positions=LargeBinary)
columns = _table("columns", data=LargeBinary)

accounts = Table(
    "dansru_accounts",
    metadata,
    Column("database", Text, primary_key=True),
    Column("name", Text, primary_key=True),
    Column("password_hash", Text, nullable=False),
    Column("may_update", Boolean, nullable=False),
)
closed = Table("dansru_closed", metadata, Column("database", Text, primary_key=True))

# With SQLite these lie in a file of their own, so that a search never waits for a load.
result_sets = Table(
    "dansru_result_sets",
    MetaData(),
    Column("id", Text, primary_key=True),
    Column("database", BigInteger, nullable=False),  # its stamp
    Column("expires", Float, nullable=False),
    Column("numbers", LargeBinary, nullable=False),
)
