"""Scan: an index's terms in order. Each count is what a search for the term finds."""

import heapq
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from operator import itemgetter

from pyroaring import BitMap

from dansru.indexes.plan import Listing, Lookup
from dansru.store.search.matching import Matcher
from dansru.store.segments.block import Block
from dansru.store.segments.entries import SLOT_BITS
from dansru.store.segments.segment import Segment

# A term, its live records in one segment, and where it is listed there: the segment, block and place.
_Step = tuple[str, int, tuple[Segment, int, int] | None]


@dataclass(slots=True)
class ScanTerm:
    value: str
    count: int
    display: str
    where_in_list: str
    before_start: bool


def _live(matcher: Matcher, segment: Segment, block: Block, places: list[int]) -> int:
    """How many live records these entries have."""
    starts, owners, rows = block.starts, segment.owner_view, []
    if len(places) == 1 and (start := starts[places[0]]) + 1 == starts[places[0] + 1]:
        return int(owners[block.positions[start] >> SLOT_BITS] in matcher.live)
    numbers: set[int] = set()
    for place in places:
        if (start := starts[place]) == (end := starts[place + 1]):
            rows.append(block.first + place)
        else:
            numbers.update([owners[at >> SLOT_BITS] for at in block.positions[start:end]])
    if rows:
        having = BitMap(numbers).union(*matcher.reader.bitmaps(segment, rows))
        return having.intersection_cardinality(matcher.live)
    return len(numbers) if matcher.all_live else sum(map(matcher.live.__contains__, numbers))


def _walk(matcher: Matcher, segment: Segment, lookup: Lookup, backwards: bool) -> Iterator[_Step]:
    """The segment's terms that a live record has, under any standing."""
    reader, (listed, _) = matcher.reader, segment.wanted(lookup)
    wanted, numbers, useful = segment.reach(Lookup(lookup.key, lookup.low, lookup.high))
    for number in filter(useful.__getitem__, reversed(numbers) if backwards else numbers):
        reader.budget.check()
        block = reader.block(segment, id := segment.first + number)
        terms, labels = block.terms(), block.labels
        span = range(bisect_left(terms, lookup.low), bisect_left(terms, lookup.high or ""))
        places = [place for place in (reversed(span) if backwards else span) if wanted[labels[place]]]
        for term, same in groupby(places, terms.__getitem__):
            if count := _live(matcher, segment, block, own := sorted(same)):
                shown = [place for place in own if listed[labels[place]]]
                if len(shown) < len(own) and not _live(matcher, segment, block, shown):
                    shown = []
                yield term, count, (segment, id, shown[0]) if shown else None


def _listed(
    matcher: Matcher, segments: list[Segment], lookup: Lookup, backwards: bool = False
) -> Iterator[tuple[str, int, tuple[Segment, int, int]]]:
    """Each listed term once, with all its records, and its place in the newest segment that lists it."""
    walks = [_walk(matcher, segment, lookup, backwards) for segment in reversed(segments)]
    steps = walks[0] if len(walks) == 1 else heapq.merge(*walks, key=itemgetter(0), reverse=backwards)
    for term, same in groupby(steps, itemgetter(0)):
        total, home = 0, None
        for _, count, place in same:
            total, home = total + count, home or place
        if home:
            yield term, total, home


def scan(matcher: Matcher, listing: Listing, position: int, count: int) -> list[ScanTerm]:
    """Up to `count` terms, with the start term at `position` if the list reaches that far back."""
    wanted_before, wanted_after = max(position - 1, 0), count - max(position - 1, 0)
    whole, start = listing.terms, max(listing.start, listing.terms.low)
    # One more at each end shows whether the page touches an end of the list.
    earlier, later = (
        Lookup(whole.key, *ends, whole.standing) for ends in ((whole.low, start), (start, whole.high))
    )
    # If none before the start is shown, then any one will do, from any segment.
    sources = [matcher.segments] if wanted_before else [[segment] for segment in matcher.segments]
    backwards = chain.from_iterable(_listed(matcher, segments, earlier, True) for segments in sources)
    before = list(islice(backwards, wanted_before + 1))
    after = list(islice(_listed(matcher, matcher.segments, later), wanted_after + 1 + (position == 0)))
    known = [*reversed(before), *after]
    skipped = position == 0 and bool(after) and after[0][0] == start
    terms, displays = [], {}
    first = max(len(before) - wanted_before, 0) + skipped
    for at in range(first, min(len(before) + wanted_after + skipped, len(known))):
        term, records, (segment, block, place) = known[at]
        if listing.needs_search(term):
            records = len(matcher.hits(listing.plan(term)))
        if block not in displays:
            displays[block] = matcher.reader.displays(segment, block)
        value = listing.value(term)
        where = (("inner", "last"), ("first", "only"))[at == 0][at == len(known) - 1]
        terms.append(ScanTerm(value, records, displays[block][place] or value, where, at < len(before)))
    return terms
