"""Harvests beside other processes: the server's, other writers, and each other."""

import asyncio
import subprocess
import threading
import time
from contextlib import AsyncExitStack, closing
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families

from dansru.app.server import following
from dansru.app.service.harvesting import lease
from dansru.app.service.harvesting.source import Source
from dansru.app.settings import Settings
from dansru.store import Store, harvests
from tests.app.harvesting.conftest import books
from tests.app.harvesting.repository import Reply, marc
from tests.app.running import COMMAND, serving, until


def test_the_server_follows_its_sources_and_reports_on_them(source, library, tmp_path):
    library.harvest(source.url, "--database", "failing")
    source.fault = lambda _: "apikey" not in source.requests[-1].path and Reply(status=403)
    library.harvest(status=1)
    source.fill(4)
    config = tmp_path / "settings.toml"
    config.write_text(f'[[harvest]]\nurl = "{source.url}?apikey=0pen5esame"\nevery = "1h"\n')
    with serving("serve", "--store", library.location, "--config", config) as server:

        def metrics():
            families = text_string_to_metric_families(server.http.get("/-/metrics").text)
            return {(s.name, s.labels.get("database")): s for family in families for s in family.samples}

        def value(name, database):
            return getattr(metrics().get((f"dansru_harvest_{name}", database)), "value", None)

        until(lambda: value("last_success_timestamp_seconds", "default"))
        assert server.search("book").count == 4
        assert 0 < value("lag_seconds", "default") < 120
        assert (value("last_error", "default"), value("last_error", "failing")) == (0, 1)
        assert "HTTP 403" in metrics()["dansru_harvest_last_error", "failing"].labels["error"]
        assert "0pen5esame" not in str(metrics()) + server.log.read_text()
        library.run("access", "closed")
        assert value("lag_seconds", "default") is None


def test_of_many_workers_one_harvests(location, monkeypatch):
    started = []

    async def harvest(store, settings, source, held):
        started.append(source.set)
        await asyncio.to_thread(held.release, store, "")

    async def serve(services):
        async with AsyncExitStack() as stack:
            for service in services:
                await stack.enter_async_context(following.following(service))
            await asyncio.to_thread(until, lambda: len(looks) >= 16 and len(started) >= 2)

    looks, look = [], lease.seconds_until_due
    monkeypatch.setattr(lease, "seconds_until_due", lambda *given: looks.append(1) or look(*given))
    monkeypatch.setattr(following, "_in_a_process", harvest)
    settings = Settings(store=location, harvest=[{"url": "http://localhost/oai", "set": s} for s in "ab"])
    with closing(settings.open_store(create=True)) as store:
        monkeypatch.setattr(following, "_LOOK_SECONDS", 0.01)
        asyncio.run(serve([SimpleNamespace(store=store, settings=settings)] * 4))
    assert sorted(started) == ["a", "b"]


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ('set = "a"', "source 1, url: it must be given"),
        ('url = "URL"\nprefx = "a"', "source 1, prefx: there is no such key"),
        ('url = "URL"\nevery = "often"', "every: often is no length of time"),
        ('url = "URL"\nfrom = "May"', "from: May is no date"),
        ('url = "ftp://me:0pen5esame@localhost/"', "source 1: The source's URL cannot be read"),
        ('url = "URL"\n[[harvest]]\nurl = "URL/"', "is given twice"),
    ],
)
def test_a_wrong_source_in_the_settings_stops_the_server_from_starting(
    source, library, tmp_path, table, said
):
    (tmp_path / "settings.toml").write_text("[[harvest]]\n" + table.replace("URL", source.url))
    done = library.run("serve", "--port", 0, "--config", tmp_path / "settings.toml")
    assert said in done.stderr
    assert "0pen5esame" not in done.stderr


def test_from_in_the_settings_holds_for_the_first_harvest_only(source, library, tmp_path):
    source.fill(8)
    (tmp_path / "settings.toml").write_text(f'[[harvest]]\nurl = "{source.url}"\nfrom = 2024-05-02\n')
    assert library.harvest("--config", tmp_path / "settings.toml").counts == {"read": 2, "added": 2}
    assert library.harvest("--config", tmp_path / "settings.toml").counts == {}


def test_a_follower_waits_for_the_lease_and_for_its_interval(store, monkeypatch):
    source, now = Source(url="http://library.example/oai"), time.time()
    assert lease.take(store, source, "", every=600)
    assert not lease.take(store, source, "", every=600)
    monkeypatch.setattr(lease, "time", lambda: now + 100)  # its holder has died
    lease.take(store, source, "", every=600).release(store, "")
    assert not lease.take(store, source, "", every=600)
    monkeypatch.setattr(lease, "time", lambda: now + 701)
    assert lease.take(store, source, "", every=600)


def test_a_stalled_harvest_has_committed_locks_nobody_out_and_goes_on_after_a_kill(source, library):
    source.fill(8)
    ended = threading.Event()
    source.fault = lambda arguments: source.matching(arguments)[1] == 6 and ended.wait(60) and None
    with subprocess.Popen([*COMMAND, "harvest", source.url, "--store", library.location]) as process:
        try:
            until(lambda: len(source.lists()) == 3 and len(library.titles()) == 6)
            assert "being harvested" in library.run("status").stdout
            library.load([marc("own", "Our own")])
        finally:
            process.kill()
            ended.set()
    assert library.harvest().counts == {"read": 2, "added": 2}
    assert library.titles() == [*books(*range(8)), "Our own"]


@pytest.mark.parametrize(
    ("meanwhile", "said"), [("take", "has taken over"), ("drop", "dropped"), ("replace", "was replaced")]
)
def test_a_harvest_that_is_overtaken_writes_no_more(source, library, meanwhile, said):
    def fault(arguments):
        if arguments["verb"] == "ListRecords":
            with closing(Store(library.location)) as store:
                if meanwhile == "take":
                    lease.take(store, Source(url=source.url), "")
                elif meanwhile == "drop":
                    store.drop("default")
                else:
                    with store.writer("default", replace=True) as writer:
                        writer.add(old)

    library.load([marc("old", "Old")])
    [old] = library.records().values()
    source.fill(2)
    source.fault = fault
    assert said in library.harvest(source.url, status=1).stderr
    assert "2 records" not in library.run("status").stdout


def test_status_gives_the_last_success_the_lag_and_the_last_error(source, library):
    library.harvest(source.url, "--set", "s")
    source.fault = lambda _: Reply(status=403)
    library.harvest(status=1)
    line = library.run("status").stdout.splitlines()[-1]
    assert line.startswith(f"default follows {source.url} set s: last success 20")
    assert all(part in line for part in ("; lag ", "; last error 20", "HTTP 403"))
    source.fault = lambda _: None
    library.harvest()
    assert "error" not in library.run("status").stdout.splitlines()[-1]


def test_a_dropped_database_leaves_no_source_and_no_claim(source, library):
    source.fill(2)
    library.harvest(source.url)
    library.run("drop", "DEFAULT")
    with closing(Store(library.location)) as store, store.reading() as connection:
        assert harvests.sources(connection) == {}
        assert harvests.some_claims(connection, Source(url=source.url).id) == []
