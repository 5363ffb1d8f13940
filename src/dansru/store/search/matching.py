"""The matcher: the records that a plan finds."""

from functools import reduce
from itertools import groupby, islice
from operator import and_, itemgetter, or_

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
from dansru.store.search.index_reader import IndexReader
from dansru.store.search.phrases import phrase_starts
from dansru.store.search.proximity import near_records
from dansru.store.segments.bitmaps import bitmap, members
from dansru.store.segments.columns import Name
from dansru.store.segments.segment import Segment

_FEW_HITS, _SAMPLE = 50_000, 20
_STARTS_EACH = 10  # of a phrase for each record that can match, from which the records are looked up in them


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

    def has_any(self, plan: Plan) -> bool:
        """Whether a phrase, or any of its alternatives, has a hit. A few likely records are tried first."""
        if isinstance(plan, Chain) and all(boolean == "or" for boolean, _ in plan.steps):
            return any(map(self.has_any, (plan.first, *(step for _, step in plan.steps))))
        if not isinstance(plan, Phrase):
            return bool(self.hits(plan))
        likely: AbstractBitMap = reduce(and_, map(self.any_of, plan.words), self.live)
        sample = BitMap(islice(likely, _SAMPLE))
        tried = (sample, likely) if len(likely) > _SAMPLE else (sample,)
        return any(some and some & self._found(plan, some) for some in tried)

    def _found(self, plan: Plan, among: AbstractBitMap | None = None) -> AbstractBitMap:
        """Other records than those `among` may be left out."""
        if isinstance(plan, Lookup):
            return self.any_of([plan])
        if isinstance(plan, Chain):
            return self._chain(plan, among)
        if isinstance(plan, Matched):
            return plan.records
        if isinstance(plan, Years):
            return self.any_of(plan.lookups)
        if isinstance(plan, Everything):
            return self.live
        if isinstance(plan, ResultSet):
            return bitmap(plan.numbers) & self.live
        return _union([self._positional(segment, plan, among) for segment in self.segments])

    def _positional(self, segment: Segment, plan: Positional, among: AbstractBitMap | None) -> AbstractBitMap:
        own = None if among is None else among & segment.members
        if own is not None and not own:
            return own
        if not isinstance(plan, Phrase):
            return near_records(self.reader, segment, plan)
        starts = phrase_starts(self.reader, segment, plan, own)
        if own is None or len(own) * _STARTS_EACH > len(starts):
            return segment.records_with(starts)
        numbers = members(own)
        first, last = self.reader.array(segment, Segment.bounds).take(numbers - segment.base, axis=0).T
        nearest = starts.take(starts.searchsorted(first), mode="clip")
        return bitmap(numbers.compress((first <= nearest) & (nearest <= last)))

    def _chain(self, chain: Chain, among: AbstractBitMap | None) -> AbstractBitMap:
        found = None
        for boolean, steps in groupby(
            [(chain.steps[0][0].replace("not", "and"), chain.first), *chain.steps], itemgetter(0)
        ):
            plans = [plan for _, plan in steps]
            if boolean == "and":
                found = self._all_of(found, plans, among)
                continue
            others = self.any_of([plan for plan in plans if isinstance(plan, Lookup)])
            for plan in plans:
                if not isinstance(plan, Lookup):
                    others = others | self._found(plan, among if boolean == "or" else found)
            found = others if found is None else found | others if boolean == "or" else found - others
        assert found is not None
        return found

    def _all_of(
        self, found: AbstractBitMap | None, plans: list[Plan], among: AbstractBitMap | None
    ) -> AbstractBitMap:
        """Single terms first, so that positions are looked at only in the records that can still match.

        Years from or up to some year are many terms, and it is less work to look at each hit's own.
        """
        years = [plan for plan in plans if isinstance(plan, Years) and None in (plan.first, plan.last)]
        others = [plan for plan in plans if not (isinstance(plan, Years) and None in (plan.first, plan.last))]
        for plan in sorted(others, key=lambda plan: not isinstance(plan, Lookup)):
            found = self._found(plan, among) if found is None else found & self._found(plan, found)
        if years and found is not None and len(found) < _FEW_HITS * len(self.segments):
            return bitmap(concatenated([self._in_years(segment, found, years) for segment in self.segments]))
        for plan in years:
            found = self._found(plan) if found is None else found & self._found(plan)
        assert found is not None
        return found

    def _in_years(self, segment: Segment, found: AbstractBitMap, ranges: list[Years]) -> Array:
        numbers = members(found & segment.members)
        for years in ranges if len(numbers) else ():
            self.reader.budget.check()
            lists = "".join(lookup.low[0] for lookup in years.lookups)
            column = self.reader.column(segment, Name("years", years.key, lists))
            if years.first is not None:
                numbers = numbers[column["latest"].take(numbers - segment.base) >= years.first]
            if years.last is not None:
                numbers = numbers[column["earliest"].take(numbers - segment.base) <= years.last]
        return numbers
