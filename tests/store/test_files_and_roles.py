"""A SQLite store's files, and a PostgreSQL store's roles."""

import os
import shutil
import threading
import time
from contextlib import closing

import pytest

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.store import Store, StoreError
from tests.app.running import dansru
from tests.store.building import danish, hits, load, tamper
from tests.store.test_formats import restore

GRANTS = "GRANT {} ON ALL TABLES IN SCHEMA public TO {}"


@pytest.mark.parametrize("first", ["server", "command"])
def test_a_file_that_is_moved_into_place_is_served_and_not_harmed(tmp_path, first):
    live, new = tmp_path / "live.db", tmp_path / "new.db"
    for path, word, count in ((live, "old", 3), (new, "new", 50)):
        with closing(Store(path, create=True)) as store:
            load(store, [danish(n, f"245 00 *a {word}") for n in range(count)])
    with closing(Store(live)) as served:
        with served.snapshot():  # a reader keeps the change in the log
            load(served, [danish(9, "245 00 *a old")])
        assert os.stat(f"{live}-wal").st_size
        new.replace(live)
        if first == "command":
            assert "d: 50 records" in dansru("status", "--store", live, env=None).stdout
        assert (len(hits(served, "new")), hits(served, "old")) == (50, [])
    with closing(Store(live)) as again:
        assert (len(hits(again, "new")), again.check("d").faults) == (50, [])


def test_a_copy_of_all_the_files_keeps_its_last_changes(tmp_path):
    (tmp_path / "a").mkdir()
    with closing(Store(tmp_path / "a/s.db", create=True)) as store:
        with store.snapshot():
            load(store, [danish(1, "245 00 *a late")])
        shutil.copytree(tmp_path / "a", tmp_path / "b")
    with closing(Store(tmp_path / "b/s.db")) as copy:
        assert hits(copy, "late") == ["1"]


def test_a_served_file_that_is_renamed_has_every_change(tmp_path):
    with closing(Store(tmp_path / "live.db", create=True)) as store:
        load(store, [danish(1, "245 00 *a late")])
        (tmp_path / "live.db").rename(tmp_path / "old.db")
    with closing(Store(tmp_path / "old.db")) as renamed:
        assert hits(renamed, "late") == ["1"]


def test_the_log_is_bounded_while_readers_never_pause(tmp_path, monkeypatch):
    monkeypatch.setattr("dansru.store.sql.sqlite._WAL_BYTES", 300_000)
    store, done, sizes = Store(tmp_path / "s.db", create=True), threading.Event(), []

    def read():
        while not done.is_set():
            with store.snapshot():
                time.sleep(0.01)

    readers = [threading.Thread(target=read) for _ in range(3)]
    for reader in readers:
        reader.start()
    try:
        for number in range(40):
            load(store, [danish(number, f"245 00 *a word{number}")])
            sizes.append(os.stat(tmp_path / "s.db-wal").st_size)
    finally:
        done.set()
        for reader in readers:
            reader.join()
        store.close()
    assert max(sizes) <= 300_000
    assert 0 in sizes


def keep(store, seconds=60, idle=False):
    with store.snapshot() as snapshot:
        database = snapshot.database("d")
        return database.result_sets.keep(database.searcher.search(parse("saga")), seconds, 1 << 20, idle=idle)


def role(url, name, rights):
    name += url.rpartition("/")[2]
    tamper(url, f"CREATE ROLE {name} LOGIN; {GRANTS.format(rights, name)}")
    return url.replace("//dansru:", f"//{name}:")


def test_a_role_with_rights_on_the_existing_tables_only(postgresql, caplog):
    url = restore(1, postgresql.new_database())
    writer, reader = role(url, "w", "SELECT, INSERT, UPDATE, DELETE"), role(url, "r", "SELECT")
    with pytest.raises(StoreError, match=r"lacks a grant.*needs an upgrade"):
        Store(writer)
    Store(url).close()
    with closing(Store(writer)) as writing, closing(Store(reader)) as reading:
        load(writing, [danish("new", "245 00 *a Saga")])
        assert len(hits(reading, f"cql.resultSetId={keep(writing)}")) == 3
        assert keep(reading) is None
        assert "could not be made" in caplog.text
        with pytest.raises(StoreError, match="lacks a grant"):
            load(reading, [danish("other")])


def test_a_statement_timeout_is_named(postgresql):
    url = postgresql.new_database()
    with closing(Store(url, create=True)) as store, store.writer("d"):
        hasty = Store(url + "?options=-c%20statement_timeout%3D200")
        with closing(hasty), pytest.raises(StoreError, match="statement_timeout"):
            load(hasty, [danish(1)])


def test_a_result_set_lives_from_its_last_use_if_it_was_announced_so(store, monkeypatch):
    load(store, [danish(1, "245 00 *a Saga")])
    idle, fixed, start = keep(store, 100, idle=True), keep(store, 100), time.time()
    for seconds, alive, dead in ((60, [idle, fixed], []), (150, [idle], [fixed]), (251, [], [idle])):
        monkeypatch.setattr("dansru.store.search.result_sets.time.time", lambda later=seconds: start + later)
        assert [hits(store, f"cql.resultSetId={id}") for id in alive] == [["1"]] * len(alive)
        for id in dead:
            with pytest.raises(Diagnostic, match="diagnostic 51"):
                hits(store, f"cql.resultSetId={id}")
