"""Proximity matching: the records of a segment that have one phrase near another.

They are tried a window of records at a time, so that common words take little memory.
"""

from collections.abc import Callable

import numpy as np
from pyroaring import BitMap

from dansru.indexes.arrays import Array, concatenated, distinct, offsets, spans
from dansru.indexes.plan import FIELD_START, Either, Lookup, Phrase, Positional, Proximity
from dansru.store.search.index_reader import IndexReader
from dansru.store.search.phrases import phrase_starts
from dansru.store.segments.bitmaps import bitmap, members
from dansru.store.segments.entries import SLOT_BITS
from dansru.store.segments.segment import Segment

Spans = tuple[Array, Array]  # the first and last position of each match, in order of the first

_WINDOW = 4096  # records
_PAIRS = 1 << 18
_COMPARISONS: dict[str, Callable[[Array, int], Array]] = {
    "<": np.less,
    "<=": np.less_equal,
    "=": np.equal,
    "==": np.equal,
    "<>": np.not_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def near_records(reader: IndexReader, segment: Segment, plan: Positional) -> BitMap:
    match plan:
        case Proximity(key, Phrase() as left, Phrase() as right, False, "<=", distance, True):
            return _followed(reader, segment, key, left, right, distance)
    reader.budget.expect_long()
    window, records = _Window(reader, segment), BitMap()
    bounds = offsets(segment.slots) << SLOT_BITS
    for start in range(0, len(segment.slots), _WINDOW):
        window.move_to(bounds[start : start + _WINDOW + 1])
        records |= segment.records_with(window.spans(plan)[0])
    return records


def _followed(
    reader: IndexReader, segment: Segment, key: str, left: Phrase, right: Phrase, distance: int
) -> BitMap:
    """Only the nearest match after each need be tried. Every name in natural order comes this way."""
    if not len(starts := phrase_starts(reader, segment, left)):
        return BitMap()
    if not len(later := phrase_starts(reader, segment, right, segment.records_with(starts))):
        return BitMap()
    last = starts.astype(np.int64) + len(left.words) - 1
    nearest = later.take(later.searchsorted(last.astype(later.dtype), "right"), mode="clip")
    near = (nearest > last) & (nearest - last <= distance)
    fields = phrase_starts(reader, segment, Phrase(key, [[Lookup(key, FIELD_START)]]))
    starts, nearest = starts[near], nearest[near]
    return segment.records_with(
        starts[fields.searchsorted(starts, "right") == fields.searchsorted(nearest, "right")]
    )


class _Window:
    def __init__(self, reader: IndexReader, segment: Segment) -> None:
        self._reader, self._segment = reader, segment
        self._found: dict[int | str, BitMap] = {}  # in the whole segment

    def move_to(self, bounds: Array) -> None:
        """`bounds` are where each of its records starts, and where the last one ends."""
        self._bounds, self._positions = bounds, BitMap(range(bounds[0], bounds[-1]))

    def _starts(self, name: int | str, phrase: Phrase) -> Array:
        self._reader.budget.check()
        if name not in self._found:
            self._found[name] = bitmap(phrase_starts(self._reader, self._segment, phrase))
        return members(self._found[name] & self._positions).astype(np.int64)

    def spans(self, plan: Positional) -> Spans:
        if isinstance(plan, Phrase):
            starts = self._starts(id(plan), plan)
            return starts, starts + len(plan.words) - 1
        if isinstance(plan, Either):
            return _united([self.spans(operand) for operand in plan.operands])
        left, right = self.spans(plan.left), self.spans(plan.right)
        return self._near(plan, left, right) if len(left[0]) and len(right[0]) else _united([])

    def _near(self, plan: Proximity, left: Spans, right: Spans) -> Spans:
        """Try every pair of matches that share a field or, by field, a record."""
        fields = self._starts(plan.key, Phrase(plan.key, [[Lookup(plan.key, FIELD_START)]]))
        left_field, right_field = (fields.searchsorted(side[0], "right") for side in (left, right))
        if plan.by_field:
            left_scope, right_scope = (self._bounds.searchsorted(side[0], "right") for side in (left, right))
        else:
            left_scope, right_scope = left_field, right_field
        low = right_scope.searchsorted(left_scope, "left")
        counts = right_scope.searchsorted(left_scope, "right") - low
        step = max(_PAIRS // max(int(counts.max()), 1), 1)
        found = []
        for start in range(0, len(low), step):
            self._reader.budget.check()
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


def _united(parts: list[Spans]) -> Spans:
    both = distinct(concatenated([first << 32 | last for first, last in parts]).astype(np.int64))
    return both >> 32, both & 0xFFFFFFFF
