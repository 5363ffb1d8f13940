import random
from contextlib import suppress

from lxml import etree

from dansru.marc.iso2709_writer import iso2709, packed_iso2709
from dansru.marc.packing import pack, packed_xml, unpack
from dansru.marc.reading import read
from dansru.marc.record import Field, Format, MarcError, Record
from dansru.marc.xml_writer import Dialect, record_xml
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
