"""The tables of OAI-PMH sources, and of the records that each has brought."""

from sqlalchemy import BigInteger, Boolean, Column, Double, Integer, Table, Text

from dansru.store.sql.tables import metadata

sources = Table(
    "dansru_harvest_sources",
    metadata,
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("database", Text, nullable=False),
    Column("shown", Text, nullable=False),  # its address and set, without keys or passwords
    Column("definition", Text, nullable=False),  # JSON: how to reach it; empty if the settings say
    Column("progress", Text, nullable=False),  # JSON: how far the harvest has come
    Column("holder", BigInteger, nullable=False),  # the stamp of the one harvest that may write
    Column("leased_until", Double, nullable=False),
    Column("tried", Double, nullable=False),
    Column("succeeded", Double, nullable=False),
    Column("complete_to", Double, nullable=False),  # when the last complete harvest began
    Column("error", Text, nullable=False),  # of the last try
)

# The records that came under each OAI identifier, which is all that a delete names.
claims = Table(
    "dansru_harvest_claims",
    metadata,
    Column("source", BigInteger, primary_key=True),
    Column("identifier", Text, primary_key=True),
    Column("place", Integer, primary_key=True),
    Column("identity", Text, nullable=False, index=True),
    Column("format", Text, nullable=False),
    Column("kind", Text, nullable=False),  # empty for a title; or authority, holdings and the like
    Column("along", Boolean, nullable=False),  # as a head or holdings, with the record that was named
    Column("datestamp", Text, nullable=False),
    Column("mark", BigInteger, nullable=False),  # the number of the list that last had it
    sqlite_with_rowid=False,
)
