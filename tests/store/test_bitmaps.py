import numpy as np
import pytest
from pyroaring import BitMap

from dansru.store.segments.bitmaps import bitmap

RANDOM = np.random.default_rng(1)


@pytest.mark.parametrize(
    "numbers",
    [
        np.arange(70_000),
        np.arange(2**32 - 6000, 2**32),
        np.arange(6000).repeat(3) * 40,
        np.concatenate(
            [np.arange(4096), np.arange(4097) + (1 << 16), [5 << 16], np.arange(9000) + (9 << 16)]
        ),
        np.sort(RANDOM.integers(0, 2**32, 20_000)),
        RANDOM.integers(0, 100_000, 20_000),
    ],
    ids=["dense", "highest", "repeated", "at the size of an array", "sparse", "in no order"],
)
def test_a_bitmap_of_many_is_pyroarings_own(numbers):
    assert bitmap(numbers).serialize() == BitMap(numbers.tolist(), optimize=False).serialize()
