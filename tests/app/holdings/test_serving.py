"""Copies over SRU and Z39.50, asked for and read as interlibrary loan clients do, and on the page."""

import re
import shutil
from collections import Counter
from importlib.resources import files

import pytest
from lxml import etree, html

from dansru import read_records
from tests.app.holdings.catalogues import MANY
from tests.app.running import NAMESPACES, dansru
from tests.app.z3950.yaz import hits, yaz, zoomsh
from tests.shared import RECORDS, needs_shared, schema

needs_yaz = pytest.mark.skipif(not shutil.which("yaz-client"), reason="YAZ is not installed")
ISOHOLD = "info:srw/schema/5/iso20775-v1.0"
TITLE = "string(bibliographicRecord/m:record/m:datafield[@tag=245]/m:subfield[@code='a'])"
SOBY = ("Søby", "Stacks", "QL696", "39002", "BK")


def lendable(opac):
    """As ReShare and CrossLink read an OPAC record."""
    paths = ("../../localLocation", "../../shelvingLocation", "../../callNumber", "itemId", "availableThru")
    copies = opac.xpath("holdings/holding[localLocation]/circulations/circulation[availableNow/@value=1]")
    return [tuple(copy.xpath(f"string({path})") for path in paths) for copy in copies]


def opac_records(printed):
    return [etree.fromstring(xml) for xml in re.findall("<opacRecord.*?</opacRecord>", printed, re.DOTALL)]


def page(library, link, **headers):
    answer = library.http.get(link, headers={"accept": "text/html"} | headers)
    assert answer.status_code == 200
    return html.fromstring(answer.text)


def texts(tree, path):
    return [" ".join(" ".join(element.itertext()).split()) for element in tree.xpath(path)]


@pytest.mark.parametrize("name", ["opacxml", "opac", "OPAC", "isohold", ISOHOLD])
def test_the_response_has_the_schema_s_name_as_it_was_sent(library, name):
    asked = {"query": "rec.id=1", "recordSchema": name}
    assert library.get("/", **asked).all("//*[local-name()='record']/*[1]/text()")[0] == name
    [record] = library.http.get("/", params=asked | {"httpAccept": "application/json"}).json()["records"]
    assert (record["recordSchema"], "39002" in record["recordData"]) == (name, True)


def test_explain_lists_the_schemas(library):
    listed = {one.get("name"): one.get("identifier") for one in library.get("/").all("//z:schema")}
    assert ("opacxml" in listed, listed["isohold"]) == (True, ISOHOLD)


@pytest.mark.parametrize("query", ["rec.id = 1", "isbn = 9780306406157", 'title = "Owls på øen"'])
def test_as_crosslink_asks(library, query):
    [opac] = library.get("/", query=query, maximumRecords=1000, recordSchema="opac").all("//opacRecord")
    assert lendable(opac) == [SOBY]
    assert opac.xpath("//circulation[itemId=39001]/availabilityDate/text()") == ["2027-01-05"]


@needs_yaz
@pytest.mark.parametrize("query", ["@attr 1=12 1", "@attr 1=7 9780306406157", '@attr 1=4 "Owls på øen"'])
def test_as_reshare_asks(library, query):
    printed = zoomsh(library, f"search {query}", "show 0 3 xml", before=["set preferredRecordSyntax opac"])
    [opac] = opac_records(printed)
    assert (lendable(opac), opac.xpath(TITLE, namespaces=NAMESPACES)) == ([SOBY], "Owls på øen")


def test_as_danzig_asks(library):
    link = "/danish?version=1.2&operation=searchRetrieve&recordSchema=isohold&query=rec.id%3D12345678"
    [holdings] = library.get(link).all("//holdings")
    paths = ("resource/resourceIdentifier/value", "*/institutionIdentifier/value", ".//availableCount")
    assert [holdings.findtext(path) for path in paths] == ["12345678", "710100", "0"]


@pytest.mark.parametrize(
    ("name", "title", "place"), [("danish", "Ællingen", "710100"), ("french", "Été", "BU")]
)
def test_other_formats_are_marc_21_in_an_opac_record(library, name, title, place):
    found = library.search("cql.allRecords=1", name, recordSchema="opacxml").all("//opacRecord")
    if shutil.which("zoomsh"):
        lines = ("set preferredRecordSyntax opac", "search cql:cql.allRecords=1", "show 0 1 xml")
        found.append(opac_records(zoomsh(library, *lines, database=name))[0])
    for opac in found:
        assert (opac.xpath(TITLE, namespaces=NAMESPACES), opac.findtext(".//localLocation")) == (title, place)


@needs_yaz
def test_yaz_client_shows_the_copies(library):
    printed = yaz(library, "format opac", "find owls", "show 1+6")
    assert (hits(printed), printed.count("Record type: OPAC")) == ([6], 6)
    for line in ("245 00 $a Owls på øen", "localLocation: Søby", "itemId: 39002", "enumAndChron: v.1-20"):
        assert line in printed
    assert re.findall(r"availableNow: (\d)", printed).count("1") == 1


@needs_yaz
def test_an_opac_record_in_marc_8(library):
    before = ["set preferredRecordSyntax opac", "set charset marc-8"]
    printed = zoomsh(library, "search @attr 1=12 1", 'show 0 1 "xml; charset=marc8"', before=before)
    [opac] = opac_records(printed)
    assert (lendable(opac), opac.xpath(TITLE, namespaces=NAMESPACES)) == ([SOBY], "Owls pa\u030a øen")


@needs_yaz
@pytest.mark.parametrize(
    ("asked", "shown"),
    [
        ("format xml;elements opacxml", "<itemId>39002</itemId>"),
        ("format xml;elements isohold", "<availableCount>1</availableCount>"),
        ("format xml;schema 1.2.840.10003.13.11", "<availableCount>1</availableCount>"),
        ("format opac;elements opac", "itemId: 39002"),
        ("format opac;elements dc", "[25]"),
    ],
)
def test_element_sets(library, asked, shown):
    assert shown in yaz(library, *asked.split(";"), "find @attr 1=12 1", "show 1")


@needs_shared
def test_a_real_koha_export(library):
    def status(f):
        out = "q" in f or any(f[code] != "0" for code in "014")
        return "unavailable" if out else "available" if f["7"] == "0" else "reference"

    records = list(read_records(RECORDS / "systems/exports/koha-marc21-952.mrc"))
    titles = [[dict(field.subfields) for field in record.tagged("952")] for record in records]
    copies = [f for title in titles for f in title]
    expected = Counter((f.get("p", "").strip(), status(f) == "available") for f in copies)
    answer = library.search("cql.allRecords=1", "koha", recordSchema="opacxml", maximumRecords=1000)
    served = [answer.all("//opacRecord")]
    if shutil.which("zoomsh"):
        lines = ("set preferredRecordSyntax opac", "search cql:cql.allRecords=1", "show 0 1000 xml")
        served.append(opac_records(zoomsh(library, *lines, database="koha")))
    for found in served:
        assert len(found) == len(records)
        for opac in found:
            schema("opac/opacxml.xsd").assertValid(opac)
        circulations = (one for opac in found for one in opac.iter("circulation"))
        assert Counter((c.findtext("itemId", ""), c[0].get("value") == "1") for c in circulations) == expected
    for place in {f["b"] for f in copies if "b" in f}:
        having = sum(any((f.get("b"), status(f)) == (place, "available") for f in t) for t in titles)
        assert library.search(f'item.availableAt="{place}"', "koha").count == having


@needs_shared
def test_the_command_prints_valid_records(config):
    printed = dansru("search", "owls", "--schema", "opac", "--config", config).stdout
    found = opac_records(printed)
    assert len(found) == 7
    for opac in found:
        schema("opac/opacxml.xsd").assertValid(opac)


def test_a_title_with_many_copies(library):
    assert len(library.search("owls", "large", recordSchema="opac").all("//circulation")) == MANY
    assert len(page(library, "/large?record=1").xpath("//table[@class='copies']/tbody/tr")) == MANY


@needs_yaz
def test_copies_that_overfill_iso_2709_are_still_in_the_holdings(library):
    printed = yaz(library, "format opac", "find owls", "show 1", database="large")
    assert printed.count("itemId: ") == MANY
    assert "245 00 $a Owls" in printed
    assert "fields 952 are left out" in printed


def test_the_record_s_page(library):
    rows = "//table[@class='copies']/tbody/tr"
    tree = page(library, "/?record=1")
    assert texts(tree, rows) == [
        "Centerville Stacks QL696 On loan, due 2027-01-05",
        "Søby Stacks QL696 Available <b>Worn</b>",
    ]
    [reported] = set(library.search("rec.id=1", recordSchema="opac").texts("//dateOfReport"))
    assert tree.xpath("//time/@datetime") == [reported]
    assert texts(page(library, "/?record=6&lang=da"), rows) == ["Centerville Stacks Per 1 Har: v.1-20"]
    assert not page(library, "/?record=7").xpath("//table[@class='copies'] | //time")
    for name in ("opacxml", "isohold"):
        [link] = tree.xpath(f"//nav[@id='forms']/a[.='{name}']/@href")
        assert "39002" in texts(page(library, "/" + link), "//pre[@class='xml']")[0]


def test_the_hits_and_their_facets(library):
    tree = page(library, "/?q=owls&sort=title")
    assert {
        hit[0].text: texts(hit, "p/span[contains(@class, 'status')]") for hit in tree.xpath("//ol/li")
    } == {
        "Owls på øen": ["Available"],
        "Owls for reference": ["Not for loan"],
        "Owls on loan": ["Not available"],
        "Owls from Sierra": [],
        "Owls quarterly": [],
        "Owls with no copies": [],
    }
    assert texts(tree, "//ul[@id='facet-library']/li") == ["Centerville 4", "main 1", "Søby 1"]
    assert texts(tree, "//ul[@id='facet-availability']/li")[:2] == ["Not available 2", "Available 1"]
    [link] = tree.xpath("//ul[@id='facet-available_at']//a/@href")
    narrowed = page(library, "/" + link)
    assert texts(narrowed, "//*[@id='count'] | //p[@class='filters']/a") == ["1", "Available at: Søby ×"]


def test_a_catalogue_with_no_copies_has_no_such_facets(library):
    tree = page(library, "/plain?q=owls")
    assert texts(tree, "//*[@id='count']") == ["1"]
    assert not re.search(r"item\.|facet-library|facet-avail", html.tostring(tree, encoding="unicode"))


def test_the_demo_s_settings_show_its_loans(tmp_path):
    demo = files("dansru.app") / "demo"
    given = ("--store", tmp_path / "store.db", "--config", demo / "settings.toml")
    assert dansru("load", demo / "catalogue.lin", *given).returncode == 0
    [opac] = opac_records(dansru("search", "rec.id=10000001", "--schema", "opac", *given).stdout)
    assert [copy[:2] for copy in lendable(opac)] == [("Hovedbiblioteket", "Magasin")]
    assert opac.xpath("//holding[shelvingLocation='Voksne']//restrictions/text()") == ["Not available"]
