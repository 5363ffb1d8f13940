"""The matcher: the records that a plan finds."""

from functools import reduce
from itertools import groupby
from operator import or_

from pyroaring import AbstractBitMap, BitMap

from dansru.indexes.arrays import Array, concatenated
from dansru.indexes.plan import (
    Chain,
    Everything,
    Lookup,
    Matched,
    Phrase,
    Plan,
    Positional,
    ResultSet,
    Years,
)
from dansru.store.search.columns import year_columns
from dansru.store.search.index_reader import IndexReader
from dansru.store.search.phrases import phrase_starts
from dansru.store.search.proximity import near_records
from dansru.store.segments.entries import bitmap, members
from dansru.store.segments.segment import Segment

_FEW_HITS = 50_000


def _union(parts: list[AbstractBitMap]) -> AbstractBitMap:
    return reduce(or_, parts) if 0 < len(parts) < 5 else BitMap().union(*parts)  # which is slow to start


class Matcher:
    """What it gives may lie in a cache, and is never changed."""

    def __init__(self, reader: IndexReader, segments: list[Segment], live: BitMap, all_live: bool) -> None:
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
        if isinstance(plan, Matched):
            return plan.records
        if isinstance(plan, Years):
            return self.any_of(plan.lookups)
        if isinstance(plan, Everything):
            return self.live
        if isinstance(plan, ResultSet):
            return bitmap(plan.numbers) & self.live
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
                found = self._all_of(found, plans)
                continue
            others = self.any_of([plan for plan in plans if isinstance(plan, Lookup)])
            for plan in plans:
                if not isinstance(plan, Lookup):
                    others = others | self._found(plan)
            found = found | others if boolean == "or" else found - others
        return found

    def _all_of(self, found: AbstractBitMap, plans: list[Plan]) -> AbstractBitMap:
        """Years from or up to some year are many terms, and it is less work to look at each hit's own."""
        years = []
        for plan in plans:
            if isinstance(plan, Years) and (plan.first is None or plan.last is None):
                years.append(plan)
            else:
                found = found & self._found(plan)
        if years and len(found) < _FEW_HITS:
            return bitmap(concatenated([self._in_years(segment, found, years) for segment in self.segments]))
        for plan in years:
            found = found & self._found(plan)
        return found

    def _in_years(self, segment: Segment, found: AbstractBitMap, ranges: list[Years]) -> Array:
        numbers = members(found & segment.members)
        for years in ranges if len(numbers) else ():
            self.reader.budget.check()
            earliest, latest = year_columns(
                self.reader, segment, years.key, with_spans=len(years.lookups) > 1
            )
            if years.first is not None:
                numbers = numbers[latest.take(numbers - segment.base) >= years.first]
            if years.last is not None:
                numbers = numbers[earliest.take(numbers - segment.base) <= years.last]
        return numbers
