"""A source's lease. Only its holder may write about the source, and every transaction checks that.

A follower waits until the lease is free. A command takes it at once, so that a killed harvest delays nobody.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from time import time

from dansru.app.service.harvesting.errors import Displaced
from dansru.app.service.harvesting.source import Source
from dansru.app.service.harvesting.times import DAY
from dansru.store import Store, StoreError, harvests

_SECONDS = 60


@dataclass(frozen=True, slots=True)
class Lease:
    source: int
    holder: int
    is_new: bool  # whether the store did not know the source

    def row(self, connection: harvests.Connection) -> harvests.SourceRow:
        """The source's row, with the lease renewed."""
        row = harvests.sources(connection).get(self.source)
        if row is None:
            raise Displaced("it has been forgotten, or its database dropped")
        if row.holder != self.holder:
            raise Displaced("another harvest has taken over, and goes on from here")
        row.leased_until = time() + _SECONDS
        return row

    @contextmanager
    def renewed(self, store: Store) -> Iterator[None]:
        ended = threading.Event()

        def renew() -> None:
            while not ended.wait(_SECONDS / 3):
                with suppress(StoreError, Displaced), store.writing() as connection:
                    self.row(connection).save(connection)

        thread = threading.Thread(target=renew, daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join()

    def release(self, store: Store, error: str | None) -> None:
        """`error` is empty after a success, and None if the harvest was stopped."""
        with suppress(Displaced), store.writing() as connection:
            row = self.row(connection)
            row.holder, row.leased_until = 0, 0
            if error is not None:
                row.tried, row.error = time(), error
                row.succeeded = row.succeeded if error else row.tried
            row.save(connection)


def _wait(row: harvests.SourceRow | None, every: float) -> float:
    if row is None:
        return 0
    now = time()
    # A time in the future was written by a clock that was wrong.
    due = row.tried + every if row.tried < now + _SECONDS else now
    return max(due - now, min(row.leased_until - now, 1) if row.leased_until < now + DAY else 0, 0)


def seconds_until_due(store: Store, source: Source, every: float) -> float:
    with store.reading() as connection:
        return _wait(harvests.sources(connection).get(source.id), every)


def take(store: Store, source: Source, definition: str, every: float | None = None) -> Lease | None:
    """With `every`, only if the source is due and nobody is at it."""
    with store.writing() as connection:
        known = harvests.sources(connection).get(source.id)
        if every is not None and _wait(known, every):
            return None
        row = known or harvests.SourceRow(source.id, source.database, source.shown, definition)
        row.holder, row.leased_until = harvests.stamp(), time() + _SECONDS
        row.save(connection)
    return Lease(row.id, row.holder, known is None)
