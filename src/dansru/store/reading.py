"""How are a segment's entries found, within the time that one request has?"""

import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager
from time import monotonic, thread_time
from typing import Any, TypeVar

import numpy as np
from pyroaring import AbstractBitMap, BitMap, FrozenBitMap

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.plan import LAST, Lookup
from dansru.store.entries import U32, Array, bitmap, concatenated, offsets, spans
from dansru.store.errors import Costly
from dansru.store.segment import BITMAPS, BLOCKS, DISPLAYS, POSITIONS, Block, Segment, compressed_lines
from dansru.store.sql import Connection

T = TypeVar("T")
Found = tuple[int, Block, list[int]]  # a block's id, the block, and places in it

_HURRY, _HURRY_IF_BUSY = 0.025, 0.5  # seconds of a processor, and by the clock
_HURRIED_BLOCKS = 400
_PAGE = 32


class Cache:
    """What was read or worked out from segments, which never change. The least lately used goes first."""

    def __init__(self, capacity: int) -> None:
        self._free = capacity
        self._items: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Any:
        try:
            self._items.move_to_end(key)
            return self._items[key][0]
        except KeyError:
            return None

    def put(self, key: Hashable, value: T, weight: int) -> T:
        with self._lock:
            self._free += self._items.pop(key, (None, 0))[1] - weight
            self._items[key] = value, weight
            while self._free < 0 and len(self._items) > 1:
                self._free += self._items.popitem(last=False)[1][1]
        return value


class Reader:
    def __init__(
        self,
        connection: Connection,
        cache: Cache,
        seconds: float,
        hurried: bool,
        right_of_way: AbstractContextManager[Any],
    ) -> None:
        """While a hurried reader holds `right_of_way`, others pause rather than vie for the interpreter."""
        self.connection, self.cache, self._right_of_way = connection, cache, right_of_way
        self._seconds, self.hurried = seconds, hurried
        self._deadline = monotonic() + (min(seconds, _HURRY) if hurried else seconds)
        self._processor_deadline = thread_time() + _HURRY

    def tick(self) -> None:
        """Call often."""
        if not self.hurried:
            with self._right_of_way:
                pass
        if monotonic() > self._deadline:
            if self.hurried and self._was_kept_waiting():
                return
            self.costly()
            limit = f"{self._seconds:g} s"
            raise Diagnostic(47, limit, f"the search was stopped at the time limit of {limit}")

    def _was_kept_waiting(self) -> bool:
        """A busy machine does not make a search a long one."""
        over = monotonic() - self._deadline
        return over < min(_HURRY_IF_BUSY, self._seconds - _HURRY) and thread_time() < self._processor_deadline

    def costly(self) -> None:
        """Call before long work."""
        if self.hurried:
            raise Costly

    def derived(self, key: Hashable, make: Callable[[], tuple[T, int]]) -> T:
        value: T | None = self.cache.get(key)
        return self.cache.put(key, *make()) if value is None else value

    def blocks(self, segment: Segment, ids: list[int], keep: bool = True) -> list[Block]:
        self.tick()
        blocks = [self.cache.get(segment.stamp + id) for id in ids]
        if None in blocks:
            missing = [id for id, block in zip(ids, blocks, strict=True) if block is None]
            read = {id: Block(segment.id, data) for id, data in self.connection.among(BLOCKS, missing)}
            if keep:
                for id, block in read.items():
                    self.cache.put(segment.stamp + id, block, block.weight)
            return [block or read[id] for id, block in zip(ids, blocks, strict=True)]
        return blocks

    def displays(self, segment: Segment, block_id: int) -> list[str]:
        def read() -> tuple[list[str], int]:
            lines = compressed_lines(self.connection.among(DISPLAYS, [block_id])[0][1])
            return lines, sum(map(len, lines)) + 60 * len(lines)

        return self.derived(("displays", segment.stamp + block_id), read)

    def entries(self, segment: Segment, lookup: Lookup) -> Iterator[Found]:
        wanted, ids = segment.reach(lookup)
        if lookup.needle and len(ids) > _PAGE:
            ids = self._holding(segment, lookup, ids)
        sweep = len(ids) > _HURRIED_BLOCKS
        if sweep:
            self.costly()
        for start in range(0, len(ids), _PAGE):
            page = ids[start : start + _PAGE]
            for id, block in zip(page, self.blocks(segment, page, keep=not sweep), strict=True):
                if places := block.places(lookup, wanted):
                    yield id, block, places

    def _holding(self, segment: Segment, lookup: Lookup, ids: list[int]) -> list[int]:
        """Of these blocks, those with the needle in a term: one search through the whole list as one text."""
        whole = Lookup(lookup.key, lookup.low[:1], lookup.low[:1] + LAST, lookup.standing)

        def make() -> tuple[tuple[bytes, list[int], list[int]], int]:
            self.costly()
            texts, blocks = [], []
            for id, block, places in self.entries(segment, whole):
                terms = dict.fromkeys(block.terms[place] for place in places)
                texts.append("\n".join([*terms, ""]).encode(errors="surrogatepass"))
                blocks.append(id)
            text = b"".join(texts)
            return (text, offsets(np.array([*map(len, texts)], np.int64)).tolist(), blocks), len(text)

        text, starts, blocks = self.derived(
            ("text", segment.stamp, whole.key, whole.low, whole.standing), make
        )
        needle, holding, at = lookup.needle.encode(errors="surrogatepass"), set(), 0
        while (at := text.find(needle, at)) >= 0:
            place = bisect_right(starts, at)
            holding.add(blocks[place - 1])
            at = starts[place]
        return [id for id in ids if id in holding]

    def _gathered(self, segment: Segment, lookups: list[Lookup]) -> tuple[list[Array], list[int]]:
        """The positions that lie in blocks, and the ids of the rows that hold the rest."""
        inline, rows = [], []
        for lookup in lookups:
            for _, block, places in self.entries(segment, lookup):
                starts = block.starts
                rows += [block.first + place for place in places if starts[place] == starts[place + 1]]
                if len(places) == places[-1] - places[0] + 1:
                    inline.append(block.positions[starts[places[0]] : starts[places[-1] + 1]])
                elif len(places) < 24:
                    inline += [block.positions[starts[place] : starts[place + 1]] for place in places]
                else:
                    inline.append(block.positions[spans(np.array(starts)[places], block.counts[places])])
        return inline, rows

    def bitmaps(self, segment: Segment, ids: list[int]) -> Iterator[AbstractBitMap]:
        """The records of these rows of `postings`, in the same order."""
        for start in range(0, len(ids), 256):
            self.tick()
            found = {id: self.cache.get(segment.stamp - id) for id in ids[start : start + 256]}
            for id, data in self.connection.among(
                BITMAPS, [id for id, known in found.items() if known is None]
            ):
                found[id] = self.cache.put(
                    segment.stamp - id, FrozenBitMap.deserialize(data), len(data) + 500
                )
            yield from (found[id] for id in ids[start : start + 256])

    def records(self, segment: Segment, lookups: list[Lookup]) -> BitMap:
        """The records that any of the lookups finds, dead ones included."""
        inline, rows = self._gathered(segment, lookups)
        found = bitmap(segment.records_at(concatenated(inline))) if inline else BitMap()
        for records in self.bitmaps(segment, rows) if rows else ():
            found |= records
        return found

    def positions(self, segment: Segment, lookups: list[Lookup]) -> Array:
        """Where any of the lookups finds a word, in no order, and some perhaps twice."""
        parts, rows = self._gathered(segment, lookups)
        for start in range(0, len(rows), 16):
            self.tick()
            parts += [
                np.frombuffer(data, U32)
                for _, data in self.connection.among(POSITIONS, rows[start : start + 16])
            ]
        found = concatenated(parts)
        if len(found) > 2_000_000:
            self.costly()
        return found
