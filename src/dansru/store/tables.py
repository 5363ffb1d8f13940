"""What does a store hold? The tables, and how their keys are made.

Databases, segments and dictionaries take their ids from one counter, so no id is used twice and
what a process has cached under one stays true. A row that belongs to a database or a segment has
the id `row_id(owner, number)`, which keeps an owner's rows together in the B-tree.
"""

from sqlalchemy import BigInteger, Column, Float, Index, Integer, LargeBinary, MetaData, Table, Text

FORMAT_VERSION = 1
metadata = MetaData()


def row_id(owner: int, number: int) -> int:
    return owner << 32 | number


def row_number(id: int) -> int:
    return id & 0xFFFFFFFF


def owned_by(owner: int) -> dict[str, int]:
    return {"low": row_id(owner, 0), "high": row_id(owner, 0xFFFFFFFF)}


def _table(name: str, /, **columns: type[BigInteger | Text | LargeBinary]) -> Table:
    key = BigInteger().with_variant(Integer, "sqlite")  # SQLite's own row id, which needs no index
    return Table(
        name,
        metadata,
        Column("id", key, primary_key=True, autoincrement=False),
        *(Column(column, kind, nullable=False) for column, kind in columns.items()),
    )


# One row. Every committed change raises the generation.
state = _table("dansru_store", format_version=BigInteger, generation=BigInteger, last_id=BigInteger)

databases = _table(
    "databases",
    name=Text,
    fingerprint=Text,  # of the index table that the segments were built with
    modified=Text,
    formats=Text,  # JSON: the number of records in each format
    segments=Text,  # JSON: [id, number of records] pairs, oldest first
    dictionary=BigInteger,  # that new records are compressed with; 0 for none
    next_number=BigInteger,
    live=LargeBinary,  # bitmap of record numbers; postings of any other number are dead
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
Index("records_by_identity", records.c.database, records.c.identity, records.c.format, unique=True)
dictionaries = _table("dictionaries", data=LargeBinary)

# The identities, present or not, that went into a record's terms: heads and authorities.
links = Table(
    "links",
    metadata,
    Column("record", BigInteger, primary_key=True),
    Column("target", Text, primary_key=True, index=True),
)

segments = _table(
    "segments",
    numbers=LargeBinary,
    slots=LargeBinary,
    labels=Text,
    directory=LargeBinary,
    contents=LargeBinary,
)
blocks = _table("blocks", entries=LargeBinary, displays=LargeBinary)
postings = _table("postings", records=LargeBinary, positions=LargeBinary)

# These lie in a file of their own, so that a search never waits for a load.
result_sets = Table(
    "result_sets",
    MetaData(),
    Column("id", Text, primary_key=True),
    Column("database", BigInteger, nullable=False),
    Column("expires", Float, nullable=False),
    Column("numbers", LargeBinary, nullable=False),
)
