import random
from contextlib import suppress

from lxml import etree

from dansru.marc.forms.iso2709_writer import iso2709, packed_iso2709
from dansru.marc.forms.packing import Packed, pack, packed_xml, unpack
from dansru.marc.forms.xml_writer import Dialect, record_xml
from dansru.marc.identity import identity
from dansru.marc.reader import read, read_bytes
from dansru.marc.record import Field, Format, Found, MarcError, Record
from tests.shared import RECORDS, needs_shared, schema

XSD = {Dialect.MARCXML: "marc/MARC21slim.xsd", Dialect.MARCXCHANGE: "marc/marcxchange-1-1.xsd"}


def hostile_records():
    rng = random.Random(1)

    def text(usual):
        if rng.random() < 0.9:
            return usual
        at = rng.randint(0, len(usual))
        return (
            usual[:at]
            + rng.choice([*'\0\x01\x02\x03\x06\x07\x1e\x1f\r\t<&"@æ\uffffA|', ""])
            + usual[at + rng.randint(0, 1) :]
        )

    for _ in range(3000):
        fields = [
            Field(text("001"), None, text("1")),
            Field(text("245"), text("10"), text("\x1faA & b") + text("\x1fbc")),
        ]
        yield Record(
            rng.choice(list(Format)), text("00000nam a2200000   4500"), fields[:: rng.choice([1, 1, 1, -1])]
        )


def test_the_quick_iso_2709_is_the_plain_one():
    def written(write, given):
        with suppress(MarcError):
            return write(given)

    for record in hostile_records():
        assert written(packed_iso2709, pack(record)) == written(iso2709, record)


def slightly_damaged_files():
    rng = random.Random(2)
    fields = [Field("001", None, "7"), Field("003", None, "DLC"), Field("008", None, "240101s2024")]
    fields += [
        Field.of("100", "1 ", [("a", "Ærø, Åse")]),
        Field.of("245", "10", [("a", "A & b"), ("c", "")]),
        Field.of("650", " 0", [("a", "Ferries"), ("0", "x")]),
    ]
    whole = iso2709(Record(Format.MARC21, "00000nam a2200000   4500", fields))
    slips = [
        b"",
        b"20240101d2024    k",
        "Ã\x86Ã\xb8".encode(),
        "\uffff".encode(),
        b"\xed\xa0\x80",
        b"\x1f\x1f",
    ]
    slips += [bytes([byte]) for byte in b'\0\x01\x1b\x1e\x1f\xe6\n "<A0129']
    for _ in range(300):
        raws = []
        for _ in range(30):
            at = rng.randrange(len(whole) - 1)
            raws.append(whole[:at] + rng.choice(slips) + whole[at + rng.randint(0, 1) :])
        yield b"".join([whole, *raws])


def test_iso_2709_packed_at_once_is_as_when_read_field_by_field(monkeypatch):
    def outcomes():
        for file in slightly_damaged_files():
            for item in read_bytes(file, "file"):
                if isinstance(item, Found):
                    yield type(item.record), identity(item.record), pack(item.record), *item
                else:
                    yield None, item

    quick = list(outcomes())
    monkeypatch.setattr("dansru.marc.forms.iso2709.ordinary_records", lambda raws: {})
    assert [outcome[1:] for outcome in quick] == [outcome[1:] for outcome in outcomes()]
    assert {outcome[0] for outcome in quick} == {Packed, Record, None}


def test_any_record_comes_back_whole():
    for record in hostile_records():
        assert unpack(pack(record)) == record


@needs_shared
def test_the_quick_xml_is_the_plain_xml_and_is_valid():
    real = [
        found.record
        for name in ("danmarc2/pairs/74-records.iso", "marc21/pairs/nonlatin-30.mrc")
        for found in read(str(RECORDS / name))
    ]
    for record in [*real, *hostile_records()]:
        for dialect, xsd in XSD.items():
            quick, plain = (
                etree.fromstring(packed_xml(pack(record), dialect)),
                etree.fromstring(record_xml(record, dialect)),
            )
            assert etree.tostring(quick) == etree.tostring(plain)
            schema(xsd).assertValid(quick)
