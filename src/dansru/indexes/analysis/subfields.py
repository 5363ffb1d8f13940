"""The subfields of a batch's distinct fields, and the route that each field takes.

Fields of one shape (tag, indicators and codes) feed the same indexes. So a route is worked out for each
shape, and numpy then applies it to all the fields that have it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, count
from typing import NamedTuple

import numpy as np

from dansru.indexes.analysis.routing import Route, Router
from dansru.indexes.arrays import Array, array_of, gathered, offsets, spans
from dansru.indexes.texts import Texts
from dansru.marc.record import Format

_DELIMITER = 0x1F
_CHARACTER_BYTES = np.array([1 + (lead >= 0xC0) + (lead >= 0xE0) + (lead >= 0xF0) for lead in range(256)])


class Shape(NamedTuple):
    format: Format
    head: str  # the tag and indicators
    codes: list[str]
    route: Route


def tags(fields: Texts) -> Texts:
    ends = fields.starts
    for _ in range(3):
        ends = ends + _CHARACTER_BYTES[fields.data.take(ends, mode="clip")]
    return Texts(fields.data, fields.starts, np.minimum(ends, fields.ends))


class Subfields:
    def __init__(self, router: Router, format: Format, fields: Texts, ids: Array) -> None:
        data, self.ids = fields.data, ids
        delimiters = np.flatnonzero(data == _DELIMITER)
        low = delimiters.searchsorted(fields.starts)
        counts = delimiters.searchsorted(fields.ends) - low
        controls = np.flatnonzero(counts == 0)  # which count as one subfield with no code
        counts[controls] = 1
        self._first, marks = offsets(counts)[:-1], gathered(np.append(delimiters, 0), low, counts)
        ends = np.append(marks[1:], 0)
        ends[self._first + counts - 1] = fields.ends
        starts = marks + 1 + _CHARACTER_BYTES[data.take(marks + 1, mode="clip")]
        starts[self._first[controls]] = tags(fields[controls]).ends
        self._values = Texts(data, np.minimum(starts, ends), ends)

        # A field without its values: the first subfield's mark and code come with the head.
        marks[self._first] = fields.starts
        outlines, self._shape = Texts(data, marks, self._values.starts).joined(counts).distinct()
        self.shapes: list[Shape] = []
        tested = []
        for outline in outlines.tolist():
            head, *codes = outline.split("\x1f")
            codes = codes or [""]
            if places := router.tested(format, head[:3], codes):
                tested.append((len(self.shapes), places))
            self.shapes.append(Shape(format, head, codes, router.route(format, head, codes, {})))
        self._divide_by_values(router, tested)

    def _divide_by_values(self, router: Router, tested: list[tuple[int, list[int]]]) -> None:
        """Where a route goes by a subfield's value, as by 650 $2, each value makes a shape of its own."""
        by_shape, bounds = np.argsort(self._shape), offsets(np.bincount(self._shape))
        for number, places in tested:
            format, head, codes, _ = self.shapes[number]
            fields = by_shape[bounds[number] : bounds[number + 1]]
            numbers: dict[tuple[str, ...], int] = defaultdict(count(len(self.shapes)).__next__)
            values = zip(*(self.values(fields, place).tolist() for place in places), strict=True)
            self._shape[fields] = array_of(map(numbers.__getitem__, values))
            self.shapes += [
                Shape(
                    format,
                    head,
                    codes,
                    router.route(format, head, codes, dict(zip(places, own, strict=True))),
                )
                for own in numbers
            ]

    def values(self, fields: Array, places: Array | int) -> Texts:
        """Fields are known by their place among these, and subfields by their place in the field."""
        return self._values[self._first[fields] + places]

    def applied(self, width: int, rows_of: Callable[[Shape], Iterable[Sequence[int]]]) -> list[Array]:
        """For every field, the rows of numbers that its shape has. As columns, with the fields' first."""
        return expanded([list(rows_of(shape)) for shape in self.shapes], width, self._shape)


def expanded(tables: Sequence[Sequence[Sequence[int]]], width: int, which: Array) -> list[Array]:
    """The rows of each table named in `which`, in turn. As columns, with the places in `which` first."""
    sizes = array_of(map(len, tables))
    cells = array_of(chain.from_iterable(chain.from_iterable(tables))).reshape(sizes.sum(), width)
    rows = spans(offsets(sizes)[which], own := sizes[which]).astype(np.intp)
    return [np.arange(len(which)).repeat(own), *(column.take(rows) for column in cells.T)]
