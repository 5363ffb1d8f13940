"""Relevance scores: BM25 over weighted words, and more for a whole title."""

import numpy as np

from dansru.indexes.arrays import Array, concatenated, firsts
from dansru.indexes.plan import Lookup, Ranking
from dansru.store.search.matching import Matcher
from dansru.store.segments.bitmaps import members
from dansru.store.segments.entries import SLOT_BITS
from dansru.store.segments.segment import Segment

_K1, _B = 1.2, 0.5  # BM25's saturation, and how much a record's length counts
_USUAL_SLOTS = 256 >> SLOT_BITS  # fixed, so that a score does not depend on which segment holds the record
_STEPS = 255  # a word's saturation in a record is kept in a byte


class Scorer:
    def __init__(self, matcher: Matcher, ranking: Ranking) -> None:
        self._reader, total = matcher.reader, len(matcher.live)
        self._titles = [
            (members(having), share) for plan, share in ranking.titles if (having := matcher.hits(plan))
        ]
        self._words = []
        for lookup, weight in ranking.words:
            if having_word := len(matcher.hits(lookup)):
                rarity = float(np.log1p((total - having_word + 0.5) / (having_word + 0.5)))
                self._words.append((lookup, weight * rarity))

    def scores(self, segment: Segment, numbers: Array) -> Array:
        """Of these records, which are in order."""
        scores, own = np.zeros(len(numbers), np.float32), (numbers - segment.base).astype(np.intp)
        for lookup, weight in self._words:
            holders, saturation = self._saturation(segment, lookup)
            step = np.float32(weight / _STEPS)
            if holders is None:
                scores += saturation.take(own) * step
            else:
                here, there = _shared(numbers, holders)
                scores[here] += saturation[there] * step
        most = sum(weight for _, weight in self._words) + 1
        for having_title, share in self._titles:
            scores[_shared(numbers, having_title)[0]] += np.float32(most * share)
        return scores

    def _saturation(self, segment: Segment, lookup: Lookup) -> tuple[Array | None, Array]:
        """For the records that have the word; or, with None for them, for every number in the segment."""

        def make() -> tuple[tuple[Array | None, Array], int]:
            slots = np.sort(concatenated([*self._reader.positions(segment, [lookup])])) >> SLOT_BITS
            owners = segment.owners.take(slots)
            at = np.flatnonzero(firsts(owners))
            frequency = np.diff(at, append=len(owners)).astype(np.float32)
            length = self._reader.array(segment, Segment.lengths).take(slots[at])
            damping = np.float32(_K1 * (1 - _B)) + np.float32(_K1 * _B / _USUAL_SLOTS) * length
            saturation = np.ceil(_STEPS * frequency / (frequency + damping)).astype(np.uint8)
            base, size = segment.base, segment.span
            if len(at) * 20 < size:
                order = np.argsort(owners[at], kind="stable")
                return (owners[at][order], saturation[order]), 5 * len(at) + 500
            every = np.zeros(size, np.uint8)
            every[owners[at] - base] = saturation
            return (None, every), size + 500

        if lookup.select:
            return make()[0]
        key = ("saturation", segment.stamp, lookup.key, lookup.low, lookup.high, lookup.standing)
        return self._reader.derived(key, make)


def _shared(one: Array, other: Array) -> tuple[Array, Array]:
    """Where each of two ordered arrays has the numbers that both have."""
    if len(other) > len(one):
        there, here = _shared(other, one)
        return here, there
    places = one.searchsorted(other)
    there = np.flatnonzero(one.take(places, mode="clip") == other)
    return places[there], there
