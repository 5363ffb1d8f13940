"""A segment's rows: blocks of terms, and bitmaps for the frequent ones."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import zstandard
from pyroaring import BitMap

from dansru.indexes.arrays import Array, offsets
from dansru.indexes.plan import TermList
from dansru.indexes.texts import decoded
from dansru.store.segments.bitmaps import bitmap, serialised
from dansru.store.segments.block import block_data
from dansru.store.segments.entries import SLOT_BITS, Entries, Run

FIRST_UNION = 1 << 31
_BLOCK = 128
_INLINE = 128
_UNITED = ("default", "ti", "fo", "em", "år")


class BlockRow(NamedTuple):
    first_term: str
    data: bytes
    displays: bytes
    contents: bytes  # a bit for each label that occurs in it


class Rows(NamedTuple):
    """Those of some entries that follow each other."""

    postings: list[tuple[int, bytes, bytes]]  # a row's number in its segment, records and positions
    unions: list[str]  # of each: the index's key, a blank and the term
    blocks: list[BlockRow]


def rows_of(run: Run) -> Iterator[Rows]:
    owners, compressor = run.numbers.repeat(run.slots), zstandard.ZstdCompressor(level=1)
    united = [[key for key in _UNITED if key in keys] for keys, _ in run.labels]
    ordinal, union = 0, FIRST_UNION
    for entries in filter(lambda entries: len(entries.terms), run.chunks):
        rows = _frequent(entries, ordinal, union, owners, united)
        rows.blocks.extend(_blocks(entries, ordinal, len(run.labels), compressor))
        ordinal, union = ordinal + len(entries.terms), union + len(rows.unions)
        yield rows


def _blocks(
    entries: Entries, ordinal: int, labels: int, compressor: zstandard.ZstdCompressor
) -> Iterator[BlockRow]:
    inline, cuts = entries.counts <= _INLINE, [0, *entries.cuts(_BLOCK)]
    positions, starts = entries.positions[inline.repeat(entries.counts)], offsets(entries.counts * inline)
    has_label = np.zeros((len(cuts) - 1, labels), bool)
    has_label[np.arange(len(has_label)).repeat(np.diff(cuts)), entries.labels] = True
    terms, displays = entries.terms.in_lines(cuts), entries.displays.in_lines(cuts)
    for (a, b), text, shown, contents in zip(
        pairwise(cuts), terms, displays, np.packbits(has_label, axis=1), strict=True
    ):
        own = entries.labels[a:b], starts[a : b + 1] - starts[a], positions[starts[a] : starts[b]]
        yield BlockRow(
            decoded(text[: text.index(b"\n")]),
            block_data(ordinal + a, *own, text),
            compressor.compress(shown[:-1]),
            contents.tobytes(),
        )


def _frequent(entries: Entries, ordinal: int, union: int, owners: Array, united: list[list[str]]) -> Rows:
    """The rows for the entries with too many positions for a block. Unions are numbered from `union`."""
    terms, starts, bitmaps = entries.terms.tolist(), offsets(entries.counts), {}
    rows = Rows([], [], [])

    def positions(place: int) -> Array:
        return entries.positions[starts[place] : starts[place + 1]]

    def records(place: int) -> BitMap:
        return bitmap(owners.take(positions(place) >> SLOT_BITS))

    for place in np.flatnonzero(entries.counts > _INLINE).tolist():
        bitmaps[place] = records(place)
        rows.postings.append((ordinal + place, serialised(bitmaps[place]), positions(place).tobytes()))
    for term in dict.fromkeys(terms[place] for place in bitmaps):
        by_key: dict[str, list[BitMap]] = {}
        for place in range(bisect_left(terms, term), bisect_right(terms, term)):
            if term[0] in (TermList.WORD, TermList.YEAR) and (keys := united[entries.labels[place]]):
                own = bitmaps.get(place) or records(place)
                for key in keys:
                    by_key.setdefault(key, []).append(own)
        for key, parts in by_key.items():
            if sum(map(len, parts)) > _INLINE:
                rows.postings.append((union + len(rows.unions), serialised(BitMap().union(*parts)), b""))
                rows.unions.append(f"{key} {term}")
    return rows
