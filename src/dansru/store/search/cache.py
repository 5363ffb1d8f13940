"""The LRU cache of what a process has read from segments."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from dansru.store.search.allocator import give_back
from dansru.store.search.spill import Spill

T = TypeVar("T")
CACHE_BYTES = 200 << 20
_WORTH_GIVING_BACK = 12 << 20
_CHANCES = 3


class Cache:
    """What was read or worked out from segments, which never change. The least lately used goes first."""

    def __init__(self, capacity: int) -> None:
        self._free, self.spill = capacity, Spill()
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._chances: dict[Hashable, int] = {}  # that each favoured item has left
        self._lock = threading.Lock()
        self._makers: WeakValueDictionary[Hashable, threading.Lock] = WeakValueDictionary()
        self._dropped = 0  # since memory was last given back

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
            self._make_room(keep=1)
        return value

    def favour(self, key: Hashable) -> None:
        """For what is dear to make, for its weight: it is spared a few times when its turn to go comes."""
        with self._lock:
            if key in self._items:
                self._chances[key] = _CHANCES

    def _make_room(self, keep: int) -> None:
        while self._free < 0 and len(self._items) > keep:
            key, (value, weight) = self._items.popitem(last=False)
            if chances := self._chances.pop(key, 0):
                self._items[key], self._chances[key] = (value, weight), chances - 1
            else:
                self._free, self._dropped = self._free + weight, self._dropped + weight
        if self._dropped > _WORTH_GIVING_BACK:
            self._dropped = 0
            give_back()

    def maker(self, key: Hashable) -> threading.Lock:
        """The lock for whoever makes this value, so that the others wait for it and do not make it too."""
        with self._lock:
            return self._makers.setdefault(key, threading.Lock())

    @contextmanager
    def lending(self, weight: int) -> Iterator[None]:
        """For work that needs much memory for a while: the cache holds that much less."""
        with self._lock:
            self._free -= weight
            self._make_room(keep=0)
        try:
            yield
        finally:
            with self._lock:
                self._free += weight
            if weight > _WORTH_GIVING_BACK:
                give_back()
