"""Array operations that analysis and the store share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
U32 = np.dtype("<u4")
NOTHING: Array = np.empty(0, U32)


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


def firsts(ordered: Array) -> Array:
    """True where a value differs from the one before it."""
    result = np.ones(len(ordered), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=result[1:])
    return result


def distinct(values: Array) -> Array:
    ordered = np.sort(values)
    result: Array = ordered[firsts(ordered)]
    return result
