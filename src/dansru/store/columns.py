"""Under which term does each record file? A list of terms turned round, for sorting."""

from dataclasses import dataclass

import numpy as np

from dansru.indexes.plan import Lookup
from dansru.store.entries import U32, Array, members, spans
from dansru.store.reading import Reader
from dansru.store.segment import Segment
from dansru.store.tables import row_id, row_number

NO_TERM = 0xFFFFFFFF


@dataclass(slots=True)
class Column:
    """A segment's terms of one list, ranked in filing order. Their text stays in the blocks."""

    segment: Segment
    blocks: Array  # by rank
    places: Array
    base: int
    lowest: Array  # the rank of each record's first term, by its number less `base`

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


def column(reader: Reader, segment: Segment, lookup: Lookup) -> Column:
    return reader.derived(
        ("column", segment.id, lookup.key, lookup.low), lambda: _make(reader, segment, lookup)
    )


def _make(reader: Reader, segment: Segment, lookup: Lookup) -> tuple[Column, int]:
    if len(segment.numbers) > 5000:
        reader.costly()
    base = segment.members.min()
    lowest = np.full(segment.members.max() - base + 1, NO_TERM, U32)
    blocks: list[int] = []
    term_places: list[int] = []
    for id, block, places in reader.entries(segment, lookup):
        ranks, previous = [], None
        for place in places:
            if block.terms[place] != previous:
                previous = block.terms[place]
                blocks.append(row_number(id))
                term_places.append(place)
            ranks.append(len(blocks) - 1)
        counts = block.counts[places]
        numbers = segment.records_at(block.positions[spans(np.array(block.starts)[places], counts)])
        np.minimum.at(lowest, numbers - base, np.array(ranks, U32).repeat(counts))
        apart = np.flatnonzero(counts == 0).tolist()
        for at, found in zip(apart, reader.bitmaps([block.first + places[at] for at in apart]), strict=True):
            np.minimum.at(lowest, members(found) - base, np.uint32(ranks[at]))
    return Column(segment, np.array(blocks, U32), np.array(term_places, U32), base, lowest), 8 * len(
        blocks
    ) + lowest.nbytes
