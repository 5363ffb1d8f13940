import os
from contextlib import closing

import pytest

from dansru.store import Store
from tests.cluster import PROGRAMS, cluster


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has all that the tests need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def postgresql():
    if not PROGRAMS:
        pytest.skip("PostgreSQL's server is not installed")
    with cluster() as running:
        yield running


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_location(request, tmp_path_factory):
    """Gives the place for a new store. A test that uses it runs on both databases."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgresql").new_database
    return lambda: str(tmp_path_factory.mktemp("store") / "store.db")


@pytest.fixture
def location(new_location):
    return new_location()


@pytest.fixture
def store(location):
    with closing(Store(location, create=True)) as opened:
        yield opened
