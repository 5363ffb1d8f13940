from contextlib import nullcontext

import pytest

from dansru.cql.diagnostics import Diagnostic
from dansru.store.search.budget import TimeBudget


@pytest.mark.parametrize(
    ("clock", "processor", "segments_made", "is_stopped"),
    [
        (9, 9, 0, False),
        (11, 11, 0, True),
        (29, 9, 0, False),  # it has shared the processor
        (31, 1, 0, True),
        (14, 14, 1, False),
        (16, 16, 1, True),
        (31, 31, 9, True),
    ],
)
def test_the_limit_is_on_a_searchs_own_time(monkeypatch, clock, processor, segments_made, is_stopped):
    def set_clocks(*seconds):
        for name, now in zip(("monotonic", "thread_time"), seconds, strict=True):
            monkeypatch.setattr(f"dansru.store.search.budget.{name}", lambda now=now: now)

    set_clocks(0, 0)
    budget = TimeBudget(10, False, nullcontext())
    for _ in range(segments_made):
        budget.making(500_000)
    set_clocks(clock, processor)
    with pytest.raises(Diagnostic, match="10 s") if is_stopped else nullcontext():
        budget.check()
