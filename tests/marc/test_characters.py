"""ISO 5426, MARC-8's references, and the indicators of ISO 2709."""

import json
import shutil
import subprocess
import unicodedata

import pytest

from dansru.marc.charsets import iso5426
from dansru.marc.forms.writer import serialised
from dansru.marc.reader import read, read_bytes
from dansru.marc.record import Field, Form, Format, Record
from tests.marc.test_reader import iso
from tests.shared import RECORDS, needs_shared


def unimarc(title, sets=b"0103", type="a"):
    start = b"19990101afrey" if type == "x" else b"19990101d1999    m  y0frey"
    coded = b"  \x1fa" + start + sets.ljust(8) + b"ba"
    return iso((b"001", b"1"), (b"100", coded), (b"200", b"1 \x1fa" + title), leader=f"n{type}m  22")


@pytest.mark.parametrize(
    ("data", "title", "warns"),
    [
        (unimarc(b"for\xc3ets"), "forêts", False),
        (unimarc(b"for\xc3ets", type="x"), "forêts", False),
        (unimarc(b"\x88Les \x89\xeauvres d'\xcaAse"), "\x98Les \x9cŒuvres d'Åse", False),
        (unimarc(b"S\xf9ren", b"010302"), "Søren", False),
        (unimarc("forêts".encode()), "forêts", False),
        (unimarc("Москва".encode(), b"0102"), "Москва", False),
        (unimarc(b"ASCII", b"0102"), "ASCII", False),
        (unimarc("forêts d'été".encode("latin-1")), "forêts d'été", True),
        (unimarc("forêts d'été à".encode("latin-1"), b"01"), "forêts d'été à", False),
        (unimarc(b"\xc2et\xc2e \xff"), "été \ufffd", True),
    ],
    ids=range(10),
)
def test_unimarc_in_its_declared_set_unless_the_bytes_say_otherwise(data, title, warns):
    [found] = read_bytes(data, "f")
    assert (found.record.value("200", "a"), bool(found.warnings)) == (title, warns)


def test_the_file_tells_latin_1_where_a_record_cannot(tmp_path):
    (tmp_path / "f").write_bytes(unimarc(b"\xe9lan") + unimarc(b"l'\xe9t\xe9 \xe0 Paris"))
    assert next(read(str(tmp_path / "f"))).record.value("200", "a") == "élan"
    assert next(read(str(tmp_path / "f"), encoding="iso5426")).record.value("200", "a") == "Ølan"


@pytest.mark.parametrize(
    ("sets", "title", "name"),
    [(b"0102", b"\xed\xcf", "Cyrillic"), (b"0105", b"\xc1", "ISO 5428"), (b"010304", b"\x1bnA", "ISO 5427")],
)
def test_a_declared_set_that_cannot_be_read_is_refused_by_name(sets, title, name):
    [item] = read_bytes(unimarc(title, sets), "f")
    assert name in item.reason


def test_iso_5426_is_as_yaz_has_it(tmp_path):
    if not shutil.which("yaz-marcdump"):
        pytest.skip("yaz-marcdump is not installed")
    # YAZ drops what the set lacks and the no-break space, and leaves the ring before its letter.
    texts = [bytes([byte]) + b"a" for byte in range(0x80, 0x100) if byte not in b"\xa0\xca"] + [b"\xc3\xc2e"]
    (tmp_path / "f").write_bytes(unimarc(b"\x1fa".join(texts)))
    command = ["yaz-marcdump", "-f", "iso5426", "-t", "utf8", "-o", "json", tmp_path / "f"]
    theirs = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert [iso5426.decode(text, []).replace("\ufffd", "") for text in texts] == [
        unicodedata.normalize("NFC", each["a"]) for each in theirs["fields"][-1]["200"]["subfields"]
    ]


@pytest.mark.parametrize(
    ("coding", "written", "meant"),
    [
        (" ", b"G&#x0259;nc&#x0259;", "Gəncə"),
        (" ", b"\xe2e \xe2&#x0259; &#x1D11E; e&#x0301;", "é ə\u0301 \U0001d11e é"),
        (
            " ",
            b"&#x0026;#x0259; &#x001F; &#xD800; &#x110000; &#x;",
            "&#x0259; &#x001F; &#xD800; &#x110000; &#x;",
        ),
        ("a", b"G&#x0259;", "G&#x0259;"),
    ],
)
def test_marc_8s_references(coding, written, meant):
    data = iso((b"001", b"1"), (b"008", b"x" * 40), (b"245", b"00\x1fa" + written), leader=f"nam {coding}22")
    mrk = b"=LDR  %s\n=245  00$a%s" % (data[:24], written)
    for each in [data, mrk] if written.isascii() else [data]:
        assert next(read_bytes(each, "f")).record.value("245", "a") == meant


@needs_shared
def test_no_reference_is_left_in_a_real_file():
    path = RECORDS / "marc21/iso2709/marc8-880.mrc"
    assert path.read_bytes().count(b"&#x") == 13
    assert "&#x" not in str([found.record for found in read(str(path))])


@pytest.mark.parametrize(
    ("format", "given", "two"),
    [
        *[(Format.DANMARC2, *pair) for pair in [("", "00"), ("1", "10"), ("123", "12"), ("1*", "10")]],
        *[(Format.MARC21, *pair) for pair in [("", "  "), ("123", "12"), ("æ1", " 1")]],
    ],
)
def test_iso_2709_has_two_indicators_in_every_field_and_says_so(format, given, two):
    number = Field("001", "00", "\x1fa1") if format is Format.DANMARC2 else Field("001", None, "1")
    losses = []
    data = serialised(Record(format, "", [number, Field("245", given, "\x1faT")]), Form.ISO2709, losses)
    assert data[10:12] == b"22"
    assert data.endswith(b"\x1e%s\x1faT\x1e\x1d" % two.encode())
    assert len(losses) == 1
