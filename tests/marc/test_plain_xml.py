"""The short cut for plain XML agrees with the reader, or leaves the record to it."""

import gzip
import random
import re

import pytest

from dansru.marc.forms.packing import Packed, pack
from dansru.marc.forms.plain_xml import plain_record
from dansru.marc.reader import read_bytes
from tests.shared import RECORDS, needs_shared

RECORD = """
<m:record xmlns:m="http://www.loc.gov/MARC21/slim" format="MARC21" >
  <m:leader>00000nam a2200000   4500</m:leader>
  <m:controlfield tag="001"> 1&amp;lt;"></m:controlfield>
  <m:datafield ind1="1" ind2=" " tag="245">
    <m:subfield code="a">"> Blå &lt;b&gt; </m:subfield><m:subfield code="ø"></m:subfield>
    <m:subfield code="c">two\r\nlines &quot;&gt;</m:subfield>
  </m:datafield>
  <m:datafield tag="500" ind1=" " ind2=" "></m:datafield>
</m:record>
"""
ORDINARY = (
    '<record><leader>00000nam a2200000   4500</leader><controlfield tag="001">1</controlfield>'
    '<controlfield tag="008">240101s2024</controlfield><datafield tag="245" ind1="1" ind2="0">'
    '<subfield code="a">Blå &amp; grå</subfield><subfield code="c"></subfield></datafield>'
    '<datafield tag="100" ind1="1" ind2=" "><subfield code="a">20240101d2024    k</subfield>'
    "</datafield></record>"
)
PIECES = [
    *"<>&\"' \t\n\r/=a:\x1f\x1e\x00\x85\xa0\ufffe",
    "&#229;",
    "&x;",
    "]]>",
    "<b/>",
    ' ind3="1"',
    ' tag="1"',
]


@pytest.fixture(autouse=True)
def long_way(monkeypatch):
    monkeypatch.setattr("dansru.marc.forms.xml_reader.plain_record", lambda raw, place: None)


def agrees(raw):
    """Whether the short cut took it."""
    if found := plain_record(raw, ""):
        [expected] = read_bytes(raw, "")
        assert pack(found.record) == pack(expected.record), raw
        assert found.record.tagged("001", "245") == expected.record.tagged("001", "245"), raw
        assert found == expected._replace(place=""), raw
    return bool(found)


def test_on_a_record_and_on_that_record_with_faults():
    chance, taken = random.Random(1), 0
    assert agrees(RECORD.encode())
    assert agrees(RECORD.replace("m:", "").encode())
    for _ in range(3000):
        at = chance.randrange(RECORD.index("format="), len(RECORD))
        taken += agrees((RECORD[:at] + chance.choice(PIECES) + RECORD[at + chance.randrange(2) :]).encode())
    assert 100 < taken < 1500


def test_on_a_record_that_is_packed_at_once_with_any_one_fault():
    assert isinstance(plain_record(ORDINARY.encode(), "").record, Packed)
    tags = re.findall("<[^>]*>", ORDINARY)
    for at in range(len("<record>"), len(ORDINARY)):
        for piece in [*PIECES, *"0x#æ", "", *(tags if ORDINARY[at] == "<" else ())]:
            for end in {at, at + 1, ORDINARY.index(">", at) + 1}:
                agrees((ORDINARY[:at] + piece + ORDINARY[end:]).encode())
    for tag in ("200", "004", "00A", "FMT"):
        for old in ("100", "245", "008"):
            assert agrees(ORDINARY.replace(f'"{old}"', f'"{tag}"').encode())


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "systems/oai/alma-first-page.xml",
        "systems/oai/libris-includehold.xml",
        "systems/oai/symphony-pennstate-bad-utf8.xml.gz",
        "systems/oai/dbc-metadata-only.xml",
        "marc21/dnb/zdb-oai.xml",
    ],
)
def test_on_real_records(name):
    data = (RECORDS / name).read_bytes()
    data = gzip.decompress(data) if name.endswith(".gz") else data
    records = re.findall(rb"(?s)<(?:\w+:)?record [^>]*>\s*<(?:\w+:)?leader.*?record>", data[:300_000])
    assert sum(map(agrees, records)) > len(records) / 2
