"""A store of each released format opens whole. Never remake a file in `formats`: add one for a new format."""

import lzma
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
from sqlalchemy import text

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.table.index_table import IndexTable
from dansru.store import Store, StoreError
from dansru.store.sql import migrations
from dansru.store.sql.connection import Statement
from tests.app.running import dansru, serving
from tests.store.building import danish, hits, load, marc, tamper

RELEASED = [1, 2]
LOCAL = [{"name": "local.shelf", "word_code": "ht", "marc21": "590:z"}]
HERONS = "OSt:xe6f99e18f899ad4453ac"  # as format 1 served it


def restore(name, location):
    kept = Path(__file__).with_name("formats") / f"{name}.{'sql' if '://' in location else 'db'}.xz"
    if "://" in location:
        tamper(location, lzma.decompress(kept.read_bytes()).decode())
    else:
        Path(location).write_bytes(lzma.decompress(kept.read_bytes()))
    return location


@pytest.mark.parametrize("version", RELEASED)
def test_a_kept_store_opens_whole(version, location):
    with closing(Store(restore(version, location))) as store:
        assert len(hits(store, "cql.allRecords=1")) == 601
        assert hits(store, "ti=filler and ti=n17") == ["17"]
        assert hits(store, "fo=blixen and ti=saga sortBy rec.id") == ["head", "volume"]
        with store.snapshot() as snapshot:
            assert snapshot.database("d").records.having("0")[0].version == 2
            assert (snapshot.access("d").closed, list(snapshot.access("d").accounts)) == (True, ["ann"])
        load(store, [danish("head", "245 00 *a Krønike")])
        assert sorted(hits(store, "ti=krønike")) == ["head", "volume"]
        assert store.check("d").faults == store.check("d-authorities").faults == []


def test_format_2_keeps_its_columns_and_holdings(location):
    """Its database `m` has 2,000 titles, of which every fourth is about bats, and one with an item."""
    with closing(Store(restore(2, location))) as store:
        assert hits(store, "item.barcode=39001", "m") == ["koha:7"]
        assert hits(store, "item.library=MAIN or item.location=MAIN", "m") == ["5"]
        assert hits(store, "title sortBy title/descending", "m")[:2] == ["6", "13"]
        with store.snapshot() as snapshot:
            searcher = snapshot.database("m").searcher
            subjects = searcher.facet(searcher.everything(), "dc.subject", 5).terms
        assert [(term.display, term.count) for term in subjects] == [("Owls", 1500), ("Bats", 500)]
        assert store.check("m").faults == []


def test_migrations_run_once_and_all_or_not_at_all(store, location, monkeypatch):
    def add_column(connection):
        connection.run(Statement(text("ALTER TABLE dansru_records ADD COLUMN note TEXT")))

    def fail(connection):
        connection.run(Statement(text("SELECT absent FROM dansru_records")))

    load(store, [danish(1, "245 00 *a kept")])
    released = migrations.MIGRATIONS
    monkeypatch.setattr(migrations, "MIGRATIONS", [*released, add_column, fail])
    with pytest.raises(StoreError, match="absent"):
        Store(location)
    monkeypatch.setattr(migrations, "MIGRATIONS", [*released, add_column])
    for _ in range(2):  # adding the column twice would fail
        with closing(Store(location)) as migrated:
            assert hits(migrated, "kept") == ["1"]
    tamper(location, "UPDATE dansru_records SET note = 'there'")


def test_what_was_cached_does_not_outlive_a_store_that_is_made_anew(store, location):
    load(store, [danish(1, "245 00 *a old")])
    assert hits(store, "old") == ["1"]
    for table in ("databases", "records", "segments", "blocks", "postings"):
        tamper(location, f"DELETE FROM dansru_{table}")
    tamper(location, "UPDATE dansru_store SET last_id = 0")
    load(store, [danish(2, "245 00 *a new")])
    assert (hits(store, "old"), hits(store, "new")) == ([], ["2"])


def test_an_upgrade_moves_holdings_and_keeps_every_identity_that_was_served(location):
    told = []
    with closing(Store(restore("1-exports", location), upgrade=told.append)) as store:
        assert "no longer among the titles: 1" in "".join(told)
        assert sorted(hits(store, "cql.allRecords=1", "default")) == [
            "501", "OSt:x590ba84d77ab43dab42e", "koha:10", "koha:11", "koha:12", "xfcc1e67155eb150eeba0",
        ]  # fmt: skip
        assert hits(store, "item.library=main and ti=aachen", "default") == ["501"]
        assert hits(store, "ti=stray and rec.id=x91bc3a54b9ca614d5e01", "default") == ["koha:12"]
        export = [
            marc("", "003 OSt", "245 $aHerons", "952 $aCPL$bCPL$p9$yBK", "999 $c10$d10"),
            marc("", "245 $aNumberless"),
        ]
        for replace, count in ((False, 6), (True, 2)):
            load(store, export, "default", replace=replace)
            assert len(hits(store, "cql.allRecords=1", "default")) == count
            assert hits(store, f"rec.id={HERONS}", "default") == ["koha:10"]
        with store.snapshot() as snapshot:
            having = snapshot.database("default").records.having
            assert [having(old)[0].identity for old in (HERONS, "77")] == ["koha:10", "holdings/77"]
        assert store.check("default").faults == []


def test_local_indexes_wait_for_their_settings_and_are_then_kept(location):
    with closing(Store(restore("1-exports", location))) as store, pytest.raises(Diagnostic, match="--config"):
        hits(store, "owls", "own")
    with closing(Store(location, IndexTable(LOCAL))) as store:
        assert hits(store, "ht=attic", "own") == ["1"]  # a code that a built-in index has since been given
    tamper(
        location,
        "UPDATE dansru_databases SET indexing = replace(indexing, 'built_in\": \"', 'built_in\": \"x')",
    )
    told = []
    Store(location, upgrade=told.append).close()
    assert "Upgrading own: 1 records to index again" in told
    with closing(Store(location, IndexTable(LOCAL))) as store:
        assert hits(store, "ht=attic", "own") == ["1"]


def test_an_upgrade_that_fails_leaves_the_old_format(location, monkeypatch):
    def fail(*_):
        raise StoreError("the disk is full")

    with monkeypatch.context() as patch:
        patch.setattr("dansru.store.write.change.apply_merge_policy", fail)
        with pytest.raises(StoreError, match="is left as it was"):
            Store(restore("1-exports", location))
    with closing((psycopg if "://" in location else sqlite3).connect(location)) as raw:
        assert raw.execute("SELECT format_version FROM dansru_store").fetchall() == [(1,)]
        assert ("77",) in raw.execute("SELECT identity FROM dansru_records").fetchall()
    assert "default: 6 records" in dansru("status", "--store", location).stdout


def test_those_that_open_it_together_upgrade_it_once(location):
    restore(1, location)
    told = []
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(lambda _: Store(location, upgrade=told.append).close(), range(3)))
    assert sum("has been upgraded" in line for line in told) == 1


def test_a_server_says_that_it_is_upgrading_and_then_answers(tmp_path):
    location = restore("1-exports", str(tmp_path / "old.db"))
    with closing(sqlite3.connect(location)) as blocker:
        blocker.execute("BEGIN IMMEDIATE")
        with serving("serve", "--store", location) as server:
            health = server.http.get("/-/health")
            assert (health.status_code, health.json()["status"]) == (503, "upgrading")
            blocker.rollback()
            assert server.hits("herons") == ["koha:10"]
            assert server.http.get("/-/health").json() == {"status": "ok"}
