"""Real records through the real command, read by real clients."""

import hashlib
import json
import random
import re
import shutil
import subprocess

import pytest
import sruthi
import zeep
from lxml import etree

from tests.app.running import Answer, dansru, serving
from tests.shared import RECORDS, needs_shared, schema

pytestmark = needs_shared

SOURCES = {  # files, records read, records stored
    "dan": ("danmarc2/catalogue.xml.gz", 3304, 3300),
    "iso": ("danmarc2/iso2709/810015-1227.iso", 1227, 1227),
    "gpo": ("marc21/large/*", 28_337, 28_337),
    "uni": ("unimarc/periodicals.mrc", 3064, 3053),
}
XSD = {
    "danmarcxchange": "marc/marcxchange-1-1.xsd",
    "marcxchange": "marc/marcxchange-1-1.xsd",
    "marcxml": "marc/MARC21slim.xsd",
    "mods": "mods/mods-3-3.xsd",
    "dc": "dc/dc-schema.xsd",
    "dkabm": "dkabm/dkabm.xsd",
}


@pytest.fixture(scope="module")
def real(new_location):
    store = new_location()
    for name, (pattern, read, stored) in SOURCES.items():
        done = dansru("load", *sorted(RECORDS.glob(pattern)), "--store", store, "--database", name, "--json")
        counts = {"read": read, "added": stored, "replaced": read - stored, "deleted": 0, "rejected": 0}
        assert (done.returncode, json.loads(done.stdout)) == (0, counts)
    with serving("serve", "--store", store, "--workers", 2) as server:
        server.http.headers["accept-encoding"] = "identity"
        yield server


def run(program, *arguments, **options):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run(
        [program, *arguments], capture_output=True, timeout=60, check=True, **options
    ).stdout


_validated = {}


def valid_records(page, name):
    """Their identities. A page that has been validated from the other database, byte for byte, is valid."""
    if (digest := hashlib.sha1(page.content).digest()) not in _validated:
        answer = Answer(page)
        for record in answer.all("s:records/s:record/s:recordData/*"):
            schema(XSD[name]).assertValid(record)
        _validated[digest] = answer.identities
    return _validated[digest]


@pytest.mark.parametrize("database", SOURCES)
@pytest.mark.parametrize("name", XSD)
def test_every_record_is_valid_in_every_schema(real, database, name):
    formats = {"danmarcxchange": ("dan", "iso")}
    if database not in formats.get(name, SOURCES):
        assert (
            real.search("cql.allRecords=1", database, recordSchema=name).texts("//d:uri")
            == ["info:srw/diagnostic/1/67"] * 10
        )
        return
    seen = set()
    for start in range(1, SOURCES[database][2] + 1, 1000):
        asked = {
            "query": "cql.allRecords=1",
            "recordSchema": name,
            "startRecord": start,
            "maximumRecords": 1000,
        }
        seen.update(valid_records(real.http.get(f"/{database}", params={"version": "1.2"} | asked), name))
    assert len(seen) == SOURCES[database][2]


def test_danmarcxchange_is_the_default_and_follows_the_guidelines(real):
    [record] = real.search("cql.allRecords=1", "dan", maximumRecords=1).all("//s:recordData/*")
    assert (record.tag, dict(record.attrib)) == (
        "{info:lc/xmlns/marcxchange-v1}record",
        {"format": "danMARC2"},
    )


def test_dkabm_says_what_the_record_says(real):
    answer = real.search("ib=9788711448700", "dan", recordSchema="dkadm", maximumRecords=1)
    assert answer.texts("//dc:title")[0] == "Rasmus Klump bager pandekager"
    assert (answer.texts("//dc:creator"), answer.texts("//dc:contributor")) == (
        ["Per Sanderhage"],
        ["Henrik Rehr"],
    )
    assert (answer.texts("//dc:date"), answer.texts("//dc:type")) == (["2015"], ["Bog"])


@pytest.mark.parametrize("database", SOURCES)
def test_sruthi_pages_through_a_result(real, database):
    query = 'dc.date within "1950 1970"'
    found = sruthi.searchretrieve(
        f"{real.address}/{database}", query=query, record_schema="dc", maximum_records=50
    )
    identifiers = [str(record["identifier"]) for record in found]
    assert len(set(identifiers)) == len(identifiers) == found.count > 10
    assert "title" in sruthi.explain(f"{real.address}/{database}").index["dc"]


@pytest.mark.parametrize("database", SOURCES)
@pytest.mark.parametrize(
    "mode", [f"{method} {version}" for method in ("soap", "get", "post") for version in ("1.1", "1.2", "2.0")]
)
def test_yaz_client_finds_shows_and_scans(real, database, mode):
    lines = [
        f"sru {mode}",
        f"open {real.address}/{database}",
        "querytype cql",
        "find cql.allRecords=1",
        "show 1001+2",
        "scan dc.title=m",
        "explain",
        "quit",
    ]
    printed = run("yaz-client", input="\n".join(lines).encode()).decode()
    assert f"Number of hits: {SOURCES[database][2]}" in printed
    assert "pos=1001 schema=" in printed
    assert "pos=1002 schema=" in printed
    assert "Received SRW Scan Response" in printed
    assert "<explain " in printed
    assert "diagnostic" not in printed


@pytest.mark.parametrize("database", SOURCES)
def test_curl(real, database):
    printed = run(
        "curl", "-sS", "--noproxy", "*", f"{real.address}/{database}?query=cql.allRecords%3D1&startRecord=21"
    )
    assert etree.fromstring(printed).findtext("{*}nextRecordPosition") == "31"


@pytest.mark.parametrize("method", ["soap", "get", "post"])
@pytest.mark.parametrize("version", ["1.1", "1.2", "2.0"])
def test_zoomsh_sorts_shows_scans_and_counts_facets(real, method, version):
    printed = run(
        "zoomsh",
        "-e",
        f"set sru {method}",
        f"set sru_version {version}",
        "set schema dc",
        f"connect {real.address}/dan",
        "set facets @attr 1=dc.language @attr 3=2",
        "search cql:rowling sortBy dc.title/descending",
        "facets",
        "show 0 3",
        "scan cql:dc.creator=rowling",
        "quit",
    ).decode()
    titles = [
        title.lower()
        for title in re.findall("<dc:identifier>[^<]*</dc:identifier><dc:title>([^<]*)", printed)
    ]
    assert len(titles) == 3
    assert titles == sorted(titles, reverse=True)
    assert re.search(r"dc.language:\s+dan\(3\)", printed)
    assert re.search(r"(?mi)^rowling 3", printed)


def test_catmandu_fetches_each_record_once(real):
    if not run("perl", "-e", "print eval { require Catmandu::SRU }"):
        pytest.skip("Catmandu::SRU is not installed")
    script = 'Catmandu::Importer::SRU->new(base => $ARGV[0], query => "cql.allRecords=1")'
    script += '->each(sub { print "$_[0]{recordPosition}\\n" })'
    printed = run("perl", "-MCatmandu::Importer::SRU", "-e", script, f"{real.address}/uni")
    assert list(map(int, printed.split())) == list(range(1, 3054))


def test_sruthi_fetches_each_record_once(real):
    found = sruthi.searchretrieve(
        f"{real.address}/uni", query="cql.allRecords=1", record_schema="dc", maximum_records=500
    )
    assert len({str(record["identifier"]) for record in found}) == 3053


def test_zeep_builds_a_client_from_the_wsdl(real):
    service = zeep.Client(f"{real.address}/iso?wsdl").service
    found = service.SearchRetrieveOperation(version="1.2", query="cql.allRecords=1", maximumRecords=2)
    assert (found.numberOfRecords, len(found.records.record)) == (1227, 2)
    assert len(service.ScanOperation(version="1.1", scanClause="ti=a", maximumTerms=3).terms.term) == 3
    assert service.ExplainOperation(version="1.1").record.recordSchema == "http://explain.z3950.org/dtd/2.0/"


@pytest.mark.parametrize("database", ["dan", "gpo", "uni"])
def test_a_record_s_own_title_ranks_it_first(real, database):
    def title(query, start=1):
        answer = real.search(query, database, recordSchema="dkabm", startRecord=start, maximumRecords=1)
        return " ".join(re.findall(r"\w+", "".join(answer.texts("//dc:title")[:1]).lower()))

    titles = [title("cql.allRecords=1", start) for start in random.Random(1).sample(range(1, 3000), 100)]
    assert sum(title(f'cql.serverChoice all/relevant "{one}"') == one for one in titles if one) >= 95


@pytest.mark.parametrize("database", ["dan", "gpo"])
def test_each_facet_s_query_finds_its_count(real, database):
    query = "dc.date>2000"
    answer = real.search(
        query, database, facetLimit="8:fo,8:em,8:år,8:sp,8:ma,8:lma,8:cl,8:op", maximumRecords=0
    )
    assert len(answer.all("//f:term")) > 45
    for term in answer.all("//f:term"):
        narrowed = real.search(f"{query} and {term.findtext('{*}query')}", database, maximumRecords=0)
        assert narrowed.count == int(term.findtext("{*}count"))
