"""Which records does a plan find?"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import groupby

import numpy as np
from pyroaring import AbstractBitMap, BitMap

from dansru.indexes.plan import (
    FIELD_END,
    FIELD_START,
    LAST,
    Chain,
    Either,
    Everything,
    Lookup,
    Phrase,
    Plan,
    Positional,
    Proximity,
    ResultSet,
    TermList,
)
from dansru.store.columns import year_columns
from dansru.store.entries import NOTHING, SLOT_BITS, Array, bitmap, concatenated, firsts, members, spans
from dansru.store.reading import Reader
from dansru.store.segment import Segment

Spans = tuple[Array, Array]  # the first and last position of each match, in order of the first
_PAIRS = 1 << 21
_LONG = 6


def distinct(positions: Array) -> Array:
    ordered = np.sort(positions)
    result: Array = ordered[firsts(ordered)]
    return result


def _common(starts: Array, parts: list[Array], offset: int) -> Array:
    """In order, those of the starts that have one of the parts' positions `offset` further on.

    No position is given twice. Each part is in order, and a long one is searched rather than sorted in.
    """
    ahead, found = starts + np.uint32(offset), []
    long = [part for part in parts if len(part) > _LONG * len(ahead)]
    if len(long) < len(parts):
        both = np.concatenate([ahead, *(part for part in parts if len(part) <= _LONG * len(ahead))])
        both.sort()
        found.append(both[1:][both[1:] == both[:-1]])
    if long:
        ahead.sort()
        found += [ahead[part.take(part.searchsorted(ahead), mode="clip") == ahead] for part in long]
    return (np.sort(concatenated(found)) if len(found) > 1 else found[0]) - np.uint32(offset)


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
        parts: list[AbstractBitMap] = []
        for segment in self.segments:
            starts = (
                self._phrase(segment, plan) if isinstance(plan, Phrase) else self._spans(segment, plan)[0]
            )
            if len(starts):
                parts.append(bitmap(segment.records_at(starts)))
        return _union(parts)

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
                own = numbers - np.uint32(segment.members.min())
                if up_to:
                    parts.append(bitmap(numbers[first.take(own) < bisect_left(years, plan.high)]))
                else:
                    parts.append(bitmap(numbers[last.take(own) >= bisect_left(years, plan.low)]))
        return _union(parts)

    def _phrase(self, segment: Segment, phrase: Phrase) -> Array:
        """Where the phrase starts."""
        parts = list(enumerate(phrase.words))
        if phrase.at_start:
            parts.append((0, [Lookup(phrase.key, FIELD_START)]))
        if phrase.at_end:
            parts.append((len(phrase.words) - 1, [Lookup(phrase.key, FIELD_END)]))
        if not phrase.words:
            return NOTHING
        found, size = [], 0
        for offset, lookups in parts:
            if not (positions := self.reader.positions(segment, lookups)):
                return NOTHING
            one_term = len(lookups) == 1 and lookups[0].high is None
            found.append((offset, positions if one_term else [distinct(concatenated(positions))]))
            # The rarest word goes first, unless there are too many positions to hold them all.
            if (size := size + sum(map(len, found[-1][1]))) > _PAIRS:
                found, size = [(0, [self._together(found)])], 0
        return self._together(found)

    def _together(self, found: list[tuple[int, list[Array]]]) -> Array:
        (offset, rarest), *others = sorted(found, key=lambda word: sum(map(len, word[1])))
        starts = concatenated(rarest) if others else np.sort(concatenated(rarest))
        starts = starts[starts >= offset] - np.uint32(offset) if offset else starts
        for offset, positions in others:
            self.reader.tick()
            starts = _common(starts, positions, offset) if len(starts) else starts
        return starts

    def _spans(self, segment: Segment, plan: Positional) -> Spans:
        if isinstance(plan, Phrase):
            starts = self._phrase(segment, plan).astype(np.int64)
            return starts, starts + len(plan.words) - 1
        if isinstance(plan, Either):
            return _united([self._spans(segment, operand) for operand in plan.operands])
        self.reader.costly()
        left, right = self._spans(segment, plan.left), self._spans(segment, plan.right)
        if not len(left[0]) or not len(right[0]):
            return _united([])
        return self._near(segment, plan, left, right)

    def _near(self, segment: Segment, plan: Proximity, left: Spans, right: Spans) -> Spans:
        """Try every pair of matches that share a field or, by field, a record."""
        fields = distinct(concatenated(self.reader.positions(segment, [Lookup(plan.key, FIELD_START)])))
        left_field, right_field = (fields.searchsorted(side[0], "right") for side in (left, right))
        if plan.by_field:
            bounds = np.cumsum(segment.slots, dtype=np.int64) << SLOT_BITS
            left_scope, right_scope = (bounds.searchsorted(side[0], "right") for side in (left, right))
        else:
            left_scope, right_scope = left_field, right_field
        low = right_scope.searchsorted(left_scope, "left")
        counts = right_scope.searchsorted(left_scope, "right") - low
        step = max(_PAIRS // max(int(counts.max()), 1), 1)
        found = []
        for start in range(0, len(low), step):
            self.reader.tick()
            part = slice(start, start + step)
            a, b = np.arange(len(low))[part].repeat(counts[part]), spans(low[part], counts[part])
            after, before = right[0][b] - left[1][a], left[0][a] - right[1][b]
            apart = (
                np.abs(right_field[b] - left_field[a])
                if plan.by_field
                else np.maximum(np.maximum(after, before), 0)
            )
            near = _COMPARISONS[plan.comparison](apart, plan.distance)
            if plan.ordered:
                near &= after > 0
            elif not plan.by_field and not (plan.distance == 0 and plan.comparison in ("=", "==", "<=")):
                near &= apart > 0  # a word is not near itself
            a, b = a[near], b[near]
            found.append(
                _united([(np.minimum(left[0][a], right[0][b]), np.maximum(left[1][a], right[1][b]))])
            )
        return _united(found)


_COMPARISONS: dict[str, Callable[[Array, int], Array]] = {
    "<": np.less,
    "<=": np.less_equal,
    "=": np.equal,
    "==": np.equal,
    "<>": np.not_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def _united(parts: list[Spans]) -> Spans:
    both = distinct(concatenated([first << 32 | last for first, last in parts]).astype(np.int64))
    return both >> 32, both & 0xFFFFFFFF
