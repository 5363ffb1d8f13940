"""SOAP, SRU 2.0, JSON, result sets, and what HTTP adds."""

import asyncio
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, contextmanager

import httpx
import pytest
from lxml import etree

import dansru
from tests.app.conftest import marc21
from tests.app.running import Answer, Server
from tests.shared import needs_shared, schema
from tests.store.building import load

SOAP_11, SOAP_12 = "http://schemas.xmlsoap.org/soap/envelope/", "http://www.w3.org/2003/05/soap-envelope"
SEARCH = '<searchRetrieveRequest xmlns="http://www.loc.gov/zing/srw/"><version>1.1</version><query>owls</query>{}</searchRetrieveRequest>'


def envelope(content, namespace=SOAP_11):
    return f'<e:Envelope xmlns:e="{namespace}"><e:Body>{content}</e:Body></e:Envelope>'


def post(server, body, media_type="text/xml"):
    response = server.http.post("/", content=body, headers={"content-type": media_type})
    return response, etree.fromstring(response.content)


@pytest.mark.parametrize(
    ("namespace", "media_type"), [(SOAP_11, "text/xml"), (SOAP_12, "application/soap+xml")]
)
def test_soap_is_answered_in_its_own_version(server, namespace, media_type):
    response, root = post(server, envelope(SEARCH.format(""), namespace), media_type)
    assert response.headers["content-type"].startswith(media_type)
    assert root.findtext(f"{{{namespace}}}Body/*/{{*}}numberOfRecords") == "2"


@pytest.mark.parametrize(
    ("content", "number"),
    [
        (SEARCH.format("<stylesheet>a</stylesheet>"), 110),
        ("<other/>", 4),
        (SEARCH.format("<query>bats</query>"), 6),
        (SEARCH.format("<sortKeys>a<b/>c</sortKeys>"), 6),
    ],
)
def test_a_whole_envelope_gets_a_diagnostic(server, content, number):
    response, root = post(server, envelope(content))
    assert (response.status_code, root.findtext(".//{*}uri")) == (200, f"info:srw/diagnostic/1/{number}")


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("<a", "Client"),
        ("<a/>", "Client"),
        (envelope(""), "Client"),
        (envelope("", "urn:x"), "VersionMismatch"),
        ('<!DOCTYPE a [<!ENTITY e "owls">]>' + envelope(SEARCH.format("")), "Client"),
    ],
)
def test_a_broken_envelope_gets_a_fault(server, body, code):
    response, root = post(server, body)
    assert (response.status_code, root.findtext(".//faultcode")) == (500, f"s:{code}")


def test_mutated_soap_gets_an_answer_or_a_fault(server):
    rng, whole = random.Random(1), envelope(SEARCH.format("<startRecord>1</startRecord>"))
    for at in (rng.randrange(len(whole)) for _ in range(300)):
        response, root = post(server, whole[:at] + rng.choice(["", "<", "x", ":", "&"]) + whole[at + 1 :])
        assert (response.status_code == 500) == (root.find(".//{*}Fault") is not None)


@needs_shared
@pytest.mark.parametrize(
    "parameters",
    [
        "query=owls&maximumRecords=1&recordXMLEscaping=string&recordPacking=packed&facetLimit=5:ti&resultSetTTL=9&sortKeys=title",
        "query=(",
        "query=owls&queryType=searchTerms",
        "scanClause=owls&maximumTerms=2",
        "scanClause=x=y",
        "version=3.0",
    ],
)
def test_2_0_responses_are_valid(server, parameters):
    schema(f"sru2/{'scan' if 'scan' in parameters else 'sruResponse'}.xsd").assertValid(
        server.get(f"/?{parameters}").root
    )


def test_crosslink_and_vufind(server):
    answer = server.get(
        "/?maximumRecords=1000&recordSchema=marcxml&query=isbn+%3D+9780306406157+or+rec.id+%3D+bats&x-target=a"
    )
    assert answer.root.tag == "{http://docs.oasis-open.org/ns/search-ws/sruResponse}searchRetrieveResponse"
    assert answer.texts("//m:controlfield") == ["bats", "qualified"]
    answer = server.search(
        'title="owls" NOT rec.id=owls sortBy dc.title', version="1.1", recordSchema="marcxml"
    )
    assert (answer.texts("//m:controlfield"), "info:srw/diagnostic" in answer.text) == (["both"], False)


def test_json(server):
    asked = {"query": 'bats) "owls', "queryType": "searchTerms", "facetLimit": "1:ti"}
    answer = server.http.get("/", params=asked, headers={"accept": "application/json"}).json()
    assert answer == server.http.get("/", params=asked | {"httpAccept": "application/json"}).json()
    assert [record["recordIdentifier"] for record in answer["records"]] == ["both"]
    assert answer["facets"] == [
        {
            "index": "ti",
            "terms": [{"actualTerm": "Owls and bats", "query": 'ti == "owls and bats"', "count": 1}],
        }
    ]


def test_gzip_cors_and_a_proxy_s_host(server):
    response = server.http.get(
        "/", headers={"accept-encoding": "gzip", "x-forwarded-host": "sru.example.org"}
    )
    assert (response.headers["content-encoding"], response.headers["access-control-allow-origin"]) == (
        "gzip",
        "*",
    )
    assert "<host>sru.example.org</host>" in response.text
    assert "content-encoding" not in server.http.get("/", headers={"accept-encoding": "gzip;q=0"}).headers


class Worker(Server):
    """An application of its own, in this process."""

    def __init__(self, app, run):
        self._http = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://host.test")
        self._run = run

    def get(self, path, **parameters):
        return Answer(self._run(self._http.get(path, params=parameters)))


@contextmanager
def worker(location):
    app, lifespan = dansru.create_app(store=location), AsyncExitStack()
    with ThreadPoolExecutor(1) as thread:  # Playwright may be running an event loop in this one
        runner = asyncio.Runner()

        def run(coroutine):
            return thread.submit(runner.run, coroutine).result()

        run(lifespan.enter_async_context(app.router.lifespan_context(app)))
        try:
            yield Worker(app, run)
        finally:
            run(lifespan.aclose())
            thread.submit(runner.close).result()


def test_a_result_set_is_fixed_shared_capped_and_expires(store, location, monkeypatch):
    load(store, [marc21(title, f"{title} bird") for title in "abc"], "default")
    monkeypatch.setenv("DANSRU_RESULT_SET_BYTES", "300")
    with (
        worker(location) as one,
        worker(location) as other,
    ):
        assert one.search("bird").texts("s:resultSetId") == []
        [id] = one.search("bird sortBy title/descending", resultSetTTL=60).texts("s:resultSetId")
        load(store, [marc21("b", "", status="d"), marc21("d", "d bird")], "default")
        for title in ("a changed", "a changed again"):
            load(store, [marc21("a", title)], "default")
        answer = other.search(f"cql.resultSetId={id}")
        assert (answer.count, answer.identities, answer.texts("//d:uri")) == (
            3,
            ["c", "a"],
            ["info:srw/diagnostic/1/65"],
        )
        assert other.hits(f"cql.resultSetId={id} not title=a") == ["c"]
        assert other.hits(f'cql.resultSetId={id} and title any "c again"') == ["c", "a"]
        [brief] = one.search("bird", resultSetTTL=1).texts("s:resultSetId")
        assert one.search("bird", resultSetTTL=1).texts("s:resultSetId") == []
        time.sleep(1.1)
        assert other.search(f"cql.resultSetId={brief}").diagnostics == [51]


@pytest.mark.parametrize(
    ("accept", "kind"),
    [
        ("application/json;q=0, application/xml", "text/xml"),
        ("application/xml;q=0.1, application/json", "application/json"),
        ("application/json, text/plain, */*", "application/json"),
        ("*/*", "text/xml"),
    ],
)
def test_accept_is_weighed(server, accept, kind):
    response = server.http.get("/?query=owls", headers={"accept": accept})
    assert response.headers["content-type"].startswith(kind)


def test_plain_words_may_be_an_isbn(server):
    assert server.search("978-0-306-40615-7", queryType="searchTerms").identities == ["qualified"]
