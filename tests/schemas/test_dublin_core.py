import pytest

from dansru.marc.forms.packing import pack
from dansru.schemas.description import describe_packed
from dansru.schemas.dublin_core import dkabm, simple_pairs
from tests.app.running import dansru
from tests.schemas.records import marc21, unimarc
from tests.store.building import danish


def described(record):
    return describe_packed(pack(record), lambda same: same)


def texts(record, element):
    return [text for name, text in simple_pairs(described(record)) if name == f"dc:{element}"]


@pytest.mark.parametrize(
    ("record", "element", "expected"),
    [
        (marc21("001 1", "655 _7$aMaps.$2lcgft"), "type", ["Text", "Maps"]),
        (marc21("001 1", kind="gm"), "type", ["MovingImage"]),
        (marc21("001 1", kind="jm"), "type", ["Sound"]),
        (unimarc("001 1", "608 __$aRomans$2rameau"), "type", ["Text", "Romans"]),
        (unimarc("001 1", kind="lm"), "type", ["Software"]),
        (unimarc("001 1", "135   $adr", kind="ls"), "type", ["Text"]),
        (
            marc21("001 1", "700 1 $aPoe, Al,$4http://id.loc.gov/vocabulary/relators/aut"),
            "creator",
            ["Poe, Al"],
        ),
        (danish("1", "008 00 *t m", "009 00 *a a *g xx"), "type", ["Bog"]),
        (
            marc21("001 1", "610 10$aUnited States.$bDepartment of Justice$xHistory$y20th century."),
            "subject",
            ["United States. Department of Justice -- History -- 20th century"],
        ),
        (
            marc21("001 1", "600 10$aAusten, Jane,$d1775-1817.$tEmma$vIndexes.", "650 _0$aWater$zMaine."),
            "subject",
            ["Austen, Jane, 1775-1817. Emma -- Indexes", "Water -- Maine"],
        ),
        (unimarc("001 1", "600 _1$aSand$bGeorge$xCritique"), "subject", ["Sand, George -- Critique"]),
        (unimarc("001 1", "700 _1$aAsimov$b, Isaac"), "creator", ["Asimov, Isaac"]),
        (
            marc21("001 1", "700 1_$aHill, Ann,$eauthor.", "700 1_$aDale, Bo,$eeditor."),
            "creator",
            ["Hill, Ann"],
        ),
        (marc21("001 1", "700 1_$aHill, Ann$4aut", "700 1_$aDale, Bo$4edt"), "contributor", ["Dale, Bo"]),
        (marc21("001 1", "264 _3$bPrinter", "264 _1$bPress", "264 _2$bSeller"), "publisher", ["Press"]),
        (unimarc("001 1", "214 _3$cFloch", "214 _0$cSeuil", "214 _1$cStudio"), "publisher", ["Seuil"]),
        (
            danish("1", "264 00 *f 3 *b Nørhaven", "264 00 *f 1 *b Klim", "264 00 *b Modtryk"),
            "publisher",
            ["Klim", "Modtryk"],
        ),
        (marc21("001 1", "776 08$iOnline:$tEmma$w(DLC)1", "780 00$tNews."), "relation", ["Emma", "News"]),
        (unimarc("001 1", "430 _1$aAnnales", "440 _1$12001 $aRevue"), "relation", ["Annales", "Revue"]),
        (
            marc21("001 1", "504 __$aIndex.", "541 0_$aA donor", "561 1_$aAn owner"),
            "description",
            ["Index", "An owner"],
        ),
    ],
)
def test_element(record, element, expected):
    assert texts(record, element) == expected


def test_dkabm_keeps_the_danish_kind_alone():
    xml = dkabm(described(marc21("001 1", "655 _7$aMaps."))).decode()
    assert '<dc:type xsi:type="dkdcplus:BibDK-Type">Bog</dc:type>' in xml
    assert "Text" not in xml
    assert "Maps" not in xml


def test_the_search_command_gives_dcmi_s_type(tmp_path):
    source, store = tmp_path / "one.mrk", tmp_path / "store.db"
    source.write_text("=LDR  00000nam a2200000 i 4500\n=001  1\n=245  10$aEmma\n=655  \\7$aNovels.\n")
    dansru("load", source, "--store", store)
    assert dansru("search", "emma", "--store", store).stdout.split()[-3:] == ["1", "Emma", "Text"]
