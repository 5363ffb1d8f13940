"""Layouts, statuses and private data, on records written from each system's description."""

import pickle
from importlib.resources import files
from pathlib import Path

import pytest

from dansru.marc.forms.packing import pack
from dansru.marc.holdings import Holding, HoldingsRules, Item, Status, seems_censored
from dansru.marc.holdings.layout import KEYS, all_layouts
from dansru.marc.reader import read
from dansru.marc.record import Field, Format, MarcError, Record

AUTO = HoldingsRules()
SEPARATE = "00000nx  a2200000 a 4500"


def record(*lines, format=Format.MARC21, leader="00000nam a2200000 a 4500"):
    """From lines such as `952 ff$aMain`, where the indicators may be left out and ¢ is a dollar sign."""
    fields = []
    for line in lines:
        indicators, *subfields = line[4:].split("$")
        pairs = [(text[0], text[1:].replace("¢", "$")) for text in subfields]
        fields.append(
            Field.of(line[:3], indicators.ljust(2), pairs) if pairs else Field(line[:3], None, line[4:])
        )
    return Record(format, leader, fields)


def of_its_format(line):
    format = {"995": Format.UNIMARC, "096": Format.DANMARC2}.get(line[:3], Format.MARC21)
    return record(*line.split("\n"), format=format)


def items(title, rules=AUTO, attached=()):
    return [item for holding in rules.holdings(title, attached) for item in holding.items]


KOHA, UNIMARC, FOLIO = "952 $aA$bB$p1", "995 $bA$cB$f1", "952 ff$aU$cB$dStacks$m1"
SIERRA, EVERGREEN, SYMPHONY = "945 $lmain $i1$y.i1", "852 4 $aX$bA$bB$jQ 1$p1", "999 $aQ 1$i1$lSTACKS$mB"


@pytest.mark.parametrize(
    ("layout", "line", "wanted"),
    [
        (
            "koha",
            "952 $aA$bB$cS$oQ 1$p7$t2$hv.3$yBK$zWorn$q2024-05-06 23:59:00",
            Item("7", Status.UNAVAILABLE, "2024-05-06", "Q 1", "B", "B", "S", "S", "2", "v.3", "BK", "Worn"),
        ),
        (
            "koha-unimarc",
            "995 $bA$cB$dBranch$eS$kQ 1$f7$62$vv.3$rBK$uWorn$n20240506",
            Item(
                "7",
                Status.UNAVAILABLE,
                "2024-05-06",
                "Q 1",
                "B",
                "Branch",
                "S",
                "S",
                "2",
                "v.3",
                "BK",
                "Worn",
            ),
        ),
        (
            "folio",
            "952 ff$aU$bCampus$cB$dS$e1$fQ$gx$hLC$ibook$jv.3$m7$n2$pCan circulate$t0",
            Item("7", Status.UNKNOWN, "", "Q 1 x", "B", "B", "S", "S", "2", "v.3", "Can circulate"),
        ),
        (
            "sierra",
            "945 $aQ$b1$cv.3$g2$h05-06-24$i7$lS    $s-  $t0$y.i12",
            Item("7", Status.UNAVAILABLE, "2024-05-06", "Q 1", "S", "S", "S", "S", "2", "v.3", "0"),
        ),
        (
            "evergreen",
            "852 4 $aX$bA$bB$cS$j1$kQ$gbook$p7$t2$zWorn$xnonreference$xcirculating$xvisible$sAvailable",
            Item("7", Status.AVAILABLE, "", "Q 1", "B", "B", "S", "S", "2", "", "book", "Worn"),
        ),
        (
            "polaris",
            "852 $aB$bS$hQ 1$p7$rOut$uDec 15 2023 $wBook",
            Item("7", Status.UNAVAILABLE, "2023-12-15", "Q 1", "B", "B", "S", "S", policy="Book"),
        ),
        ("german-924", "924 0 $a1$bDE-1$cBER$dc$gQ 1", Item("", Status.UNKNOWN, "", "Q 1", "DE-1", "DE-1")),
        (
            "marc21",
            "852 $aX$bB$cS$hQ$i1$p7$t2",
            Item("7", Status.UNKNOWN, "", "Q 1", "B", "B", "S", "S", "2"),
        ),
        (
            "danmarc2",
            "096 00$z7$fS$aQ$b1$x2$uSlidt",
            Item("", Status.UNKNOWN, "", "Q 1", "7", "7", "S", "S", "2", note="Slidt"),
        ),
    ],
)
def test_a_copy_is_detected_and_read(layout, line, wanted):
    title = of_its_format(line)
    assert AUTO.layout_of(title) == layout
    for rules in (AUTO, HoldingsRules(layout)):
        assert rules.may_apply(pack(title))
        assert items(title, rules) == [wanted]


STATUSES = {
    "available": [
        KOHA, f"{KOHA}$70$q", UNIMARC, f"{UNIMARC}$o0", f"{EVERGREEN}$sAvailable", "852 $aA$p1$rIn", SYMPHONY,
        f"{SYMPHONY}$kSTACKS",
    ],
    "unavailable": [
        f"{KOHA}$01", f"{KOHA}$12", f"{KOHA}$41", f"{KOHA}$7-1", f"{KOHA}$71$q2024-01-01", f"{UNIMARC}$21",
        *(f"{SIERRA}$s{code} " for code in "mnt!¢z"), f"{EVERGREEN}$sChecked out", "852 $aA$p1$rHeld",
        f"{SYMPHONY}$kCHECKEDOUT", "926 $aA$bMISSING$cQ$dBOOK", "AVA $bB$eunavailable", "096 $re",
        "852 $bB\n876 $p1$jMissing",
    ],
    "reference": [
        f"{KOHA}$71", f"{KOHA}$51", f"{UNIMARC}$o1", f"{FOLIO}$pNon-circulating", f"{SIERRA}$so",
        f"{EVERGREEN}$sAvailable$xreference", f"{EVERGREEN}$xnoncirculating", "926 $aA$bRESERVES$cQ$dBOOK",
        "924 $bDE-1$db", "924 $bDE-1$dd", "096 $ra", "096 $rc", "096 $rd", "096 $uUDLÅNES IKKE",
    ],
    "unknown": [
        FOLIO, f"{SIERRA}$s-", f"{SIERRA}$s-$h  -  -  ", EVERGREEN, f"{SYMPHONY}$kELSEWHERE", "924 $bDE-1$da",
        "AVA $bB$echeck_holdings", "096 $rb", "852 $bB\n876 $p1$jAvailable",
    ],
}  # fmt: skip


@pytest.mark.parametrize(("status", "line"), [(s, line) for s, lines in STATUSES.items() for line in lines])
def test_status(status, line):
    assert [item.status for item in items(of_its_format(line))] == [status]


def test_only_a_layout_that_shows_loans_has_available_copies():
    assert (
        items(record(KOHA), HoldingsRules("koha", [{"name": "koha", "shows_loans": False}]))[0].status
        == "unknown"
    )
    rules = HoldingsRules(layouts=[{"name": "sierra", "shows_loans": True, "tag": "989"}])
    title = record("989 $lmain$y.i1$s-$p5", "989 $lmain$y.i2$s-$h01-02-24")
    assert [item.status for item in items(title, rules)] == ["available", "unavailable"]
    assert rules.public(title).value("989", "p") == ""


def test_alma_counts_its_copies():
    found = items(record("AVA $bB$eavailable$f3$g1"))
    assert [item.status for item in found] == ["available", "available", "unavailable"]
    assert len(items(record("AVA $bB$eavailable$f99999999999"))) == 1


def test_a_holding_need_have_no_copies():
    assert AUTO.holdings(record("952 ff$aU$cB$dS$eQ")) == [Holding("U", "B", "B", "S", "S", "Q")]
    assert AUTO.holdings(of_its_format("096 $z7")) == [Holding("7", "7", "7")]


@pytest.mark.parametrize(
    ("lines", "statements"),
    [
        (["853 $81$av.$i(year)", "863 $81.1$a1-49$i1950-1998"], ["v.1 (1950)-v.49 (1998)"]),
        (["853 $81$av.$bno.$i(year)", "863 $81.1$a3-$b1-$i1950-"], ["v.3:no.1 (1950)-"]),
        (["853 $81$av.$bno.", "863 $81.1$a3$b1-4$zBound"], ["v.3:no.1-v.3:no.4 -- Bound"]),
        (["867 $a1-3$xSecret", "868 $a1-9"], ["Supplements: 1-3", "Indexes: 1-9"]),
    ],
)
def test_statements(lines, statements):
    assert [holding.statements for holding in AUTO.holdings(record("852 $bB", *lines))] == [statements]


def test_danish_runs():
    title = record("980 $y7$uS$vNr.$b1$c10$d1985$e1990$mMgl. 5", "980 $y8$b1-$d2006-", format=Format.DANMARC2)
    assert [(h.library, h.location, h.statements) for h in AUTO.holdings(title)] == [
        ("7", "S", ["Nr. 1-10 (1985-1990) -- Mgl. 5"]),
        ("8", "", ["1- (2006-)"]),
    ]


@pytest.mark.parametrize(
    ("lines", "libraries"),
    [
        (["852 $bA$811", "852 $bB$822", "876 $022$p1", "876 $011$p2"], {"1": "B", "2": "A"}),
        (["852 $bA", "876 $p1", "852 $bB", "876 $p2"], {"1": "A", "2": "B"}),
        (["852 $bA", "852 $bB", "876 $p1"], {"1": ""}),
        (["876 $p1", "852 $bA$p1"], {"1": "A"}),
    ],
)
def test_embedded_items_find_their_holding(lines, libraries):
    assert sorted((item.barcode, item.library) for item in items(record(*lines))) == sorted(libraries.items())


@pytest.mark.parametrize("layout", ["auto", "koha", "evergreen"])
def test_separate_records_go_with_any_layout(layout):
    attached = [
        record("852 $bA$xSecret", "876 $p2$c9.95", leader=SEPARATE),
        record("008 " + "b".rjust(21), "852 $bA$p3", leader=SEPARATE),
        record("852 $bA$p4", leader=SEPARATE.replace("nx", "dx")),
        record("852 $bA$p5", "999 ff$i1$t1", leader=SEPARATE),
    ]
    rules = HoldingsRules(layout)
    found = items(record("245 $aTitle"), rules, attached)
    assert [(item.barcode, item.status) for item in found] == [("2", "unknown"), ("3", "reference")]
    assert rules.public(attached[0]) == record("852 $bA", "876 $p2", leader=SEPARATE)
    assert [rules.is_suppressed(each) for each in attached] == [False, False, False, True]


@pytest.mark.parametrize(
    ("line", "codes"),
    [
        (KOHA, "xegvlmn"),
        (UNIMARC, "px"),
        (SIERRA, "mnpuvwx"),
        (EVERGREEN, "y"),
        ("852 $aA$p1$rIn", "x"),
        (SYMPHONY, "opnq"),
        ("852 $bB", "x"),
        ("852 $bB\n866 $a1", "x"),
        ("852 $bB\n877 $p1", "cex"),
        (f"{KOHA}\n852 $bB", "x"),
        (f"{EVERGREEN}$xreference\n852 $bB", "x"),
    ],
)
def test_private_subfields_are_hidden(line, codes):
    clean, title = of_its_format(line), of_its_format(line + "".join(f"${code}Secret" for code in codes))
    for rules in (AUTO, HoldingsRules(AUTO.layout_of(title))):
        assert rules.public(title) == clean
        assert rules.public(clean) is clean
        assert "Secret" not in repr(rules.holdings(title))
    assert "Secret" in repr(title)


@pytest.mark.parametrize("line", [f"{FOLIO}$t1", f"{SIERRA}$on ", f"{EVERGREEN}$xholdable$xhidden"])
def test_suppressed_items_are_hidden(line):
    title = record("245 $aTitle", line)
    assert AUTO.public(title) == record("245 $aTitle")
    assert AUTO.holdings(title) == []
    assert not AUTO.is_suppressed(title)


def test_a_suppressed_holding_takes_its_parts_along():
    rules = HoldingsRules(layouts=[{"name": "marc21", "suppressed": ["852 $c = staff"]}])
    shown = ["852 $cOpen$81", "876 $01$p1"]
    title = record(*shown, "852 $cStaff$82", "866 $82$av.1", "876 $02$p2")
    assert rules.public(title) == record(*shown)
    assert [item.barcode for item in items(title, rules)] == ["1"]


def test_other_scripts_are_hidden_alike():
    title = record(
        f"{SIERRA}$6880-01$on", "880 $6945-01/(N$aТайна", "880 $6852-00$bЗал$xТайна", "880 $6245-02$xДа"
    )
    assert AUTO.public(title) == record("880 $6852-00$bЗал", "880 $6245-02$xДа")
    assert AUTO.may_apply(pack(record("880 $6852-00$xТайна")))


@pytest.mark.parametrize(
    ("lines", "suppressed"),
    [
        (["999 ff$i1$t1"], True),
        (["999 ff$i1$t0", f"{FOLIO}$t1"], False),
        (["942 $n1", KOHA], True),
        (["942 $n1"], True),
        (["942 $n0", KOHA], False),
        (["998 $en$feng", SIERRA], True),
        (["998 $en$f-", SIERRA], False),
        (["998 $en$feng", KOHA], False),  # left over from an earlier system
    ],
)
def test_suppressed_records(lines, suppressed):
    assert AUTO.is_suppressed(record(*lines)) == suppressed
    assert AUTO.may_apply(pack(record(*lines)))


def test_an_undecided_record_is_not_read_but_keeps_its_secrets():
    title = record("650 $aFines$xHistory", "952 $xA. Reader owes a fine$g129.00")
    assert (AUTO.layout_of(title), AUTO.undecided(title), AUTO.holdings(title)) == (None, ["koha"], [])
    assert AUTO.public(title) == record("650 $aFines$xHistory")
    assert AUTO.may_apply(pack(title))
    both = record(f"{KOHA}$xSecret", f"{SIERRA}$nSecret")
    assert (AUTO.layout_of(both), AUTO.undecided(both)) == (None, ["koha", "sierra"])
    assert AUTO.public(both) == record(KOHA, SIERRA)
    assert AUTO.layout_of(record(KOHA, SIERRA, "999 $c5$d5")) == "koha"
    assert HoldingsRules("sierra").undecided(both) == []


@pytest.mark.parametrize(
    "title",
    [
        record("096 $aQ 1", "852 $uhttp://example.org/", "945 $a1805", "952 $a1997", "999 $ax"),
        record("852 $aA$xB", "945 $aSerie$xse", "999 $a1", format=Format.DANMARC2),
    ],
)
def test_other_uses_of_the_tags_are_left_alone(title):
    assert not AUTO.may_apply(pack(title))
    assert (AUTO.layout_of(title), AUTO.undecided(title), AUTO.holdings(title)) == (None, [], [])
    assert AUTO.public(title) is title


def test_a_record_that_xml_cannot_hold_is_sieved_too():
    assert AUTO.may_apply(pack(record("245 $aA\x07", KOHA)))
    assert not AUTO.may_apply(pack(record("245 $aA\x07")))


def test_a_label_is_kept():
    title, bare = record(f"{KOHA}$xSecret"), record("952 $a1997")
    title.label = bare.label = "Ibermarc"
    assert AUTO.public(title).label == "Ibermarc"
    assert (AUTO.may_apply(pack(title)), AUTO.may_apply(pack(bare))) == (True, False)


def test_none_reads_nothing():
    rules, title = HoldingsRules("none"), record(KOHA, "852 $bB")
    assert (rules.layout_of(title), rules.undecided(title), rules.holdings(title)) == (None, [], [])
    assert not rules.may_apply(pack(title))


def test_a_library_s_own_layout_and_names():
    own = {
        "name": "ours", "tag": "ITM", "recognise": "$b", "library": "$m", "location": "$l", "barcode": "$b",
        "note": "$n", "unavailable": ["$d"], "available": ["no $d"], "shows_loans": True,
        "private": ["$n $d", "590"],
    }  # fmt: skip
    rules = HoldingsRules("auto", [own], {"M": "Main"}, {"S": "Stacks", "N/S": "North stacks"})
    rules = pickle.loads(pickle.dumps(rules))
    title = record("590 $aSecret", "ITM $mM$lS$b1$nSecret", "ITM $mN$lS$b2$dSecret")
    assert items(title, rules) == [
        Item("1", Status.AVAILABLE, "", "", "M", "Main", "S", "Stacks"),
        Item("2", Status.UNAVAILABLE, "", "", "N", "N", "S", "North stacks"),
    ]
    assert rules.public(title) == record("ITM $mM$lS$b1", "ITM $mN$lS$b2")
    assert rules.may_apply(pack(title))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"layout": "kohaa"}, "'kohaa'.*koha"),
        ({"libraries": {"A": 1}}, "libraries.*'A'"),
        ({"locations": ["A"]}, "locations"),
        *(
            ({"layouts": [table]}, words)
            for table, words in [
                ({"tag": "949"}, "name"),
                ({"name": "auto"}, "'auto'"),
                ({"name": "x"}, "needs a tag"),
                ({"name": "x", "like": "y"}, "like: 'y'"),
                ({"name": "x", "tag": "94"}, "tag: '94'"),
                ({"name": "x", "tag": 949}, "tag: 949"),
                ({"name": "x", "tag": "949", "available": "$a"}, "shows_loans"),
                ({"name": "koha", "barcod": "$p"}, "'barcod'.*'barcode'"),
                ({"name": "koha", "barcode": "p"}, "barcode: 'p'"),
                ({"name": "koha", "format": "MARC"}, "format: 'MARC'"),
                ({"name": "koha", "reference": ["$7 > 0"]}, "reference: .*7 > 0"),
                ({"name": "koha", "reference": [""]}, "reference"),
                ({"name": "koha", "private": ["x e"]}, "private: 'x'"),
                ({"name": "koha", "shows_loans": "yes"}, "true or false"),
            ]
        ),
    ],
)
def test_mistakes_are_named(given, words):
    with pytest.raises(MarcError, match=words):
        HoldingsRules(**given)


@pytest.mark.parametrize("layout", ["koha", "marc21"])
def test_five_thousand_items(layout):
    numbers = [str(number) for number in range(5000)]
    lines = [f"952 $aA$o{n}$p{n}$xSecret" for n in numbers]
    if layout == "marc21":
        lines = [*(f"852 $bA$8{n}" for n in numbers), *(f"876 $0{n}$p{n}$xSecret" for n in numbers)]
    title = record(*lines)
    assert [holding.items[0].barcode for holding in AUTO.holdings(title)] == numbers
    assert AUTO.public(title) == record(*(line.removesuffix("$xSecret") for line in lines))


def test_the_demo_has_copies():
    titles = [found.record for found in read(str(files("dansru.app") / "demo/catalogue.lin"))]
    assert sum(bool(items(title)) for title in titles) > len(titles) / 4


def test_every_layout_and_key_is_documented():
    page = (Path(__file__).parents[2] / "docs/holdings.md").read_text("utf-8")
    assert [name for name in (*all_layouts([]), *KEYS) if f"`{name}`" not in page] == []


NOTED, PRICED, HIDDEN = f"{KOHA}$xFine$eBaker", "952 $aA$bB$p2$g80", "952 ff$aU$dStacks$m2$t1"


@pytest.mark.parametrize(
    ("stored", "replacement", "is_censored"),
    [
        ([NOTED, PRICED], [KOHA, "952 $aA$bB$p2", "952 $aA$bB$p3$eBaker"], True),
        ([NOTED, PRICED], [KOHA, PRICED], False),
        ([NOTED], [f"{NOTED}$zWorn"], False),
        ([FOLIO, HIDDEN], [FOLIO, "952 ff$aU$dStacks$m3$t1"], True),
    ],
)
def test_a_censored_copy_is_known_though_it_has_gained_private_data(stored, replacement, is_censored):
    assert seems_censored(record(*replacement), record(*stored), AUTO) == is_censored


@pytest.mark.parametrize("mark", ["942 $n1", "998 $en$feng"])
def test_a_leftover_852_does_not_undo_suppression(mark):
    assert AUTO.is_suppressed(record("852 0 $bL$hH", mark))


def test_the_plain_recommandation_995_shows_no_loans():
    [plain], [koha] = (items(of_its_format(f"{UNIMARC}$op{more}")) for more in ("", "$97"))
    assert (plain.status, koha.status) == (Status.UNKNOWN, Status.AVAILABLE)
