"""The hits of a search: a bitmap, and a way to put a page of it in order."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from pyroaring import AbstractBitMap

from dansru.indexes.arrays import Array
from dansru.store.segments.bitmaps import members


class Hits:
    def __init__(self, found: AbstractBitMap, between: Callable[[int, int], list[int]] | None = None) -> None:
        """`between` gives the numbers from one place to another, unless those are in their own order."""
        self.found, self.between = found, between
        self.taken_as_words: Sequence[str] = ()  # the query's terms that no record has as a phrase

    def __len__(self) -> int:
        return len(self.found)

    def page(self, offset: int, count: int) -> list[int]:
        """The numbers of up to `count` records, after the first `offset`."""
        end = min(offset + count, len(self.found))
        if offset >= end:
            return []
        return self.between(offset, end) if self.between else between_places(self.found, offset, end)

    def pages(self, size: int) -> Iterator[list[int]]:
        """All the numbers, put in order only once."""
        numbers = self.page(0, len(self))
        return (numbers[start : start + size] for start in range(0, len(numbers), size))


@dataclass(frozen=True, slots=True)
class Held:
    """Hits that outlast their snapshot: a bitmap if they are in their numbers' order."""

    database: str
    stamp: int
    numbers: AbstractBitMap | Array
    size: int  # in bytes

    @property
    def count(self) -> int:
        return len(self.numbers)


def between_places(numbers: AbstractBitMap, start: int, end: int) -> list[int]:
    end = min(end, len(numbers))
    if end - start > 2000:
        many: list[int] = members(numbers)[start:end].tolist()
        return many
    if start >= end:
        return []
    return list(islice(numbers.iter_equal_or_larger(numbers[start]) if start else numbers, end - start))
