"""Which terms does an index list, and how many records has each? Scan and facets.

A count is always what a search for the term finds.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice

import numpy as np
from pyroaring import BitMap

from dansru.cql.printer import literal
from dansru.cql.tree import SearchClause
from dansru.indexes.likeness import like_spelling
from dansru.indexes.plan import LAST, Listing, Lookup, Standing
from dansru.store.columns import Column, column
from dansru.store.entries import SLOT_BITS, Array, concatenated, members
from dansru.store.matching import Matcher
from dansru.store.segment import Segment


@dataclass(slots=True)
class ScanTerm:
    value: str
    count: int
    display: str
    where_in_list: str
    before_start: bool


@dataclass(slots=True)
class FacetTerm:
    value: str
    display: str
    count: int
    clause: SearchClause


@dataclass(slots=True)
class Facet:
    index: str
    relation: str
    terms: list[FacetTerm]


def _walk(
    matcher: Matcher, segment: Segment, lookup: Lookup, backwards: bool
) -> Iterator[tuple[str, Segment, int, int]]:
    """The segment's entries that a live record has: term, segment, block and place."""
    reader, live = matcher.reader, matcher.live
    all_live = segment.members <= live
    wanted, ids = segment.reach(lookup)
    for id in reversed(ids) if backwards else ids:
        [block] = reader.blocks(segment, [id])
        places = block.places(lookup, wanted)
        for place in reversed(places) if backwards else places:
            if not all_live:
                positions = block.positions[block.starts[place] : block.starts[place + 1]]
                if len(positions):
                    if not any(number in live for number in segment.owners[positions >> SLOT_BITS].tolist()):
                        continue
                elif not next(reader.bitmaps(segment, [block.first + place])).intersect(live):
                    continue
            yield block.terms[place], segment, id, place


def _listed(
    matcher: Matcher, lookup: Lookup, backwards: bool = False
) -> Iterator[tuple[str, Segment, int, int]]:
    """Each term once, from the newest segment that has it."""
    walks = [_walk(matcher, segment, lookup, backwards) for segment in reversed(matcher.segments)]
    for _, same in groupby(heapq.merge(*walks, key=lambda e: e[0], reverse=backwards), key=lambda e: e[0]):
        yield next(same)


def scan(matcher: Matcher, listing: Listing, position: int, count: int) -> list[ScanTerm]:
    """Up to `count` terms, with the start term at `position` if the list reaches that far back."""
    wanted_before, wanted_after = max(position - 1, 0), count - max(position - 1, 0)
    start = max(listing.start, listing.terms.low)
    # One more at each end shows whether the page touches an end of the list.
    before = list(islice(_listed(matcher, replace(listing.terms, high=start), True), wanted_before + 1))
    after = list(islice(_listed(matcher, replace(listing.terms, low=start)), wanted_after + 2))
    known = [*reversed(before), *after]
    skipped = position == 0 and bool(after) and after[0][0] == start
    terms = []
    for at in range(len(known))[
        max(len(before) - wanted_before, 0) + skipped : len(before) + wanted_after + skipped
    ]:
        term, segment, block, place = known[at]
        value = listing.value(term)
        where = (("inner", "last"), ("first", "only"))[at == 0][at == len(known) - 1]
        display = matcher.reader.displays(segment, block)[place] or value
        terms.append(ScanTerm(value, len(matcher.hits(listing.plan(term))), display, where, at < len(before)))
    return terms


def near_words(matcher: Matcher, listing: Listing) -> list[str]:
    """The listed words within a slip or two of the start term, the most common first."""
    lookup = replace(like_spelling(listing.terms.key, listing.start[1:]), standing=Standing.LISTED)
    shown = {
        block.terms[place]: matcher.reader.displays(segment, id)[place].lower()
        for segment in matcher.segments
        for id, block, places in matcher.reader.entries(segment, lookup)
        for place in places
    }
    counts = {term: len(matcher.hits(listing.plan(term))) for term in shown}
    return [shown[term] for term in sorted(counts, key=lambda term: -counts[term]) if counts[term]]


def facet(matcher: Matcher, listing: Listing, hits: BitMap, limit: int, start: int, by_count: bool) -> Facet:
    reader, end = matcher.reader, start + limit
    if len(matcher.live) > 50_000:
        reader.costly()
    numbers = members(hits)
    every_key = replace(listing.terms, standing=Standing.SECOND)
    columns = [column(reader, segment, every_key, listing.terms.standing) for segment in matcher.segments]
    counted = [_counted(values, numbers) for values in columns]
    totals = _totals(columns, counted)

    shown = [np.flatnonzero(listed) for _, listed in counted]
    least = 0
    if by_count:  # no term below the count that one segment alone has `end` terms of can be on the page
        enough = [total[ranks] for total, ranks in zip(totals, shown, strict=True) if 0 < end <= len(ranks)]
        least = max((int(np.partition(counts, -end)[-end]) for counts in enough), default=0)
    counts: dict[str, int] = {}
    for values, total, ranks in zip(columns, totals, shown, strict=True):
        ranks = ranks[total[ranks] >= least]
        ranks = (ranks[np.argsort(-total[ranks], kind="stable")] if by_count else ranks)[:end]
        counts.update(zip(values.terms(reader, ranks), total[ranks].tolist(), strict=True))

    def in_order() -> list[str]:
        return sorted(counts, key=lambda term: (-counts[term] * by_count, term))

    # A search for a term can find more than its own list does, as in an index of both codes and names.
    for term in in_order()[:end]:
        if (plan := listing.plan(term)) != Lookup(listing.terms.key, term):
            counts[term] = matcher.hits(plan).intersection_cardinality(hits)
    terms = []
    for term in in_order()[start:end]:
        value = listing.value(term)
        _, segment, block, place = next(_listed(matcher, replace(listing.terms, low=term, high=term + LAST)))
        clause = SearchClause(listing.index, listing.relation, literal(value))
        terms.append(FacetTerm(value, reader.displays(segment, block)[place] or value, counts[term], clause))
    return Facet(listing.index, listing.relation, terms)


def _counted(values: Column, numbers: Array) -> tuple[Array, Array]:
    """For each term how many hits have it, and whether one has it as more than a second key."""
    is_hit = np.zeros(values.size, bool)
    is_hit[values.own(numbers)] = True
    chosen = is_hit.take(values.records)
    if not len(chosen):
        return np.zeros(0, np.int64), chosen
    counts = np.add.reduceat(chosen.view(np.uint8), values.starts, dtype=np.int32)
    return counts, counts > 0 if values.listed.all() else np.logical_or.reduceat(
        chosen & values.listed, values.starts
    )


def _totals(columns: list[Column], counted: list[tuple[Array, Array]]) -> list[Array]:
    """Each column's counts, with those of the same terms in the other columns added."""
    if len(columns) <= 1:
        return [counts for counts, _ in counted]
    present = [np.flatnonzero(counts) for counts, _ in counted]
    hashes = concatenated([values.hashes[ranks] for values, ranks in zip(columns, present, strict=True)])
    same = np.unique(hashes, return_inverse=True)[1]
    sums = np.bincount(
        same, concatenated([c[ranks] for (c, _), ranks in zip(counted, present, strict=True)])
    )[same]
    totals, done = [], 0
    for (counts, _), ranks in zip(counted, present, strict=True):
        totals.append(np.zeros(len(counts), np.int64))
        totals[-1][ranks] = sums[done : done + len(ranks)]
        done += len(ranks)
    return totals
