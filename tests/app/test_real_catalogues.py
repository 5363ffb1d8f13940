"""Real records through the real command, read by real clients."""

import json
import shutil
import subprocess

import pytest
import sruthi
from lxml import etree

from tests.app.running import dansru, serving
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
    "dc": "dc/dc-schema.xsd",
    "dkabm": "dkabm/dkabm.xsd",
}


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    store = tmp_path_factory.mktemp("real") / "store.db"
    for name, (pattern, read, stored) in SOURCES.items():
        done = dansru("load", *sorted(RECORDS.glob(pattern)), "--store", store, "--database", name, "--json")
        counts = {"read": read, "added": stored, "replaced": read - stored, "deleted": 0, "rejected": 0}
        assert (done.returncode, json.loads(done.stdout)) == (0, counts)
    with serving("serve", "--store", store, "--workers", 2) as server:
        yield server


def run(program, *arguments, **options):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run(
        [program, *arguments], capture_output=True, timeout=60, check=True, **options
    ).stdout


@pytest.mark.parametrize("database", SOURCES)
@pytest.mark.parametrize("name", XSD)
def test_every_record_is_valid_in_every_schema(real, database, name):
    formats = {"danmarcxchange": ("dan", "iso"), "marcxml": ("gpo",)}
    if database not in formats.get(name, SOURCES):
        assert (
            real.search("cql.allRecords=1", database, recordSchema=name).texts("//d:uri")
            == ["info:srw/diagnostic/1/67"] * 10
        )
        return
    seen = set()
    for start in range(1, SOURCES[database][2] + 1, 1000):
        answer = real.search(
            "cql.allRecords=1", database, recordSchema=name, startRecord=start, maximumRecords=1000
        )
        seen.update(answer.identities)
        for record in answer.all("s:records/s:record/s:recordData/*"):
            schema(XSD[name]).assertValid(etree.fromstring(etree.tostring(record)))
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
@pytest.mark.parametrize("mode", ["get 1.2", "post 1.1"])
def test_yaz_client_finds_shows_and_scans(real, database, mode):
    lines = [
        f"sru {mode}",
        f"open {real.address}/{database}",
        "querytype cql",
        "find cql.allRecords=1",
        "show 1001+2",
        "scan dc.title=m",
        "quit",
    ]
    printed = run("yaz-client", input="\n".join(lines).encode()).decode()
    assert f"Number of hits: {SOURCES[database][2]}" in printed
    assert "pos=1001 schema=" in printed
    assert "pos=1002 schema=" in printed
    assert "Received SRW Scan Response" in printed
    assert "diagnostic" not in printed


@pytest.mark.parametrize("database", SOURCES)
def test_curl(real, database):
    printed = run(
        "curl", "-sS", "--noproxy", "*", f"{real.address}/{database}?query=cql.allRecords%3D1&startRecord=21"
    )
    assert etree.fromstring(printed).findtext("{*}nextRecordPosition") == "31"
