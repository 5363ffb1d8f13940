"""Which records does a plan find?"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import groupby

from pyroaring import AbstractBitMap, BitMap

from dansru.indexes.arrays import Array
from dansru.indexes.plan import (
    LAST,
    Chain,
    Everything,
    Lookup,
    Phrase,
    Plan,
    Positional,
    ResultSet,
    TermList,
)
from dansru.store.columns import year_columns
from dansru.store.entries import bitmap, members
from dansru.store.phrases import phrase_starts
from dansru.store.proximity import near_records
from dansru.store.reading import Reader
from dansru.store.segment import Segment


def _union(parts: list[AbstractBitMap]) -> AbstractBitMap:
    return parts[0] if len(parts) == 1 else BitMap().union(*parts)


class Matcher:
    """What it gives may lie in a cache, and is never changed."""

    result_set: Callable[[str], Array]  # given for each search

    def __init__(self, reader: Reader, segments: list[Segment], live: BitMap, all_live: bool) -> None:
        self.reader, self.segments, self.live, self.all_live = reader, segments, live, all_live

    def hits(self, plan: Plan) -> AbstractBitMap:
        found = self._found(plan)
        return found if self.all_live else found & self.live

    def any_of(self, lookups: list[Lookup]) -> AbstractBitMap:
        parts = []
        for segment in self.segments:
            parts += self.reader.records(segment, lookups)
        return _union(parts)

    def _found(self, plan: Plan) -> AbstractBitMap:
        if isinstance(plan, Lookup):
            return self.any_of([plan])
        if isinstance(plan, Chain):
            return self._chain(plan)
        if isinstance(plan, Everything):
            return self.live
        if isinstance(plan, ResultSet):
            return bitmap(self.result_set(plan.id)) & self.live
        return _union([self._positional(segment, plan) for segment in self.segments])

    def _positional(self, segment: Segment, plan: Positional) -> AbstractBitMap:
        if isinstance(plan, Phrase):
            return segment.records_with(phrase_starts(self.reader, segment, plan))
        return near_records(self.reader, segment, plan)

    def _chain(self, chain: Chain) -> AbstractBitMap:
        found = self._found(chain.first)
        for boolean, steps in groupby(chain.steps, key=lambda step: step[0]):
            plans = [plan for _, plan in steps]
            if boolean == "and":
                for plan in plans:
                    found = self._both(found, plan)
                continue
            others = self.any_of([plan for plan in plans if isinstance(plan, Lookup)])
            for plan in plans:
                if not isinstance(plan, Lookup):
                    others = others | self._found(plan)
            found = found | others if boolean == "or" else found - others
        return found

    def _both(self, found: AbstractBitMap, plan: Plan) -> AbstractBitMap:
        """Years from or up to some year are many terms, and it is less work to look at each hit's own."""
        if not (
            isinstance(plan, Lookup) and plan.high and plan.low[0] == TermList.YEAR and len(found) < 50_000
        ):
            return found & self._found(plan)
        up_to, onwards = plan.low == TermList.YEAR, plan.high == TermList.YEAR + LAST
        if plan.select or up_to == onwards:
            return found & self._found(plan)
        parts: list[AbstractBitMap] = []
        for segment in self.segments:
            if len(numbers := members(found & segment.members)):
                years, first, last = year_columns(self.reader, segment, plan)
                own = numbers - segment.base
                if up_to:
                    parts.append(bitmap(numbers[first.take(own) < bisect_left(years, plan.high)]))
                else:
                    parts.append(bitmap(numbers[last.take(own) >= bisect_left(years, plan.low)]))
        return _union(parts)
