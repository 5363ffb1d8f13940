"""The index reader: a segment's entries, postings and positions, through the cache."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from pyroaring import AbstractBitMap, BitMap, FrozenBitMap

from dansru.indexes.arrays import U32, Array, spans
from dansru.indexes.plan import ANY_STANDING, Lookup
from dansru.store.search.budget import QUICK, TimeBudget
from dansru.store.search.cache import Cache
from dansru.store.search.word_list import masked_terms, near_terms
from dansru.store.segments.block import Block, decompressed_lines
from dansru.store.segments.column_maker import Maker
from dansru.store.segments.columns import WORDS, Column, Name, is_stored, packed, read_column, unpacked
from dansru.store.segments.entries import SLOT_BITS
from dansru.store.segments.segment import BITMAPS, BLOCKS, DISPLAYS, FEW_POSITIONS, POSITIONS, Segment
from dansru.store.sql.connection import Connection

T = TypeVar("T")
BlockHit = tuple[int, Block, list[int]]  # a block's id, the block, and the places of the entries found

_SWEEP = 400  # blocks
_PAGE = 32
_PATIENCE = 0.1  # seconds between looks at the time budget
_SPILLED = 50_000  # records in a segment whose columns are worth a file
_MAKING_BYTES = 150  # for each record, that are in use while a column is made
_FEW = 64  # positions, which Python turns into records sooner than numpy


class IndexReader:
    def __init__(self, connection: Connection, cache: Cache, budget: TimeBudget) -> None:
        self.connection, self.cache, self.budget = connection, cache, budget

    def derived(self, key: Hashable, make: Callable[[], tuple[T, int]]) -> T:
        value: T | None = self.cache.get(key)
        if value is None:
            with self.alone(key):
                if (value := self.cache.get(key)) is None:
                    return self.cache.put(key, *make())
        return value

    @contextmanager
    def alone(self, key: Hashable) -> Iterator[None]:
        """Once no other search is making this."""
        lock = self.cache.maker(key)
        while not lock.acquire(timeout=0 if self.budget.quick else _PATIENCE):
            self.budget.expect_long()
            self.budget.check()
        try:
            yield
        finally:
            lock.release()

    def array(self, segment: Segment, make: Callable[[Segment], Array]) -> Array:
        """What one of the segment's methods gives."""
        return self.derived((segment.stamp, make), lambda: (made := make(segment), made.nbytes))

    def block(self, segment: Segment, id: int) -> Block:
        block: Block | None = self.cache.get(segment.block_keys + id)
        if block is None:
            block = Block(segment.id, self.connection.among(BLOCKS, [id])[0][1])
            self.cache.put(segment.block_keys + id, block, block.weight)
        return block

    def blocks(self, segment: Segment, ids: list[int]) -> Iterator[tuple[int, Block]]:
        """A sweep through many is not kept, as it would push out all else."""
        self.budget.expect("blocks", len(ids))
        sweep = len(ids) > _SWEEP
        for start in range(0, len(ids), _PAGE):
            self.budget.check()
            page = {id: self.cache.get(segment.block_keys + id) for id in ids[start : start + _PAGE]}
            for id, data in self.connection.among(BLOCKS, [id for id, known in page.items() if not known]):
                page[id] = block = Block(segment.id, data)
                if not sweep:
                    self.cache.put(segment.block_keys + id, block, block.weight)
            yield from page.items()

    def displays(self, segment: Segment, block_id: int) -> list[str]:
        def read() -> tuple[list[str], int]:
            lines = decompressed_lines(self.connection.among(DISPLAYS, [block_id])[0][1])
            return lines, sum(map(len, lines)) + 60 * len(lines)

        return self.derived(("displays", segment.block_keys + block_id), read)

    def column(self, segment: Segment, name: Name) -> Column:
        def read() -> tuple[Column, int]:
            column = self.read_column(segment, name)
            return column, sum(array.nbytes for array in column.values()) + 1000

        return self.derived((segment.stamp, name), read)

    def read_column(self, segment: Segment, name: Name) -> Column:
        """Past the cache."""
        if is_stored(segment, name):
            self.budget.expect("segment", segment.size)
            if stored := read_column(self.connection, segment, name):
                return stored
        self.budget.expect("column", segment.size)
        with self.alone(("spilled", segment.stamp, name)):
            return self._made(segment, name)

    def _made(self, segment: Segment, name: Name) -> Column:
        if (data := self.cache.spill.get((segment.stamp, name))) and (spilled := unpacked(name, data)):
            return spilled
        self.budget.making(segment.size)
        maker = Maker(self.connection, segment, self.budget.check)
        facet = self.read_column(segment, name._replace(kind="facet")) if name.kind == "leaders" else None
        with self.cache.lending(_MAKING_BYTES * segment.size):
            made = maker.leaders(facet) if facet else maker.make(name)
            if segment.size > _SPILLED:
                self.cache.spill.put((segment.stamp, name), packed(name, made))
        return made

    def texts(self, segment: Segment, column: Column, ranks: Array) -> list[str]:
        """The terms that have these ranks in a column."""
        ids = [segment.first + number for number in column["blocks"][ranks].tolist()]
        terms = {id: block.terms() for id, block in self.blocks(segment, sorted(set(ids)))}
        return [terms[id][place] for id, place in zip(ids, column["places"][ranks].tolist(), strict=True)]

    def entries(self, segment: Segment, lookup: Lookup) -> Iterable[BlockHit]:
        if lookup.high is not None:
            return self._in_range(segment, lookup)
        wanted, useful = segment.wanted(lookup)
        number = segment.directory.block_of(lookup.low)
        if number < 0 or not useful[number]:
            return ()
        block = self.block(segment, segment.first + number)
        places = block.places_of(lookup.low, wanted)
        return ((segment.first + number, block, places),) if places else ()

    def _in_range(self, segment: Segment, lookup: Lookup) -> Iterator[BlockHit]:
        wanted, numbers, useful = segment.reach(lookup)
        terms = self._from_word_list(segment, lookup) if len(numbers) > _PAGE else None
        if terms is None:
            for id, block in self.blocks(segment, [segment.first + n for n in numbers if useful[n]]):
                if places := block.places(lookup, wanted):
                    yield id, block, places
            return
        by_block = segment.by_block(terms, useful)
        for id, block in self.blocks(segment, list(by_block)):
            if places := [place for term in by_block[id] for place in block.places_of(term, wanted)]:
                yield id, block, places

    def _from_word_list(self, segment: Segment, lookup: Lookup) -> list[str] | None:
        """None unless it is for fuzzy or masked words, and they are not too many."""
        if lookup.near:
            return near_terms(self.column(segment, WORDS), lookup)
        is_masked_word = lookup.needle and lookup.low == WORDS.terms
        return masked_terms(self.column(segment, WORDS), lookup) if is_masked_word else None

    def _gather(self, found: Iterable[BlockHit], inline: list[Any], rows: list[int]) -> None:
        """Add the positions that lie in blocks, and the ids of the rows that hold the rest."""
        for _, block, places in found:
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
        cache, keys = self.cache, segment.bitmap_keys
        found = [cache.get(keys + id) for id in ids]
        missing = {id: place for place, id in enumerate(ids) if found[place] is None}
        if not missing:
            return found
        wanted = list(missing)
        for start in range(0, len(wanted), 256):
            self.budget.check()
            for id, data in self.connection.among(BITMAPS, wanted[start : start + 256]):
                found[missing[id]] = cache.put(keys + id, FrozenBitMap.deserialize(data), len(data) + 900)
        return [
            known if known is not None else found[missing[id]] for id, known in zip(ids, found, strict=True)
        ]

    def records(self, segment: Segment, lookups: list[Lookup]) -> list[AbstractBitMap]:
        """Bitmaps that together hold the records that any of the lookups finds, dead ones included."""
        inline: list[Any] = []
        rows: list[int] = []
        for lookup in lookups:
            self.budget.check()
            exact = lookup.high is None and lookup.standing is ANY_STANDING
            if exact and segment.unions and (union := segment.unions.get(f"{lookup.key} {lookup.low}")):
                rows.append(union)
            else:
                self._gather(self.entries(segment, lookup), inline, rows)
        found = self.bitmaps(segment, rows) if rows else []
        if inline:
            found.append(_owners(segment, b"".join(inline)))
        return found

    def positions(
        self, segment: Segment, lookups: list[Lookup], other_widths: dict[int, list[BlockHit]] | None = None
    ) -> Iterator[Array]:
        """Where any of the lookups finds a word, some perhaps twice. Each array is in order.

        Entries that are not one position wide are put in `other_widths` instead, if that is given.
        """
        found: Iterable[BlockHit] = (hit for lookup in lookups for hit in self.entries(segment, lookup))
        return self.positions_of(found if other_widths is None else _one_wide(segment, found, other_widths))

    def positions_of(self, found: Iterable[BlockHit]) -> Iterator[Array]:
        inline: list[Any] = []
        rows: list[int] = []
        self.budget.check()
        self._gather(found, inline, rows)
        if inline:
            together = np.frombuffer(bytearray().join(inline), U32)
            inline.clear()
            self.budget.spend("positions", len(together))
            together.sort()
            yield together
        statement = FEW_POSITIONS if self.budget.quick else POSITIONS
        for start in range(0, len(rows), 32):
            self.budget.check()
            for _, data in self.connection.among(statement, rows[start : start + 32]):
                self.budget.spend("positions", QUICK["positions"] + 1 if data is None else len(data) // 4)
                yield np.frombuffer(data, U32)


def _one_wide(
    segment: Segment, found: Iterable[BlockHit], others: dict[int, list[BlockHit]]
) -> Iterator[BlockHit]:
    widths = segment.widths
    for id, block, places in found:
        labels = block.labels
        usual = [place for place in places if widths[labels[place]] == 1]
        for width in {widths[labels[place]] for place in places} - {1} if len(usual) < len(places) else ():
            own = [place for place in places if widths[labels[place]] == width]
            others.setdefault(width, []).append((id, block, own))
        yield id, block, usual


def _owners(segment: Segment, positions: bytes) -> BitMap:
    if len(positions) > 4 * _FEW:
        return segment.records_with(np.frombuffer(positions, U32))
    owners = segment.owner_view
    return BitMap([owners[at >> SLOT_BITS] for at in memoryview(positions).cast("I")], False, False)
