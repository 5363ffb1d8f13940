"""Fuzzy lookups: a segment's words within a slip or two of one, without reading them all."""

import numpy as np

from dansru.indexes.arrays import spans
from dansru.indexes.plan import Lookup, TermList
from dansru.store.segments.block import lines
from dansru.store.segments.columns import Column, letter_bits


def near_terms(words: Column, lookup: Lookup) -> list[str]:
    """In order. Only those of nearly the same length and letters are compared."""
    assert lookup.near
    assert lookup.select
    (word, slips), shorter = lookup.near, words["shorter"]
    low, high = (
        int(shorter[min(max(length, 0), len(shorter) - 1)])
        for length in (len(word) - slips, len(word) + slips + 1)
    )
    bits, own = words["bits"][low:high], letter_bits(word)[0]
    at = np.flatnonzero(np.bitwise_count(bits ^ own) <= 2 * slips)
    at = at[(np.bitwise_count(bits[at] & ~own) <= slips) & (np.bitwise_count(own & ~bits[at]) <= slips)] + low
    starts = words["starts"][at].astype(np.int64)
    text = words["letters"][spans(starts, words["starts"][at + 1] - starts)].tobytes()
    terms = lines((b"\n" + text).replace(b"\n", b"\n" + TermList.WORD.encode()))[1:-1]
    return sorted(terms[place] for place in lookup.select(terms))
