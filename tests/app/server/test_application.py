"""The server as an ordinary ASGI application."""

import asyncio
import os
import re
import subprocess
import sys
import time
from contextlib import closing, suppress
from fnmatch import fnmatchcase
from urllib.parse import urljoin

import httpx
import jsonschema
import pytest
from fastapi import FastAPI
from lxml import etree, html
from openapi_spec_validator import validate

import dansru
from dansru.store import Store
from tests.app.conftest import field, marc21
from tests.app.running import Answer
from tests.cluster import free_port
from tests.store.building import load

PAGE = {"accept": "text/html"}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("application") / "store.db"
    with closing(Store(path, create=True)) as store:
        records = [marc21(str(n), f"Owls {n}", field("650", f"Birds {n % 2}")) for n in range(30)]
        for name in ("default", "other"):
            load(store, records, name)
    return path


def client(app):
    """Each request has an event loop of its own, as in many a test suite."""

    async def ask(method, url, **options):
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(app), base_url="https://host.test"
        ) as http:
            return await http.request(method, url, **options)

    return lambda url, method="GET", **options: asyncio.run(ask(method, url, **options))


@pytest.fixture(scope="module")
def get(path):
    return client(dansru.create_app(store=path))


def test_it_answers_with_no_server_and_no_lifespan(path, tmp_path):
    (tmp_path / "s.toml").write_text("maximum_records = 3\nbody_bytes = 100")
    get = client(dansru.create_app(store=path, config=tmp_path / "s.toml"))
    answer = Answer(get("/?version=1.2&query=owls"))
    assert (answer.count, answer.identities) == (30, ["0", "1", "2"])
    assert Answer(get("/other", "POST", data={"version": "1.2", "query": "7"})).identities == ["7"]
    assert Answer(get("/?version=1.2&query=owls", "PUT")).diagnostics == [4]
    assert get("/", "POST", data={"query": "a" * 200}).status_code == 413
    assert (get("/-/health").status_code, get("/-/nothing").status_code) == (200, 404)


def test_mounted_under_a_path(path):
    theirs = FastAPI()
    theirs.mount("/library/sru", dansru.create_app(store=path))
    get = client(theirs)
    explain = Answer(get("/library/sru/other?version=1.2&operation=explain"))
    assert explain.texts("//z:serverInfo/*") == ["host.test", "443", "library/sru/other"]
    [address] = etree.fromstring(get("/library/sru/?wsdl").content).xpath("//@location")
    assert address == "https://host.test/library/sru/default"
    assert get("/library/sru/-/openapi.json").json()["servers"] == [{"url": "/library/sru"}]
    for page in (
        "/library/sru/?q=owls",
        "/library/sru/other?record=1",
        "/library/sru/other/",
        "/library/sru/no",
    ):
        response = get(page, headers=PAGE)
        links = {urljoin(str(response.url), link) for link in html.fromstring(response.text).xpath("//@href")}
        assert len(links) > 5
        for link in links:
            assert link.startswith("https://host.test/library/sru/")
            assert get(link, headers=PAGE).status_code == 200 or "/no" in link


def test_under_uvicorn_factory(path, tmp_path):
    (tmp_path / "s.toml").write_text(f'store = "{path}"')
    port = free_port()
    command = [sys.executable, "-m", "uvicorn", "--factory", "dansru:create_app", "--port", str(port)]
    with subprocess.Popen(command, env=os.environ | {"DANSRU_CONFIG": str(tmp_path / "s.toml")}) as process:
        try:
            response = None
            while response is None and process.poll() is None:
                with suppress(httpx.ConnectError):
                    response = httpx.get(f"http://127.0.0.1:{port}/?version=1.2&query=owls", trust_env=False)
                time.sleep(0.05)
            assert Answer(response).count == 30
        finally:
            process.terminate()


def test_openapi_lists_the_parameters_that_are_taken(get):
    document = get("/-/openapi.json").json()
    validate(document)
    described = {each["name"]: each["schema"] for each in document["paths"]["/"]["get"]["parameters"]}
    assert {"query", "scanClause", "facetLimit", "x-pquery"} <= described.keys()
    for name, schema in described.items():
        operation = {"scanClause": "owls"} if "(scan)" in schema["description"] else {"query": "owls"}

        def diagnostics(value, name=name, operation=operation):
            return Answer(get("/", params={"version": "1.2", **operation, name: value})).diagnostics

        for value in schema.get("enum", ()) if name != "operation" else ():
            assert diagnostics(value) == [], (name, value)
        if "minimum" in schema:
            assert (diagnostics(schema["minimum"]), len(diagnostics(schema["minimum"] - 1))) == ([], 1), name
        elif "enum" in schema:
            assert diagnostics("other"), name


@pytest.mark.parametrize(
    "query", ["query=owls&facetLimit=3&resultSetTTL=9", "query=(", "scanClause=owls", "operation=explain"]
)
def test_openapi_describes_the_json_answer(get, query):
    schema = get("/-/openapi.json").json()["components"]["schemas"]["Answer"]
    jsonschema.validate(
        get(f"/?{query}&httpAccept=application/json").json(), schema | {"additionalProperties": False}
    )


def test_robots_keeps_crawlers_from_facets_and_sorts_but_not_from_records(get):
    response = get("/robots.txt")
    assert response.headers["content-type"].startswith("text/plain")
    rules = [rule.replace("?", "[?]") + "*" for rule in re.findall("Disallow: (.*)", response.text)]
    page = html.fromstring(get("/?q=owls", headers=PAGE).text)

    def barred(path):
        return {
            any(fnmatchcase("/" + link, rule) for rule in rules)
            for link in page.xpath(f"{path}/descendant-or-self::a/@href")
        }

    assert (barred("//aside"), barred("//ol[@class='hits']")) == ({True}, {False})
    assert barred("//nav[@class='sorts']/a[position() > 1]") == {True}
