"""Catmandu::Z3950, MARC-8, ZOOM's schema option, and the searches of the Bath and US national profiles."""

import random
import shutil
import subprocess
import unicodedata

import pytest
from lxml import etree

from dansru.app.z3950 import messages
from dansru.app.z3950.composition import composition
from dansru.app.z3950.marc8_records import in_marc8
from dansru.marc.charsets import marc8, marc8_writer
from dansru.marc.forms.iso2709_writer import iso2709
from dansru.marc.record import MarcError
from tests.app.conftest import field, marc21
from tests.app.z3950.by_hand import INIT, ber, exchange, search, term
from tests.app.z3950.yaz import hits, yaz, zoomsh

pytestmark = pytest.mark.skipif(not shutil.which("yaz-client"), reason="YAZ is not installed")

BATH = "http://www.collectionscanada.gc.ca/bath/tp-dc-dtd.htm"


def test_catmandu_fetches_each_record_once(catalogue):
    script = """
        eval { require Catmandu::Importer::Z3950 } or exit 9;
        my ($host, $port) = split /:/, $ARGV[0];
        for (["many", "PQF", '@attr 1=4 volume'], ["default", "CQL", "dc.creator=tolkien"]) {
            Catmandu::Importer::Z3950->new(
                host => $host, port => $port, databaseName => $$_[0], queryType => $$_[1], query => $$_[2]
            )->each(sub { print "$_[0]{_id}\\n" });
        }"""
    done = subprocess.run(["perl", "-e", script, catalogue.z3950], capture_output=True, text=True, timeout=60)
    if done.returncode == 9:
        pytest.skip("Catmandu::Z3950 is not installed")
    assert done.stdout.split() == [*(f"n{n}" for n in range(230)), "hobbit"], done.stderr


@pytest.mark.parametrize(
    ("database", "pqf", "found"),
    [
        ("default", '@attr 1=31 @attr 2=104 "1990 1995"', "plural plain"),
        (
            "default",
            '@attr 1=31 @attr 2=104 @attr 3=1 @attr 4=4 @attr 5=100 @attr 6=1 "1989 1990"',
            "hobbit plural",
        ),
        ("default", "@attr 1=4 @attr 3=1 hobbit", "hobbit plain"),
        ("default", '@attr 1=4 @attr 3=1 @attr 4=1 "hobbit, or there"', "hobbit"),
        ("default", '@attr 1=4 @attr 3=1 @attr 4=1 "hobbit or there and back again"', "hobbit"),
        ("default", '@attr 1=4 @attr 3=1 @attr 4=1 "the hobbit"', "hobbit"),
        ("default", "@attr 1=4 @attr 3=1 @attr 5=1 hobb", "hobbit plural plain"),
        ("default", "@attr 1=4 @attr 3=1 hobb", ""),
        ("default", "@attr 1=4 @attr 3=1 @attr 5=101 hob#again", ""),
        ("default", '@attr 1=4 @attr 3=1 @attr 4=6 "hobbit again"', "hobbit"),
        ("default", "@attr 1=4 @prox 0 1 1 2 k 2 @attr 3=1 hobbit lore", "plain"),
        ("default", "@not @attr 1=4 hobbit @attr 1=4 @attr 3=1 hobbit", "inside"),
        pytest.param("default", "@attr 1=4 @attr 3=1 " + "@or a " * 150 + "hobbits", "plural", id="long"),
        ("danish", "@attr 1=4 @attr 3=1 grimme", "book ebook"),
        ("kinds", "@attr 1=1031 bks", "am tm aa ac"),
        ("kinds", "@attr 1=1031 @attr 2=3 @attr 3=3 @attr 4=2 @attr 5=100 @attr 6=1 SER", "as ai ab"),
        ("kinds", "@attr 1=1031 map", "em fm ac"),
        ("kinds", "@attr 1=1031 mus", "cm dm"),
        ("kinds", "@attr 1=1031 rec", "im jm"),
        ("kinds", "@attr 1=1031 vis", "km om rm gm"),
        ("kinds", "@attr 1=1031 com", "mm"),
        ("kinds", "@attr 1=1031 mix", "pc"),
        ("kinds", '@attr 1=1031 @attr 4=105 "mix com ly"', "im mm pc"),
        ("danish", "@attr 1=1031 bks", "book ebook"),
        ("danish", "@attr 1=1031 @attr 2=6 bks", "journal disc"),
        ("danish", "@attr 1=1031 @or ser rec", "journal disc"),
        ("danish", "@attr 1=1031 xe", "ebook"),
    ],
)
def test_searches(catalogue, database, pqf, found):
    answer = catalogue.search(pqf, database, queryType="pqf")
    assert (answer.diagnostics, answer.identities) == ([], found.split())
    assert f": {len(found.split())} hits" in zoomsh(catalogue, f"search {pqf}", database=database)


def fetched(catalogue, tmp_path, *lines, **options):
    yaz(catalogue, f"set_marcdump {tmp_path}/record", *lines, "show 1", **options)
    return (tmp_path / "record").read_bytes()


def read_by_yaz(record):
    """The text of each subfield of a record in MARC-8, as yaz-marcdump reads it."""
    command = ["yaz-marcdump", "-f", "marc8", "-t", "utf8", "-o", "marcxml", "/dev/stdin"]
    root = etree.fromstring(subprocess.run(command, input=record, capture_output=True, check=True).stdout)
    assert root.xpath("//comment()") == []  # its complaints
    texts = (marc8_writer.without_references(one.text) for one in root.iter("{*}subfield"))
    return [unicodedata.normalize("NFC", text) for text in texts]


@pytest.mark.parametrize(
    ("database", "before", "in_marc_8"),
    [
        ("default", [], False),
        ("default", ["negcharset marc-8"], True),
        ("default", ["negcharset MARC8"], True),
        ("OLD", [], True),
        ("old", ["negcharset iso-8859-1"], True),
        ("old", ["negcharset utf-8"], False),
    ],
)
def test_marc_8_for_a_client_that_asks_or_a_database_that_is_set_so(
    catalogue, tmp_path, database, before, in_marc_8
):
    record = fetched(catalogue, tmp_path, "find @attr 1=12 berries", database=database, before=before)
    assert record[9:10] == (b" " if in_marc_8 else b"a")
    assert (b"Bl\xeaab\xb5r p\xeaa \xb2en" if in_marc_8 else "Blåbær på øen".encode()) in record
    if in_marc_8:
        assert read_by_yaz(record) == ["Blåbær på øen", "Война и мир — 東京"]


def test_marc_8_is_for_marc_21_alone(catalogue, tmp_path):
    asked = {"database": "danish", "before": ["negcharset marc-8"]}
    assert b"grimme \xb5lling" in fetched(
        catalogue, tmp_path, "format usmarc", "find @attr 1=12 book", **asked
    )
    assert b"grimme \xe6lling" in fetched(
        catalogue, tmp_path, "format danmarc", "find @attr 1=12 book", **asked
    )


def test_terms_in_marc_8(catalogue):
    agreed = yaz(catalogue, "find blåbær", "find война", "scan @attr 1=4 bl", before=["negcharset marc-8"])
    lines = [
        "find blåbær",
        r"find p\xe5",
        r"find \x1b(NWOJNA\x1b(B",
        r"find bl\xeaab\xb5r",
        "scan @attr 1=4 bl",
    ]
    set_so = yaz(catalogue, *lines, database="old")
    assert (hits(agreed), hits(set_so)) == ([1] * 2, [1] * 4)
    for printed in (agreed, set_so):
        assert "Bl\ufffdab\ufffdr (1)" in printed  # ANSEL's bytes, which are no UTF-8


def test_zoom_asks_for_marc_8(catalogue):
    printed = zoomsh(
        catalogue, "search blåbær", "show 0 1 render;charset=marc8", before=["set charset marc-8"]
    )
    assert "Blåbær på øen" in unicodedata.normalize("NFC", printed)


SCRIPTS = [
    "Ærø, Łódź, Þórr, İzmir, Œuvre © ℗ £ ß €", "Nguyễn Thị Phương, ở Huế", "Dvořák ẹ́ ṩ ǖ",
    "Достоевский, Ёлка, Київ, Ђорђе", "Ὀδύσσεια καί Ελλάς",
    "שָׁלוֹם עולם", "كتاب پارسی",
    "東京 大学 ひらがな 한국 é東",
    "H₂O x² ⁽³⁾₄ж₂", "“quoted” – … 😀", "\x98The \x9cend", "ɛ́ a҉",
]  # fmt: skip


def test_yaz_reads_our_marc_8():
    rng = random.Random(1)
    words = [word for text in SCRIPTS for word in text.split()]
    texts = SCRIPTS + ["".join(rng.choices([*words, " "], k=4)) + "." for _ in range(300)]
    record = in_marc8(iso2709(marc21("1", "Title", *(field("500", text) for text in texts))))
    assert read_by_yaz(record)[1:] == [unicodedata.normalize("NFC", text) for text in texts]
    for text in texts:
        again = marc8_writer.without_references(marc8.text(marc8_writer.encode(text), []))
        assert unicodedata.normalize("NFC", again) == unicodedata.normalize("NFC", text)


@pytest.mark.parametrize(
    ("text", "data"),
    [
        ("t\u0361s", b"\xebt\xecs"),
        ("t\ufe20s\ufe21", b"\xebt\xecs"),
        ("ớ", b"\xe2\xbc"),
        ("a—b", b"a&#x2014;b"),
        ("\u0301a", b"&#x0301;a"),
        ("a\x1b(Nb", b"a&#x001B;(Nb"),
    ],
)
def test_marc_8_bytes(text, data):
    assert marc8_writer.encode(text) == data


def test_a_field_that_outgrows_iso_2709_in_marc_8_is_refused():
    with pytest.raises(MarcError, match="field 500"):
        in_marc8(iso2709(marc21("1", "Title", field("500", "—" * 2000))))


@pytest.mark.parametrize(
    ("options", "shown"),
    [
        ("schema marcxml", "245 04 $a The hobbit"),
        ("schema marcxml;preferredRecordSyntax xml", '<record xmlns="http://www.loc.gov/MARC21/slim"'),
        ("schema usmarc;preferredRecordSyntax usmarc;elementSetName F", "245 04 $a The hobbit"),
        ("schema usmarc;preferredRecordSyntax xml", '<record xmlns="http://www.loc.gov/MARC21/slim"'),
        ("schema xml", '<record xmlns="http://www.loc.gov/MARC21/slim"'),
        ("schema dc;elementSetName dc", "<dc:creator>Tolkien"),
        (f"elementSetName {BATH}", "<creator>Tolkien"),
    ],
)
def test_zoom_s_options(catalogue, options, shown):
    before = [f"set {option}" for option in options.split(";")]
    assert shown in zoomsh(catalogue, "search tolkien", "show 0 1", before=before)


@pytest.mark.parametrize(
    ("schema", "syntaxes", "shown"),
    [
        ("info:srw/schema/1/dc-v1.1", [], b"<dc:creator>Tolkien"),
        ("mods", ["5.105", "5.109.10"], b"<mods"),
        ("marcxml", ["5.10"], b"\x1faTolkien\x1e"),
        ("onix", [], b"\x02\x02\x00\xf4"),  # diagnostic 244
    ],
)
def test_a_schema_s_name_which_yaz_does_not_send(catalogue, schema, syntaxes, shown):
    listed = b"".join(messages.encode("Identifier", messages.OID + syntax) for syntax in syntaxes)
    given = ber("bf8151", ber("81", b"\0"), ber("a2", ber("9f822c", schema.encode())), ber("a4", listed))
    present = ber("b8", ber("9f1f", b"s"), ber("9e", b"\1"), ber("9d", b"\1"), given)
    assert shown in exchange(catalogue, INIT + search(term("tolkien")) + present)


def test_a_database_s_own_specification_goes_before_the_general_one():
    given = {
        "selectAlternativeSyntax": False,
        "generic": {"schemaUri": b"dc"},
        "databaseSpecific": [{"database": b"US", "specification": {"schemaUri": b"mods"}}],
    }
    request = {"complex": messages.decode("Composition", messages.encode("Composition", given))}
    assert [composition(request, None, name).schema for name in ("us", "other")] == ["mods", "dc"]


def test_dublin_core_by_the_bath_profile_s_dtd(catalogue, tmp_path):
    root = etree.fromstring(fetched(catalogue, tmp_path, "format xml", f"elements {BATH}", "find holes"))
    assert root.xpath("/record-list/dc-record/title/text()") == ["The hobbits & their holes"]
    fifteen = "title creator subject description publisher contributor date type format identifier source"
    assert {one.tag for one in root[0]} <= {*fifteen.split(), "language", "relation", "coverage", "rights"}
    assert root.findtext("dc-record/date") == "1990"
