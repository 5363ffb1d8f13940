"""Fuzzy and masked lookups in a segment's list of words, which compare only those with the right letters."""

import numpy as np

from dansru.indexes.arrays import Array, spans
from dansru.indexes.plan import Lookup, TermList
from dansru.indexes.texts import encoded
from dansru.store.segments.block import lines
from dansru.store.segments.columns import Column, letter_bits

_COMPARED, _FOUND = 30_000, 10_000  # words, past which whole blocks are better read


def _selected(words: Column, at: Array, lookup: Lookup) -> list[str]:
    assert lookup.select
    starts = words["starts"][at].astype(np.int64)
    text = words["letters"][spans(starts, words["starts"][at + 1] - starts)].tobytes()
    terms = lines((b"\n" + text).replace(b"\n", b"\n" + TermList.WORD.encode()))[1:-1]
    return sorted(terms[place] for place in lookup.select(terms))


def near_terms(words: Column, lookup: Lookup) -> list[str]:
    """In order. They have nearly the same length and letters."""
    assert lookup.near
    (word, slips), shorter = lookup.near, words["shorter"]
    low, high = (
        int(shorter[min(max(length, 0), len(shorter) - 1)])
        for length in (len(word) - slips, len(word) + slips + 1)
    )
    bits, own = words["bits"][low:high], letter_bits(word)[0]
    at = np.flatnonzero(np.bitwise_count(bits ^ own) <= 2 * slips)
    at = at[(np.bitwise_count(bits[at] & ~own) <= slips) & (np.bitwise_count(own & ~bits[at]) <= slips)]
    return _selected(words, at + low, lookup)


def masked_terms(words: Column, lookup: Lookup) -> list[str] | None:
    """In order; None if they are many. They have the needle's letters, and its end if that is a word's."""
    piece = lookup.needle.removesuffix("\n")
    own = letter_bits(piece)[0]
    at = np.flatnonzero(words["bits"] & own == own)
    for back, byte in enumerate(encoded(piece)[::-1], 2) if piece != lookup.needle else ():
        at = at[words["letters"].take(words["starts"][at + 1].astype(np.int64) - back, mode="clip") == byte]
    if len(at) > _COMPARED or len(terms := _selected(words, at, lookup)) > _FOUND:
        return None
    return terms
