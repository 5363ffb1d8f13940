"""Facets: the hits' terms, and their counts. A count is what a search for the term finds."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from pyroaring import AbstractBitMap

from dansru.cql.printer import literal, to_cql
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.arrays import U32, Array, concatenated, firsts, spans
from dansru.indexes.plan import ANY_STANDING, Listing, Lookup
from dansru.store.search.columns import FacetColumn, facet_column
from dansru.store.search.matching import Matcher
from dansru.store.segments.entries import members
from dansru.store.segments.segment import Segment

_MANY = 20_000  # hits in a segment, above which its leading terms are tried first


@dataclass(slots=True)
class FacetTerm:
    value: str
    display: str
    count: int
    clause: SearchClause

    @property
    def query(self) -> str:
        return to_cql(Query(self.clause))


@dataclass(slots=True)
class Facet:
    index: str
    relation: str
    terms: list[FacetTerm]


class _Counted(NamedTuple):
    """Some of a segment's terms: their hits, and whether a hit lists each. No other has more than `rest`."""

    ranks: Array
    counts: Array
    listed: Array
    rest: int = 0


def _by_record(segment: Segment, column: FacetColumn, hits: AbstractBitMap) -> _Counted:
    own = members(hits) - segment.base
    starts = column.starts.take(own)
    values = np.sort(column.values.take(spans(starts, column.starts.take(own + 1) - starts)))
    at = np.flatnonzero(firsts(values >> 1))
    return _Counted(values[at] >> 1, np.diff(at, append=len(values)), values[at] & 1 == 0)


def _by_leader(column: FacetColumn, hits: AbstractBitMap) -> _Counted:
    counts = np.array([hits.intersection_cardinality(having) for having, _ in column.leading], np.int64)
    listed = np.array([hits.intersect(listing) for _, listing in column.leading], bool)
    return _Counted(column.leaders, counts, listed, column.rest)


def _best(
    columns: list[FacetColumn], counted: list[_Counted], end: int, by_count: bool
) -> list[tuple[Array, Array]] | None:
    """For each segment, the ranks and totals of its terms that may be among the first `end`.

    None if that cannot be told from the terms that were counted.
    """
    counts, rest = concatenated([own.counts for own in counted]), sum(own.rest for own in counted)
    unknown = np.zeros(1, np.int64)  # how many more hits each term may have
    if len(columns) > 1:
        hashes = concatenated(
            [column.hashes[own.ranks] for column, own in zip(columns, counted, strict=True)]
        )
        same = np.unique(hashes, return_inverse=True)[1]
        covered = np.repeat([own.rest for own in counted], [len(own.ranks) for own in counted])
        counts, unknown = (
            np.bincount(same, counts).astype(np.int64)[same],
            rest - np.bincount(same, covered)[same],
        )
    totals = np.split(counts, np.cumsum([len(own.ranks) for own in counted])[:-1])
    least = 0
    for own, total in zip(counted, totals, strict=True):
        if by_count and end <= len(shown := total[own.listed]):
            least = max(least, int(np.partition(shown, -end)[-end]))
    if rest and (rest >= least or ((unknown > 0) & (counts + unknown >= least)).any()):
        return None
    best = []
    for own, total in zip(counted, totals, strict=True):
        at = np.flatnonzero(own.listed & (total >= least))
        at = (at[np.argsort(-total[at], kind="stable")] if by_count else at)[:end]
        best.append((own.ranks[at].astype(U32), total[at]))
    return best


def facet(
    matcher: Matcher, listing: Listing, hits: AbstractBitMap, limit: int, start: int, by_count: bool
) -> Facet:
    reader, end = matcher.reader, start + limit
    every_key = replace(listing.terms, standing=ANY_STANDING)
    parts = [(segment, own) for segment in matcher.segments if (own := hits & segment.members)]
    if not parts:
        return Facet(listing.index, listing.relation, [])
    columns = [facet_column(reader, segment, every_key, listing.terms.standing) for segment, _ in parts]
    best = None
    for exhaustive in (False, True):
        counted = []
        for (segment, own), column in zip(parts, columns, strict=True):
            reader.budget.check()
            if len(own) > _MANY and column.leading and not (exhaustive and column.rest):
                counted.append(_by_leader(column, own))
                continue
            reader.budget.expect("counted", len(own))
            counted.append(_by_record(segment, column, own))
        if (best := _best(columns, counted, end, by_count)) is not None:
            break

    counts: dict[str, int] = {}
    homes: dict[str, Segment] = {}  # the newest that lists each term
    for (segment, _), column, (ranks, totals) in zip(parts, columns, best or (), strict=True):
        texts = column.terms.texts(reader, segment, ranks)
        counts.update(zip(texts, totals.tolist(), strict=True))
        for text in texts:
            homes[text] = segment

    def in_order() -> list[str]:
        return sorted(counts, key=lambda term: (-counts[term] * by_count, term))

    # A search for a term can find more than its own list does, as in an index of both codes and names.
    for term in filter(listing.needs_search, in_order()[:end]):
        counts[term] = matcher.hits(listing.plan(term)).intersection_cardinality(hits)
    terms = []
    for term in in_order()[start:end]:
        value, segment = listing.value(term), homes[term]
        [(id, _, places)] = reader.entries(
            segment, Lookup(listing.terms.key, term, None, listing.terms.standing)
        )
        display = reader.displays(segment, id)[places[0]] or value
        terms.append(
            FacetTerm(
                value, display, counts[term], SearchClause(listing.index, listing.relation, literal(value))
            )
        )
    return Facet(listing.index, listing.relation, terms)
