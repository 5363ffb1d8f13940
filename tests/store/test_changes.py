import sqlite3
from contextlib import closing

import pytest

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.marc.record import Field, Format, Record
from tests.store.building import danish, hits, load


def test_a_snapshot_does_not_see_a_later_change(store):
    load(store, [danish(1, "245 00 *a old")])
    with store.snapshot() as snapshot:
        load(store, [danish(1, "245 00 *a new")], replace=True)
        database = snapshot.database("d")
        [record] = database.records(database.search(parse("old")).page(0, 5))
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


def test_check_notices_wrong_postings_and_reindex_mends_them(store):
    load(store, [danish(1, "245 00 *a one"), danish(2, "245 00 *a two")])
    with closing(sqlite3.connect(store.location)) as raw, raw:
        raw.execute("UPDATE records SET data = (SELECT data FROM records WHERE identity = '1')")
    assert "postings of 1 records are wrong (2)" in store.check("d").faults[0]
    store.reindex("d")
    assert store.check("d").faults == []


def test_a_search_stops_at_the_time_limit(store):
    load(store, [danish(1, "245 00 *a one")])
    with store.snapshot(seconds=-1) as snapshot, pytest.raises(Diagnostic, match="diagnostic 47"):
        snapshot.database("d").search(parse("*e*"))
