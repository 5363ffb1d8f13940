"""Columns for sorting and facets (Lucene's doc values): the terms that each record has."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
from pyroaring import BitMap

from dansru.indexes.arrays import U32, Array, concatenated, firsts, offsets, spans
from dansru.indexes.plan import ANY_STANDING, LAST, Lookup, TermList
from dansru.store.search.index_reader import IndexReader
from dansru.store.segments.block import Block
from dansru.store.segments.entries import bitmap, members
from dansru.store.segments.segment import Segment

NO_TERM = 0xFFFFFFFF
_LARGE = 5000  # records in a segment
_LEADERS = 400
_ONE, _HALF = np.uint64(1), np.uint64(32)


@dataclass(slots=True)
class Terms:
    """A segment's terms of one list, ranked in filing order. A term's text is fetched when it is needed."""

    blocks: Array
    places: Array

    def texts(self, reader: IndexReader, segment: Segment, ranks: Array) -> list[str]:
        ids = [segment.first + number for number in self.blocks[ranks].tolist()]
        terms = {id: block.terms() for id, block in reader.blocks(segment, sorted(set(ids)))}
        return [terms[id][place] for id, place in zip(ids, self.places[ranks].tolist(), strict=True)]


@dataclass(slots=True)
class SortColumn:
    """The rank of each record's first term. Records are counted from the segment's lowest."""

    terms: Terms
    lowest: Array


@dataclass(slots=True)
class FacetColumn:
    """Each record's terms, as twice the rank, plus one if the record has it only as a second key."""

    terms: Terms
    hashes: Array  # of the terms, to tell the same one in another segment
    starts: Array
    values: Array
    leaders: Array  # the ranks of the terms that most records have
    leading: list[tuple[BitMap, BitMap]]  # the records of each, and those that list it
    rest: int  # no other term has more records


def _pairs(reader: IndexReader, segment: Segment, lookup: Lookup, listed: int) -> tuple[Terms, Array, Array]:
    """The terms, their hashes, and in order each record << 32 | rank << 1 | whether it is a second key."""
    reader.budget.expect("column", len(segment.numbers))
    second = np.array([standing > listed for _, standing in segment.labels], np.uint64)
    blocks, places, hashes, pairs, ranked = [], [], [], [], 0
    entries = iter(reader.entries(segment, lookup))
    while page := list(islice(entries, 64)):
        found: list[Block] = [block for _, block, _ in page]
        sizes = np.array([len(own) for _, _, own in page])
        place = np.array([place for _, _, own in page for place in own])
        at = place + offsets(np.array([len(block.labels) for block in found]))[:-1].repeat(sizes)
        terms = b"\n".join([block.text for block in found]).split(b"\n")
        hashed = np.fromiter(map(hash, map(terms.__getitem__, at.tolist())), np.int64, len(at))
        new = firsts(hashed)
        blocks.append(np.array([id - segment.first for id, _, _ in page], U32).repeat(sizes)[new])
        places.append(place[new].astype(np.uint16))
        hashes.append(hashed[new])
        labels = np.frombuffer(b"".join([block.labels for block in found]), U32)
        values = (np.cumsum(new) + (ranked - 1)).astype(np.uint64) << _ONE | second[labels[at]]
        ranked += len(hashes[-1])

        counts = np.concatenate([block.counts() for block in found])
        positions = np.frombuffer(b"".join([block.positions for block in found]), U32)
        records = segment.records_at(positions[spans(offsets(counts)[at], counts[at])])
        pairs.append(records.astype(np.uint64) << _HALF | values.repeat(counts[at]))
        apart = np.flatnonzero(counts[at] == 0)
        ids = (place + np.array([block.first for block in found]).repeat(sizes))[apart].tolist()
        for value, having in zip(values[apart], reader.bitmaps(segment, ids), strict=True):
            pairs.append(members(having).astype(np.uint64) << _HALF | value)
    ordered = concatenated(pairs).astype(np.uint64, copy=False)
    del pairs
    ordered.sort()
    return (
        Terms(concatenated(blocks), concatenated(places)),
        concatenated(hashes),
        ordered[firsts(ordered >> _ONE)],
    )


def sort_column(reader: IndexReader, segment: Segment, lookup: Lookup) -> SortColumn:
    def make() -> tuple[SortColumn, int]:
        terms, _, pairs = _pairs(reader, segment, lookup, lookup.standing)
        base, size = segment.base, segment.span
        pairs = pairs[firsts(pairs >> _HALF)]
        lowest = np.full(size, NO_TERM, U32)
        lowest[(pairs >> _HALF) - base] = pairs.astype(U32) >> 1
        return SortColumn(terms, lowest), 6 * len(terms.places) + 4 * size

    return reader.derived(("sort", segment.stamp, lookup.key, lookup.low, lookup.high, lookup.standing), make)


def year_columns(reader: IndexReader, segment: Segment, key: str, with_spans: bool) -> tuple[Array, Array]:
    """Each record's earliest and latest year. One with none has them past either end."""

    def make() -> tuple[tuple[Array, Array], int]:
        earliest, latest = np.full(segment.span, 0x7FFF, np.int16), np.full(segment.span, -2, np.int16)
        for terms in (TermList.YEAR, TermList.SPAN)[: 1 + with_spans]:
            found, hashes, pairs = _pairs(reader, segment, Lookup(key, terms, terms + LAST), ANY_STANDING)
            texts = found.texts(reader, segment, np.arange(len(hashes)))
            records, ranks = (pairs >> _HALF) - segment.base, pairs.astype(U32) >> 1
            np.minimum.at(earliest, records, np.array([int(text[-4:]) for text in texts], np.int16)[ranks])
            np.maximum.at(latest, records, np.array([int(text[1:5]) for text in texts], np.int16)[ranks])
        return (earliest, latest), 4 * segment.span

    return reader.derived(("years", segment.stamp, key, with_spans), make)


def facet_column(reader: IndexReader, segment: Segment, lookup: Lookup, listed: int) -> FacetColumn:
    """Of the lookup's terms, those of a standing up to `listed` are the listed ones."""

    def make() -> tuple[FacetColumn, int]:
        terms, hashes, pairs = _pairs(reader, segment, lookup, listed)
        base, size = segment.base, segment.span
        records, values = (pairs >> _HALF).astype(U32), pairs.astype(U32)
        del pairs
        starts = offsets(np.bincount(records - base, minlength=size)).astype(U32)
        frequency = np.bincount(values >> 1, minlength=len(hashes))
        by_frequency = np.argsort(-frequency, kind="stable")
        leaders = np.sort(by_frequency[: _LEADERS if len(segment.numbers) > _LARGE else 0])
        is_leader = np.zeros(len(hashes), bool)
        is_leader[leaders] = True
        led = np.flatnonzero(is_leader[values >> 1])
        led = led[np.argsort(values[led] >> 1, kind="stable")]
        leading = []
        for own in np.split(led, offsets(frequency[leaders])[1:-1]) if len(leaders) else ():
            having, first_keys = bitmap(records[own]), values[own] & 1 == 0
            leading.append((having, having if first_keys.all() else bitmap(records[own[first_keys]])))
        rest = int(frequency[by_frequency[len(leaders)]]) if len(leaders) < len(hashes) else 0
        weight = 14 * len(hashes) + 4 * (size + len(values)) + 2 * len(led)
        return FacetColumn(terms, hashes, starts, values, leaders, leading, rest), weight

    return reader.derived(("facet", segment.stamp, lookup.key, lookup.low, lookup.high, listed), make)
