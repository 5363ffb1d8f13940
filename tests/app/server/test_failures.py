"""A store that cannot be used gives a clear message, and loses nothing."""

import resource
import time

import psycopg
import pytest

from dansru.store import Store, StoreError
from tests.app.running import dansru, marcxml, serving, update_xml
from tests.cluster import cluster
from tests.store.building import danish, hits, load, tamper


def refused(*arguments, **options):
    done = dansru(*arguments, **options)
    assert (done.returncode, "Traceback" in done.stderr, "secret" in done.stderr) == (1, False, False), (
        done.stderr
    )
    return done.stderr


def test_a_newer_format_is_refused_untouched(store, location):
    load(store, [danish(1, "245 00 *a kept")], "default")
    tamper(location, "UPDATE dansru_store SET format_version = 99")
    assert "version 99" in refused("load", "-", "--replace", "--store", location, input=marcxml(2, "New"))
    with pytest.raises(StoreError, match="upgrade dansru"):
        load(store, [danish(2)], "default")
    tamper(location, "UPDATE dansru_store SET format_version = 2")
    assert hits(store, "cql.allRecords=1", "default") == ["1"]


def test_a_second_writer_is_told_why_not(store, location, monkeypatch):
    monkeypatch.setenv("DANSRU_WRITER_SECONDS", "0.2")
    with store.writer("default") as writer:
        writer.add(danish(1))
        assert "another process is writing" in refused(
            "load", "-", "--store", location, input=marcxml(2, "New")
        )
    assert hits(store, "cql.allRecords=1", "default") == ["1"]


def test_a_file_that_may_not_grow(tmp_path):
    store = Store(tmp_path / "s.db", create=True)
    load(store, [danish(1, "245 00 *a kept")], "default")
    records = "".join(marcxml(n, f"word{n}") for n in range(9000))
    message = refused(
        "load", "-", "--replace", "--store", store.location,
        input=f"<collection>{records}</collection>",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20)),
    )  # fmt: skip
    assert "nothing was changed" in message
    assert (hits(store, "cql.allRecords=1", "default"), store.check("default").faults) == (["1"], [])


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://a:secret@word@127.0.0.1/d",
        "postgresql://a:secret%zz@127.0.0.1/d",
        "postgresql://a:secret/word@127.0.0.1/d",
    ],
)
def test_a_faulty_url_is_not_echoed(url):
    assert "percent-encode" in refused("status", "--store", url)


@pytest.mark.usefixtures("postgresql")
def test_a_replica_answers_alike_and_a_pool_survives_a_restart():
    with cluster() as primary:
        dansru("load", "-", "--store", primary.url(), input=marcxml(1, "Owls"))
        dansru("user", "add", "ann", "--password-stdin", "--store", primary.url(), input="word")
        with (
            cluster(replica_of=primary) as replica,
            serving("serve", "--store", primary.url()) as one,
            serving("serve", "--store", replica.url()) as other,
        ):
            options = {
                "content": update_xml("create", "", marcxml(2, "More owls")),
                "auth": ("ann", "word"),
                "headers": {"content-type": "text/xml"},
            }
            assert "it is read-only" in other.http.post("/", **options).text
            assert "read-only" in refused("drop", "default", "--store", replica.url())
            assert "success" in one.http.post("/", **options).text
            [id] = one.search("owls", resultSetTTL=60).texts("s:resultSetId")
            deadline = time.monotonic() + 30
            while other.search(f"cql.resultSetId={id}").diagnostics and time.monotonic() < deadline:
                time.sleep(0.05)
            for query in ("owls sortBy title", f"cql.resultSetId={id}"):
                assert one.search(query, facetLimit=5).text == other.search(query, facetLimit=5).text

            primary.stop()
            assert (one.search("owls").diagnostics, one.http.get("/-/health").status_code) == ([2], 503)
            assert "cannot be reached" in refused("status", "--store", primary.url())
            assert other.hits("owls") == ["1", "2"]
            primary.start()
            assert one.hits("owls") == ["1", "2"]
            primary.stop()
            primary.start()
            assert one.hits("owls") == ["1", "2"]
            assert "secret" not in one.log.read_text()


def test_a_file_that_is_removed_or_replaced_is_not_used_again(tmp_path):
    served = Store(tmp_path / "s.db", create=True)
    load(served, [danish(1)])
    for file in tmp_path.iterdir():
        file.unlink()
    with pytest.raises(StoreError, match="no store"):
        load(served, [danish(2)])
    load(Store(tmp_path / "s.db", create=True), [danish(3)])
    load(served, [danish(4)])
    assert (
        hits(served, "cql.allRecords=1") == hits(Store(tmp_path / "s.db"), "cql.allRecords=1") == ["3", "4"]
    )


def test_check_looks_at_every_database_and_reindex_mends_a_lost_record(store, location):
    load(store, [danish(1)], "default")
    load(store, [danish(2), danish(3)], "other")
    tamper(location, "DELETE FROM dansru_records WHERE identity = '2'")
    done = dansru("check", "--store", location)
    assert (done.returncode, "other: it should have 2 records, and 1 are stored" in done.stdout) == (1, True)
    dansru("reindex", "--store", location)
    assert [store.check("other").faults, hits(store, "cql.allRecords=1", "other")] == [[], ["3"]]


def test_a_database_that_hangs_gets_diagnostic_2(postgresql, monkeypatch):
    url = postgresql.new_database()
    dansru("load", "-", "--store", url, input=marcxml(1, "Owls"))
    monkeypatch.setenv("DANSRU_SEARCH_SECONDS", "1")
    with serving("serve", "--store", url) as server, psycopg.connect(url) as blocker:
        assert server.hits("owls") == ["1"]
        blocker.execute("LOCK TABLE dansru_store")
        assert server.search("owls").diagnostics == [2]
        blocker.rollback()
        assert server.hits("owls") == ["1"]
        assert "does not answer" in server.log.read_text()
