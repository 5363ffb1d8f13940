"""Records and searches for tests of a store."""

import sqlite3
from contextlib import closing

import psycopg

from dansru.cql.parser import parse
from dansru.marc.forms import line_format


def danish(number, *lines):
    [found] = line_format.read(["\n".join([f"001 00 *a {number}", *lines]).encode()], "test", None, "utf-8")
    return found.record


def load(store, records, database="d", **options):
    with store.writer(database, **options) as writer:
        for record in records:
            writer.add(record)


def hits(store, query, database="d"):
    with store.snapshot() as snapshot:
        found = snapshot.database(database)
        result = found.searcher.search(parse(query))
        return [record.identity for record in found.records.fetch(result.page(0, len(result)))]


def tamper(location, statement):
    with closing((psycopg if "://" in str(location) else sqlite3).connect(location)) as raw:
        raw.execute(statement)
        raw.commit()
