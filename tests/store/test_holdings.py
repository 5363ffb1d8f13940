"""What titles are found by their copies, and what readers with no account are shown."""

import random
from contextlib import closing

import pytest

from dansru.cql.parser import parse
from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.table.options import Options
from dansru.store import Store
from tests.store.building import hits, load, marc


def koha(number, *items, more=()):
    return marc(
        number, f"245 $aBook {number}", *(f"952 $yBK{item}" for item in items), *more, f"999 $c{number}"
    )


BOOKS = [
    koha(
        1,
        "$aCPL$bCPL$cGEN$oQA300 .B2$p39001$q2027-01-05$xOwes a fine$g129.00",
        "$aMPL$bMPL$oQA300 .B2$p39002",
    ),
    koha(2, "$aCPL$bCPL$cREF$oQA76.73 .P9$p39003$71"),
    koha(3, "$aCPL$bCPL$oQA9 .A1$p39004"),
    koha(4, "$aCPL$bCPL$oQA1000$p39005", more=["942 $n1"]),
]


@pytest.fixture(scope="module")
def books(new_location):
    table = IndexTable([{"name": "local.staff", "marc21": "952:x"}])
    with closing(Store(new_location(), table, create=True)) as store:
        load(store, BOOKS)
        yield store


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("item.barcode=39002", "1"),
        ("item.library=cpl", "1 2 3"),
        ("bath.possessingInstitution=MPL", "1"),
        ("item.location=REF", "2"),
        ("item.status=unavailable", "1"),
        ("item.status=reference", "2"),
        ("item.library=CPL and item.status=available", "1 3"),
        ("item.availableAt=CPL", "3"),
        ("item.availableAt=MPL", "1"),
        ("item.callNumber=QA76.73", "2"),
        ('item.callNumber within "QA1 QA99"', "2 3"),
        ("cql.allRecords=1 sortBy item.callNumber", "3 2 1"),
        ("local.staff=fine or cql.anywhere=fine or rec.id=4 or item.barcode=39005", ""),
    ],
)
def test_a_public_search(books, query, found):
    assert hits(books, query, public=True) == found.split()


def test_only_accounts_get_private_data_and_suppressed_records(books):
    with books.snapshot() as snapshot:
        for public, count in ((True, 3), (False, 4)):
            database = snapshot.database("d", public)
            everything = database.searcher.search(parse("cql.allRecords=1"))
            shown = [*database.records.fetch([0, 1, 2, 3]), *database.records.having("1")]
            assert (database.count, len(everything), len(shown)) == (count, count, count + 1)
            assert len(database.records.having("4")) == (not public)
            assert sum(b"fine" in one.packed for one in shown) == 2 * (not public)
            assert len(database.searcher.scan(parse('item.barcode=""').root, 1, 9)) == count + 1
            assert database.searcher.facet(everything, "item.library", 1).terms[0].count == count


def test_the_hiding_can_be_turned_off(location):
    with closing(Store(location, options=lambda _: Options(hide_private=False), create=True)) as store:
        load(store, BOOKS)
        assert hits(store, "book", public=True) == ["1", "2", "3", "4"]


@pytest.mark.parametrize("seed", range(3))
def test_holdings_and_authorities_count_in_whatever_order_they_come(store, seed):
    rng, final = random.Random(seed), {}
    for _ in range(10):
        changes = []
        for _ in range(rng.randint(1, 4)):
            number, other, type = rng.randrange(4), rng.randrange(4), rng.choice("axz")
            lines = {
                "a": ["245 $aOwls", f"100 $aSmith$0(DLC)n {other}"],
                "x": [f"004 {other}", f"852 $bplace{rng.randrange(4)}"],
                "z": ["100 $aSmith", f"400 $aalias{rng.randrange(4)}"],
            }[type]
            gone = rng.random() < 0.2
            changes.append(
                marc(f"n{number}" if type == "z" else number, *lines, type=type, status="nd"[gone])
            )
            final[type, changes[-1].control("001")] = None if gone else changes[-1]
        load(store, changes)
    titles, holdings, authorities = ([r for (t, _), r in final.items() if r and t == type] for type in "axz")
    for n in range(4):
        placed = {one.control("004") for one in holdings if one.value("852", "b") == f"place{n}"}
        named = {one.control("001")[1] for one in authorities if one.value("400", "a") == f"alias{n}"}
        assert set(hits(store, f"item.library=place{n}")) == placed & {one.control("001") for one in titles}
        assert set(hits(store, f"fo=alias{n}")) == {
            t.control("001") for t in titles if t.value("100", "0")[-1] in named
        }
    report, numbers = store.check("d"), {one.control("001") for one in titles}
    assert (report.faults, len(report.notes)) == (
        [],
        sum(one.control("004") not in numbers for one in holdings),
    )
