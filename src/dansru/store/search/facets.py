"""Facets: the hits' terms, and their counts. A count is what a search for the term finds."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from pyroaring import AbstractBitMap, FrozenBitMap

from dansru.cql.printer import literal, to_cql
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.arrays import NOTHING, U32, Array, concatenated, firsts, spans
from dansru.indexes.plan import Listing, Lookup
from dansru.store.search.index_reader import IndexReader
from dansru.store.search.matching import Matcher
from dansru.store.segments.bitmaps import members
from dansru.store.segments.columns import Column, Name, value_starts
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
    """Some of a column's terms: their hits, and whether a hit lists each. No other has more than `rest`."""

    column: Column
    ranks: Array
    counts: Array
    listed: Array
    rest: int = 0


def _by_record(reader: IndexReader, segment: Segment, name: Name, hits: AbstractBitMap) -> _Counted:
    reader.budget.expect("counted", len(hits))
    column = reader.column(segment, name)
    own = members(hits) - segment.base if len(column["values"]) else NOTHING
    starts = value_starts(column, own)
    values = np.sort(column["values"].take(spans(starts, value_starts(column, own + 1) - starts)).astype(U32))
    at = np.flatnonzero(firsts(values >> 1))
    return _Counted(column, values[at] >> 1, np.diff(at, append=len(values)), values[at] & 1 == 0)


def _by_leader(reader: IndexReader, segment: Segment, name: Name, hits: AbstractBitMap) -> _Counted:
    def read() -> tuple[tuple[Column, list[Any]], int]:
        column = dict(reader.read_column(segment, name))
        data, ends = column.pop("bitmaps").tobytes(), column["ends"].tolist()
        bitmaps = [FrozenBitMap.deserialize(data[a:b]) if b > a else None for a, b in pairwise(ends)]
        return ({part: array.copy() for part, array in column.items()}, bitmaps), len(data) + 500 * len(ends)

    reader.budget.spend("leaders", segment.size)
    column, bitmaps = reader.derived((segment.stamp, name := name._replace(kind="leaders")), read)
    counts = np.array(list(map(hits.intersection_cardinality, bitmaps[::2])), np.int64)
    listed = (counts > 0) & np.array([own is None or hits.intersect(own) for own in bitmaps[1::2]], bool)
    return _Counted(column, np.arange(len(counts)), counts, listed, int(column["rest"].sum()))


def _best(counted: list[_Counted], end: int, by_count: bool) -> list[tuple[Array, Array]] | None:
    """For each segment, the ranks and totals of its terms that may be among the first `end`.

    None if that cannot be told from the terms that were counted.
    """
    counts, rest = concatenated([own.counts for own in counted]), sum(own.rest for own in counted)
    unknown = np.zeros(1, np.int64)  # how many more hits each term may have
    if len(counted) > 1:
        hashes = concatenated([own.column["hashes"][own.ranks] for own in counted])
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
    name = Name("facet", listing.terms.key, listing.terms.low)
    parts = [(segment, own) for segment in matcher.segments if (own := hits & segment.members)]
    if not parts:
        return Facet(listing.index, listing.relation, [])
    counted = []
    for segment, own in parts:
        reader.budget.check()
        counted.append((_by_leader if len(own) > _MANY else _by_record)(reader, segment, name, own))
    if (best := _best(counted, end, by_count)) is None:
        counted = [
            _by_record(reader, segment, name, own) if first.rest else first
            for (segment, own), first in zip(parts, counted, strict=True)
        ]
        best = _best(counted, end, by_count)

    counts: dict[str, int] = {}
    homes: dict[str, Segment] = {}  # the newest that lists each term
    for (segment, _), each, (ranks, totals) in zip(parts, counted, best or (), strict=True):
        texts = reader.texts(segment, each.column, ranks)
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
