"""A record's format: as detected, as labelled, and in DBC's MarcJSON."""

import json

import pytest
from lxml import etree

from dansru.marc.detection import is_danmarc3, is_plainly_marc21
from dansru.marc.forms import packing
from dansru.marc.forms.iso2709_writer import iso2709, packed_iso2709
from dansru.marc.forms.writer import serialised
from dansru.marc.forms.xml_writer import Dialect
from dansru.marc.identity import is_deletion
from dansru.marc.reader import read, read_bytes
from dansru.marc.record import Damaged, Field, Form, Format, Found, Record
from tests.shared import RECORDS, needs_shared

MARC21, UNIMARC = Format.MARC21, Format.UNIMARC
FIXED = "008 090108s2008    pe c          000 j spa c"
CODED = "100 $a20110721d2008    m  y0frey50      ba"


def record(*lines, type="a"):
    fields = [
        Field(line[:3], None if line < "010" else "  ", line[4:].replace("$", "\x1f"))
        for line in ("001 1", *lines)
    ]
    return Record(MARC21, f"00000n{type}m a2200000   4500", fields)


def formats(records, form):
    data = b"".join(serialised(each, form, []) for each in records)
    return [found.record.format for found in read_bytes(data, "f")]


FORMS = [Form.ISO2709, Form.MARCXML, Form.JSON, Form.LINE]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("given", "format"),
    [
        (record(FIXED, CODED, "245 $aT"), MARC21),
        (record(CODED, "245 $aT"), MARC21),
        (record(FIXED, "200 $aLocal", "245 $aT", "260 $aLima$bCasa"), MARC21),
        (record(FIXED, "040 $aDLC$cDLC", CODED, "151 $aPeru", "651 $aPeru", type="z"), MARC21),
        (record(FIXED, CODED, "101 $afre", "200 $aT", "210 $aParis$cSeuil"), UNIMARC),
        (record(FIXED, "101 $afre", "200 $aT"), UNIMARC),
        (record(CODED, "101 $afre", "200 $aT", "245 $aStray"), UNIMARC),
        (record(FIXED, CODED, "152 $aAFNOR", "245 $aWilde$tPlays", "801 $aFR", type="x"), UNIMARC),
    ],
    ids=range(8),
)
def test_all_the_signs_are_weighed(given, format, form):
    assert formats([given], form) == [format]
    assert is_plainly_marc21(given) == (format is MARC21)


@pytest.mark.parametrize("form", FORMS)
def test_a_record_that_shows_too_little_has_the_format_of_its_file(form):
    for doubtful in (record(), record(CODED)):
        assert not is_plainly_marc21(doubtful)
        for plain, format in ((record("245 $aT"), MARC21), (record("200 $aT"), UNIMARC)):
            assert formats([doubtful, doubtful, plain, doubtful], form) == [format] * 4
    mixed = [record("245 $aT"), record("245 $aT"), record("200 $aT"), record()]
    assert formats(mixed, form) == [MARC21, MARC21, UNIMARC, MARC21]


@needs_shared
def test_kohas_stray_100_does_not_make_unimarc():
    records = [found.record for found in read(str(RECORDS / "systems/exports/koha-marc21-952.mrc"))]
    assert [each.format for each in records] == [MARC21] * 179
    assert [is_plainly_marc21(each) for each in records if "frey50" in each.value("100", "a")] == [True] * 8


@pytest.mark.parametrize("title", ["Plain", "With a&#9;tab, so packed as JSON"])
@pytest.mark.parametrize(
    ("label", "format", "written"),
    [
        ("Ibermarc", MARC21, "Ibermarc"),
        ("danMARC3", Format.DANMARC2, "danMARC3"),
        ("Marc 21", MARC21, "MARC21"),
        ("Our &quot;own", MARC21, "Our__own"),
    ],
)
def test_a_declared_format_is_kept(label, format, written, title):
    field = f'<datafield tag="245" ind1="0" ind2="0"><subfield code="a">{title}</subfield></datafield>'
    xml = f'<record format="{label}"><leader>00000nam a2200000   4500</leader>{field}</record>'
    [found] = read_bytes(xml.encode(), "f")
    packed = packing.pack(found.record)
    plain = packing.pack(Record(format, found.record.leader, found.record.fields))
    assert packing.unpack(packed) == packing.unpack_some(packed, {format: "245"}) == found.record
    assert packing.packed_format(packed) is format
    assert packing.field_texts(packed) == packing.field_texts(plain)
    assert packed_iso2709(packed) == iso2709(found.record)
    assert packing.packed_xml(packed, Dialect.MARCXML) == packing.packed_xml(plain, Dialect.MARCXML)
    for out in packing.packed_xml(packed, Dialect.MARCXCHANGE), serialised(found.record, found.form, []):
        assert etree.fromstring(out).get("format") == written


FIELDS = [Field("001", "00", "\x1fa7\x1fb870970"), Field("245", "00", '\x1faBlå {"fields": @0')]
LEADER = "00000n    2200000   4500"


def marcjson(key="indicator", shape=list, **before):
    fields = [
        {
            "name": f.tag,
            key: shape(f.indicators),
            "subfields": [{"name": c, "value": v} for c, v in f.subfields],
        }
        for f in FIELDS
    ]
    return {**before, "fields": fields, "leader": shape(LEADER)}


def wrapped(content, **more):
    return {"recordId": {"bibliographicRecordId": "7"}, "trackingId": "{7:8}-[", **more, "content": content}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    "content", [marcjson(), marcjson("indicators", str), marcjson(format="danMARC2", type="B")]
)
def test_marcjson_in_its_wrappers(content, indent):
    service = [wrapped(content, deleted=False) | {"modified": "2025"}] * 2
    for values in (
        [content] * 2,
        [[content] * 2],
        service,
        [{"records": service}],
        [{"found": service, "missing": []}],
    ):
        text = "\n".join(json.dumps(value, indent=indent) for value in values)
        records = [found.record for found in read_bytes(text.encode(), "f")]
        assert records == [Record(Format.DANMARC2, LEADER, FIELDS)] * 2


@pytest.mark.parametrize("content", [marcjson(), marcjson(id=7)])
def test_a_wrapper_may_call_its_record_deleted(content):
    service = [
        wrapped(content),
        wrapped(content, deleted=True),
        wrapped(content) | {"deleted": True},
        wrapped(content),
    ]
    for value in {"found": service}, service:
        items = read_bytes(json.dumps(value).encode(), "f")
        assert [is_deletion(found.record) for found in items] == [False, True, True, False]


def test_no_wrapper_and_no_cut_goes_unnoticed():
    whole = json.dumps({"records": [wrapped(marcjson()), wrapped("PD94bWw="), wrapped(marcjson())]}).encode()
    assert [type(item) for item in read_bytes(whole, "f")] == [Found, Damaged, Found]
    whole = json.dumps({"records": [wrapped(marcjson())] * 2}).encode()
    for end in range(whole.index(b'"fields"') + 9, len(whole)):
        assert Damaged in map(type, read_bytes(whole[:end], "f")), whole[:end]


@needs_shared
def test_dbcs_own_files():
    def records(name):
        return [found.record for found in read(str(RECORDS / "danmarc2" / name))]

    assert records("marcjson/small-indicator-list.json") == records("marcjson/small-indicators-string.json")
    assert [each.value("001", "a") for each in records("marcjson")] == [
        *("%s", "30769430", "30769431", "43752022", "50129691", "50129691")
    ]
    assert [is_danmarc3(each) for each in records("danmarc3")] == [True] * 4
    assert not any(map(is_danmarc3, records("recent")))
