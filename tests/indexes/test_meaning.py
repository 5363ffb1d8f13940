"""What people mean by what they type. Each case is a query, and the records that it must find."""

from contextlib import closing

import pytest

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.indexes.table.options import Options
from dansru.marc.reader import read
from dansru.marc.record import Format
from dansru.store import Store
from tests.shared import RECORDS, needs_shared
from tests.store.building import danish, hits, load, marc


def dated(number, dates, *lines):
    return marc(number, f"008 200101{dates}xx {' ' * 17}eng d", *lines)


MARC_21 = [
    marc(
        "emma",
        "100 1$aAusten, Jane,$d1775-1817.",
        "245 10$aEmma /$cedited by R. Chapman.",
        "260 $bPenguin,$c1966.",
    ),
    marc("life", "245 10$aJane Austen :$ba life", "600 10$aAusten, Jane", "020 $a9781861972712"),
    marc("tales", "100 1$aAndersen, H. C.$q(Hans Christian)", "245 10$aTales", "250 $aDeluxe edition"),
    marc("college", "110 2$aAarhus University", "245 00$aAachen im Bild", "780 00$tEarlier paper"),
    marc("bees", "100 1$aO'Dowell, Ann", "245 14$aThe beekeeper’s handbook", "586 $aHoney prize"),
    marc("garden", "245 00$aDas Garten-Lexikon der Welt", "100 1$aKrüger, Søren"),
    marc("garden2", "245 00$aGartenlexikon", "100 1$aKrueger, Paul", "700 1$aMüller, Max$tSongs"),
    marc("herons", "245 00$aHerons & harbours", "100 1$aMyller, Rolf"),
    marc("comma", "245 00$aHerons, harbours", "650 0$aWater quality$zNortheastern States."),
    marc("cpp", "245 00$aZug im Bild", "650 0$aC++ (Computer program language)", "050 $aQA76.73$b.C15"),
    marc("c", "245 00$aÜber Århus", "650 0$aC (Computer program language)", "050 $aQA9"),
    marc("sharp", "245 00$aประวัติศาสตร์เมืองเชียงใหม่", "650 0$aC# (Computer program language)", "050 $aQA300"),
    marc("dc", "245 00$aكتاب علي", "651 0$aWashington (D.C.)", "050 $aQA1000", "010 $a   68021733 //r85"),
    marc("fish", "050 $aSH351.H5$bT67 2004", "010 $a   79004512 ", "035 $a(OCoLC)ocm00012345"),
    marc("report", "086 $aY 4.G 74/7:S.HRG.110-12", "088 $aNASA/TM-2004-1", "610 2$aSenate.$tRules"),
    dated("hijri", "s1999    ", "260 $c1420 [1999]"),
    dated("sixties", "s196u    "),
    dated("open", "c19909999"),
    dated("guess", "q19401945"),
    marc("linked", "100 1$aTwain, Mark$0http://id.loc.gov/authorities/names/n79021164"),
    marc("other", "100 1$aTwain, Shania$0(DE-588)n79021164"),
    marc(
        "a1",
        "003 DLC",
        "010 $an  79021164 ",
        "100 1$aTwain, Mark.$tEssays",
        "400 1$aClemens, Samuel",
        type="z",
    ),
    marc("doyle", "100 1$aDoyle, Arthur Conan,$cSir", "700 1$aConan, Neal", "650 $aBridges$0(DE-101)a2"),
    marc("a2", "110 2$aUnesco", "410 2$aOnuesc", type="z"),
    marc("a3", "150 $aBees$xDiseases", type="z"),
    marc("a4", "151 $aFunen", type="z"),
    marc("a5", "155 $aThrillers", type="z"),
]
UNIMARC = [
    marc(
        "u",
        "200 1$aFondation",
        "700  1$aAsimov$bIsaac$3027",
        "410 $tPrésence du futur",
        "440 $12001 $aGazette",
        format=Format.UNIMARC,
    ),
    marc("027", "200  1$aAsimov$bIsaac", "400  1$aFrench$bPaul", type="x", format=Format.UNIMARC),
]
DANISH = [
    danish("1 *b 870970", "100 00 *a Blixen *h Karen", "245 00 *a Aage", "666 00 *s hest", "009 00 *a a"),
    danish(
        2, "100 00 *A lacour *a La Cour *h Paul", "245 00 *a Zoo", "665 00 *e pony", "710 00 *a Kor *h Messe"
    ),
    danish(3, "100 00 *a Kjærgård *h Søren", "845 00 *5 870979 *6 9", "021 00 *b brugsretskategori: C"),
    danish("4 *f e", "245 00 *a Sange", "710 00 *a Kor *h Messe", "110 00 *a Rådet"),
    danish("9 *b 870979", "133 00 *a Den magiske pony"),
]
CASES = {
    "m": {
        'fo="jane austen"': "emma",
        'dc.creator="Jane Austen 1775-1817"': "emma",
        'fo="conan doyle" and fo="sir arthur conan doyle"': "doyle",
        'fo="neal doyle" or fo="conan arthur" or em=onuesc': "",
        'fo="hc andersen"': "tales",
        'fo="^Austen, J.*" and ti="^Emma /*" and ti=="Emma.*"': "emma",
        'ti="herons and*"': "herons",
        'em="C++*"': "cpp",
        '9781861972712* and ib="1861972717 (pbk.)*"': "life",
        "bath.lccn=79-4512*": "fish",
        'lcc="qa76 .73" and lcc>QA76': "cpp",
        'fo adj "jane austen"': "",
        'fo="university aarhus"': "",
        'em="jane austen"': "life",
        'fo="h.c. andersen" and fo="hans christian andersen"': "tales",
        '"jane austen"': "emma life",
        '"emma austen"': "emma",
        'cql.serverChoice adj "emma austen"': "",
        'ti="life jane"': "",
        'ti scr "life jane"': "life",
        'cql.anywhere="austen penguin" not "a life"': "emma",
        '"emma 1966" and "emma penguin" and "emma chapman" and "emma^"': "emma",
        "9781861972712": "life",
        '"1861972717 (pbk.)" and is="9781861972712 (pbk.)" and nr all "978-1-86197-271-2 (pbk.)"': "life",
        'beekeepers and odowell and "o`dowell" and "oʼdowell" and ti="the beekeepers handbook"': "bees",
        'ti="beekeeper handbook"': "",
        """ti=="beekeepers handbook" and ti="beekeeper's handbook^\"""": "bees",
        "gartenlexikon": "garden garden2",
        "garten-lexikon": "garden garden2",
        'ti="^das gartenlexikon der welt^"': "garden",
        "krueger": "garden garden2",
        "krüger": "garden garden2",
        "soeren and søren and soren": "garden",
        "müller": "garden2",
        'ti="herons and harbours" and ti all "herons og harbours" and ti=="herons et harbours"': "herons",
        'ti="herons & harbours"': "herons comma",
        "ti=and": "",
        'em="C++"': "cpp",
        'em="C#"': "sharp",
        "เชียงใหม่ and เชียง* and ประ*ใหม่": "sharp",
        '"کتاب علی"': "dc",
        "aarhus and århus": "c college",
        "bath.lccn=79-4512 and is=79-4512 and oc=12345 and is=ocm12345": "fish",
        "bath.lccn=68021733": "dc",
        'governmentDocumentNumber="Y4.G74/7:S.HRG.110-12" and is="nasa tm 2004-1"': "report",
        'lcc within "QA1 QA99"': "cpp c",
        'lcc="SH351.H5 T67 2004" and lcc="SH 351 H5" and lcc=SH351.H5T672004 and lcc=="SH351.H5"': "fish",
        "lcc=QA*": "cpp c sharp dc",
        "lcc=QA1": "",
        "dc.date<1500": "",
        "dc.date=1999": "hijri",
        'dc.date within "1950 1979"': "emma sixties",
        'dc.date within "1942 1943"': "guess",
        "dc.date>2010": "open",
        "dc.date>2100": "",
        "cql.allRecords=1 and dc.date>=1967 and dc.date<=1991": "sixties open",
        "no=honey": "bees",
        "ti=earlier": "college",
        "ti=rules": "report",
        "ut=songs": "garden2",
        "cql.anywhere=deluxe not deluxe": "tales",
        'fo="samuel clemens"': "linked",
        "np=andersen": "tales",
        "nk=aarhus": "college",
    },
    "m-authorities": {
        "dc.creator=twain and bath.name=twain and dc.title=essays": "DLC:a1",
        "dc.creator=unesco and bath.name=unesco": "a2",
        "dc.subject=bees and bath.topicalSubject=bees and bath.subjectSubdivision=diseases": "a3",
        "dc.subject=funen": "a4",
        "dc.subject=thrillers and bath.genreForm=thrillers": "a5",
    },
    "u": {'fo="isaac asimov" and fo=french and ti=futur and ti=gazette': "u"},
    "d": {
        'fo="karen blixen" and rec.id=870970-basis:1 and dkcclterm.hm=te and dkcclphrase.lht=åge': "870970:1",
        "em=(hest or pony)": "870970:1 2",
        'em all (pony not (hest or "blå hest")) and fo="paul la cour"': "2",
        'fo="soeren kjaergaard" and se=pony and br=c': "3",
        "ti=messe": "4",
        "np=blixen or nk=rådet": "870970:1 4",
    },
}


@pytest.fixture(scope="module")
def loaded(tmp_path_factory):
    with closing(Store(tmp_path_factory.mktemp("meaning") / "store.db", create=True)) as store:
        for name, records in (("m", MARC_21), ("u", UNIMARC), ("d", DANISH)):
            load(store, records, name)
        yield store


@pytest.mark.parametrize(
    ("database", "query"), [(name, query) for name, own in CASES.items() for query in own]
)
def test_it_finds(loaded, database, query):
    assert sorted(hits(loaded, query, database)) == sorted(CASES[database][query].split())


@pytest.mark.parametrize(
    ("database", "query", "order"),
    [
        ("m", "bild or über sortBy title", "college c cpp"),
        ("d", "aage or zoo sortBy title", "2 870970:1"),
        ("m", "lcc=QA* sortBy lcc", "c cpp sharp dc"),
        ("m", "dc.date>1900 sortBy dc.date", "guess sixties emma open hijri"),
    ],
)
def test_it_sorts(loaded, database, query, order):
    assert hits(loaded, query, database) == order.split()


def test_lists_have_each_heading_once_and_as_it_is_written(loaded):
    with loaded.snapshot() as snapshot:
        searcher = snapshot.database("m").searcher
        subjects = searcher.facet(searcher.everything(), "dc.subject", 20).terms
        assert [(term.display[:3], term.count) for term in subjects if "Computer" in term.display] == [
            ("C (", 1), ("C# ", 1), ("C++", 1),
        ]  # fmt: skip
        assert "Water quality -- Northeastern States" in [term.display for term in subjects]
        names = [term.value for term in searcher.scan(parse('fo==""').root, 1, 99)]
        assert ("austen jane 1775 1817" in names, [n for n in names if n.startswith(("jane", "clem"))]) == (
            True,
            [],
        )
        assert searcher.scan(parse('ti==""').root, 1, 1)[0].value == "aachen im bild"
        shelf = searcher.scan(parse("lcc=QA").root, 1, 4)
        assert [(term.display, term.count) for term in shelf] == [
            ("QA9", 1),
            ("QA76.73 .C15", 1),
            ("QA300", 1),
            ("QA1000", 1),
        ]
        assert searcher.search(parse('"emma austen" or "jane austen"')).taken_as_words == ["emma austen"]


def test_a_reversed_range_gets_a_diagnostic(loaded):
    with pytest.raises(Diagnostic, match="lower value first"):
        hits(loaded, 'dc.date within "1979 1950"', "m")


@pytest.mark.parametrize(("setting", "bare", "title"), [("phrase", [], []), ("all", ["emma"], ["life"])])
def test_the_setting_for_several_words(loaded, setting, bare, title):
    with closing(Store(loaded.location, options=lambda _: Options(several_words=setting))) as store:
        assert (hits(store, '"emma austen"', "m"), hits(store, 'ti="life jane"', "m")) == (bare, title)


def test_filing_follows_the_setting_or_else_most_of_the_records(tmp_path):
    books = [marc(1, "245 00$aAachen"), marc(2, "245 00$aZug")]
    with closing(
        Store(tmp_path / "s.db", options=lambda name: Options(filing="danish" * (name == "set")), create=True)
    ) as store:
        for name in ("set", "d"):
            load(store, books, name)
        assert [hits(store, "aachen or zug sortBy title", name) for name in ("set", "d")] == [
            ["2", "1"],
            ["1", "2"],
        ]
        load(store, [danish(n) for n in (3, 4, 5)])
        assert (hits(store, "aachen or zug sortBy title"), store.check("d").faults) == (["2", "1"], [])


@needs_shared
def test_a_real_series_is_found_expanded_or_by_its_link(store):
    authority = RECORDS / "danmarc2/danmarc3/authority-138073416.lin"
    for number, file in enumerate(sorted((RECORDS / "danmarc2/recent").glob("47042143*"))):
        load(store, [found.record for path in (file, authority) for found in read(str(path))], f"d{number}")
        assert any(identity.endswith("47042143") for identity in hits(store, "se=pony", f"d{number}")), file


@pytest.mark.parametrize("apostrophe", "'’`´\u02bc\ua78c❜")
def test_every_apostrophe_divides_and_joins(apostrophe, tmp_path):
    with closing(Store(tmp_path / "s.db", create=True)) as store:
        load(store, [marc(1, f"245 $aL{apostrophe}étranger")])
        for term in ("étranger", "l'étranger", "letranger", "l\u02bcétranger"):
            assert hits(store, f'ti="{term}"') == ["1"], term
