"""A store of each released format opens whole. Never remake a file in `formats`: add one for a new format."""

import lzma
from contextlib import closing
from pathlib import Path

import pytest
from sqlalchemy import text

from dansru.store import Store, StoreError
from dansru.store.sql import migrations
from dansru.store.sql.connection import Statement
from tests.store.building import danish, hits, load, tamper


@pytest.mark.parametrize("version", range(1, migrations.format_version() + 1))
def test_a_kept_store_opens_whole(version, tmp_path):
    kept = Path(__file__).with_name("formats") / f"{version}.db.xz"
    (tmp_path / "old.db").write_bytes(lzma.decompress(kept.read_bytes()))
    with closing(Store(tmp_path / "old.db")) as store:
        assert len(hits(store, "cql.allRecords=1")) == 601
        assert hits(store, "ti=filler and ti=n17") == ["17"]
        assert hits(store, "fo=blixen and ti=saga sortBy rec.id") == ["head", "volume"]
        with store.snapshot() as snapshot:
            assert snapshot.database("d").records.having("0")[0].version == 2
            assert (snapshot.access("d").closed, list(snapshot.access("d").accounts)) == (True, ["ann"])
        load(store, [danish("head", "245 00 *a Krønike")])
        assert sorted(hits(store, "ti=krønike")) == ["head", "volume"]
        assert store.check("d").faults == store.check("d-authorities").faults == []


def test_migrations_run_once_and_all_or_not_at_all(store, location, monkeypatch):
    def add_column(connection):
        connection.run(Statement(text("ALTER TABLE dansru_records ADD COLUMN note TEXT")))

    def fail(connection):
        connection.run(Statement(text("SELECT absent FROM dansru_records")))

    load(store, [danish(1, "245 00 *a kept")])
    monkeypatch.setattr(migrations, "MIGRATIONS", [add_column, fail])
    with pytest.raises(StoreError, match="absent"):
        Store(location)
    monkeypatch.setattr(migrations, "MIGRATIONS", [add_column])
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
