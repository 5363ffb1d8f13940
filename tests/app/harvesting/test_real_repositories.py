"""Repositories that we did not write: the server of the package oaipmh, and recorded answers."""

import gzip
import re
from datetime import UTC, datetime, timedelta

import pytest
from lxml import etree
from oaipmh import common, metadata, server

from tests.app.harvesting.conftest import books
from tests.app.harvesting.repository import Reply, listening, marc
from tests.shared import RECORDS, needs_shared

OAI = "{http://www.openarchives.org/OAI/2.0/}"


class Catalogue:
    """What oaipmh's server asks of the system behind it."""

    def __init__(self):
        self.records = {}

    def put(self, n, title, days_ago=0):
        changed = datetime.now(UTC).replace(microsecond=0, tzinfo=None) - timedelta(days_ago)
        header = common.Header(None, f"oai:x.example:{n}", changed, ["books"], title is None)
        self.records[n] = header, title and marc(f"b{n}", title), None

    def identify(self):
        first, form = datetime(2020, 1, 1), "YYYY-MM-DDThh:mm:ssZ"
        return common.Identify("X", "here", "2.0", [], first, "persistent", form, ["identity"], False)

    def listMetadataFormats(self, identifier=None):
        return [("oai_dc", "dc.xsd", "dc"), ("own", "MARC21slim.xsd", "http://www.loc.gov/MARC21/slim")]

    def listRecords(self, metadataPrefix, set=None, from_=None, until=None, cursor=0, batch_size=10):
        found = [
            r for r in self.records.values() if set == "books" and (not from_ or r[0].datestamp() >= from_)
        ]
        return found[cursor : cursor + int(batch_size)]


def test_the_server_of_oaipmh_is_followed_through_additions_changes_and_deletes(library):
    catalogue, formats = Catalogue(), metadata.MetadataRegistry()
    formats.registerWriter("own", lambda element, text: element.append(etree.fromstring(text)))
    repository = server.BatchingServer(catalogue, formats, resumption_batch_size=4)
    for n in range(25):
        catalogue.put(n, f"Book {n}", days_ago=1)
    with listening(lambda request: repository.handleRequest(request.arguments)) as url:
        assert library.harvest(url, "--set", "books").counts == {"read": 25, "added": 25}
        assert library.harvest().counts == {}
        for n, title in [(0, None), (1, None), (2, "Changed"), (25, "Book 25"), (26, "Book 26")]:
            catalogue.put(n, title)
        assert library.harvest().counts == {"read": 5, "added": 2, "replaced": 1, "deleted": 2}
    assert library.titles() == [*books(*range(3, 27)), "Changed"]


def recorded(name):
    data = (RECORDS / name).read_bytes()
    return gzip.decompress(data) if name.endswith(".gz") else data


def replay(source, page):
    """As the first page of a list, of which no more was recorded."""
    source.fault = lambda arguments: (
        Reply(status=403) if "resumptionToken" in arguments else arguments["verb"] == "ListRecords" and page
    )


@needs_shared
@pytest.mark.parametrize(
    "name",
    [
        "systems/oai/alma-first-page.xml",
        "systems/oai/libris-includehold.xml",
        "systems/oai/pod-deleted-token.xml",
        "systems/oai/pod-norecordsmatch.xml",
        "systems/oai/zenodo-norecordsmatch.xml",
        "marc21/dnb/zdb-oai.xml",
    ],
)
def test_a_recorded_page_gives_its_records_and_its_token(source, library, name):
    page = etree.fromstring(recorded(name))
    token = page.findtext(f".//{OAI}resumptionToken")
    replay(source, recorded(name))
    done = library.harvest(source.url, status=int(bool(token)))
    records = page.xpath("//*[local-name()='metadata']/*[substring(*[local-name()='leader'], 6, 1) != 'd']")
    numbers = [record.xpath("string(*[@tag='001'])") for record in records]
    assert sorted(record.control("001") for record in library.records().values()) == sorted(numbers)
    assert done.counts.get("added", 0) == len(numbers) + len(page.findall(f".//{OAI}about//{{*}}record"))
    assert source.lists()[-1].get("resumptionToken") == token


@needs_shared
def test_symphony_s_page_loses_only_the_records_that_are_not_utf_8(source, library):
    page = recorded("systems/oai/symphony-pennstate-bad-utf8.xml.gz")
    parts = page.split(b"<header>")[1:]
    bad = [part for part in parts if part.decode(errors="ignore").encode() != part]
    replay(source, page)
    done = library.harvest(source.url, status=1)
    assert (done.counts["read"], done.counts["rejected"]) == (len(parts), len(bad))
    assert len(library.records()) == len(parts) - len(bad)
    assert all(
        f"Rejected {re.search(b'<identifier>(.*?)<', part)[1].decode()}:" in done.stderr for part in bad
    )


@needs_shared
def test_dbc_s_collection_is_a_volume_under_its_head(source, library):
    records = recorded("systems/oai/dbc-metadata-only.xml")
    numbers = etree.fromstring(records).xpath("*/*[@tag='001']/*[@code='a']/text()")
    source.put(f"870970-{numbers[-1]}", records.decode())
    library.harvest(source.url)
    assert sorted(library.records()) == sorted(f"870970:{number}" for number in numbers)
    source.delete(f"870970-{numbers[-1]}")
    assert library.harvest().counts["deleted"] == len(numbers)


@needs_shared
@pytest.mark.parametrize("name", ["vufind-badtoken.xml", "zenodo-badtoken.xml"])
def test_a_recorded_refusal_of_a_token_begins_the_list_again(source, library, name):
    source.fill(4)
    refusals = [recorded(f"systems/oai/{name}")]
    source.fault = lambda arguments: "resumptionToken" in arguments and refusals and refusals.pop()
    library.harvest(source.url)
    assert (refusals, library.titles()) == ([], books(0, 1, 2, 3))


@needs_shared
@pytest.mark.parametrize(
    ("name", "added"), [("reservoir-getrecord.xml", 1), ("zenodo-iddoesnotexist.xml", None)]
)
def test_recorded_formats_and_single_records_are_read(source, library, name, added):
    source.fill(1)
    replies = {
        "ListMetadataFormats": recorded("systems/oai/zenodo-formats.xml"),
        "GetRecord": recorded(f"systems/oai/{name}"),
    }
    source.fault = lambda a: (
        replies.get(a["verb"]) or ("<metadata>" in source.answer(a) and Reply(status=502))
    )
    done = library.harvest(source.url)
    assert "Taking the prefix marc21; --prefix names another, such as marcxml" in done.stderr
    assert done.counts.get("added") == added
