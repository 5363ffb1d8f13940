"""Which records does a plan find?"""

from itertools import groupby

import numpy as np
from pyroaring import BitMap

from dansru.indexes.plan import (
    FIELD_END,
    FIELD_START,
    Chain,
    Everything,
    Lookup,
    Phrase,
    Plan,
)
from dansru.store.entries import NOTHING, Array, bitmap, firsts
from dansru.store.reading import Reader
from dansru.store.segment import Segment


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
        found = BitMap()
        for segment in self.segments:
            numbers = segment.records_at(self._phrase(segment, plan))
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
