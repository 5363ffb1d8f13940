"""Phrase matching: where in a segment a phrase starts."""

import numpy as np
from pyroaring import BitMap

from dansru.indexes.arrays import NOTHING, Array, concatenated, distinct
from dansru.indexes.plan import FIELD_END, FIELD_START, Lookup, Phrase
from dansru.store.search.index_reader import IndexReader
from dansru.store.segments.entries import bitmap, members
from dansru.store.segments.segment import Segment

Word = tuple[int, list[Lookup]]  # its offset in the phrase, and its alternatives

_IN_ARRAYS, _AT_ONCE = 5 << 20, 1 << 20  # positions
_LONG = 6


def _common(starts: Array, parts: list[Array], offset: int) -> Array:
    """In order, those of the starts that have one of the parts' positions `offset` further on.

    No position is given twice. Each part is in order, and a long one is searched rather than sorted in.
    """
    ahead, found = starts + np.uint32(offset), []
    long = [part for part in parts if len(part) > _LONG * len(ahead)]
    if len(long) < len(parts):
        both = np.concatenate([ahead, *(part for part in parts if len(part) <= _LONG * len(ahead))])
        both.sort()
        found.append(both[1:][both[1:] == both[:-1]])
    if long:
        ahead.sort()
        found += [ahead[part.take(part.searchsorted(ahead), mode="clip") == ahead] for part in long]
    common: Array = (np.sort(concatenated(found)) if len(found) > 1 else found[0]) - np.uint32(offset)
    return common


def phrase_starts(reader: IndexReader, segment: Segment, phrase: Phrase) -> Array:
    if not phrase.words:
        return NOTHING
    words = list(enumerate(phrase.words))
    if phrase.at_start:
        words.append((0, [Lookup(phrase.key, FIELD_START)]))
    if phrase.at_end:
        words.append((len(phrase.words) - 1, [Lookup(phrase.key, FIELD_END)]))
    found, size = [], 0
    for offset, lookups in words:
        positions = []
        for part in reader.positions(segment, lookups):
            if (size := size + len(part)) > _IN_ARRAYS:
                return _common_phrase(reader, segment, words)
            positions.append(part)
        if not positions:
            return NOTHING
        one_term = len(lookups) == 1 and lookups[0].high is None
        found.append((offset, positions if one_term else [distinct(concatenated(positions))]))
    (offset, rarest), *others = sorted(found, key=lambda word: sum(map(len, word[1])))
    starts = concatenated(rarest) if others else np.sort(concatenated(rarest))
    starts = starts[starts >= offset] - np.uint32(offset) if offset else starts
    for offset, positions in others:
        reader.budget.check()
        starts = _common(starts, positions, offset) if len(starts) else starts
    return starts


def _common_phrase(reader: IndexReader, segment: Segment, words: list[Word]) -> Array:
    """By bitmaps, which never take more than a bit for each position in the segment."""
    starts = None
    for offset, lookups in words:
        word, lot, size = BitMap(), [], 0
        for part in reader.positions(segment, lookups):
            lot.append(part)
            if (size := size + len(part)) > _AT_ONCE:
                word |= _in_one(lot)
                lot, size = [], 0
        word |= _in_one(lot)
        starts = word if starts is None else starts & word.shift(-offset)
        if not starts:
            break
    return members(starts) if starts else NOTHING


def _in_one(parts: list[Array]) -> BitMap:
    return BitMap().union(*map(bitmap, parts)) if len(parts) < 8 else bitmap(np.sort(concatenated(parts)))
