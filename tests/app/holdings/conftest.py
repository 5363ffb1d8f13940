from contextlib import closing

import pytest

from dansru.app.service.logins import hashed
from dansru.app.settings import load_settings
from dansru.store import Account
from tests.app.holdings.catalogues import ACCOUNT, DATABASES, SETTINGS
from tests.app.running import dansru, serving
from tests.shared import RECORDS
from tests.store.building import load


@pytest.fixture(scope="package")
def config(tmp_path_factory):
    folder = tmp_path_factory.mktemp("holdings")
    (path := folder / "settings.toml").write_text(f"store = '{folder / 'store.db'}'\n{SETTINGS}", "utf-8")
    with closing(load_settings(path).open_store(create=True)) as store:
        for name, records in DATABASES.items():
            load(store, records, name)
        account = Account(ACCOUNT[0], hashed(ACCOUNT[1]), may_update=True)
        for name in ("default", "edited"):
            with store.changing_access(name) as access:
                access.accounts[account.name] = account
    if (export := RECORDS / "systems/exports/koha-marc21-952.mrc").exists():
        assert dansru("load", export, "--database", "koha", "--config", path).returncode == 0
    return path


@pytest.fixture(scope="package")
def library(config):
    with serving("serve", "--config", config, "--z3950-port", 0) as server:
        yield server
        assert "Traceback" not in server.log.read_text()
