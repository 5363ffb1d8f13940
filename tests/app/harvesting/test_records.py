"""Which records a harvest keeps, and which it takes out."""

from contextlib import closing

import pytest

from dansru.app.service.harvesting import pace, transactions
from dansru.store import Store
from dansru.store.records.meta import read_metas
from tests.app.harvesting.conftest import books
from tests.app.harvesting.repository import collection, danmarc, marc, stamp

UUID = "0b3f2a6e-1c1d-4d0e-9f3a-7a5b8c9d0e1f"
HEAD, SECTION = danmarc(1, "Head", "h"), danmarc(2, "Section", "s", above=1)


def volume(number, **options):
    return collection(HEAD, SECTION, danmarc(number, f"Volume {number}", "b", above=2, **options))


def koha(biblionumber, number, title):
    return marc(number, title, ("999", "  ", f"$c{biblionumber}$d{biblionumber}"))


def holdings(number, of):
    return marc(number, "", ("004", None, of), ("852", "  ", "$bMAIN"), type="x")


def exported(library):
    return library.run("export", "--to", "marcxchange").stdout


@pytest.mark.parametrize(
    ("before", "after"),
    [
        pytest.param(marc("1", "Gone"), None, id="a deleted header"),
        pytest.param(marc("1", "Gone"), marc("1", "Gone", status="d"), id="leader 05"),
        pytest.param(marc("1", "Gone"), marc("", "", status="d"), id="a stub with no fields"),
        pytest.param(marc("1", "Gone"), marc("", "Stub", status="d"), id="a stub with no number"),
        pytest.param(marc("", "Gone"), None, id="a record with no number"),
        pytest.param(danmarc(1, "Gone"), danmarc(1, "Gone", status="d"), id="004 r"),
        pytest.param(
            marc("1", "Gone", ("942", "  ", "$n0")),
            marc("1", "Gone", ("942", "  ", "$n1")),
            id="suppressed in Koha",
        ),
        pytest.param(
            marc("1", "Gone", ("999", "ff", f"$i{UUID}$t0")),
            marc("1", "Gone", ("999", "ff", f"$i{UUID}$t1")),
            id="suppressed in FOLIO",
        ),
    ],
)
def test_a_record_is_taken_out_and_can_come_back(source, library, before, after):
    source.put("KOHA:7", before)
    library.harvest(source.url)
    source.put("KOHA:7", after)
    assert library.harvest().counts == {"read": 1, "deleted": 1}
    assert library.titles() == []
    source.put("KOHA:7", before)
    library.harvest()
    assert library.titles() == ["Gone"]


def test_a_record_whose_identity_changes_is_not_doubled(source, library):
    for number, title in [("", "First"), ("", "Second"), ("1", "Third"), ("2", "Fourth")]:
        source.put("oai:x.example:1", marc(number, title))
        library.harvest(source.url)
        assert library.titles() == [title]


@pytest.mark.parametrize("gone", ["a", "b"])
def test_of_two_records_with_one_identity_the_one_that_is_left_stays(source, library, gone):
    source.put("a", marc("1", "a"))
    library.harvest(source.url)
    source.put("b", marc("1", "b"))
    assert "b replaces a, as both are the record 1" in library.harvest().stderr
    source.delete(gone)
    library.harvest()
    assert library.titles() == [*{"a", "b"} - {gone}]


def test_a_record_stays_while_another_source_has_it(source, library):
    source.fill(2)
    for name in "ab":
        library.harvest(source.url, "--set", name)
    source.delete("oai:x.example:1")
    library.harvest(source.url, "--set", "a")
    assert library.titles() == books(0, 1)
    library.harvest()
    assert library.titles() == books(0)


def test_a_head_comes_with_its_volumes_and_goes_with_the_last(source, library):
    source.put("870970-3", volume(3))
    source.put("870970-4", volume(4))
    assert library.harvest(source.url).counts == {"read": 6, "added": 4, "replaced": 2}
    assert library.run("search", "head and volume", "--count").stdout.strip() == "2"
    source.put("870970-3", volume(3, status="d"))
    library.harvest()
    assert library.titles() == ["Head", "Section", "Volume 4"]
    source.delete("870970-3")
    library.harvest()
    assert library.titles() == ["Head", "Section", "Volume 4"]
    source.delete("870970-4")
    library.harvest()
    assert library.titles() == []


def test_a_head_that_has_an_identifier_of_its_own_goes_by_that(source, library):
    for identifier, metadata in [("1", HEAD), ("2", collection(HEAD, SECTION)), ("3", volume(3))]:
        source.put(f"870970-{identifier}", metadata)
    library.harvest(source.url)
    source.delete("870970-2")
    library.harvest()
    assert library.titles() == ["Head", "Volume 3"]
    source.delete("870970-3")
    library.harvest()
    assert library.titles() == ["Head"]


def test_a_head_is_not_taken_for_the_volume_that_cannot_be_read(source, library):
    source.put("870970-3", collection(HEAD, danmarc(3, "Bad \x1a", "b", above=1)))
    source.put("870970-4", volume(4))
    library.harvest(source.url, status=1)
    source.delete("870970-3")
    library.harvest()
    assert library.titles() == ["Head", "Section", "Volume 4"]


def test_a_head_stays_for_volumes_that_came_in_a_dump(source, library):
    library.load([HEAD, SECTION, danmarc(5, "Volume 5", "b", above=2)])
    source.put("870970-3", volume(3))
    library.harvest(source.url)
    source.delete("870970-3")
    library.harvest()
    assert library.titles() == ["Head", "Section", "Volume 5"]


@pytest.mark.parametrize("in_about", [True, False])
def test_holdings_come_and_go_with_their_title(source, library, in_about):
    def put(*numbers, status="n"):
        title, along = marc("501", "Title", status=status), "".join(holdings(n, "501") for n in numbers)
        source.put("a", *((title, f"<holding>{along}</holding>") if in_about else [collection(title, along)]))
        return library.harvest(source.url).counts

    assert put("501", "502") == {"read": 3, "added": 3}
    assert library.titles() == ["Title"]
    assert put("502") == {"read": 2, "replaced": 2, "deleted": 1}
    assert library.titles() == ["Title"]
    assert put("502", status="d")["deleted"] == 2
    assert "<record" not in exported(library)


def test_an_authority_and_a_title_with_one_number_are_two_records(source, library):
    source.put("title", marc("1", "Title"))
    source.put("name", marc("1", "", ("100", "1 ", "$aName"), type="z"))
    library.harvest(source.url)
    assert len(library.records("default-authorities")) == 1
    library.run("drop", "default-authorities")
    library.harvest()
    assert len(library.records("default-authorities")) == 1
    source.delete("name")
    library.harvest()
    assert (library.titles(), library.titles("default-authorities")) == (["Title"], [])


def test_a_record_whose_format_is_in_doubt_gets_its_source_s(source, library):
    coded = "$a20240501d2024    m  y0frey50      ba"
    source.put("a", marc("1", "", ("100", "  ", coded), ("101", "0 ", "$afre"), ("200", "1 ", "$aForêts")))
    library.harvest(source.url)
    source.put("b", marc("2", "", ("300", "  ", "$aA note, or an extent")))
    library.harvest()
    assert [record.format for record in library.records().values()] == ["UNIMARC", "UNIMARC"]


def test_another_identity_field_starts_the_harvest_afresh(source, library, monkeypatch):
    for n in (1, 2, 3):
        source.put(f"KOHA:{n}", koha(n, str(n % 3 + 1), f"Book {n}"))
    library.harvest(source.url)
    monkeypatch.setenv("DANSRU_IDENTITY_FIELDS", '{"default": "999:c"}')
    library.run("reindex")
    source.delete("KOHA:1")
    library.harvest()
    assert library.titles() == books(2, 3)


def test_the_first_harvest_names_the_layout_of_the_items(source, library):
    source.put("KOHA:1", marc("1", "Title", ("952", "  ", "$aCPL$bCPL$p123$yBK"), ("999", "  ", "$c1$d1")))
    assert "by the layout koha" in library.harvest(source.url).stderr


def test_a_long_harvest_does_not_merge_all_that_it_has_stored_with_each_batch(source, library, monkeypatch):
    monkeypatch.setattr(pace, "BYTES", 1)
    monkeypatch.setattr(pace, "_MERGED_A_SECOND", 0.2)  # six records
    monkeypatch.setattr(transactions, "_LARGE", 0)
    source.fill(18)
    library.harvest(source.url)
    with closing(Store(library.location)) as store, store.reading() as connection:
        assert [entry.records for entry in read_metas(connection)["default"].segments] == [9, 9]
    assert library.run("search", "book", "--count").stdout.strip() == "18"


def test_a_record_past_the_limit_is_rejected_alone(source, library, monkeypatch):
    monkeypatch.setenv("DANSRU_RECORD_BYTES", "500")
    source.fill(1)
    source.put("large", marc("large", "x" * 500))
    assert "Rejected large: record large has" in library.harvest(source.url, status=1).stderr
    assert library.titles() == books(0)


class TestAfterADump:
    @pytest.mark.parametrize("from_the_dump", [True, False])
    @pytest.mark.parametrize(
        ("record", "identifier"),
        [
            pytest.param(
                lambda n: koha(n, str(n % 3 + 1), f"Book {n}"), "KOHA:{}", id="Koha, with others' 001"
            ),
            pytest.param(lambda n: koha(n, "", f"Book {n}"), "KOHA:{}", id="Koha, with no 001"),
            pytest.param(
                lambda n: marc(f"in{n}", f"Book {n}", ("999", "ff", f"$i{UUID[:-1]}{n}")),
                f"oai:folio.example:tenant/{UUID[:-1]}{{}}",
                id="FOLIO",
            ),
            pytest.param(
                lambda n: marc(n, f"Book {n}", ("003", None, "DE-101")), "oai:dnb.de/dnb/{}", id="DNB"
            ),
            pytest.param(lambda n: danmarc(n, f"Book {n}"), "870970-{}", id="DBC"),
        ],
    )
    def test_nothing_is_doubled_and_a_delete_finds_its_record(
        self, source, library, record, identifier, from_the_dump
    ):
        for n in (1, 2, 3):
            source.put(identifier.format(n), record(n))
        library.load(map(record, (1, 2, 3)))
        dumped = stamp(source.now)
        source.delete(identifier.format(1))
        source.delete(identifier.format(8))
        done = library.harvest(source.url, *["--from", dumped] * from_the_dump)
        assert source.lists()[0].get("from") == (dumped if from_the_dump else None)
        assert library.titles() == books(2, 3)
        assert f"deletes of {identifier.format(8)}\n" in done.stderr

    def test_a_delete_is_not_matched_in_another_catalogue(self, source, library):
        library.load([marc("1", "Ours")])
        source.put("oai:x.example:2", marc("2", "Theirs"))
        source.delete("oai:x.example:1")
        library.harvest(source.url)
        assert library.titles() == ["Ours", "Theirs"]

    def test_nor_where_identifiers_do_not_end_in_the_number(self, source, library):
        library.load([marc("1", "One"), marc("2", "Two")])
        source.put("oai:x.example:70", marc("2", "Two"))
        source.delete("oai:x.example:1")
        library.harvest(source.url, "--from", "2024-01-01")
        assert library.titles() == ["One", "Two"]

    def test_a_database_that_is_replaced_is_harvested_afresh(self, source, library):
        for n in range(4):
            source.put(f"oai:x.example:b{n}", marc(f"b{n}", f"Book {n}"))
        source.delete("oai:x.example:b3")
        library.harvest(source.url)
        library.load([marc("b0", "Old"), marc("b3", "Book 3")], "--replace")
        assert "has been replaced" in library.harvest().stderr
        assert library.titles() == books(0, 1, 2)
