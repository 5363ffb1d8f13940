"""Roaring bitmaps to and from arrays."""

import array

import numpy as np
from pyroaring import AbstractBitMap, BitMap

from dansru.indexes.arrays import U32, Array, firsts, offsets

_MANY = 5000
# Of the Roaring Format Specification, in the variant without runs.
_COOKIE, _MOST_IN_ARRAY, _BITSET_BYTES = 12346, 4096, 8192


def bitmap(numbers: Array) -> BitMap:
    numbers = numbers.astype(U32, copy=False)
    if len(numbers) > _MANY and (numbers[1:] >= numbers[:-1]).all():
        is_first = firsts(numbers)
        return BitMap.deserialize(_portable(numbers if is_first.all() else numbers.compress(is_first)))
    return BitMap(array.array("I", numbers.tobytes()), optimize=False)


def _portable(ascending: Array) -> bytes:
    """numpy writes the serialised form several times faster than pyroaring adds numbers."""
    keys = np.arange(ascending[0] >> 16, (ascending[-1] >> 16) + 1, dtype=U32)
    counts = np.diff(ascending.searchsorted(keys << 16), append=len(ascending))
    keys, counts = keys[counts > 0], counts[counts > 0]
    starts, low, is_bitset = offsets(counts), ascending.astype("<u2"), counts > _MOST_IN_ARRAY
    places = offsets(np.where(is_bitset, _BITSET_BYTES, 2 * counts))[:-1] + 8 + 8 * len(keys)
    parts, done = (
        [np.array([_COOKIE, len(keys)], U32), (keys | (counts - 1) << 16).astype(U32), places.astype(U32)],
        0,
    )
    for container in np.flatnonzero(is_bitset).tolist():
        bits = np.zeros(1 << 16, bool)
        bits[low[starts[container] : starts[container + 1]].astype(np.intp)] = True
        parts += low[done : starts[container]], np.packbits(bits, bitorder="little")
        done = starts[container + 1]
    return b"".join([part.data for part in (*parts, low[done:])])


def serialised(records: BitMap) -> bytes:
    records.run_optimize()
    return records.serialize()


def members(numbers: AbstractBitMap) -> Array:
    return np.frombuffer(numbers.to_array(), np.uint32)
