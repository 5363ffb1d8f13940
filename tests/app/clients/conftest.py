"""One small catalogue, served over HTTP and Z39.50 to all the clients here."""

from contextlib import closing

import pytest

from dansru.marc.record import Field, Format, Record
from dansru.store import Store
from tests.app.conftest import field, marc21
from tests.app.running import serving
from tests.store.building import danish, load


def dated(number, title, year, *fields, form=" ", nonfiling="0"):
    coded = Field("008", None, f"200101s{year}    xxu     {form}     000 0 eng d")
    record = marc21(number, title, *fields, nonfiling=nonfiling)
    return Record(record.format, record.leader, sorted([coded, *record.fields], key=lambda one: one.tag))


def of_kind(kind, *fields):
    """`kind` is leader/06-07, and the record's number."""
    return Record(Format.MARC21, f"00000n{kind} a2200000   4500", marc21(kind, "Item", *fields).fields)


BOOKS = [
    dated("hobbit", "The hobbit, or, There and back again", 1989, field("100", "Tolkien"), nonfiling="4"),
    dated("plural", "The hobbits & their holes", 1990, nonfiling="4"),
    dated("plain", "Hobbit lore", 1995),
    dated("inside", "Finding the hobbit", 1996),
    dated("berries", "Blåbær på øen", 2021, field("500", "Война и мир — 東京")),
    dated("print", "Water quality", 2022, Field("007", None, "cr |||"), field("250", "2nd ed.")),
    dated("online", "Water quality", 2022, Field("007", None, "cr |||"), form="o"),
    dated("fiche", "Water quality", 2022, form="b"),
]
KINDS = ["am", "tm", "aa", "as", "ai", "ab", "em", "fm", "cm", "dm", "im", "jm", "km", "om", "rm", "mm", "pc"]
DATABASES = {
    "default": BOOKS,
    "old": BOOKS,
    "many": [marc21(f"n{n}", f"Volume {n}") for n in range(230)],
    "kinds": [
        *map(of_kind, KINDS),
        of_kind("gm", Field("007", None, "mu")),
        of_kind("ac", field("338", "map")),
    ],
    "danish": [
        danish("book", "008 00 *t m", "009 00 *a a *g xx", "245 00 *a Den ¤grimme ælling"),
        danish("ebook", "008 00 *t m", "009 00 *a a *g xe", "245 00 *a En grimme ælling"),
        danish("journal", "008 00 *t p", "009 00 *a a *g xx", "245 00 *a Om den grimme"),
        danish("disc", "008 00 *t m", "009 00 *a s *g xc", "245 00 *a Sange"),
    ],
}


@pytest.fixture(scope="session")
def catalogue(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")
    with closing(Store(folder / "store.db", create=True)) as store:
        for name, records in DATABASES.items():
            load(store, records, name)
    (folder / "dansru.toml").write_text('[z3950_charsets]\nOld = "marc-8"\n')
    with serving(
        "serve", "--store", store.location, "--config", folder / "dansru.toml", "--z3950-port", 0
    ) as server:
        yield server
        assert "Traceback" not in server.log.read_text()
