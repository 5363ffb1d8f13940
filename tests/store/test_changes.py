import random
import unicodedata

import pytest

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.cql.printer import literal
from dansru.marc.identity import identity
from dansru.marc.reader import read
from dansru.marc.record import Field, Format, Record
from dansru.store import LongSearch
from tests.shared import RECORDS, needs_shared
from tests.store.building import danish, hits, load, tamper


def test_a_snapshot_does_not_see_a_later_change(store):
    load(store, [danish(1, "245 00 *a old")])
    with store.snapshot() as snapshot:
        load(store, [danish(1, "245 00 *a new")], replace=True)
        database = snapshot.database("d")
        [record] = database.records.fetch(database.searcher.search(parse("old")).page(0, 5))
        assert b"old" in record.packed
    assert (hits(store, "old"), hits(store, "new")) == ([], ["1"])


def test_a_failed_load_changes_nothing(store):
    def failing():
        yield danish(2, "245 00 *a new")
        raise OSError

    load(store, [danish(1, "245 00 *a old")])
    with pytest.raises(OSError):  # noqa: PT011
        load(store, failing(), replace=True)
    assert hits(store, "cql.allRecords=1") == ["1"]


def test_identity_is_agency_number_and_format(store):
    marc21 = Record(Format.MARC21, "00000nam a2200000   4500", [Field("001", None, "12")])
    load(
        store, [danish("1 2 *b 870970"), danish("12 *b 710100"), danish("12"), marc21, danish("12 *b 870970")]
    )
    assert sorted(hits(store, "rec.id=12")) == ["12", "12", "710100:12", "870970:12"]
    assert hits(store, "rec.id=870970:12") == ["870970:12"]


def test_a_record_of_very_many_words(store):
    load(store, [danish(1, f"504 00 *a {'filler ' * 70_000} last words"), danish(2, "504 00 *a next")])
    assert (hits(store, '"last words^"'), hits(store, '"words next"')) == (["1"], [])


@pytest.mark.parametrize("words", [["a " * 260_000, "a b"], ["a " * 210_000, "b " * 210_000 + "a b"]])
def test_a_phrase_of_very_common_words_is_a_long_search(store, words):
    load(store, [danish(number, f"504 00 *a {text}") for number, text in enumerate(words)])
    with store.snapshot(quick=True) as snapshot, pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "dansru.store.search.budget.monotonic", lambda: 0
        )  # it is refused before it has taken time
        assert len(snapshot.database("d").searcher.search(parse("no=a"))) == 2
        with pytest.raises(LongSearch):
            snapshot.database("d").searcher.search(parse('no="a b"'))
    assert hits(store, 'no="a b"') == ["1"]


def test_a_volume_follows_its_head_and_a_link_its_authority(store):
    load(store, [danish("v", "014 00 *a h", "245 00 *g 1"), danish("review", "014 00 *a h *x ANM")])
    load(store, [danish("h", "245 00 *a Saga", "100 00 *5 870979 *6 9")])
    assert sorted(hits(store, "ti=saga")) == ["h", "v"]
    load(store, [danish("9 *b 870979", "100 00 *a Blixen", "400 00 *a Dinesen")])
    assert sorted(hits(store, "fo=blixen and fo=dinesen")) == ["h", "v"]
    assert hits(store, "np=dinesen", "d-authorities") == ["870979:9"]
    load(store, [danish("h", "004 00 *r d")])
    assert hits(store, "ti=saga or fo=blixen") == []
    report = store.check("d")
    assert (report.faults, report.notes) == ([], ["v is a part of h, which is missing"])


def test_check_notices_wrong_postings_and_reindex_mends_them(store, location):
    load(store, [danish(1, "245 00 *a one"), danish(2, "245 00 *a two")])
    tamper(
        location, "UPDATE dansru_records SET data = (SELECT data FROM dansru_records WHERE identity = '1')"
    )
    assert "postings of 1 records are wrong (2)" in store.check("d").faults[0]
    store.reindex("d")
    assert store.check("d").faults == []


def test_a_search_stops_at_the_time_limit(store):
    load(store, [danish(1, "245 00 *a one")])
    with store.snapshot(seconds=-1) as snapshot, pytest.raises(Diagnostic, match="diagnostic 47"):
        snapshot.database("d").searcher.search(parse("*e*"))


@pytest.mark.parametrize("seed", range(5))
def test_any_sequence_of_linked_changes_equals_a_fresh_load(store, seed):
    rng, final = random.Random(seed), {}
    for _ in range(12):
        changes = []
        for _ in range(rng.randint(1, 4)):
            number, word = rng.randrange(6), f"w{rng.randrange(8)}"
            key = f"{number} *b {rng.choice([1, 1, 870979])}"
            lines = (
                [f"100 00 *a {word}"]
                if "870979" in key
                else [
                    f"014 00 *a {rng.randrange(6)}",
                    f"245 00 *a {word}",
                    f"700 00 *5 870979 *6 {rng.randrange(6)}",
                ]
            )
            final[key] = danish(key, *(lines if rng.random() < 0.8 else ["004 00 *r d"]))
            changes.append(final[key])
        load(store, changes)
    load(store, final.values(), "fresh")
    found = {
        query: sorted(hits(store, query))
        for query in (f"{index}=w{n}" for index in ("ti", "fo") for n in range(8))
    }
    assert found == {query: sorted(hits(store, query, "fresh")) for query in found}
    assert any(found.values())


@needs_shared
def test_the_german_national_library_s_marc_21(store):
    records = [found.record for found in read(str(RECORDS / "marc21/dnb/zdb-oai.xml"))]
    load(store, records)
    sources = [
        ("in", "022", "alm"),
        ("in", "776", "x"),
        ("in", "780", "x"),
        ("pu", "751", "ag"),
        ("no", "533", "bc"),
        ("ti", "245", "a"),
    ]
    asked = [
        (f'{index}="{literal(value)}"', identity(r))
        for r in records
        for index, tag, codes in sources
        for f in r.tagged(tag)
        for value in f.values(codes)
    ]
    assert len(asked) > 60
    assert [
        query for query, record in asked if record not in hits(store, unicodedata.normalize("NFC", query))
    ] == []


def test_a_record_files_under_its_own_year(store):
    head = danish("head", "008 00 *a 1933")
    load(
        store,
        [
            head,
            danish("volume", "008 00 *a 1999", "014 00 *a head"),
            danish("other", "260 00 *c 1968, cop. 1921"),
        ],
    )
    assert hits(store, "cql.allRecords=1 sortBy dc.date/descending") == ["volume", "other", "head"]


def test_a_book_s_own_title_ranks_above_one_in_its_contents(store):
    titles = [
        ("245 00 *a Digte", "795 00 *a Danmark"),
        ("245 00 *a Danmark *c land og folk",),
        ("245 00 *a Danmark",),
    ]
    load(store, [danish(number, *lines) for number, lines in enumerate(titles)])
    assert hits(store, "cql.serverChoice all/relevant danmark") == ["2", "1", "0"]


def test_an_unchanged_record_is_left_alone(store):
    load(store, [danish(1, "245 00 *a one"), danish(2, "245 00 *a two")])
    load(store, [danish(2, "245 00 *a second"), danish(1, "245 00 *a one")])
    with store.snapshot() as snapshot:
        assert [snapshot.database("d").records.having(number)[0].version for number in "12"] == [1, 2]


@pytest.mark.parametrize("number", ["a\0b", "é" * 5000, "it's; --", "\ud800"], ids=ascii)
def test_any_identity_can_be_stored_and_linked_to(store, number):
    def record(own, *fields):
        return Record(Format.DANMARC2, "", [Field.of("001", "00", [("a", own)]), *fields])

    load(store, [record("volume", Field.of("014", "00", [("a", number)]))])
    load(store, [record(number, Field.of("245", "00", [("a", "Saga")]))])
    assert len(hits(store, "saga")) == 2


def test_replace_swaps_only_what_is_given_records(store):
    book = danish(1, "100 00 *5 870979 *6 9")
    load(store, [book, danish(2), danish("9 *b 870979", "100 00 *a Dinesen")])
    load(store, [danish("9 *b 870979", "100 00 *a Blixen")], replace=True)
    assert (hits(store, "blixen"), hits(store, "dinesen"), len(hits(store, "cql.allRecords=1"))) == (
        ["1"],
        [],
        2,
    )
    load(store, [danish("9 *b 870979", "100 00 *a Osceola"), book], replace=True)
    assert hits(store, "osceola") == hits(store, "cql.allRecords=1") == ["1"]


def test_every_kind_of_heading_is_found_with_its_see_from_forms(store):
    topic = [
        Field("001", None, "t"),
        *(Field.of(t, "  ", [("a", a)]) for t, a in (("150", "Tales"), ("450", "Fables"))),
    ]
    series = danish("s *b 870979", "133 00 *a Den ¤magiske pony", "433 00 *a Maise")
    load(store, [series, Record(Format.MARC21, "00000nz  a2200000n  4500", topic)])
    assert hits(store, "kv=magiske and se=maise and maise", "d-authorities") == ["870979:s"]
    assert hits(store, "em=tales and fables and cql.anywhere=fables", "d-authorities") == ["t"]


def test_no_version_comes_again_after_a_drop(store):
    load(store, [danish(1, "245 00 *a one")])
    store.drop("d")
    load(store, [danish(1, "245 00 *a another")])
    with store.snapshot() as snapshot:
        assert snapshot.database("d").records.having("1")[0].version > 1
