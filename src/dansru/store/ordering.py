"""In what order do the hits come?

Each segment ranks its own terms, so only the records that could be on the page are ever compared
by their text.
"""

from bisect import bisect_left

import numpy as np
from pyroaring import BitMap

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.plan import LAST, Ordering
from dansru.store.columns import NO_TERM, Column, column
from dansru.store.entries import Array, concatenated, members
from dansru.store.matching import Matcher
from dansru.store.reading import Reader


def sortable(matcher: Matcher, hits: BitMap, order: list[Ordering]) -> BitMap:
    """The hits, less those that a key's rule for missing values leaves out."""
    for key in order:
        if key.missing in ("omit", "fail"):
            having = hits & matcher.any_of([key.terms])
            if key.missing == "fail" and len(having) < len(hits):
                raise Diagnostic(93, advice="a record has no value for a sort key")
            hits = having
    return hits


def in_order(matcher: Matcher, hits: BitMap, order: list[Ordering], end: int) -> Array:
    """The first `end` hits. Record numbers settle ties, so the order is the same on every page."""
    reader = matcher.reader
    if end > 5000 or len(hits) > 1_000_000:
        reader.costly()
    leaders = []
    for segment in matcher.segments:
        numbers = members(hits & segment.members)
        if not len(numbers):
            continue
        values = [_ranks(reader, column(reader, segment, key.terms), key, numbers) for key in order]
        near = np.arange(len(numbers))
        if end < len(numbers):
            near = np.flatnonzero(values[0] <= np.partition(values[0], end - 1)[end - 1])
        best = near[np.lexsort([value[near] for value in reversed(values)])[:end]]
        leaders.append((segment, numbers[best]))
    numbers = concatenated([numbers for _, numbers in leaders])
    if len(leaders) <= 1:
        return numbers
    places = np.argsort(numbers).tolist()
    for key in reversed(order):
        terms = [
            t
            for segment, own in leaders
            for t in _terms(reader, column(reader, segment, key.terms), key, own)
        ]
        places.sort(key=terms.__getitem__, reverse=key.descending)
    ordered: Array = numbers[places[:end]]
    return ordered


def _missing_term(key: Ordering) -> str:
    return {"low": "", "value": key.missing_term}.get(key.missing, LAST)


def _ranks(reader: Reader, values: Column, key: Ordering, numbers: Array) -> Array:
    """Odd numbers for terms, which leaves room between them for the missing value."""
    size = len(values.places)
    missing = 0 if key.missing == "low" else 2 * size
    if key.missing == "value":

        def term(rank: int) -> str:
            return values.terms(reader, np.array([rank]))[0]

        rank = bisect_left(range(size), key.missing_term, key=term)
        missing = 2 * rank + (rank < size and term(rank) == key.missing_term)
    lowest = values.lowest.take(numbers - np.uint32(values.base)).view(np.int32)
    ranks = np.where(lowest < 0, np.int32(missing), lowest * 2 + 1)
    return -ranks if key.descending else ranks


def _terms(reader: Reader, values: Column, key: Ordering, numbers: Array) -> list[str]:
    ranks = values.lowest[numbers - np.uint32(values.base)]
    terms = iter(values.terms(reader, ranks[ranks != NO_TERM]))
    return [_missing_term(key) if rank == NO_TERM else next(terms) for rank in ranks.tolist()]
