"""Which records does a plan find?"""

from collections.abc import Callable
from itertools import groupby

import numpy as np
from pyroaring import BitMap

from dansru.indexes.plan import (
    FIELD_END,
    FIELD_START,
    Chain,
    Either,
    Everything,
    Lookup,
    Phrase,
    Plan,
    Positional,
    Proximity,
    ResultSet,
)
from dansru.store.entries import NOTHING, SLOT_BITS, Array, bitmap, concatenated, firsts, spans
from dansru.store.reading import Reader
from dansru.store.segment import Segment

Spans = tuple[Array, Array]  # the first and last position of each match, in order of the first
_PAIRS = 1 << 21


def distinct(positions: Array) -> Array:
    ordered = np.sort(positions)
    result: Array = ordered[firsts(ordered)]
    return result


def _common(ordered: Array, others: Array) -> Array:
    """Those of the distinct, ordered positions that are among the others."""
    others = distinct(others)
    few, many = sorted((ordered, others), key=len)
    if not len(few):
        return NOTHING
    if len(few) * 8 < len(many):
        found: Array = few[many.take(many.searchsorted(few), mode="clip") == few]
        return found
    both = np.concatenate((few, many))
    both.sort()
    twice: Array = both[1:][both[1:] == both[:-1]]
    return twice


class Matcher:
    result_set: Callable[[str], Array]  # given for each search

    def __init__(self, reader: Reader, segments: list[Segment], live: BitMap) -> None:
        self.reader, self.segments, self.live = reader, segments, live

    def hits(self, plan: Plan) -> BitMap:
        return self._found(plan) & self.live

    def any_of(self, lookups: list[Lookup]) -> BitMap:
        found = BitMap()
        for segment in self.segments:
            found |= self.reader.records(segment, lookups)
        return found

    def _found(self, plan: Plan) -> BitMap:
        if isinstance(plan, Lookup):
            return self.any_of([plan])
        if isinstance(plan, Chain):
            return self._chain(plan)
        if isinstance(plan, Everything):
            return self.live.copy()
        if isinstance(plan, ResultSet):
            return bitmap(self.result_set(plan.id))
        found = BitMap()
        for segment in self.segments:
            starts = (
                self._phrase(segment, plan) if isinstance(plan, Phrase) else self._spans(segment, plan)[0]
            )
            numbers = segment.records_at(starts)
            found |= bitmap(numbers[firsts(numbers)])
        return found

    def _chain(self, chain: Chain) -> BitMap:
        found = self._found(chain.first)
        for boolean, steps in groupby(chain.steps, key=lambda step: step[0]):
            plans = [plan for _, plan in steps]
            if boolean == "and":
                for plan in plans:
                    found &= self._found(plan)
                continue
            others = self.any_of([plan for plan in plans if isinstance(plan, Lookup)])
            for plan in plans:
                if not isinstance(plan, Lookup):
                    others |= self._found(plan)
            found = found | others if boolean == "or" else found - others
        return found

    def _phrase(self, segment: Segment, phrase: Phrase) -> Array:
        """Where the phrase starts."""
        parts = list(enumerate(phrase.words))
        if phrase.at_start:
            parts.append((0, [Lookup(phrase.key, FIELD_START)]))
        if phrase.at_end:
            parts.append((len(phrase.words) - 1, [Lookup(phrase.key, FIELD_END)]))
        starts = None
        for offset, lookups in parts if phrase.words else ():
            # A word too early to be this far into a phrase wraps round, to where no word is.
            positions = self.reader.positions(segment, lookups) - np.uint32(offset)
            starts = distinct(positions) if starts is None else _common(starts, positions)
            if not len(starts):
                break
        return NOTHING if starts is None else starts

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
        fields = distinct(self.reader.positions(segment, [Lookup(plan.key, FIELD_START)]))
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
