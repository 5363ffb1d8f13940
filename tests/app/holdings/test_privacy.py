"""Private data: every way of reading a catalogue, with no account and with one."""

import re
import shutil
from contextlib import closing

import pytest
from lxml import etree

from dansru import create_app
from dansru.app.settings import load_settings
from dansru.schemas.registry import SCHEMAS
from tests.app.holdings.catalogues import ACCOUNT, BOOKS, SECRETS, SETTINGS
from tests.app.running import NAMESPACES, Answer, dansru, update_xml
from tests.app.server.test_application import client
from tests.app.z3950.yaz import hits, yaz
from tests.store.building import load

NAMES = [schema.name for schema in SCHEMAS]
SUPPRESSED = {"suppressed record", "its copy"}
IN_TITLES = {"staff note", "price", "suppressed item", *SUPPRESSED}
IN_HOLDINGS_RECORDS = SECRETS.keys() - IN_TITLES
PAGE, XML = {"accept": "text/html"}, {"content-type": "text/xml"}
SEARCH = {"version": "1.2", "operation": "searchRetrieve", "query": "cql.allRecords=1"}
SOAP = (
    '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
    f'<searchRetrieveRequest xmlns="{NAMESPACES["s"]}"><query>owls</query>'
    "<recordSchema>{}</recordSchema></searchRetrieveRequest></e:Body></e:Envelope>"
)


def told(*answers):
    text = " ".join(answers).lower()
    return {name for name, word in SECRETS.items() if word in text}


def over_sru(http, name, **login):
    asked = SEARCH | {"recordSchema": name}
    for more in ({}, {"version": "2.0", "recordPacking": "string"}, {"httpAccept": "application/json"}):
        yield http.get("/", params=asked | more, **login).text
    yield http.post("/", content=SOAP.format(name), headers=XML, **login).text


@pytest.mark.parametrize("name", NAMES)
def test_sru(library, name):
    for text in over_sru(library.http, name):
        assert (told(text), re.search(r"numberOfRecords\W+(\d+)", text)[1]) == (set(), "6")
    for text in over_sru(library.http, name, auth=ACCOUNT):
        assert re.search(r"numberOfRecords\W+(\d+)", text)[1] == "7"
        assert told(text) >= IN_TITLES or name not in ("marcxml", "marcxchange", "opacxml")


def test_a_login_that_fails_is_as_anyone(library):
    text = library.http.get("/", params=SEARCH, auth=("nobody", "word")).text
    assert (told(text), "39001" in text) == (set(), True)


@pytest.mark.skipif(not shutil.which("yaz-client"), reason="YAZ is not installed")
def test_z3950(library):
    forms = [f"format {syntax}" for syntax in ("usmarc", "opac", "sutrs", "danmarc", "unimarc", "xml")]
    forms += [f"elements {name}" for name in (*NAMES, "B")] + ["format sutrs"]
    shows = [line for form in forms for line in (form, "show 1+6")]
    scans = [f"scan @attr 1={use} a" for use in (4, 1003, 1035, 1044, "item.barcode", "local.staff")]
    printed = yaz(library, "find owls", *shows, *scans, "ssub 99", "format opac", "elements F", "find owls")
    assert (told(printed), hits(printed), printed.count("Records: 6")) == (set(), [6, 6], len(forms) + 1)
    for form in forms[:3]:
        printed = yaz(library, "find owls", form, "show 1+7", before=["auth {} {}".format(*ACCOUNT)])
        assert told(printed) >= IN_TITLES


def test_pages(library):
    identities = [*"156", "holdings/h6", "holdings/h7", "holdings/h4", "4"]
    links = [f"record={identity}&schema={name}" for identity in identities for name in ("", *NAMES)]
    links += ["", "q=owls", "q=zzsuppresse", "q=zzfin", "q=zz*", "browse=local.staff&words=1"]
    links += [f"browse={index}" for index in ("dc.title", "dc.creator", "item.library", "item.barcode")]
    assert told(*(library.http.get(f"/?{link}", headers=PAGE).text for link in links)) == set()
    assert library.http.get("/?record=4", headers=PAGE).status_code == 404
    pages = (library.http.get(f"/?record={identity}", headers=PAGE, auth=ACCOUNT) for identity in identities)
    assert told(*(page.text for page in pages)) == SECRETS.keys()


def test_indexes_scans_and_facets(library):
    names = [f"{one.get('set')}.{one.text}" for one in library.get("/").all("//z:index[@scan]/z:map[1]/*")]
    assert {"local.staff", "item.barcode", "cql.anywhere"} <= set(names)
    for name in names:
        assert told(library.scan(f'{name}=""', maximumTerms=1000).text) == set(), name
    facets = library.search("cql.allRecords=1", maximumRecords=0, facetLimit=",".join(["99", *names]))
    assert (told(facets.text), "Centerville" in facets.texts("//f:actualTerm")) == (set(), True)
    for word in SECRETS.values():
        indexes = ("cql.anywhere", "local.staff", "item.barcode", "item.library", "item.callNumber")
        assert library.hits(" or ".join(f"{index}={word}" for index in indexes)) == []
    assert library.hits("rec.id=4 or local.staff=zz* or cql.anywhere=zz*") == []
    assert library.hits("local.staff=39001") == ["1"]


def test_the_result_set_of_an_account(library):
    made = Answer(library.http.get("/", params=SEARCH | {"resultSetTTL": 60}, auth=ACCOUNT))
    query = f'cql.resultSetId="{made.texts("s:resultSetId")[0]}"'
    assert told(made.text) == IN_TITLES
    for more in ("", " sortBy dc.title", " and owls"):
        answer = library.search(query + more, facetLimit="9:dc.creator,9:item.library")
        assert (told(answer.text), sorted(answer.identities)) == (set(), [*"123567"])


def test_export_has_everything(config):
    assert told(dansru("export", "--to", "marcxml", "--config", config).stdout) == SECRETS.keys()


def test_the_hiding_can_be_turned_off(tmp_path):
    (config := tmp_path / "settings.toml").write_text(f"hide_private = false\n{SETTINGS}", "utf-8")
    with closing(load_settings(config, str(tmp_path / "store.db")).open_store(create=True)) as store:
        load(store, BOOKS, "default")
    ask = client(create_app(store.location, config))
    assert told(ask("/", params=SEARCH).text) == IN_TITLES
    assert Answer(ask("/", params=SEARCH | {"query": "local.staff=zzfine"})).identities == ["1"]
    assert (
        told(*(ask(f"/?record=holdings/h{n}", headers=PAGE).text for n in (4, 6, 7))) == IN_HOLDINGS_RECORDS
    )


def test_a_replace_loses_nothing_unnoticed(library):
    def read(**login):
        asked = SEARCH | {"httpAccept": "application/json"}
        [record] = library.http.get("/edited", params=asked, **login).json()["records"]
        return record["recordData"], record["recordVersion"]

    def replace(xml, version=None):
        body = update_xml("replace", "1", xml.replace("Owls", "Bats"), version)
        answer = library.http.post("/edited", content=body, headers=XML, auth=ACCOUNT)
        return etree.fromstring(answer.content).xpath("//*[local-name()='uri']/text()")

    (whole, version), (censored, none) = read(auth=ACCOUNT), read()
    assert (told(whole), told(censored), none) == ({"staff note", "price"}, set(), None)
    assert replace(censored) == ["info:srw/diagnostic/12/55"]
    assert read(auth=ACCOUNT) == (whole, version)
    assert replace(whole) == []
    edited, version = read(auth=ACCOUNT)
    assert edited == whole.replace("Owls", "Bats")
    assert replace(censored, version) == ["info:srw/diagnostic/12/2"]
    assert told(read(auth=ACCOUNT)[0]) == set()
