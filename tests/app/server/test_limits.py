"""What the server does at and past its limits, and what it tells those who watch it."""

import json
import re
import resource
import select
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from dansru.store import Store
from tests.app.conftest import marc21
from tests.app.running import Answer, serving, until, update_xml
from tests.store.building import load

SLOW = " or ".join(f"*{n % 10}?{n // 10}*" for n in range(2000))


@pytest.fixture(scope="module")
def words(new_location):
    location = new_location()
    with closing(Store(location, create=True)) as store:
        titles = (" ".join(f"w{n * 50 + k}" for k in range(50)) for n in range(3000))
        load(store, [marc21(str(n), title) for n, title in enumerate(titles)], "default")
    return location


@pytest.fixture(scope="module")
def tight(words):
    limits = {
        "SEARCH_SECONDS": 2,
        "LONG_SEARCHES": 2,
        "WAITING_REQUESTS": 0,
        "REQUEST_SECONDS": 3,
        "CONNECTIONS": 20,
    }
    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        for name, value in limits.items():
            patch.setenv(f"DANSRU_{name}", str(value))
        server = stack.enter_context(serving("serve", "--store", words))
        patch.undo()
        resource.prlimit(server.process.pid, resource.RLIMIT_DATA, (1 << 30, 1 << 30))
        yield server


def post(server, query):
    return Answer(server.http.post("/", data={"version": "1.2", "query": query}))


def connect(server):
    return socket.create_connection(("127.0.0.1", server.port), timeout=20)


def test_long_searches_are_stopped_or_refused_and_hold_up_no_other(tight):
    assert tight.hits("w70") == ["1"]  # a worker's first search opens the database, and may count as long
    with ThreadPoolExecutor(4) as threads:
        slow = [threads.submit(post, tight, SLOW) for _ in range(4)]
        answered = 0
        while not all(search.done() for search in slow):
            assert tight.hits("w70") == ["1"]
            answered += 1
    assert sorted(search.result().diagnostics for search in slow) == [[2], [2], [47], [47]]
    assert answered > 4


def test_2000_isbns_fit_in_a_url(server):
    query = "+or+".join(f"dan2.identifierISBN%3D{9780306405000 + n}" for n in range(1700)).encode()
    with connect(server) as client:
        client.sendall(b"GET /?query=" + query + b" HTTP/1.0\r\n\r\n")
        assert b"numberOfRecords>1<" in client.makefile("rb").read()
    assert post(server, " or ".join(f"isbn={9780306405000 + n}" for n in range(2000))).identities == [
        "qualified"
    ]


def test_an_unencoded_letter_in_a_url(server):
    with connect(server) as client:
        client.sendall("GET /?query=blåbær HTTP/1.0\r\n\r\n".encode())
        assert b"numberOfRecords>1<" in client.makefile("rb").read()


@pytest.mark.parametrize(
    ("body", "media_type", "status"),
    [
        (b"query=w70&x-pad=" + b"a" * ((16 << 20) - 16), "application/x-www-form-urlencoded", 200),
        (b"query=w70&x-pad=" + b"a" * ((16 << 20) - 15), "application/x-www-form-urlencoded", 413),
        (b"query=w70&x-pad=" + b"%41" * (5 << 20), "application/x-www-form-urlencoded", 200),
        (b"query=" + b"%41" * (5 << 20), "application/x-www-form-urlencoded", 200),
        (b"a=b&" * (4 << 20), "application/x-www-form-urlencoded", 413),
        (b"<a>" + b"<b/>" * (3 << 20) + b"</a>", "text/xml", 500),
        (b"<a>" * 100_000, "text/xml", 500),
    ],
    ids=["just below", "just past", "escapes", "long query", "parameters", "elements", "depth"],
)
def test_large_bodies_under_a_memory_cap(tight, body, media_type, status):
    assert tight.http.post("/", content=body, headers={"content-type": media_type}).status_code == status
    assert tight.hits("w70") == ["1"]


def test_an_endless_head_and_a_stalled_request_are_ended(tight):
    with connect(tight) as stalled, connect(tight) as silent, connect(tight) as endless:
        stalled.sendall(b"POST / HTTP/1.1\r\ncontent-length: 10\r\n\r\nquery")
        endless.sendall(b"GET /?query=" + b"a" * (1 << 20))
        assert endless.recv(100).startswith(b"HTTP/1.1 431")
        assert stalled.recv(100) == silent.recv(100) == b""


def test_a_connection_too_many_gets_diagnostic_2(tight):
    with ExitStack() as held:
        *_, last = (held.enter_context(connect(tight)) for _ in range(21))
        last.sendall(b"GET /?query=w70 HTTP/1.1\r\n\r\n")
        assert b"info:srw/diagnostic/1/2<" in last.makefile("rb").read()


def test_entities_read_no_file_and_open_no_connection(tight, tmp_path):
    (tmp_path / "secret").write_text("w70")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for source in ((tmp_path / "secret").as_uri(), f"http://127.0.0.1:{listener.getsockname()[1]}/"):
            for doctype in (
                f'SYSTEM "{source}"',
                f'[<!ENTITY e SYSTEM "{source}">]',
                f'[<!ENTITY % e SYSTEM "{source}">%e;]',
            ):
                for content in (
                    "<searchRetrieveRequest><query>&e;</query></searchRetrieveRequest>",
                    update_xml("delete", "&e;"),
                ):
                    response = tight.http.post("/", content=f"<!DOCTYPE a {doctype}>{content}")
                    assert (response.status_code, "w70" in response.text) == (500, False)
        assert select.select([listener], [], [], 0)[0] == []


def test_log_metrics_health_and_a_clean_stop(words):
    text = 'w70 or "a\r\nb\x1b\'; DROP TABLE dansru_records; --"'
    with serving("serve", "--store", words, "--workers", 2) as server:
        for _ in range(10):
            server.http.get(
                "/", params={"query": text, "x-password": "hidden"}, headers={"connection": "close"}
            )
        assert server.http.get("/%0d%0aSet-Cookie:a?query=(").headers.get("set-cookie") is None
        assert server.http.get("/-/health").json() == {"status": "ok"}
        until(lambda: server.log.read_text().count('"database":"default"') == 10)
        families = text_string_to_metric_families(server.http.get("/-/metrics").text)
        values = {
            (s.name, *sorted(s.labels.values())): s.value for family in families for s in family.samples
        }
        assert values["dansru_requests_total", "0", "searchRetrieve", "sru"] == 10
        assert values["dansru_records", "default"] == 3000
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        log = server.log.read_text()
    lines = [json.loads(line) for line in log.splitlines()[2:]]
    assert (len(lines), "hidden" in log) == (13, False)
    assert [(line["query"], line["hits"]) for line in lines if line["database"] == "default"] == [
        (text, 1)
    ] * 10


def test_requests_in_one_piece_are_answered_in_order(server):
    """The first is answered at once, the second must wait for a thread, and the others for that."""
    asked = ["owls", "eighty&maximumRecords=0&resultSetTTL=1", "fjord"]
    requests = [f"GET /{'many' * ('eighty' in query)}?query={query} HTTP/1.1\r\n\r\n" for query in asked]
    last = "POST / HTTP/1.1\r\nconnection: close\r\ncontent-length: 10\r\n\r\nquery=bats"
    with connect(server) as client:
        client.sendall("".join([*requests, last]).encode())
        assert re.findall(rb"numberOfRecords>(\d+)", client.makefile("rb").read()) == [
            b"2",
            b"80",
            b"1",
            b"2",
        ]


def test_a_client_s_address_is_believed_only_from_a_proxy(tight):
    tight.http.get("/?query=forwarded", headers={"x-forwarded-for": "192.0.2.1, 192.0.2.2, 127.0.0.1"})
    until(lambda: "forwarded" in tight.log.read_text())
    [line] = (line for line in tight.log.read_text().splitlines() if "forwarded" in line)
    assert json.loads(line)["client"] == "192.0.2.2"


@pytest.mark.parametrize(
    "framing",
    [
        "content-length: 10\r\n\r\nquery=bats",
        "transfer-encoding: chunked\r\n\r\na\r\nquery=bats\r\n0\r\n\r\n",
    ],
)
@pytest.mark.parametrize("step", [1000, 7])
def test_a_post_that_offers_http_2_keeps_its_body(server, framing, step):
    offer = (
        "POST / HTTP/1.1\r\nconnection: Upgrade, HTTP2-Settings\r\nupgrade: h2c\r\nhttp2-settings: AAMA\r\n"
    )
    data = (offer + framing + offer + framing + "GET /?query=fjord HTTP/1.0\r\n\r\n").encode()
    with connect(server) as client:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for start in range(0, len(data), step):
            client.sendall(data[start : start + step])
        assert re.findall(rb"numberOfRecords>(\d+)", client.makefile("rb").read()) == [b"2", b"2", b"1"]


def test_a_client_that_half_closes_gets_the_answer_to_a_long_search(server):
    with connect(server) as client:
        client.sendall(b"GET /many?query=every&maximumRecords=500 HTTP/1.1\r\n\r\n")
        client.shutdown(socket.SHUT_WR)
        assert client.makefile("rb").read().count(b"<zs:recordPosition>") == 500
