"""How is an inverted index kept in rows? As a segment, which is written once and never changed.

    segments  the records' numbers and slots, the labels, and a directory: each block's first term
              and the labels that occur in it
    blocks    some 128 entries: count, first entry's ordinal, labels, counts, positions, terms
    postings  an entry with many positions, which has the count 0 in its block: a bitmap of its
              records, and apart from that its positions, which only a phrase reads

Numbers are unsigned, 32 bits and little-endian; texts are UTF-8 lines.
"""

import json
import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import zstandard
from pyroaring import BitMap
from sqlalchemy import delete, insert

from dansru.indexes.plan import Lookup
from dansru.store import tables
from dansru.store.catalogue import SegmentEntry
from dansru.store.entries import (
    SLOT_BITS,
    U32,
    Array,
    Entries,
    Label,
    Run,
    bitmap,
    concatenated,
    joined,
    offsets,
)
from dansru.store.sql import Connection, Statement, by_ids, owned
from dansru.store.tables import owned_by, row_id

_BLOCK = 128
_INLINE = 128
_HEAD = struct.Struct("<II")

_MEMBERS = by_ids(tables.segments, "members")
_SEGMENT = by_ids(tables.segments, "members", "numbers", "slots", "labels", "directory", "contents")
_WHOLE_BLOCKS = by_ids(tables.blocks, "entries", "displays")
BLOCKS = by_ids(tables.blocks, "entries")
DISPLAYS = by_ids(tables.blocks, "displays")
BITMAPS = by_ids(tables.postings, "records")
POSITIONS = by_ids(tables.postings, "positions")
_ADD_SEGMENT, _ADD_BLOCK, _ADD_POSTINGS = (
    Statement(insert(table)) for table in (tables.segments, tables.blocks, tables.postings)
)
_REMOVE = [
    Statement(delete(t).where(owned(t.c.id))) for t in (tables.segments, tables.blocks, tables.postings)
]


def _text(lines: list[str]) -> bytes:
    return "\n".join(lines).encode(errors="surrogatepass")


def _lines(text: bytes) -> list[str]:
    return text.decode(errors="surrogatepass").split("\n")


def compressed_lines(data: bytes) -> list[str]:
    return _lines(zstandard.decompress(data))


class Block:
    __slots__ = ("counts", "first", "labels", "positions", "starts", "terms", "weight")

    def __init__(self, segment: int, data: bytes) -> None:
        size, ordinal = _HEAD.unpack_from(data)
        self.first = row_id(segment, ordinal)  # entry n's row in `postings`, if it has one, is first + n
        columns = np.frombuffer(data, U32, 2 * size, _HEAD.size)
        self.labels: list[int] = columns[:size].tolist()
        self.counts = columns[size:]
        self.starts: list[int] = [0, *self.counts.cumsum().tolist()]
        self.positions = np.frombuffer(data, U32, self.starts[-1], _HEAD.size + 8 * size)
        self.terms = _lines(data[_HEAD.size + 8 * size + 4 * self.starts[-1] :])
        self.weight = 2 * len(data) + 100 * size

    def places(self, lookup: Lookup, wanted: list[bool]) -> list[int]:
        """The entries that the lookup finds."""
        terms, labels = self.terms, self.labels
        low = bisect_left(terms, lookup.low)
        high = (
            bisect_right(terms, lookup.low, low)
            if lookup.high is None
            else bisect_left(terms, lookup.high, low)
        )
        places = [place for place in range(low, high) if wanted[labels[place]]]
        if lookup.select and places:
            return [places[kept] for kept in lookup.select([terms[place] for place in places])]
        return places


class Segment:
    def __init__(self, connection: Connection, entry: SegmentEntry) -> None:
        [row] = connection.among(_SEGMENT, [row_id(entry.id, 0)])
        _, members, numbers, slots, labels, directory, contents = row
        self.id, self.members = entry.id, BitMap.deserialize(members)
        self.stamp = entry.stamp << 64  # plus a row's id, it is a key for caches
        self.numbers, self.slots = np.frombuffer(numbers, U32), np.frombuffer(slots, U32)
        self.labels: list[Label] = [(tuple(keys.split()), standing) for keys, standing in json.loads(labels)]
        self.directory = compressed_lines(directory)
        self._contents = np.frombuffer(zstandard.decompress(contents), np.uint8).reshape(
            len(self.directory), -1
        )
        self._wanted: dict[tuple[str, int], tuple[list[bool], bytes]] = {}

    @cached_property
    def owners(self) -> Array:
        """The record number of each slot."""
        return self.numbers.repeat(self.slots)

    def records_at(self, positions: Array) -> Array:
        return self.owners.take(positions >> SLOT_BITS)

    def reach(self, lookup: Lookup) -> tuple[list[bool], list[int]]:
        """For each label whether the lookup wants it, and the ids of the blocks that it must read."""
        found = self._wanted.get((lookup.key, lookup.standing))
        if found is None:
            wanted = [standing <= lookup.standing and lookup.key in keys for keys, standing in self.labels]
            useful = (self._contents & np.packbits(wanted)).any(axis=1).tobytes()
            found = self._wanted[lookup.key, lookup.standing] = wanted, useful
        wanted, useful = found
        first = max(bisect_right(self.directory, lookup.low) - 1, 0)
        end = first + 1 if lookup.high is None else bisect_left(self.directory, lookup.high)
        base = row_id(self.id, 0)
        return wanted, [base + block for block in range(first, end) if useful[block]]

    def run(self, connection: Connection) -> Run:
        return Run(self.numbers, self.slots, self.labels, self._chunks(connection))

    def faults(self, connection: Connection) -> Iterator[str]:
        """Where the bitmaps and the directory differ from the positions and terms that they are made from."""
        ordinal, first_terms = 0, set(self.directory)
        for entries in self._chunks(connection):
            expected = {
                row["id"]: row["records"] for row in _postings(entries, self.owners, row_id(self.id, ordinal))
            }
            stored: dict[int, bytes] = dict(connection.among(BITMAPS, list(expected)))
            for id, records in expected.items():
                if BitMap.deserialize(records) != BitMap.deserialize(stored[id]):
                    term = entries.terms[id - row_id(self.id, ordinal)]
                    yield f"the bitmap of {term[1:]!r} is wrong; run `dansru reindex`"
            first_terms.difference_update(entries.terms)
            ordinal += len(entries.terms)
        if first_terms:
            yield f"the directory of segment {self.id} is wrong; run `dansru reindex`"

    def _chunks(self, connection: Connection) -> Iterator[Entries]:
        ids = [row_id(self.id, block) for block in range(len(self.directory))]
        for start in range(0, len(ids), 16):
            rows = sorted(connection.among(_WHOLE_BLOCKS, ids[start : start + 16]))
            yield joined([self._entries(connection, data, displays) for _, data, displays in rows])

    def _entries(self, connection: Connection, data: bytes, displays: bytes) -> Entries:
        block = Block(self.id, data)
        counts, parts, done = block.counts.astype(np.int64), [], 0
        for id, positions in sorted(
            connection.among(POSITIONS, (np.flatnonzero(counts == 0) + block.first).tolist())
        ):
            place = id - block.first
            parts += [block.positions[done : block.starts[place]], np.frombuffer(positions, U32)]
            counts[place], done = len(parts[-1]), block.starts[place]
        positions = concatenated([*parts, block.positions[done:]])
        return Entries(block.terms, compressed_lines(displays), np.array(block.labels), counts, positions)


def write_segment(connection: Connection, id: int, run: Run) -> None:
    owners = run.numbers.repeat(run.slots)
    compress = zstandard.ZstdCompressor(level=1).compress
    directory: list[str] = []
    contents: list[Array] = []
    ordinal = 0
    for entries in run.chunks:
        connection.each(_ADD_POSTINGS, _postings(entries, owners, row_id(id, ordinal)))
        inline = entries.counts <= _INLINE
        entries.positions = entries.positions[inline.repeat(entries.counts)]
        entries.counts, entries.labels = (entries.counts * inline).astype(U32), entries.labels.astype(U32)
        rows = []
        for block in entries.pieces(entries.cuts(_BLOCK)):
            columns = (column.tobytes() for column in (block.labels, block.counts, block.positions))
            data = b"".join((_HEAD.pack(len(block.terms), ordinal), *columns, _text(block.terms)))
            rows.append(
                {
                    "id": row_id(id, len(directory)),
                    "entries": data,
                    "displays": compress(_text(block.displays)),
                }
            )
            directory.append(block.terms[0])
            contents.append(np.packbits(np.bincount(block.labels, minlength=len(run.labels)) > 0))
            ordinal += len(block.terms)
        connection.each(_ADD_BLOCK, rows)
    members = bitmap(run.numbers)
    members.run_optimize()
    connection.run(
        _ADD_SEGMENT,
        id=row_id(id, 0),
        members=members.serialize(),
        numbers=run.numbers.astype(U32).tobytes(),
        slots=run.slots.astype(U32).tobytes(),
        labels=json.dumps([(" ".join(keys), standing) for keys, standing in run.labels]),
        directory=compress(_text(directory)),
        contents=compress(concatenated(contents).tobytes()),
    )


def _postings(entries: Entries, owners: Array, first: int) -> Iterator[dict[str, Any]]:
    starts = offsets(entries.counts)
    for place in np.flatnonzero(entries.counts > _INLINE).tolist():
        positions = entries.positions[starts[place] : starts[place + 1]]
        records = bitmap(owners.take(positions >> SLOT_BITS))
        records.run_optimize()
        yield {"id": first + place, "records": records.serialize(), "positions": positions.tobytes()}


def read_members(connection: Connection, ids: list[int]) -> dict[int, BitMap]:
    rows = connection.among(_MEMBERS, [row_id(id, 0) for id in ids])
    return {id >> 32: BitMap.deserialize(members) for id, members in rows}


def remove_segment(connection: Connection, id: int) -> None:
    for statement in _REMOVE:
        connection.run(statement, **owned_by(id))
