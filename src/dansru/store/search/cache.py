"""The LRU cache of what a process has read from segments."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any, TypeVar

from dansru.store.search.spill import Spill

T = TypeVar("T")


class Cache:
    """What was read or worked out from segments, which never change. The least lately used goes first."""

    def __init__(self, capacity: int) -> None:
        self._free, self.spill = capacity, Spill()
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        if (item := self._items.get(key)) is None:
            return None
        try:  # noqa: SIM105 (suppress is slow)
            self._items.move_to_end(key)
        except KeyError:  # another thread has just dropped it
            pass
        return item[0]

    def put(self, key: Hashable, value: T, weight: int) -> T:
        with self._lock:
            self._free += self._items.pop(key, (None, 0))[1] - weight
            self._items[key] = value, weight
            while self._free < 0 and len(self._items) > 1:
                self._free += self._items.popitem(last=False)[1][1]
        return value
