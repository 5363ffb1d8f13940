"""Sorting of hits.

Each segment ranks its own terms, so only the records that could be on the page are ever compared
by their text.
"""

from bisect import bisect_left
from typing import Any

import numpy as np
from pyroaring import AbstractBitMap

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.arrays import Array, concatenated
from dansru.indexes.plan import LAST, Lookup, Ordering, Ranking
from dansru.store.search.index_reader import IndexReader
from dansru.store.search.matching import Matcher
from dansru.store.search.ranking import Scorer
from dansru.store.segments.bitmaps import members
from dansru.store.segments.columns import NO_TERM, Name
from dansru.store.segments.segment import Segment


def sortable(matcher: Matcher, hits: AbstractBitMap, order: list[Ordering]) -> AbstractBitMap:
    """The hits, less those that a key's rule for missing values leaves out."""
    for key in order:
        if key.terms and key.missing in ("omit", "fail"):
            having = hits & matcher.any_of([key.terms])
            if key.missing == "fail" and len(having) < len(hits):
                raise Diagnostic(93, advice="a record has no value for a sort key")
            hits = having
    return hits


def in_order(
    matcher: Matcher, hits: AbstractBitMap, order: list[Ordering], ranking: Ranking, end: int
) -> Array:
    """The first `end` hits. Record numbers break ties, so the order is the same on every page."""
    reader = matcher.reader
    reader.budget.expect("sorted", end)
    reader.budget.expect("hits", len(hits))
    scorer = Scorer(matcher, ranking) if any(key.terms is None for key in order) else None
    leaders = []
    for segment in matcher.segments:
        numbers = members(hits & segment.members if len(matcher.segments) > 1 else hits)
        if not len(numbers):
            continue
        values = []
        for key in order:
            if key.terms:
                values.append(_ranks(reader, segment, key.terms, key, numbers))
            elif scorer:
                values.append(scorer.scores(segment, numbers) * (1 if key.descending else -1))
        near = np.arange(len(numbers))
        if end < len(numbers):
            near = np.flatnonzero(values[0] <= np.partition(values[0], end - 1)[end - 1])
        best = near[np.lexsort([value[near] for value in reversed(values)])[:end]]
        leaders.append((segment, numbers[best], [value[best] for value in values]))
    numbers = concatenated([numbers for _, numbers, _ in leaders])
    if len(leaders) <= 1:
        return numbers
    places = np.argsort(numbers).tolist()
    for at, key in reversed(list(enumerate(order))):
        keys: list[Any] = []
        for segment, own, values in leaders:
            keys += _terms(reader, segment, key.terms, key, own) if key.terms else values[at].tolist()
        places.sort(key=keys.__getitem__, reverse=key.descending and key.terms is not None)
    ordered: Array = numbers[places[:end]]
    return ordered


def _missing_term(key: Ordering) -> str:
    return {"low": "", "value": key.missing_term}.get(key.missing, LAST)


def _ranks(reader: IndexReader, segment: Segment, terms: Lookup, key: Ordering, numbers: Array) -> Array:
    """Odd numbers for terms, which leaves room between them for the missing value."""
    column = reader.column(segment, Name("sort", terms.key, terms.low))
    size = len(column["places"])
    missing = 0 if key.missing == "low" else 2 * size
    if key.missing == "value":

        def term(rank: int) -> str:
            return reader.texts(segment, column, np.array([rank]))[0]

        rank = bisect_left(range(size), key.missing_term, key=term)
        missing = 2 * rank + (rank < size and term(rank) == key.missing_term)
    lowest = column["lowest"].take(numbers - segment.base).view(np.int32)
    ranks = np.where(lowest < 0, np.int32(missing), lowest * 2 + 1)
    return -ranks if key.descending else ranks


def _terms(reader: IndexReader, segment: Segment, terms: Lookup, key: Ordering, numbers: Array) -> list[str]:
    column = reader.column(segment, Name("sort", terms.key, terms.low))
    ranks = column["lowest"][numbers - segment.base]
    texts = iter(reader.texts(segment, column, ranks[ranks != NO_TERM]))
    return [_missing_term(key) if rank == NO_TERM else next(texts) for rank in ranks.tolist()]
