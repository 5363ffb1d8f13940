"""How is an inverted index kept in rows? As a segment, which is written once and never changed.

    segments  the records' numbers and slots, the labels, each block's first term and the labels that
              occur in it, and which unions there are
    blocks    some 128 entries each (see block.py), and apart from them their displays
    postings  an entry with many positions: a bitmap of its records, and apart from that its positions,
              which only a phrase reads; or a union, which has no positions

A union is the records that have a frequent word in a much-used index, under any label.
"""

import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import zstandard
from pyroaring import BitMap
from sqlalchemy import delete, insert

from dansru.indexes.plan import Lookup, TermList
from dansru.store import tables
from dansru.store.block import Block, block_data, encoded, lines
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
_UNITED = ("default", "ti", "fo", "em", "år")
_FIRST_UNION = 1 << 31

_MEMBERS = by_ids(tables.segments, "members")
_SEGMENT = by_ids(tables.segments, "members", "numbers", "slots", "labels", "directory", "contents", "unions")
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


def compressed_lines(data: bytes) -> list[str]:
    return lines(zstandard.decompress(data))


class Segment:
    def __init__(self, connection: Connection, entry: SegmentEntry) -> None:
        [row] = connection.among(_SEGMENT, [row_id(entry.id, 0)])
        _, members, numbers, slots, labels, directory, contents, unions = row
        self.id, self.first, self.members = entry.id, row[0], BitMap.deserialize(members)
        self.stamp = entry.stamp << 64  # plus a row's id, it is a key for caches
        self.numbers, self.slots = np.frombuffer(numbers, U32), np.frombuffer(slots, U32)
        self.labels: list[Label] = [(tuple(keys.split()), standing) for keys, standing in json.loads(labels)]
        self.directory = compressed_lines(directory)
        # By the index's key, a blank and the term: the id of a row in `postings`.
        self.unions = {
            name: id for id, name in enumerate(compressed_lines(unions), self.first + _FIRST_UNION)
        }
        self._contents = np.frombuffer(zstandard.decompress(contents), np.uint8).reshape(
            len(self.directory), -1
        )
        self._wanted: dict[tuple[str, int], tuple[list[bool], bytes]] = {}

    @cached_property
    def owners(self) -> Array:
        """The record number of each slot."""
        return self.numbers.repeat(self.slots)

    @cached_property
    def lengths(self) -> Array:
        """For each slot, how many its record has, up to 255."""
        return np.minimum(self.slots, 255).astype(np.uint8).repeat(self.slots)

    @cached_property
    def owner_view(self) -> memoryview:
        """The same, for taking a few, which numpy is slow at."""
        return self.owners.data

    def records_at(self, positions: Array) -> Array:
        return self.owners.take(positions >> SLOT_BITS)

    def wanted(self, lookup: Lookup) -> tuple[list[bool], bytes]:
        """Whether the lookup wants each label, and whether each block has such a label."""
        found = self._wanted.get((lookup.key, lookup.standing))
        if found is None:
            wanted = [standing <= lookup.standing and lookup.key in keys for keys, standing in self.labels]
            useful = (self._contents & np.packbits(wanted)).any(axis=1).tobytes()
            found = self._wanted[lookup.key, lookup.standing] = wanted, useful
        return found

    def reach(self, lookup: Lookup) -> tuple[list[bool], range, bytes]:
        """The wanted labels, the numbers of the blocks that the terms span, and which blocks are useful."""
        wanted, useful = self.wanted(lookup)
        first = max(bisect_right(self.directory, lookup.low) - 1, 0)
        end = first + 1 if lookup.high is None else bisect_left(self.directory, lookup.high)
        return wanted, range(first, end), useful

    def run(self, connection: Connection) -> Run:
        return Run(self.numbers, self.slots, self.labels, self._chunks(connection))

    def faults(self, connection: Connection) -> Iterator[str]:
        """Where the bitmaps and the directory differ from the positions and terms that they are made from."""
        postings, first_terms = _Postings(self.id, self.owners, self.labels), set(self.directory)
        for entries in self._chunks(connection):
            expected = {row["id"]: row["records"] for row in postings.rows(entries)}
            if expected != dict(connection.among(BITMAPS, list(expected))):
                yield f"a bitmap after the term {entries.terms[0][1:]!r} is wrong; run `dansru reindex`"
            first_terms.difference_update(entries.terms)
        if first_terms or postings.unions != list(filter(None, self.unions)):
            yield f"the directory of segment {self.id} is wrong; run `dansru reindex`"

    def _chunks(self, connection: Connection) -> Iterator[Entries]:
        ids = [self.first + block for block in range(len(self.directory))]
        for start in range(0, len(ids), 16):
            rows = sorted(connection.among(_WHOLE_BLOCKS, ids[start : start + 16]))
            yield joined([self._entries(connection, data, displays) for _, data, displays in rows])

    def _entries(self, connection: Connection, data: bytes, displays: bytes) -> Entries:
        block = Block(self.id, data)
        counts, inline, parts, done = block.counts().astype(np.int64), np.asarray(block.positions), [], 0
        for id, positions in sorted(
            connection.among(POSITIONS, (np.flatnonzero(counts == 0) + block.first).tolist())
        ):
            place = id - block.first
            parts += [inline[done : block.starts[place]], np.frombuffer(positions, U32)]
            counts[place], done = len(parts[-1]), block.starts[place]
        positions = concatenated([*parts, inline[done:]])
        return Entries(block.terms(), compressed_lines(displays), np.array(block.labels), counts, positions)


class _Postings:
    """Makes a segment's rows of `postings` from its entries, given in order."""

    def __init__(self, id: int, owners: Array, labels: list[Label]) -> None:
        self._id, self._owners = id, owners
        self._keys = [[key for key in _UNITED if key in keys] for keys, _ in labels]
        self.ordinal = 0
        self.unions: list[str] = []

    def _row(self, number: int, records: BitMap, positions: bytes = b"") -> dict[str, Any]:
        records.run_optimize()
        return {"id": row_id(self._id, number), "records": records.serialize(), "positions": positions}

    def rows(self, entries: Entries) -> Iterator[dict[str, Any]]:
        terms, starts, bitmaps = entries.terms, offsets(entries.counts), {}

        def records(place: int) -> BitMap:
            return bitmap(
                self._owners.take(entries.positions[starts[place] : starts[place + 1]] >> SLOT_BITS)
            )

        for place in np.flatnonzero(entries.counts > _INLINE).tolist():
            bitmaps[place] = records(place)
            positions = entries.positions[starts[place] : starts[place + 1]]
            yield self._row(self.ordinal + place, bitmaps[place], positions.tobytes())
        for term in dict.fromkeys(terms[place] for place in bitmaps):
            by_key: dict[str, list[BitMap]] = {}
            for place in range(bisect_left(terms, term), bisect_right(terms, term)):
                if term[0] in (TermList.WORD, TermList.YEAR) and (keys := self._keys[entries.labels[place]]):
                    own = bitmaps.get(place) or records(place)
                    for key in keys:
                        by_key.setdefault(key, []).append(own)
            for key, parts in by_key.items():
                if sum(map(len, parts)) > _INLINE:
                    yield self._row(_FIRST_UNION + len(self.unions), BitMap.union(BitMap(), *parts))
                    self.unions.append(f"{key} {term}")
        self.ordinal += len(terms)


def write_segment(connection: Connection, id: int, run: Run) -> None:
    postings = _Postings(id, run.numbers.repeat(run.slots), run.labels)
    compressor = zstandard.ZstdCompressor(level=1)

    def compressed(texts: list[str]) -> bytes:
        return compressor.compress(encoded("\n".join(texts)))

    directory: list[str] = []
    contents: list[Array] = []
    for entries in run.chunks:
        ordinal = postings.ordinal
        connection.each(_ADD_POSTINGS, postings.rows(entries))
        inline = entries.counts <= _INLINE
        entries.positions = entries.positions[inline.repeat(entries.counts)]
        entries.counts = entries.counts * inline
        rows = []
        for block in entries.pieces(entries.cuts(_BLOCK)):
            data = block_data(block, ordinal)
            rows.append(
                {"id": row_id(id, len(directory)), "entries": data, "displays": compressed(block.displays)}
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
        directory=compressed(directory),
        contents=compressor.compress(concatenated(contents).tobytes()),
        unions=compressed(postings.unions),
    )


def read_members(connection: Connection, ids: list[int]) -> dict[int, BitMap]:
    rows = connection.among(_MEMBERS, [row_id(id, 0) for id in ids])
    return {id >> 32: BitMap.deserialize(members) for id, members in rows}


def remove_segment(connection: Connection, id: int) -> None:
    for statement in _REMOVE:
        connection.run(statement, **owned_by(id))
