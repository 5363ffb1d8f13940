"""How are a segment's entries found, within the time that one request has?"""

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager
from time import monotonic, thread_time
from typing import Any, TypeVar

import numpy as np
from pyroaring import AbstractBitMap, BitMap, FrozenBitMap

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.arrays import U32, Array, spans
from dansru.indexes.plan import LAST, Lookup, Standing
from dansru.store.block import Block, decompressed_lines
from dansru.store.cache import Cache
from dansru.store.endings import WordList
from dansru.store.entries import SLOT_BITS
from dansru.store.errors import Costly
from dansru.store.segment import BITMAPS, BLOCKS, DISPLAYS, FEW_POSITIONS, POSITIONS, Segment
from dansru.store.sql import Connection

T = TypeVar("T")
Found = tuple[int, Block, list[int]]  # a block's id, the block, and places in it

_HURRY, _HURRY_IF_BUSY = 0.025, 0.5  # seconds of a processor, and by the clock
_HURRIED_BLOCKS, _HURRIED_POSITIONS = 400, 400_000
_PAGE = 32
_FEW = 64  # positions, which Python turns into records sooner than numpy
_ANY_STANDING = Standing.SECOND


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
        self._processor_deadline, self._positions = thread_time() + _HURRY, 0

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

    def block(self, segment: Segment, id: int) -> Block:
        block: Block | None = self.cache.get(segment.stamp + id)
        if block is None:
            block = Block(segment.id, self.connection.among(BLOCKS, [id])[0][1])
            self.cache.put(segment.stamp + id, block, block.weight)
        return block

    def blocks(self, segment: Segment, ids: list[int]) -> Iterator[tuple[int, Block]]:
        """A sweep through many is not kept, as it would push out all else."""
        sweep = len(ids) > _HURRIED_BLOCKS
        if sweep:
            self.costly()
        for start in range(0, len(ids), _PAGE):
            self.tick()
            page = {id: self.cache.get(segment.stamp + id) for id in ids[start : start + _PAGE]}
            for id, data in self.connection.among(BLOCKS, [id for id, known in page.items() if not known]):
                page[id] = block = Block(segment.id, data)
                if not sweep:
                    self.cache.put(segment.stamp + id, block, block.weight)
            yield from page.items()

    def displays(self, segment: Segment, block_id: int) -> list[str]:
        def read() -> tuple[list[str], int]:
            lines = decompressed_lines(self.connection.among(DISPLAYS, [block_id])[0][1])
            return lines, sum(map(len, lines)) + 60 * len(lines)

        return self.derived(("displays", segment.stamp + block_id), read)

    def entries(self, segment: Segment, lookup: Lookup) -> Iterable[Found]:
        if lookup.high is not None:
            return self._in_range(segment, lookup)
        wanted, useful = segment.wanted(lookup)
        number = bisect_right(segment.directory, lookup.low) - 1
        if number < 0 or not useful[number]:
            return ()
        block = self.block(segment, segment.first + number)
        places = block.places(lookup, wanted)
        return ((segment.first + number, block, places),) if places else ()

    def _in_range(self, segment: Segment, lookup: Lookup) -> Iterator[Found]:
        wanted, numbers, useful = segment.reach(lookup)
        if lookup.needle and len(numbers) > _PAGE:
            yield from self._with_needle(segment, lookup, wanted)
            return
        for id, block in self.blocks(segment, [segment.first + n for n in numbers if useful[n]]):
            if places := block.places(lookup, wanted):
                yield id, block, places

    def _with_needle(self, segment: Segment, lookup: Lookup, wanted: list[bool]) -> Iterator[Found]:
        whole = Lookup(lookup.key, lookup.low[:1], lookup.low[:1] + LAST, lookup.standing)

        def make() -> tuple[WordList, int]:
            self.costly()
            made = WordList(self._in_range(segment, whole))
            return made, made.weight

        words = self.derived(("words", segment.stamp, whole.key, whole.low, whole.standing), make)
        found = words.holding(lookup)
        for id, block in self.blocks(segment, list(found)):
            if places := found[id]:
                labels = block.labels
                yield id, block, [place for run in places for place in run if wanted[labels[place]]]
            elif scanned := block.places(lookup, wanted):
                yield id, block, scanned

    def _gather(self, segment: Segment, lookup: Lookup, inline: list[Any], rows: list[int]) -> None:
        """Add the positions that lie in blocks, and the ids of the rows that hold the rest."""
        for _, block, places in self.entries(segment, lookup):
            starts = block.starts
            if len(places) < 32:
                for place in places:
                    if (start := starts[place]) == (end := starts[place + 1]):
                        rows.append(block.first + place)
                    else:
                        inline.append(block.positions[start:end])
            else:
                at = np.array(places)
                counts = block.counts()[at]
                rows += (at[counts == 0] + block.first).tolist()
                inline.append(np.asarray(block.positions)[spans(np.asarray(starts)[at], counts)].data)

    def bitmaps(self, segment: Segment, ids: list[int]) -> list[AbstractBitMap]:
        """The records of these rows of `postings`, in the same order."""
        cache, stamp = self.cache, segment.stamp
        found = [cache.get(stamp - id) for id in ids]
        missing = {id: place for place, id in enumerate(ids) if found[place] is None}
        if not missing:
            return found
        wanted = list(missing)
        for start in range(0, len(wanted), 256):
            self.tick()
            for id, data in self.connection.among(BITMAPS, wanted[start : start + 256]):
                found[missing[id]] = cache.put(stamp - id, FrozenBitMap.deserialize(data), len(data) + 900)
        return [
            known if known is not None else found[missing[id]] for id, known in zip(ids, found, strict=True)
        ]

    def records(self, segment: Segment, lookups: list[Lookup]) -> list[AbstractBitMap]:
        """Bitmaps that together hold the records that any of the lookups finds, dead ones included."""
        inline: list[Any] = []
        rows: list[int] = []
        for lookup in lookups:
            self.tick()
            exact = lookup.high is None and lookup.standing is _ANY_STANDING
            if exact and segment.unions and (union := segment.unions.get(f"{lookup.key} {lookup.low}")):
                rows.append(union)
            else:
                self._gather(segment, lookup, inline, rows)
        found = self.bitmaps(segment, rows) if rows else []
        if inline:
            found.append(_owners(segment, b"".join(inline)))
        return found

    def positions(self, segment: Segment, lookups: list[Lookup]) -> Iterator[Array]:
        """Where any of the lookups finds a word, some perhaps twice. Each array is in order."""
        inline: list[Any] = []
        rows: list[int] = []
        for lookup in lookups:
            self.tick()
            self._gather(segment, lookup, inline, rows)
        if inline:
            together = np.frombuffer(bytearray().join(inline), U32)
            inline.clear()
            self._count_positions(len(together))
            together.sort()
            yield together
        statement = FEW_POSITIONS if self.hurried else POSITIONS
        for start in range(0, len(rows), 32):
            self.tick()
            for _, data in self.connection.among(statement, rows[start : start + 32]):
                self._count_positions(_HURRIED_POSITIONS if data is None else len(data) // 4)
                yield np.frombuffer(data, U32)

    def _count_positions(self, count: int) -> None:
        self._positions += count
        if self._positions >= _HURRIED_POSITIONS:
            self.costly()


def _owners(segment: Segment, positions: bytes) -> BitMap:
    if len(positions) > 4 * _FEW:
        return segment.records_with(np.frombuffer(positions, U32))
    owners = segment.owner_view
    return BitMap([owners[at >> SLOT_BITS] for at in memoryview(positions).cast("I")], False, False)
