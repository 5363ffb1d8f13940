"""Phrase matching: where in a segment a phrase starts."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np
from pyroaring import AbstractBitMap, BitMap

from dansru.indexes.arrays import NOTHING, Array, concatenated, distinct, firsts
from dansru.indexes.plan import FIELD_END, FIELD_START, Lookup, Phrase
from dansru.store.search.index_reader import BlockHit, IndexReader
from dansru.store.segments.bitmaps import bitmap, members
from dansru.store.segments.segment import Segment

_IN_ARRAYS, _AT_ONCE = 5 << 20, 1 << 20  # positions
_WORTH_KEEPING = 20_000
_CONTAINER_BYTES = 60  # what a bitmap takes for each 512 slots, besides its numbers
_FEW_RECORDS = 1000
_LONG = 6  # times as many positions as starts, from which they are searched rather than merged


class _Word(NamedTuple):
    positions: Array | BitMap  # where it is one position wide; a bitmap if they are many
    by_width: dict[int, Array]  # where it is a compound or an ampersand


def _common(starts: Array, positions: Array, offset: int) -> Array:
    """The starts that have one of the positions `offset` further on. Both are in order, and distinct."""
    if not len(starts) or not len(positions):
        return NOTHING
    ahead = starts + np.uint32(offset)
    if len(positions) > _LONG * len(ahead):
        found: Array = starts[positions.take(positions.searchsorted(ahead), mode="clip") == ahead]
        return found
    both = np.concatenate([ahead, positions])
    both.sort()
    twice: Array = both[1:][both[1:] == both[:-1]]
    return twice - np.uint32(offset)


def _word(reader: IndexReader, segment: Segment, lookups: list[Lookup], room: int) -> _Word:
    """A frequent word's positions are kept, as reading and sorting them is most of a phrase's work."""
    if any(one.high is not None for one in lookups):
        return _read(reader, segment, lookups, room)
    key = ("positions", segment.stamp, *((one.key, one.low, one.standing) for one in lookups))
    word: _Word | None = reader.cache.get(key)
    if not word:
        if len((word := _read(reader, segment, lookups, room)).positions) <= _WORTH_KEEPING:
            return word
        kept = word.positions if isinstance(word.positions, BitMap) else bitmap(word.positions)
        weight = kept.__sizeof__() + _CONTAINER_BYTES * len(segment.owners) // 512
        weight += sum(own.nbytes for own in word.by_width.values())
        word = reader.cache.put(key, word._replace(positions=kept), weight)
    reader.cache.favour(key)
    return word


def _read(reader: IndexReader, segment: Segment, lookups: list[Lookup], room: int) -> _Word:
    others: dict[int, list[BlockHit]] = {}
    parts, size = [], 0
    for part in (unread := reader.positions(segment, lookups, others)):
        parts.append(part)
        if (size := size + len(part)) > room:
            break
    positions: Array | BitMap
    is_one_term = len(lookups) == 1 and lookups[0].high is None
    if size > room:
        positions = _many(chain(parts, unread))
    elif len(parts) == 1 and is_one_term:
        [positions] = parts
    else:
        (positions := np.concatenate([NOTHING, *parts])).sort()
        positions = positions if is_one_term else positions[firsts(positions)]
    return _Word(
        positions,
        {width: distinct(concatenated([*reader.positions_of(hits)])) for width, hits in others.items()},
    )


def _rarest_starts(
    reader: IndexReader, segment: Segment, words: dict[int, _Word], among: AbstractBitMap | None
) -> tuple[Array, list[int]]:
    """The starts that the rarest word allows, and the places of the words that are yet to be tried.

    If even that one is a bitmap, all that are bitmaps are tried here, by shifting them.
    """
    at, *others = sorted(words, key=lambda place: len(words[place].positions))
    if not isinstance(found := words[at].positions, BitMap):
        return _back(found, at), others
    if among and len(among) <= _FEW_RECORDS:
        theirs = BitMap()
        for first, last in reader.array(segment, Segment.bounds)[members(among) - segment.base].tolist():
            theirs.add_range(first, last + 1)
        found = found & theirs
    for place in list(others):
        if isinstance(positions := words[place].positions, BitMap):
            reader.budget.spend("shifted", len(found))
            reader.budget.check()
            found, at = found.shift(place - at) & positions, place
            others.remove(place)
    starts = members(found)  # moved back in place, as `_back` would copy millions
    starts = starts[starts.searchsorted(np.uint32(at)) :]
    starts -= np.uint32(at)
    return starts, others


def phrase_starts(
    reader: IndexReader, segment: Segment, phrase: Phrase, among: AbstractBitMap | None = None
) -> Array:
    """In order. Starts in other records than those `among` may be left out."""
    for lookups in phrase.words:  # most names in natural order end here, before any position is read
        if not any(one.high is not None or any(reader.entries(segment, one)) for one in lookups):
            return NOTHING
    count, keys, room = len(phrase.words), (phrase.key, *phrase.inner_keys), _IN_ARRAYS
    alternatives = [
        *phrase.words,
        *([Lookup(key, edge) for key in keys] for edge in (FIELD_START, FIELD_END)),
    ]
    words: dict[int, _Word] = {}
    for place in range(count):
        words[place] = word = _word(reader, segment, alternatives[place], room)
        if not len(word.positions) and not word.by_width:
            return NOTHING
        room -= 0 if isinstance(word.positions, BitMap) else len(word.positions)

    def having(place: int, starts: Array, offset: int) -> Array:
        if not len(starts):
            return starts
        reader.budget.expect("positions", len(starts))
        reader.budget.check()
        if place not in words:
            words[place] = _word(reader, segment, alternatives[place], _IN_ARRAYS)
        if isinstance(positions := words[place].positions, BitMap):
            return _back(members(bitmap(starts + np.uint32(offset)) & positions), offset)
        return _common(starts, positions, offset)

    if not count:
        return NOTHING
    starts, others = _rarest_starts(reader, segment, words, among)
    for place in others:
        starts = having(place, starts, place)
    by_length = [(count, starts)]
    if any(word.by_width for word in words.values()):
        by_length += _with_other_widths([words[place].by_width for place in range(count)], having).items()
    found = []
    for length, starts in by_length:
        starts = having(count, starts, 0) if phrase.at_start else starts
        found.append(having(count + 1, starts, max(length - 1, 0)) if phrase.at_end else starts)
    found = [starts for starts in found if len(starts)]
    return distinct(concatenated(found)) if len(found) > 1 else concatenated(found)


def _back(positions: Array, offset: int) -> Array:
    return positions[positions.searchsorted(np.uint32(offset)) :] - np.uint32(offset) if offset else positions


def _with_other_widths(
    widths: list[dict[int, Array]], having: Callable[[int, Array, int], Array]
) -> dict[int, Array]:
    """By the phrase's length there: the starts where some word is a compound or an ampersand."""
    following: dict[int, Array] = {}  # the starts so far, by the offset of their next word
    for word in range(len(widths)):
        found = defaultdict(list)
        for offset, starts in following.items():
            found[offset + 1].append(having(word, starts, offset))
            for width, positions in widths[word].items():
                found[offset + width].append(_common(starts, positions, offset))
        for width, positions in widths[word].items():  # as the first such word
            starts = _back(positions, word)
            for earlier in range(word):
                starts = having(earlier, starts, earlier)
            found[word + width].append(starts)
        following = {
            offset: starts for offset, parts in found.items() if len(starts := distinct(concatenated(parts)))
        }
    return following


def _many(parts: Iterable[Array]) -> BitMap:
    """Positions as a bitmap, which never takes more than a bit for each in the segment."""
    word, lot, size = BitMap(), [], 0
    for part in parts:
        lot.append(part)
        if (size := size + len(part)) > _AT_ONCE:
            word |= _in_one(lot)
            lot, size = [], 0
    return word | _in_one(lot)


def _in_one(parts: list[Array]) -> BitMap:
    return BitMap().union(*map(bitmap, parts)) if len(parts) < 8 else bitmap(np.sort(concatenated(parts)))
