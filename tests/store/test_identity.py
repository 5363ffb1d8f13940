"""No record takes the place of another, and none is doubled."""

from contextlib import closing

import pytest

from dansru.indexes.table.options import Options
from dansru.marc.reader import read
from dansru.store import Store, StoreError
from tests.app.running import dansru
from tests.shared import RECORDS, needs_shared
from tests.store.building import hits, load, marc

EVERYTHING = "cql.allRecords=1"


@pytest.mark.parametrize("type", "uvxywq")
def test_a_record_of_another_type_has_an_identity_of_its_own(store, location, type):
    load(store, [marc(501, "245 $aOwls"), marc(501, "852 $aShelved", type=type)])
    assert hits(store, EVERYTHING) == hits(store, "owls") == ["501"]
    exported = dansru("export", "--to", "line", "--store", location, "--database", "d").stdout
    assert ("Owls" in exported, "Shelved" in exported) == (True, True)
    load(store, [marc(501, type=type, status="d")])
    assert hits(store, "owls") == ["501"]
    assert "Shelved" not in dansru("export", "--to", "line", "--store", location, "--database", "d").stdout


def test_titles_and_holdings_are_replaced_apart_and_dropped_together(store):
    holding = marc(7, "004 1", "852 $bMain", type="x")
    load(store, [marc(1, "245 $aOwls"), holding])
    load(store, [marc(8, "004 1", "852 $bAnnex", type="x")], replace=True)
    assert (hits(store, "item.library=main"), hits(store, "item.library=annex")) == ([], ["1"])
    load(store, [marc(1, "245 $aBats")], replace=True)
    assert hits(store, "bats and item.library=annex") == ["1"]
    store.drop("d")
    load(store, [marc(1, "245 $aBats")])
    assert hits(store, "item.library=annex") == []


@pytest.mark.parametrize(
    ("field", "number", "identity"),
    [
        ("999 $c10$d10", "10", "koha:10"),
        ("999 ff$s1$i0b96a642-5e7f-452d-9cae-9cee66c9a892", "0b96a642-5e7f-452d-9cae-9cee66c9a892", "folio:"),
        ("907 $a.b10084307$bmain", "b10084307", "sierra:.b10084307"),
        ("901 $aocm1$c10$tbiblio", "10", "evergreen:10"),
    ],
)
def test_a_system_s_own_number_stands_in_for_001(store, field, number, identity):
    load(store, [marc("", "245 $aOwls", field), marc(number, "245 $aBats"), marc("x", "245 $aEels", field)])
    load(store, [marc("", "245 $aOwls, changed", field)])
    [owls] = hits(store, "owls")
    assert owls.startswith(identity)
    assert sorted(hits(store, f"rec.id={number}")) == sorted([owls, number, "x"])


def test_a_symphony_copy_number_is_no_identity(store):
    load(
        store,
        [marc("", f"245 $a{title}", "999 $aQA9$wLC$c1$i3900$lSTACKS$mMAIN") for title in ("Owls", "Bats")],
    )
    assert len(hits(store, EVERYTHING)) == 2


def test_a_setting_names_the_identity_field(store, location):
    def book(number, own, title):
        return marc(number, f"245 $a{title}", *[f"950 $a{own}"] * bool(own))

    load(store, [book(1, 2, "Owls"), book(2, 1, "Bats"), book(3, "", "Eels")])
    with closing(Store(location, options=lambda _: Options("950:a"))) as chosen:
        with pytest.raises(StoreError, match="reindex"):
            load(chosen, [book(4, 4, "Cod")])
        chosen.reindex("d")
    load(store, [book(9, 2, "Owls again"), book(9, 3, "Hawks")])  # the database has kept the setting
    assert [hits(store, word) for word in ("owls", "bats", "eels", "hawks")] == [
        ["2"],
        ["1"],
        ["no-950:3"],
        ["3"],
    ]
    assert store.check("d").faults == []


@needs_shared
def test_real_exports(store):
    load(store, [found.record for found in read(str(RECORDS / "marc21/dnb/zdb-sru.xml"))], "zdb")
    assert len(hits(store, EVERYTHING, "zdb")) == 1
    records = [found.record for found in read(str(RECORDS / "systems/exports/koha-marc21-952.mrc"))]
    load(store, records)
    for record in records:
        record.fields.append(marc("", "952 $aCPL$pnew").fields[0])
    load(store, records)
    kept = {
        record.control("001") or record.value("999", "c"): record for record in records
    }  # two share a 001
    assert len(hits(store, EVERYTHING)) == len(kept) == 178
    assert all(hits(store, f"rec.id={record.value('999', 'c')}") for record in kept.values())
