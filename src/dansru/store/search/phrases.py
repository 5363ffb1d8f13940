"""Phrase matching: where in a segment a phrase starts."""

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from pyroaring import BitMap

from dansru.indexes.arrays import NOTHING, Array, concatenated, distinct
from dansru.indexes.plan import AMPERSAND, FIELD_END, FIELD_START, Lookup, Phrase
from dansru.store.search.index_reader import BlockHit, IndexReader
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
    words, keys = list(enumerate(phrase.words)), (phrase.key, *phrase.inner_keys)
    if not all(
        any(any(reader.entries(segment, one)) for one in lookups)
        for _, lookups in words
        if _are_terms(lookups)
    ):
        return NOTHING
    if phrase.at_start:
        words.append((0, [Lookup(key, FIELD_START) for key in keys]))
    if phrase.at_end:
        words.append((len(phrase.words) - 1, [Lookup(key, FIELD_END) for key in keys]))
    wide: list[dict[int, list[BlockHit]]] = [{} for _ in words]
    held: list[list[Array]] = []
    size = 0
    for (_, lookups), others in zip(words, wide, strict=True):
        positions = []
        for part in reader.positions(segment, lookups, others):
            if (size := size + len(part)) > _IN_ARRAYS:
                break
            positions.append(part)
        if not (positions or others or size > _IN_ARRAYS):
            return NOTHING
        one_term = len([one for one in lookups if one.low != AMPERSAND]) == 1 and _are_terms(lookups)
        held.append(positions if one_term or not positions else [distinct(concatenated(positions))])

    def having(word: int, starts: Array, offset: int) -> Array:
        reader.budget.check()
        if size <= _IN_ARRAYS:
            return _common(starts, held[word], offset) if held[word] and len(starts) else NOTHING
        parts = reader.positions(segment, words[word][1], {})
        return distinct(concatenated([_common(starts, [part], offset) for part in parts if len(starts)]))

    if size > _IN_ARRAYS:
        held.clear()
        starts = _common_phrase(reader, segment, words)
    else:
        rarest, *rest = sorted(range(len(words)), key=lambda word: sum(map(len, held[word])))
        starts = _back(
            concatenated(held[rarest]) if rest else np.sort(concatenated(held[rarest])), words[rarest][0]
        )
        for word in rest:
            starts = having(word, starts, words[word][0])
    if not any(wide):
        return starts
    widths = [
        {width: distinct(concatenated([*reader.positions_of(hits)])) for width, hits in own.items()}
        for own in wide
    ]
    return distinct(concatenated([starts, *_with_other_widths(phrase, widths, having)]))


def _are_terms(lookups: list[Lookup]) -> bool:
    return all(lookup.high is None for lookup in lookups)


def _back(positions: Array, offset: int) -> Array:
    return positions[positions >= offset] - np.uint32(offset) if offset else positions


def _with_other_widths(
    phrase: Phrase, widths: list[dict[int, Array]], having: Callable[[int, Array, int], Array]
) -> Iterator[Array]:
    """The starts where some word is a compound or an ampersand, so that the words after it lie elsewhere."""
    count = len(phrase.words)
    following: dict[int, Array] = {}  # the starts so far, by the offset of their next word
    for word in range(count):
        found = defaultdict(list)
        for offset, starts in following.items():
            found[offset + 1].append(having(word, starts, offset))
            for width, positions in widths[word].items():
                found[offset + width].append(_common(starts, [positions], offset))
        for width, positions in widths[word].items():  # as the first such word
            starts = _back(positions, word)
            for earlier in range(word):
                starts = having(earlier, starts, earlier)
            found[word + width].append(starts)
        following = {
            offset: starts for offset, parts in found.items() if len(starts := distinct(concatenated(parts)))
        }
    for offset, starts in following.items():
        starts = having(count, starts, 0) if phrase.at_start else starts
        yield having(count + phrase.at_start, starts, max(offset - 1, 0)) if phrase.at_end else starts


def _common_phrase(reader: IndexReader, segment: Segment, words: list[Word]) -> Array:
    """By bitmaps, which never take more than a bit for each position in the segment."""
    starts = None
    for offset, lookups in words:
        word, lot, size = BitMap(), [], 0
        for part in reader.positions(segment, lookups, {}):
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
