"""Real exports: the items are those that a plain reading of the fields gives."""

import functools
from collections import Counter

import pytest

from dansru.marc.forms.packing import pack
from dansru.marc.holdings import HoldingsRules, is_holdings_record
from dansru.marc.reader import read
from dansru.marc.record import Found
from tests.shared import RECORDS, needs_shared

pytestmark = needs_shared
AUTO = HoldingsRules()


@functools.cache
def records(path):
    return [found.record for found in read(str(RECORDS / path)) if isinstance(found, Found)]


def subfields(record, *tags):
    return [{code: value.strip() for code, value in field.subfields} for field in record.tagged(*tags)]


# Each reading gives barcode, library, location, call number and status.
def koha(record):
    for f in subfields(record, "952"):
        out = "q" in f or any(f[code] != "0" for code in "014")
        status = "unavailable" if out else "available" if f["7"] == "0" else "reference"
        yield f.get("p", ""), f.get("b", ""), f.get("c", f.get("8", "")), f.get("o", ""), status


def marc21(record):
    places = {f.get("8"): f for f in subfields(record, "852")}
    for f in subfields(record, "876"):
        place = places.get(f.get("0"), {})
        call = " ".join(place[code] for code in "khi" if code in place)
        yield f["p"], place.get("b", ""), place.get("c", ""), call, "unknown"


def alma(record):
    for f in subfields(record, "AVA"):
        yield from [("", f["b"], f["j"], f["d"], f["e"])] * int(f["f"])


def evergreen(record):
    for f in subfields(record, "852"):
        yield f["g"], f["d"], f["a"], f["c"], "available" if f["n"] == "Available" else "unavailable"


def polaris(record):
    for f in subfields(record, "852"):
        yield f["p"], f["a"], f["b"], f["h"], "available" if f["r"] == "In" else "unavailable"


def symphony_926(record):
    for f in subfields(record, "926"):
        yield "", f["a"], f["b"], f["c"], "unavailable" if f["b"] == "CHECKEDOUT" else "available"


def symphony(record):
    for f in subfields(record, "999"):
        status = {None: "available", "RESERVE-PA": "reference", "DISPLAY": "unknown"}.get(
            f.get("k"), "unavailable"
        )
        if status != "unavailable" and (f["t"].startswith("REF") or f["l"].startswith("RESERVE")):
            status = "reference"
        yield f["i"], f["m"], f["l"], f["a"], "unavailable" if f["l"] == "ON-ORDER" else status


EXPORTS = {
    "exports/alma-publish-852-876.xml": ("marc21", marc21),
    "exports/alma-sru-ava.xml": ("alma", alma),
    "exports/evergreen-available.xml": ("evergreen-sru", evergreen),
    "exports/evergreen-mfhd.xml": ("marc21", marc21),
    "exports/evergreen-on-loan.xml": ("evergreen-sru", evergreen),
    "exports/koha-available.xml": ("koha", koha),
    "exports/koha-marc21-952.mrc": ("koha", koha),
    "exports/koha-on-loan.xml": ("koha", koha),
    "exports/oclc-bib-and-mfhd.mrc": ("marc21", marc21),
    "exports/oclc-mfhd-before-bib.mrc": ("marc21", marc21),
    "exports/polaris-on-loan.xml": ("polaris", polaris),
    "exports/symphony-926.xml": ("symphony-926", symphony_926),
    "exports/voyager-mfhd.mrc": ("marc21", marc21),
    "oai/libris-includehold.xml": ("marc21", marc21),
    "oai/symphony-pennstate-bad-utf8.xml.gz": ("symphony", symphony),
}


def test_no_export_is_left_out():
    assert {f"exports/{path.name}" for path in (RECORDS / "systems/exports").iterdir()} <= set(EXPORTS)


@pytest.mark.parametrize("chosen", [False, True], ids=["auto", "chosen"])
@pytest.mark.parametrize("path", EXPORTS)
def test_items_are_those_of_a_plain_reading(path, chosen):
    layout, reading = EXPORTS[path]
    rules = HoldingsRules(layout) if chosen else AUTO
    export = records(f"systems/{path}")
    assert {rules.layout_of(record) for record in export} - {None} == {layout}
    for record in export:
        holdings = rules.holdings(record)
        items = [
            (i.barcode, i.library, i.location, i.call_number, i.status) for h in holdings for i in h.items
        ]
        assert Counter(items) == Counter(reading(record))
        assert not rules.undecided(record)
        assert not rules.is_suppressed(record)
        public = rules.public(record)
        assert rules.holdings(public) == holdings
        assert rules.public(public) is public
        assert rules.may_apply(pack(record)) or (public is record and not holdings)


@pytest.mark.parametrize(
    ("path", "tag", "codes"),
    [
        ("exports/koha-on-loan.xml", "952", "xegvlmn"),
        ("exports/koha-marc21-952.mrc", "952", "xegvlmn"),
        ("oai/symphony-pennstate-bad-utf8.xml.gz", "999", "opnq19"),
        ("exports/alma-publish-852-876.xml", "", ""),  # its 952 $e is not Koha's
    ],
)
def test_just_the_private_subfields_go(path, tag, codes):
    for record in records(f"systems/{path}"):
        wanted = [[s for s in f.subfields if f.tag != tag or s[0] not in codes] for f in record.fields]
        assert [field.subfields for field in AUTO.public(record).fields] == wanted


def test_separate_records_give_a_title_its_holdings():
    export = records("systems/exports/oclc-bib-and-mfhd.mrc")
    found = []
    for title in export[::2]:
        number = title.control("001").strip()
        attached = [r for r in export if is_holdings_record(r) and r.control("004").strip() == number]
        [holding] = AUTO.holdings(title, attached)
        found.append((holding.institution, holding.statements, [item.volume for item in holding.items]))
    assert ("LFM", ["V.1", "V.2", "V.3"], ["V.1", "V.2", "V.3"]) in found


def test_statements():
    [record] = records("systems/exports/voyager-mfhd.mrc")
    assert AUTO.holdings(record)[0].statements == [f["a"] for f in subfields(record, "866")]
    last = records("systems/exports/evergreen-mfhd.xml")[-1]
    assert AUTO.holdings(last)[0].statements[0] == "v.18:no.4 (2007:Feb.)"


def test_each_zdb_record_is_one_library_s_holding():
    title, *attached = records("marc21/dnb/zdb-sru.xml")
    assert [h.library for h in AUTO.holdings(title, attached)] == [r.value("852", "a") for r in attached]


def test_danish_copies():
    statuses = Counter()
    for record in records("danmarc2/iso2709/810015-1227.iso"):
        fields = subfields(record, "096", "097", "098", "099")
        items = [item for holding in AUTO.holdings(record) for item in holding.items]
        assert len(items) == sum(any(f.get(code) for code in "abcflrux") for f in fields)
        statuses.update((item.note, item.status) for item in items)
    assert statuses["Kan ikke hjemlånes", "reference"] > 1000
    assert {status for _, status in statuses} == {"reference", "unknown"}


@pytest.mark.parametrize("path", ["systems/oai/alma-first-page.xml", "marc21/pairs/nist-sp-utf8.mrc"])
def test_records_without_items_are_passed_over(path):
    assert [record for record in records(path) if AUTO.may_apply(pack(record))] == []
