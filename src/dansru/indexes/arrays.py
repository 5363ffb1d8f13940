"""Array operations that analysis and the store share."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
U32 = np.dtype("<u4")
NOTHING: Array = np.empty(0, U32)
_PIECE = 1 << 15


def concatenated(arrays: list[Array]) -> Array:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays or [NOTHING])


def offsets(counts: Array) -> Array:
    """Where each of these lengths starts when laid end to end, and where the last one ends."""
    result = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=result[1:])
    return result


def spans(starts: Array, counts: Array) -> Array:
    """The ranges `start .. start + count`, laid end to end."""
    laid = offsets(counts)
    result = np.repeat((starts - laid[:-1]).astype(np.int32), counts)
    result += np.arange(laid[-1], dtype=np.int32)
    return result


def gathered(values: Array, starts: Array, counts: Array) -> Array:
    """The values in those ranges. A piece at a time, so that their places stay in the processor's cache."""
    laid = offsets(counts)
    moves, result = starts - laid[:-1], np.empty(laid[-1], values.dtype)
    cuts = np.unique(laid.searchsorted(range(_PIECE, laid[-1], _PIECE))).tolist() if laid[-1] > _PIECE else []
    for a, b in pairwise([0, *cuts, len(counts)]):
        places = moves[a:b].repeat(counts[a:b])
        places += np.arange(laid[a], laid[b])
        values.take(places, out=result[laid[a] : laid[b]], mode="clip")
    return result


def firsts(ordered: Array) -> Array:
    """True where a value differs from the one before it."""
    result = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=result[1:])
    return result


def distinct(values: Array) -> Array:
    ordered = np.sort(values)
    result: Array = ordered[firsts(ordered)]
    return result


def array_of(numbers: Iterable[int]) -> Array:
    return np.fromiter(numbers, np.int32)


def stable_order(keys: Array) -> Array:
    """A stable `argsort` of keys from 0 up. numpy sorts numbers several times faster than places."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    both = keys.astype(np.int64) << bits
    both |= np.arange(len(keys))
    both.sort()
    both &= (1 << bits) - 1
    return both


def smallest(numbers: Array) -> Array:
    """In as few bytes each as they need."""
    return numbers.astype(np.min_scalar_type(int(numbers.max(initial=0))))
