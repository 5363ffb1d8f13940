"""What is asked of glibc's allocator, which left to itself keeps much of what the cache drops."""

import ctypes
import sys
from functools import cache

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8


@cache
def _glibc() -> ctypes.CDLL | None:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "gnu_get_libc_version") else None


def share_one_heap() -> None:
    """Among threads and among searches, so that one can use what another has freed."""
    if glibc := _glibc():
        for parameter, value in ((_ARENA_MAX, 1), (_MMAP_THRESHOLD, 32 << 20), (_TRIM_THRESHOLD, 32 << 20)):
            glibc.mallopt(parameter, value)


def give_back() -> None:
    """To the system, the pages that are free."""
    if glibc := _glibc():
        glibc.malloc_trim(0)
