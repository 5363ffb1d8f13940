import random
from itertools import islice

import pytest
from lxml import etree

from dansru.marc import reader
from dansru.marc.record import Field, Found
from dansru.schemas.marc21 import to_marc21
from dansru.schemas.mods import mods
from tests.schemas.records import marc21, unimarc
from tests.shared import RECORDS, needs_shared, schema
from tests.store.building import danish

BOOK = "008 200131s1999    nyu    job   f000 1 eng d"
NAME, BODY = "name[@type='personal']", "subject[@authority='lcsh']/name[@type='corporate']"
CYRILLIC = ("245 10$6880-01$aVoina i mir", "880 10$6245-01/(N$aВойна и мир")


def texts(record, path):
    root = etree.fromstring(mods(to_marc21(record)).replace(b' xmlns="', b' xmlns:mods="', 1))
    return [getattr(found, "text", found) for found in root.xpath(path)]


def assert_valid(record):
    root = etree.fromstring(mods(to_marc21(record)))
    for version in ("3-3", "3-7"):
        schema(f"mods/mods-{version}.xsd").assertValid(root)


@pytest.mark.parametrize(
    ("fields", "path", "expected"),
    [
        (["245 14$aThe end :$ba tale /$cby X."], "titleInfo/*", ["The ", "end", "a tale"]),
        (["245 10$aEnd /$cby X."], "note[@type='statement of responsibility']", ["by X."]),
        (CYRILLIC, "titleInfo/title", ["Voina i mir", "Война и мир"]),
        (CYRILLIC, "titleInfo/@script", ["Cyrl"]),
        (
            ["100 0_$aHenry$bVIII,$cKing,$d1491-1547."],
            f"{NAME}/namePart",
            ["Henry", "VIII, King", "1491-1547"],
        ),
        (["100 1_$aAusten, Jane."], f"{NAME}/role/roleTerm[@type='text']", ["creator"]),
        (["100 1_$aHill, Ann,$eeditor."], f"{NAME}/role/roleTerm", ["editor"]),
        (["100 1_$aHill, Ann$4aut"], f"{NAME}/role/roleTerm[@authority='marcrelator']", ["aut", "author"]),
        (["700 1_$aHill, Ann"], f"{NAME}/role", []),
        (
            ["111 2_$aSummit$eSteering Group$jauthor."],
            "name/namePart | name/role/*",
            ["Summit Steering Group", "author"],
        ),
        (
            ["700 12$aSand, George,$d1804-1876.$tIndiana."],
            "name | relatedItem[@type='constituent']/*/title",
            ["Indiana"],
        ),
        (
            ["610 10$aUnited States.$bDepartment of Justice."],
            f"{BODY}/*",
            ["United States", "Department of Justice"],
        ),
        (
            ["650 _7$aWater$zMaine$xHistory.$2fast"],
            "subject[@authority='fast']/*",
            ["Water", "Maine", "History"],
        ),
        (["655 _7$aMaps.$2lcgft"], "genre[@authority='lcgft']", ["Maps"]),
        (["050 00$aPR4034$b.P7$aPZ3"], "classification[@authority='lcc']", ["PR4034 .P7", "PZ3"]),
        (["264 _3$aLeeds :$bPrinter", "264 _1$aYork :$bPress,"], "originInfo/publisher", ["Press"]),
        (["264 _3$aLeeds$bPrinter"], "note[@type='manufacture']", ["Leeds : Printer"]),
        (["300 __$a48 p. :$bill. ;$c20 cm"], "physicalDescription/extent", ["48 p. : ill. ; 20 cm"]),
        (["300 __$a48 p.$bill.$c20 cm"], "physicalDescription/extent", ["48 p. : ill. ; 20 cm"]),
        (["541 0_$aA donor", "541 1_$aA shop", "590 __$aLocal"], "note", ["A shop"]),
        (["041 1_$aengfre$hger"], "language[not(@objectPart)]/*", ["eng", "fre"]),
        (
            ["010 __$a  85-1 ", "024 3_$a978", "035 __$a(OCoLC)12"],
            "identifier/@type",
            ["lccn", "ean", "oclc"],
        ),
        (
            ["490 1_$aPapers", "810 1_$aOhio.$tPapers ;$v7"],
            "relatedItem[@type='series']/*/*",
            ["Ohio", "Papers", "7"],
        ),
        (["490 1_$aPapers"], "relatedItem[@type='series']/*/*", ["Papers"]),
        (
            ["856 40$uhttp://example.org/a b[1]%#x#y"],
            "location/url",
            ["http://example.org/a%20b%5B1%5D%25#x%23y"],
        ),
        (["856 40$uhttp://example.org:port/"], "location/url | note/@type", ["electronic location"]),
        (["856 40$uwww.example.org/a"], "location/url", ["www.example.org/a"]),
        ([BOOK], "genre", ["bibliography", "government publication", "fiction"]),
        ([BOOK], "originInfo//*[not(*)]", ["nyu", "1999", "monographic"]),
        (
            [BOOK, "007 cr"],
            "physicalDescription/form | targetAudience",
            ["electronic", "electronic resource", "remote", "juvenile"],
        ),
        (
            ["001 7", "003 DLC", "040 __$aGPO$erda"],
            "recordInfo/* | recordInfo/*/@source",
            ["GPO", "rda", "7", "DLC"],
        ),
    ],
)
def test_marc_21(fields, path, expected):
    assert texts(marc21(*fields), path) == expected


def test_a_serial_s_codes():
    record = marc21("008 200131d19901995dk mr p" + " " * 13 + "dan d", kind="as")
    assert texts(record, "genre | originInfo/*[not(*)]") == [
        "periodical",
        "1990",
        "1995",
        "continuing",
        "Monthly",
    ]


def test_the_other_formats_give_authors_and_no_printer():
    author = "name[role/roleTerm[@type='text']='author']/namePart"
    assert texts(unimarc("700 _1$aAsimov$b, Isaac$4070"), author) == ["Asimov, Isaac"]
    record = danish("1", "100 00 *a Nexø *h Martin *4 aut", "264 00 *f 3 *b Nørhaven", "264 00 *b Klim")
    assert texts(record, f"{author} | originInfo/publisher") == ["Nexø, Martin", "Klim"]


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "marc21/pairs/marc21-lc.xml.gz",
        "marc21/pairs/nonlatin-30.mrc",
        "marc21/dnb/zdb-oai.xml",
        "marc21/broken/pride-and-prejudice-errors.mrc",
        "danmarc2/iso2709/810015-1227.iso",
        "unimarc/bnf-sru-peter.xml",
    ],
)
def test_real_records_are_valid(name):
    records = [one.record for one in islice(reader.read(str(RECORDS / name)), 250) if isinstance(one, Found)]
    assert records
    for record in records:
        assert_valid(record)


@needs_shared
def test_any_fields_give_valid_mods():
    chance = random.Random(1)
    pieces = [
        "http://",
        "a.dk",
        "/",
        ":",
        "%",
        "#",
        "[",
        "]",
        " ",
        "<",
        "&",
        '"',
        "\x01",
        "é",
        "1",
        "@",
        ".",
        "?",
    ]
    tags = [f"{tag:03}" for tag in range(1, 900)] + ["856", "880", "245", "700"] * 40

    def text():
        return "".join(chance.choices(pieces, k=chance.randrange(7)))

    def field():
        tag, indicators = chance.choice(tags), "".join(chance.choices(" 01247x", k=2))
        if tag < "010":
            return Field(tag, None, "".join(chance.choices("acm19 u|<", k=chance.randrange(42))))
        subfields = [(code, text()) for code in chance.choices("aabcdetuuvxz0024", k=chance.randrange(7))]
        return Field.of(tag, indicators, [("6", chance.choice(tags) + "-01/(N"), *subfields])

    assert_valid(marc21(kind="  "))
    for _ in range(200):
        record = chance.choice([marc21, marc21, unimarc])(kind="".join(chance.choices("acegms ", k=2)))
        record.fields += (field() for _ in range(60))
        assert_valid(record)
