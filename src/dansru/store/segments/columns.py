"""Columns (Lucene's doc values): the terms that each record of a segment has, for sorting and facets.

A column is some named arrays, made from the segment's own entries. The usual ones are written with a segment
of any size that matters; any other is made when it is first asked for. Terms are known by their rank in
filing order, and records are counted from the segment's lowest number.

    sort     lowest: each record's first rank
    years    earliest, latest: each record's, with or without its uncertain spans
    facet    values: each record's ranks, doubled, plus one if it has the term only as a second key
    leaders  the records of the terms that most have, as bitmaps: enough to count a large result
    words    every word by length, with a bit for each of its letters: for fuzzy and masked lookups
"""

import json
import zlib
from typing import Literal, NamedTuple

import numpy as np

from dansru.indexes.arrays import U32, Array
from dansru.indexes.plan import SORT_TERMS, TermList
from dansru.indexes.texts import encoded
from dansru.store.segments.segment import Segment
from dansru.store.sql import tables
from dansru.store.sql.connection import Connection, by_ids

Column = dict[str, Array]

NO_TERM = 0xFFFFFFFF
GROUP_BITS = 6  # records whose values start near each other
STORED_FROM = 2000  # records in a segment
ROWS = by_ids(tables.columns, "data")


class Name(NamedTuple):
    kind: Literal["sort", "years", "facet", "leaders", "words"]
    key: str  # of the index
    terms: str  # what its terms start with; for years, the lists

    def row(self, segment: Segment) -> int:
        return int(segment.first + zlib.crc32(encoded(" ".join(self))))


WORDS = Name("words", "", TermList.WORD)
_FACETS = {"fo": "p", "em": "p", "år": "y", "sp": "c", "ma": "p"} | dict.fromkeys(
    ("item.library", "item.status", "item.availableAt"), "c"
)
STORED = (
    WORDS,
    Name("years", "år", TermList.YEAR + TermList.SPAN),
    *(Name("sort", key, terms) for key, terms in SORT_TERMS.items()),
    *(Name("facet", key, terms) for key, terms in _FACETS.items()),
)


def letter_bits(text: str) -> Array:
    """For each line, a bit for each of its letters. Words a slip apart differ by one at most, each way."""
    codes = np.frombuffer(f"{text}\n".encode("utf-32-le", "surrogatepass"), U32)
    ends = np.flatnonzero(codes == ord("\n"))
    bits = np.left_shift(np.uint32(1), codes & 31, dtype=U32)
    bits[ends] = 0
    found: Array = np.bitwise_or.reduceat(bits, np.append(0, ends[:-1] + 1))
    return found


def value_starts(facet: Column, records: Array) -> Array:
    starts: Array = facet["groups"].take(records >> GROUP_BITS) + facet["starts"].take(records)
    return starts


def packed(name: Name, column: Column) -> bytes:
    """A line of JSON, and then the arrays, each at a multiple of eight bytes."""
    head = json.dumps([name, [(part, array.dtype.str, len(array)) for part, array in column.items()]]) + "\n"
    parts = (head.encode(), *(array.tobytes() for array in column.values()))
    return b"".join(part + bytes(-len(part) % 8) for part in parts)


def unpacked(name: Name, data: bytes) -> Column | None:
    """None if it is another column, whose row's number is the same."""
    at = data.index(b"\n") + 1
    (own, parts), column = json.loads(data[:at]), {}
    for part, dtype, size in parts:
        column[part] = np.frombuffer(data, dtype, size, at := at + -at % 8)
        at += column[part].nbytes
    return column if tuple(own) == name else None


def read_column(connection: Connection, segment: Segment, name: Name) -> Column | None:
    rows = connection.among(ROWS, [name.row(segment)])
    return unpacked(name, rows[0][1]) if rows else None


def is_stored(segment: Segment, name: Name) -> bool:
    usual = name._replace(kind="facet") if name.kind == "leaders" else name
    return segment.size >= STORED_FROM and usual in STORED
