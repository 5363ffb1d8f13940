"""Which terms does an index list, and how many records has each?

A count is always what a search for the term finds.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, islice

from dansru.indexes.plan import Listing, Lookup
from dansru.store.entries import SLOT_BITS
from dansru.store.matching import Matcher
from dansru.store.segment import Segment


@dataclass(slots=True)
class ScanTerm:
    value: str
    count: int
    display: str
    where_in_list: str


def _walk(
    matcher: Matcher, segment: Segment, lookup: Lookup, backwards: bool
) -> Iterator[tuple[str, int, int]]:
    """The segment's entries that a live record has: term, block and place."""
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
                elif not next(reader.bitmaps([block.first + place])).intersect(live):
                    continue
            yield block.terms[place], id, place


def _listed(matcher: Matcher, lookup: Lookup, backwards: bool = False) -> Iterator[tuple[str, int, int]]:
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
        term, block, place = known[at]
        value = listing.value(term)
        where = (("inner", "last"), ("first", "only"))[at == 0][at == len(known) - 1]
        display = matcher.reader.displays(block)[place] or value
        terms.append(ScanTerm(value, len(matcher.hits(listing.plan(term))), display, where))
    return terms
