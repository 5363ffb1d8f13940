"""The time budget of one request.

A thread hop costs as much as most searches, so a request first gets a *quick* try, on the event loop.
If that takes more than some milliseconds, or is about to, it raises `LongSearch`, and the request starts
again in a thread. There it has the whole time limit of processor time, after which it gets diagnostic 47.

Loops call `check`. Code that knows the size of its next step calls `expect` or `spend` first, so that a
quick try gives up before the step rather than after it.
"""

from contextlib import AbstractContextManager
from time import monotonic, thread_time
from typing import Any, Literal

from dansru.cql.diagnostics import Diagnostic

Work = Literal[
    "characters",
    "facets",
    "records",
    "blocks",
    "positions",
    "shifted",
    "leaders",
    "sorted",
    "hits",
    "counted",
    "column",
    "segment",
]

# The most of each kind of work that a quick try takes on.
QUICK: dict[Work, int] = {
    "characters": 2000,  # of a query
    "facets": 10,
    "records": 100,  # to fetch
    "blocks": 400,  # to read for one lookup
    "positions": 400_000,  # to read for the whole request
    "shifted": 2_000_000,  # positions in a bitmap
    "sorted": 5000,  # hits to put in order
    "hits": 1_000_000,  # to choose those from
    "counted": 20_000,  # hits whose facet terms are counted one by one
    "leaders": 2_000_000,  # records of the segments whose leaders are counted
    "column": 5000,  # records to make a column for
    "segment": 100_000,  # records of a segment to open
}
_QUICK_SECONDS, _QUICK_IF_BUSY = 0.025, 0.5  # of a processor, and by the clock
_STRETCH = 3  # times the limit, that a search may take by the clock


class LongSearch(Exception):
    """A quick try met work that takes more than a few milliseconds."""


class TimeBudget:
    __slots__ = ("_allowed", "_priority", "_processor_start", "_seconds", "_spent", "_start", "quick")

    def __init__(self, seconds: float, quick: bool, priority: AbstractContextManager[Any]) -> None:
        """While a quick try holds `priority`, long searches pause rather than vie for the interpreter."""
        self._seconds, self.quick, self._priority = seconds, quick, priority
        self._allowed = min(seconds, _QUICK_SECONDS) if quick else seconds
        self._start, self._processor_start = monotonic(), thread_time()
        self._spent: dict[Work, int] = {}

    def check(self) -> None:
        if not self.quick:
            with self._priority:
                pass
        if (taken := monotonic() - self._start) > self._allowed and not self._was_kept_waiting(taken):
            self.expect_long()
            limit = f"{self._seconds:g} s"
            raise Diagnostic(47, limit, f"the search was stopped at the time limit of {limit}")

    def _was_kept_waiting(self, taken: float) -> bool:
        """Neither a busy machine nor other searches make a search a long one."""
        longest = min(_QUICK_IF_BUSY, self._seconds) if self.quick else _STRETCH * self._seconds
        return taken < longest and thread_time() - self._processor_start < self._allowed

    def expect(self, work: Work, amount: int) -> None:
        if self.quick and amount > QUICK[work]:
            raise LongSearch

    def spend(self, work: Work, amount: int) -> None:
        """The same for work that adds up over the request."""
        if self.quick:
            self._spent[work] = self._spent.get(work, 0) + amount
            self.expect(work, self._spent[work])

    def expect_long(self) -> None:
        if self.quick:
            raise LongSearch

    def making(self, records: int) -> None:
        """What is made of a large segment is kept for later requests, so the first gets time for it."""
        if records > QUICK["segment"]:
            self._allowed = min(self._allowed + self._seconds / 2, _STRETCH * self._seconds)

    def fetching(self, records: int) -> None:
        self.expect("records", records)
        self.check()
