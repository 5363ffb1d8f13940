"""Term dictionary block: some 128 entries with their positions, each found without decoding the others.

    count, the first entry's ordinal, labels, where each one's positions start and the last one's end,
    positions, and the terms between line feeds

Numbers are unsigned, 32 bits and little-endian; texts are UTF-8. An entry with no positions here has
a row of its own in `postings`.
"""

import struct
import sys
from bisect import bisect_left

import numpy as np
import zstandard

from dansru.indexes.arrays import U32, Array
from dansru.indexes.plan import Lookup
from dansru.indexes.texts import decoded, encoded
from dansru.store.sql.tables import row_id

assert sys.byteorder == "little", "a memoryview reads numbers in the machine's own order"
_HEAD = struct.Struct("<II")


def lines(text: bytes) -> list[str]:
    return decoded(text).split("\n")


def compressed_lines(texts: list[str], compressor: zstandard.ZstdCompressor) -> bytes:
    return compressor.compress(encoded("\n".join(texts)))


def decompressed_lines(data: bytes) -> list[str]:
    return lines(zstandard.decompress(data))


def block_data(ordinal: int, labels: Array, starts: Array, positions: Array, terms: bytes) -> bytes:
    """Each of the terms has a line feed after it."""
    numbers = np.concatenate((labels, starts, positions), dtype=U32, casting="unsafe").tobytes()
    return b"".join((_HEAD.pack(len(labels), ordinal), numbers, b"\n", terms))


class Block:
    __slots__ = ("_data", "_text", "first", "labels", "positions", "starts")

    def __init__(self, segment: int, data: bytes) -> None:
        size, ordinal = _HEAD.unpack_from(data)
        numbers = memoryview(data)[: len(data) & ~3].cast("I")
        self.first = row_id(segment, ordinal)  # entry n's row in `postings`, if it has one, is first + n
        self.labels, self.starts = numbers[2 : size + 2], numbers[size + 2 : 2 * size + 3]
        end = 2 * size + 3 + self.starts[size]
        self.positions, self._data, self._text = numbers[2 * size + 3 : end], data, 4 * end

    @property
    def weight(self) -> int:
        return len(self._data) + 1200

    @property
    def text(self) -> bytes:
        return self._data[self._text + 1 : -1]

    def terms(self) -> list[str]:
        return lines(self.text)

    def counts(self) -> Array:
        starts = np.asarray(self.starts)
        counts: Array = starts[1:] - starts[:-1]
        return counts

    def places_of(self, term: str, wanted: list[bool]) -> list[int]:
        """The term's entries that have a wanted label."""
        data, labels, line = self._data, self.labels, encoded(f"\n{term}\n")
        if (at := data.find(line, self._text)) < 0:
            return []
        low = data.count(b"\n", self._text, at)
        high = low + 1 + (data.rfind(line, at) - at) // (len(line) - 1)
        return [place for place in range(low, high) if wanted[labels[place]]]

    def places(self, lookup: Lookup, wanted: list[bool]) -> list[int]:
        """The same for a lookup of several terms."""
        assert lookup.high is not None
        if lookup.needle and self._data.find(encoded(lookup.needle), self._text) < 0:
            return []
        terms, labels, piece = self.terms(), self.labels, lookup.needle.removesuffix("\n")
        low = bisect_left(terms, lookup.low)
        span = range(low, bisect_left(terms, lookup.high, low))
        places = [place for place in span if piece in terms[place] and wanted[labels[place]]]
        if lookup.select and places:
            return [places[kept] for kept in lookup.select([terms[place] for place in places])]
        return places
