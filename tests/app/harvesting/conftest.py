import json
import os
import ssl
from contextlib import closing
from functools import cache, partial

import httpx
import pytest
import typer

from dansru.app import cli, settings
from dansru.app.service.harvesting import client
from dansru.indexes.table.index_table import IndexTable
from dansru.marc.forms.packing import unpack
from dansru.marc.identity import title
from dansru.store import Store
from dansru.store.sql import sqlite
from tests.app.harvesting.repository import Repository, listening
from tests.app.running import dansru


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """Those that the client would have slept."""
    taken = []
    monkeypatch.setattr(client, "sleep", taken.append)
    monkeypatch.setenv("no_proxy", "*")
    return taken


@cache
def _made_once():
    return typer.main.get_command(cli.commands()), IndexTable(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


_SETTINGS = {}


def _settings(make, **given):
    key = repr([given, [pair for pair in os.environ.items() if pair[0].startswith("DANSRU_")]])
    return _SETTINGS.get(key) or _SETTINGS.setdefault(key, make(**given))


@pytest.fixture(autouse=True)
def _quick_commands(monkeypatch):
    """What every command makes at its start takes longer than most of these harvests."""
    command, table, no_certificates = _made_once()
    monkeypatch.setattr(cli, "commands", lambda: command)
    monkeypatch.setattr(settings, "IndexTable", lambda _: table)
    monkeypatch.setattr(settings, "Settings", partial(_settings, settings.Settings))
    monkeypatch.setattr(httpx, "Client", partial(httpx.Client, verify=no_certificates))
    monkeypatch.setattr(sqlite, "_SETTINGS", (*sqlite._SETTINGS, "synchronous = OFF"))


@pytest.fixture
def source():
    repository = Repository()
    with listening(repository) as address:
        repository.url = f"{address}/oai"
        yield repository


class Library:
    """A store, and the commands on it."""

    def __init__(self, location, folder):
        self.location, self.folder = location, folder

    def run(self, *arguments):
        return dansru(*arguments, "--store", self.location)

    def harvest(self, *arguments, status=0):
        done = self.run("harvest", *arguments, "--json")
        assert done.returncode == status, done.stderr
        done.counts = {name: count for name, count in json.loads(done.stdout or "{}").items() if count}
        return done

    def load(self, records, *arguments):
        path = self.folder / "dump.xml"
        path.write_text(f"<collection>{''.join(records)}</collection>", "utf-8")
        assert self.run("load", path, *arguments).returncode == 0

    def records(self, database="default"):
        with closing(Store(self.location, _made_once()[1])) as store, store.snapshot() as snapshot:
            found = snapshot.database(database)
            hits = found.searcher.everything()
            return {r.identity: unpack(r.packed) for r in found.records.fetch(hits.page(0, len(hits)))}

    def titles(self, database="default"):
        return sorted(map(title, self.records(database).values()))


@pytest.fixture
def library(tmp_path):
    return Library(str(tmp_path / "store.db"), tmp_path)


def books(*numbers):
    return sorted(f"Book {n}" for n in numbers)
