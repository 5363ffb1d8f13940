import pytest
from lxml import etree

from benchmarks import conversions
from dansru.marc.linking import expanded
from dansru.marc.record import Field, Format, Record
from dansru.schemas.description import describe
from dansru.schemas.marc21 import to_marc21
from dansru.schemas.mods import mods
from tests.schemas.records import lines, unimarc
from tests.shared import needs_shared
from tests.store.building import danish

HEAD = danish(
    "h *b 9",
    "008 00 *t m *a 1906 *b de *l dan",
    "009 00 *a a *g xx",
    "100 00 *a Nexø *h Martin *4 aut",
    "245 00 *a Den ¤store saga *e af M. Nexø",
    "666 00 *s magi *q Bornholm",
)
VOLUME = danish("v *b 9 *d 20200131", "014 00 *a h", "021 00 *a 87-02-12345-2", "245 00 *g Bind 1 *a Barndom")
WHOLE = expanded(VOLUME, {"9:h": HEAD}.get, {}.get)


def test_a_volume_in_marc_21():
    record = to_marc21(WHOLE)
    fixed = record.control("008")
    assert (record.leader[5:10], len(fixed), fixed[:18], fixed[35:38]) == (
        "nam a",
        40,
        "200131s1906    gw ",
        "dan",
    )
    assert [line for line in lines(record) if line[:3] != "008"] == [
        "001 v",
        "003 9",
        "020   $a8702123452",
        "100 1 $aNexø, Martin$4aut",
        "245 14$aDen store saga$nBind 1$pBarndom$caf M. Nexø",
        "650  7$amagi$2dbcsh",
        "651  7$aBornholm$2dbcsh",
    ]


def test_unimarc_in_marc_21():
    fields = [
        Field("001", None, "1"),
        Field.of("100", "  ", [("a", "19901203a19909999")]),
        Field.of("101", "0 ", [("a", "fre")]),
        Field.of("200", "1 ", [("a", "\x98Le \x9cport"), ("e", "revue")]),
        Field.of("606", "  ", [("a", "Ports"), ("y", "France")]),
    ]
    record = to_marc21(Record(Format.UNIMARC, "00000nas  2200000   450 ", fields))
    assert (record.leader[6:8], record.control("008")[:15]) == ("as", "901203c19909999")
    assert lines(record)[-2:] == ["245 03$aLe port$brevue", "650  4$aPorts$zFrance"]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ("700 _1$aAsimov$b, Isaac$4070", "100 1 $aAsimov, Isaac$4aut"),
        ("702 _1$aMénard,$bJean$4730$4440", "700 1 $aMénard, Jean$4trl$4ill"),
        ("702 _1$aPop$4trad.$4999", "700 1 $aPop$etrad.$4oth"),
        ("712 02$aGallimard$4650", "710 2 $aGallimard$4pbl"),
        ("214 _0$aParis$cSeuil", "264  1$aParis$bSeuil"),
        ("214 _3$aMayenne$cFloch", "264  3$aMayenne$bFloch"),
        ("434 _1$tBulletin$x1153-995X", "780 05$tBulletin$x1153-995X"),
        ("436 _1$aAnnales", "780 04$tAnnales"),
        ("446 _1$tBulletin$iAntiquités", "785 06$tBulletin. Antiquités"),
        ("453 _1$aSand$tIndiana$cLondon$nPenguin$d1994", "767 0 $aSand$tIndiana$dLondon : Penguin, 1994"),
        (
            "461 _1$1001b7$1011  $a0250-7528$12001 $aŒuvres$v4$1700 1$aSand$bGeorge",
            "773 0 $wb7$x0250-7528$tŒuvres$g4$aSand, George",
        ),
        ("410 _0$1$aBilans", "760 0 $tBilans"),
        ("606 __$aPorts$yFrance$2rameau", "650  7$aPorts$zFrance$2rameau"),
    ],
)
def test_a_unimarc_field_in_marc_21(given, expected):
    assert lines(to_marc21(unimarc(given)))[2:] == [expected]


def test_a_volume_s_printer_is_not_merged_with_its_publisher():
    head = danish("h", "264 00 *f 1 *a Aarhus *b Klim")
    volume = danish("v", "014 00 *a h", "264 00 *c 2020", "264 00 *f 3 *a Viborg *b Nørhaven")
    assert sorted(lines(to_marc21(expanded(volume, {"h": head}.get, {}.get)))[2:]) == [
        "264  1$aAarhus$bKlim$c2020",
        "264  3$aViborg$bNørhaven",
    ]


def test_845_is_a_series_unless_its_authority_is_missing():
    record = danish("1", "845 00 *a Ringenes herre *v 2 *b x", "845 00 *5 870979 *6 134990988 *v 3")
    assert [s.text for s in describe(record) if s.type == "dkdcplus:series"] == ["Ringenes herre ; 2"]
    assert lines(to_marc21(record))[2:] == ["830  0$aRingenes herre$v2"]


def test_a_volume_in_mods_and_dkabm():
    root = etree.fromstring(mods(to_marc21(WHOLE)))
    assert [part.text for part in root.find("{*}titleInfo")] == ["Den ", "store saga", "Bind 1", "Barndom"]
    assert root.findtext("{*}identifier[@type='isbn']") == "8702123452"
    assert {
        ("dc:title", "", "Den store saga. Barndom"),
        ("dc:creator", "dkdcplus:aut", "Martin Nexø"),
        ("dc:language", "", "Dansk"),
        ("dc:type", "dkdcplus:BibDK-Type", "Bog"),
    } <= set(describe(WHOLE))


@needs_shared
def test_agreement_with_dbc():
    least = {
        "title": 0.95,
        "publisher": 0.95,
        "ISBN": 0.95,
        "language code": 0.95,
        "abstract": 0.95,
        "subject": 0.9,
        "date": 0.9,
        "type": 0.85,
        "names": 0.85,
    }
    shares = {
        kind: both / theirs for kind, (both, theirs, _) in conversions.agreement(conversions.dkabm()).items()
    }
    assert {kind: shares[kind] for kind in least if shares[kind] < least[kind]} == {}


@needs_shared
def test_agreement_with_the_library_of_congress():
    counts = conversions.lc_agreement()
    for name in ("MODS", "MODS, strict"):
        both, theirs, ours = counts[name]
        assert both / theirs >= 0.9
        assert both / ours >= 0.9
    both, theirs, _ = counts["Dublin Core"]
    assert both / theirs >= 0.9


def test_marc_21_fields_are_well_formed():
    head = danish("h", "260 00 *a London *b Chester *c 2002-", "300 00 *a bind *c 31 cm")
    volume = danish(
        "v", "014 00 *a h", "100 00 *5 870979 *6 1 *4 aut", "245 00 *g 2 *a Om \\love\\", "260 00 *c 2003",
        "300 00 *a 48 sider", "710 00 *c Styrelsen *c Kontoret", "795 00 *a Et *a To",
    )  # fmt: skip
    assert lines(to_marc21(expanded(volume, {"h": head}.get, {}.get)))[2:] == [
        "245 00$aOm love$n2",
        "260   $aLondon$bChester$c2003",
        "300   $a48 sider$c31 cm",
        "710 2 $aStyrelsen$bKontoret",
        "740 02$aEt",
        "740 02$aTo",
    ]


def test_the_german_national_library_s_fields_are_shown():
    fields = [
        Field.of("022", "  ", [("l", "0028-0836"), ("m", "1476-4687")]),
        Field.of("250", "  ", [("a", "Online-\n  Ausg.")]),
        Field.of("533", "  ", [("a", "Mikrofilm"), ("b", "Leipzig"), ("c", "DNB")]),
        Field.of("751", "  ", [("a", "Frankfurt"), ("g", "Oder")]),
    ]
    record = Record(Format.MARC21, "00000nas a2200000   4500", fields)
    assert {"Online- Ausg.", "Mikrofilm, Leipzig, DNB", "Frankfurt, Oder"} <= {
        s.text for s in describe(record)
    }
    assert {"1476-4687", "Mikrofilm Leipzig DNB", "Oder"} <= set(etree.fromstring(mods(record)).itertext())


def test_an_authority_is_described_by_its_heading():
    fields = [
        Field.of("200", " 1", [("a", "Sand"), ("b", "George")]),
        Field.of("400", " 1", [("a", "Dupin")]),
    ]
    assert describe(Record(Format.UNIMARC, "00000nx   2200000   450 ", fields))[1:] == [
        ("dc:title", "", "Sand, George"),
        ("dcterms:alternative", "", "Dupin"),
    ]
