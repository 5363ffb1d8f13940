"""The scheduler: where a request's work runs, so that a long search holds up no other."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from typing import TypeVar

from dansru.app.settings import Settings
from dansru.cql.diagnostics import Diagnostic
from dansru.store import LongSearch

T = TypeVar("T")
_REMOTE_THREADS = 4


class BoundedExecutor:
    """Some threads, and a queue that is bounded in length and in time. Past that, diagnostic 2."""

    def __init__(self, what: str, threads: int, waiting: int, seconds: float) -> None:
        self._what, self._room, self._seconds = what, threads + waiting, seconds
        self._threads = ThreadPoolExecutor(threads)

    def _overload(self) -> Diagnostic:
        return Diagnostic(2, advice=f"too many {self._what} are waiting")

    async def run(self, work: Callable[[], T]) -> T:
        if not self._room:
            raise self._overload()
        latest = monotonic() + self._seconds

        def in_turn() -> T:
            if monotonic() > latest:
                raise self._overload()
            return work()

        self._room -= 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, in_turn)
        finally:
            self._room += 1


class Scheduler:
    """Work gets a quick try first, as `store/search/budget.py` explains."""

    def __init__(self, settings: Settings, remote: bool) -> None:
        seconds, waiting = settings.search_seconds, settings.waiting_requests
        self.long = BoundedExecutor("long searches", settings.long_searches, waiting, seconds)
        self.updates = BoundedExecutor("updates", 1, waiting, settings.writer_seconds)
        # A thread hop costs as much as most searches, but the event loop must not wait for a network.
        self._quick = (
            BoundedExecutor("requests", _REMOTE_THREADS, settings.connections, seconds) if remote else None
        )

    async def run(self, work: Callable[[bool], T]) -> T:
        """`work` is told whether this is its quick try."""
        try:
            return await self._quick.run(lambda: work(True)) if self._quick else work(True)
        except LongSearch:
            pass
        return await self.long.run(lambda: work(False))
