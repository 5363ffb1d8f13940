"""Which terms of a list does each record have? The inverted index turned round, for sorting and facets."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dansru.indexes.plan import Lookup
from dansru.store.entries import U32, Array, concatenated, firsts, members, spans
from dansru.store.reading import Reader
from dansru.store.segment import Segment
from dansru.store.tables import row_id, row_number

NO_TERM = 0xFFFFFFFF


@dataclass
class Column:
    """A segment's terms of one list, ranked in filing order, and its (rank, record) pairs in order of rank.

    Records are counted from `base`. A term's text is fetched from its block when it is needed.
    """

    segment: Segment
    base: int
    size: int
    blocks: Array
    places: Array
    hashes: Array  # of the terms, to tell the same one in another segment
    ranks: Array
    records: Array
    listed: Array  # for each pair, whether the record has the term as more than a second key

    @cached_property
    def lowest(self) -> Array:
        """The rank of each record's first term."""
        lowest = np.full(self.size, NO_TERM, U32)
        np.minimum.at(lowest, self.records, self.ranks)
        return lowest

    @cached_property
    def starts(self) -> Array:
        """Where each term's pairs start."""
        return np.flatnonzero(firsts(self.ranks))

    def own(self, numbers: Array) -> Array:
        """Those of the ordered record numbers that may be this segment's, counted from `base`."""
        low, high = numbers.searchsorted(np.array([self.base, self.base + self.size], U32))
        return numbers[low:high] - np.uint32(self.base)

    def terms(self, reader: Reader, ranks: Array) -> list[str]:
        numbers = self.blocks[ranks].tolist()
        needed = sorted(set(numbers))
        if len(needed) > 500:
            reader.costly()
        blocks = reader.blocks(
            self.segment, [row_id(self.segment.id, n) for n in needed], keep=len(needed) < 500
        )
        terms = {number: block.terms for number, block in zip(needed, blocks, strict=True)}
        return [
            terms[number][place] for number, place in zip(numbers, self.places[ranks].tolist(), strict=True)
        ]


def column(reader: Reader, segment: Segment, lookup: Lookup, listed: int) -> Column:
    """The column of the lookup's terms; those of a standing up to `listed` are the listed ones."""
    key = ("column", segment.stamp, lookup.key, lookup.low, lookup.high, lookup.standing, listed)
    return reader.derived(key, lambda: _make(reader, segment, lookup, listed))


def _make(reader: Reader, segment: Segment, lookup: Lookup, listed: int) -> tuple[Column, int]:
    if len(segment.numbers) > 5000:
        reader.costly()
    base = int(segment.numbers.min())
    second = np.array([standing > listed for _, standing in segment.labels], np.uint64)
    blocks: list[int] = []
    term_places: list[int] = []
    hashes: list[int] = []
    pairs = []  # rank, record and whether it is a second key, as one number
    for id, block, places in reader.entries(segment, lookup):
        ranks, previous = [], None
        for place in places:
            if block.terms[place] != previous:
                previous = block.terms[place]
                blocks.append(row_number(id))
                term_places.append(place)
                hashes.append(hash(previous))
            ranks.append(len(hashes) - 1)
        heads = np.array(ranks, np.uint64) << np.uint64(33) | second[np.array(block.labels)[places]]
        counts = block.counts[places]
        records = segment.records_at(block.positions[spans(np.array(block.starts)[places], counts)])
        pairs.append(heads.repeat(counts) | (records - np.uint32(base)).astype(np.uint64) << np.uint64(1))
        apart = np.flatnonzero(counts == 0).tolist()
        for at, found in zip(
            apart, reader.bitmaps(segment, [block.first + places[at] for at in apart]), strict=True
        ):
            pairs.append(heads[at] | (members(found) - np.uint32(base)).astype(np.uint64) << np.uint64(1))
    ordered = np.sort(concatenated(pairs).astype(np.uint64))
    ordered = ordered[firsts(ordered >> np.uint64(1))]
    size = int(segment.numbers.max()) - base + 1
    made = Column(
        segment,
        base,
        size,
        np.array(blocks, U32),
        np.array(term_places, U32),
        np.array(hashes, np.int64),
        (ordered >> np.uint64(33)).astype(U32),
        (ordered >> np.uint64(1)).astype(U32),
        ordered & np.uint64(1) == 0,
    )
    return made, 16 * len(hashes) + 9 * len(ordered) + 4 * size
