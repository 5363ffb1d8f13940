"""Records and searches for tests of a store."""

import sqlite3
from contextlib import closing

import psycopg

from dansru.cql.parser import parse
from dansru.marc.forms import line_format
from dansru.marc.record import Field, Format, Record


def danish(number, *lines):
    [found] = line_format.read(["\n".join([f"001 00 *a {number}", *lines]).encode()], "test", None, "utf-8")
    return found.record


def marc(number, *lines, type="a", status="n", format=Format.MARC21):
    """Each line is a tag, a blank, and a control field's text or indicators and subfields: `245 10$aOwls`."""
    fields = [Field("001", None, str(number))] if number != "" else []
    for tag, _, text in (line.partition(" ") for line in lines):
        indicators, dollar, subfields = text.partition("$")
        data = (dollar + subfields).replace("$", "\x1f")
        fields.append(Field(tag, indicators.ljust(2), data) if dollar else Field(tag, None, text))
    return Record(format, f"00000{status}{type}m a2200000   4500", fields)


def load(store, records, database="d", **options):
    with store.writer(database, **options) as writer:
        for record in records:
            writer.add(record)


def hits(store, query, database="d", public=False):
    with store.snapshot() as snapshot:
        found = snapshot.database(database, public)
        result = found.searcher.search(parse(query))
        return [record.identity for record in found.records.fetch(result.page(0, len(result)))]


def tamper(location, statement):
    with closing((psycopg if "://" in str(location) else sqlite3).connect(location)) as raw:
        raw.execute(statement)
        raw.commit()
