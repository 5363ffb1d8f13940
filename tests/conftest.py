import os
from contextlib import closing

import pytest

from dansru.store.store import Store


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI has all that the tests need, so there a skip is a failure."""
    report = yield
    if report.skipped and os.environ.get("NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture
def store(tmp_path):
    with closing(Store(tmp_path / "store.db", create=True)) as opened:
        yield opened
