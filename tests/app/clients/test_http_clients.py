"""srupy and Java, what other SRU clients are known to need, and what a reader needs of the pages."""

import shutil
import subprocess
from pathlib import Path

import pytest
from lxml import etree, html

from dansru.app.web.carrier import carrier
from dansru.marc.record import Field, Format, Record
from tests.app.conftest import field
from tests.app.running import NAMESPACES
from tests.shared import needs_shared, schema

SRU_2 = "{http://docs.oasis-open.org/ns/search-ws/sruResponse}"


@pytest.mark.parametrize("method", ["GET", "POST"])
def test_srupy_explains_and_pages(catalogue, method):
    srupy = pytest.importorskip("srupy")
    client = srupy.SRUpy(f"{catalogue.address}/many", http_method=method)
    explained = client.explain()
    assert (explained.echo.version, "230 records" in str(dict(explained))) == ("1.2", True)
    found = client.get_records(query="volume", recordSchema="marcxml")
    assert (found.number_of_records, found.echo.version, found.echo.query) == (230, "2.0", "volume")
    assert [one.xml.findtext(".//{*}controlfield") for one in found] == [f"n{n}" for n in range(230)]


@pytest.mark.skipif(not shutil.which("javac"), reason="a JDK is not installed")
def test_java_with_its_defaults(catalogue):
    quick = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC"]
    program = Path(__file__).with_name("SruClient.java")
    done = subprocess.run(["java", *quick, program, catalogue.address], capture_output=True, timeout=120)
    assert done.returncode == 0, done.stderr
    *searches, explain = map(etree.fromstring, done.stdout.split(b"\0")[:-1])
    assert [one.xpath("//s:recordIdentifier/text()", namespaces=NAMESPACES) for one in searches] == [
        ["berries"]
    ] * 3
    assert etree.QName(explain).localname == "explainResponse"


def test_explain_has_what_sru_queryer_needs(catalogue):
    """That client needs Python 3.12. It takes an index's relations for all that it has."""
    explain = catalogue.get("/", version="1.2", operation="explain")
    assert explain.all("//z:configInfo[count(z:supports) = 1]") == []

    def relations(context_set, name):
        index = f"//z:index[z:map/z:name[@set='{context_set}'] = '{name}']"
        return set(explain.texts(f"{index}/z:configInfo/z:supports[@type='relation']"))

    context_set, index, relation = (
        explain.texts(f"//z:default[@type='{type}']")[0] for type in ("contextSet", "index", "relation")
    )
    assert relation in relations(context_set, index)
    assert catalogue.hits(f"{index} {relation} tolkien") == catalogue.hits("tolkien") == ["hobbit"]
    usual = {"=", "==", "<>", "<", "<=", ">", ">=", "adj", "all", "any", "within"}
    assert relations("dc", "date") - relations("dc", "title") == {"encloses"}
    assert relations("dc", "title") & relations("dan2", "lti") >= usual
    assert explain.all("//z:index[not(z:configInfo/z:supports[@type='relation'] = '=')]") == []


@needs_shared
@pytest.mark.parametrize("parameters", ["query=hobbit", "query=(", "version=2.0", "version=2.0&colour=red"])
def test_2_0_names_its_version_as_clarin_s_client_needs(catalogue, parameters):
    root = catalogue.get(f"/?{parameters}").root
    schema("sru2/sruResponse.xsd").assertValid(root)
    assert (root[0].tag, root[0].text) == (f"{SRU_2}version", "2.0")
    echoes = [one.findtext(f"{SRU_2}version") for one in root if "echoed" in one.tag]
    assert echoes == ([] if root.find(f"{SRU_2}diagnostics") is not None else ["2.0"])


@pytest.mark.parametrize(
    ("accept", "path", "kind"),
    [
        ("text/html, image/gif, image/jpeg, *; q=.2, */*; q=.2", "/", "text/xml"),
        ("text/html, image/gif, image/jpeg, */*; q=0.2", "/", "text/xml"),
        ("text/html", "/", "text/html"),
        ("text/html,application/xhtml+xml,application/xml;q=0.9,image/jpeg,*/*;q=0.8", "/", "text/html"),
        ("application/sru+xml", "/", "application/sru+xml"),
        ("text/xml, application/sru+xml", "/?query=a", "application/sru+xml"),
        ("application/sru+xml;q=.5, text/xml", "/?query=a", "text/xml"),
        ("application/json;q=.1, */*;q=.2", "/?query=a", "text/xml"),
        ("*/*", "/?query=a&httpAccept=application/sru+xml", "application/sru+xml"),
        ("*/*", "/?query=(&httpAccept=application/sru%2Bxml", "application/sru+xml"),
    ],
)
def test_the_content_type(catalogue, accept, path, kind):
    response = catalogue.http.get(path, headers={"accept": accept})
    assert response.headers["content-type"] == f"{kind}; charset=UTF-8"


def test_the_preflight_names_authorization(catalogue):
    asked = {"origin": "https://example.org", "access-control-request-headers": "authorization"}
    allowed = catalogue.http.options("/", headers=asked).headers["access-control-allow-headers"]
    assert allowed.split(", ") == ["Authorization", "*"]


def page(catalogue, path):
    return html.fromstring(catalogue.http.get(path, headers={"accept": "text/html"}).text)


def test_editions_differ_in_a_list_of_hits(catalogue):
    hits = page(catalogue, "/?q=water+quality").xpath("//ol[@class='hits']/li")
    shown = {
        hit.find("a").get("href").split("&")[0]: hit.xpath("p/*[contains(@class, 'carrier')]/text()")
        for hit in hits
    }
    assert shown == {"?record=print": [], "?record=online": ["Online"], "?record=fiche": ["Microform"]}
    assert sum("2nd ed" in hit.text_content() for hit in hits) == 1
    assert page(catalogue, "/danish?q=grimme").xpath("//li[p/* = 'Online']/a/@href") == [
        "?record=ebook&q=grimme"
    ]


@pytest.mark.parametrize(
    ("format", "kind", "fields", "expected"),
    [
        (Format.MARC21, "a", [field("338", "online resource")], "online"),
        (Format.MARC21, "a", [field("338", "volume"), field("338", "online resource")], ""),
        (Format.MARC21, "a", [field("300", "1 online resource (12 pages)")], "online"),
        (Format.MARC21, "a", [Field("007", None, "cr"), Field("008", None, " " * 23 + "s")], "online"),
        (Format.MARC21, "a", [Field("007", None, "co"), Field("008", None, " " * 23 + "s")], "electronic"),
        (Format.MARC21, "e", [Field("008", None, " " * 23 + "a     o")], "online"),
        (Format.UNIMARC, "a", [field("135", "dr")], "online"),
        (Format.UNIMARC, "a", [field("106", "r")], ""),
    ],
)
def test_carriers(format, kind, fields, expected):
    assert carrier(Record(format, f"00000n{kind}m a2200000   4500", fields)) == expected


def test_a_record_leads_back_to_its_hits(catalogue):
    links = "//ol[@class='hits']//a/@href"
    hits = page(catalogue, "/many?q=volume&filter=ti%3D1*&sort=title&page=3&lang=da").xpath(links)
    record = page(catalogue, f"/many{hits[0]}")
    as_mods = page(catalogue, "/many" + record.xpath("//a[. = 'mods']/@href")[0].partition("#")[0])
    for shown in (record, as_mods):
        assert page(catalogue, "/many" + shown.get_element_by_id("back").get("href")).xpath(links) == hits
    assert page(catalogue, "/many?record=n1").xpath("//*[@id='back']") == []
