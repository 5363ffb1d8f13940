"""A segment: an inverted index in rows, written once and never changed.

    segments  the records' numbers and slots, the labels, each block's first term and the labels that
              occur in it, and which unions there are
    blocks    some 128 entries each (see block.py), and apart from them their displays
    postings  an entry with many positions: a bitmap of its records, and apart from that its positions,
              which only a phrase reads; or a union, which has no positions
    columns   for the usual sort orders and facets, and for fuzzy words (see columns.py)

A union is the records that have a frequent word in a much-used index, under any label.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import zstandard
from pyroaring import BitMap
from sqlalchemy import case, delete, func, insert, literal_column, select

from dansru.indexes.arrays import U32, Array, concatenated, offsets, smallest
from dansru.indexes.plan import WIDTHS, Lookup
from dansru.indexes.texts import Texts
from dansru.store.segments.bitmaps import bitmap, serialised
from dansru.store.segments.block import Block, compressed_lines, decompressed_lines
from dansru.store.segments.directory import Directory
from dansru.store.segments.entries import SLOT_BITS, Entries, Label, Run, joined
from dansru.store.segments.layout import FIRST_UNION, rows_of
from dansru.store.sql import tables
from dansru.store.sql.connection import Among, Connection, Statement, by_ids, owned
from dansru.store.sql.tables import owned_by, row_id, row_owner

_AT_ONCE = 1 << 20

_MEMBERS = by_ids(tables.segments, "members")
_SEGMENT = by_ids(tables.segments, "members", "numbers", "slots", "labels", "directory", "contents", "unions")
_WHOLE_BLOCKS = by_ids(tables.blocks, "entries", "displays")
BLOCKS = by_ids(tables.blocks, "entries")
DISPLAYS = by_ids(tables.blocks, "displays")
BITMAPS = by_ids(tables.postings, "records")
POSITIONS = by_ids(tables.postings, "positions")
# The same, but a long row is a null and is not read.
FEW_POSITIONS = Statement(
    select(
        tables.postings.c.id,
        case(
            (
                func.length(tables.postings.c.positions) < literal_column("1000000"),
                tables.postings.c.positions,
            )
        ),
    ).where(Among(tables.postings.c.id))
)
_ADD_SEGMENT, _ADD_BLOCK, _ADD_POSTINGS = (
    Statement(insert(table)) for table in (tables.segments, tables.blocks, tables.postings)
)
_REMOVE = [
    Statement(delete(t).where(owned(t.c.id)))
    for t in (tables.segments, tables.blocks, tables.postings, tables.columns)
]


class SegmentEntry(NamedTuple):
    """A segment as its database lists it."""

    id: int
    stamp: int
    records: int
    slots: int


class Segment:
    def __init__(self, connection: Connection, entry: SegmentEntry) -> None:
        [row] = connection.among(_SEGMENT, [row_id(entry.id, 0)])
        first, own, numbers, slots, labels, directory, contents, unions = row
        self.id, self.first, self.members = entry.id, first, BitMap.deserialize(own)
        self.base, self.span = np.uint32(self.members.min()), self.members.max() - self.members.min() + 1
        self.stamp, self.size = entry.stamp, entry.records
        # A row's key in the cache is one of these plus its id: a number hashes faster than a tuple.
        self.block_keys, self.bitmap_keys = (2 * entry.stamp) << 64, (2 * entry.stamp + 1) << 64
        self.slots = smallest(np.frombuffer(slots, U32))
        self.owners = np.frombuffer(numbers, U32).repeat(self.slots)  # the record number of each slot
        self.owner_view = self.owners.data  # the same, for taking a few, which numpy is slow at
        self.labels: list[Label] = [(tuple(keys.split()), standing) for keys, standing in json.loads(labels)]
        self.widths = [WIDTHS[standing] for _, standing in self.labels]
        self.directory = Directory(zstandard.decompress(directory))
        # By the index's key, a blank and the term: the id of a row in `postings`.
        self.unions = {
            name: id for id, name in enumerate(decompressed_lines(unions), self.first + FIRST_UNION)
        }
        by_block = np.frombuffer(zstandard.decompress(contents), np.uint8).reshape(len(self.directory), -1)
        compress = zstandard.ZstdCompressor(level=-5).compress
        # For each eight labels, a bit for each in each block.
        self._contents = [compress(eight.data) for eight in by_block.T.copy()]
        self._wanted: dict[tuple[str, int], tuple[list[bool], bytes]] = {}

    def numbers(self) -> Array:
        return self.owners.take(offsets(self.slots)[:-1])

    def lengths(self) -> Array:
        """For each slot, how many its record has, up to 255."""
        return np.minimum(self.slots, 255).astype(np.uint8).repeat(self.slots)

    def records_with(self, positions: Array) -> BitMap:
        records = bitmap(self.records_at(positions[:_AT_ONCE]))
        for start in range(_AT_ONCE, len(positions), _AT_ONCE):
            records |= bitmap(self.records_at(positions[start : start + _AT_ONCE]))
        return records

    def bounds(self) -> Array:
        """By record, counted from the lowest: its first position and its last."""
        starts, bounds = offsets(self.slots) << SLOT_BITS, np.zeros((self.span, 2), U32)
        bounds[self.numbers() - self.base] = np.column_stack([starts[:-1], starts[1:] - 1])
        return bounds

    def records_at(self, positions: Array) -> Array:
        return self.owners.take(positions >> SLOT_BITS)

    def wanted(self, lookup: Lookup) -> tuple[list[bool], bytes]:
        """Whether the lookup wants each label, and whether each block has such a label."""
        found = self._wanted.get((lookup.key, lookup.standing))
        if found is None:
            wanted = [standing <= lookup.standing and lookup.key in keys for keys, standing in self.labels]
            useful, decompress = (
                np.zeros(len(self.directory), np.uint8),
                zstandard.ZstdDecompressor().decompress,
            )
            for bits, eight in zip(np.packbits(wanted), self._contents, strict=True):
                if bits:
                    useful |= np.frombuffer(decompress(eight), np.uint8) & bits
            found = self._wanted[lookup.key, lookup.standing] = wanted, useful.tobytes()
        return found

    def reach(self, lookup: Lookup) -> tuple[list[bool], range, bytes]:
        """The wanted labels, the numbers of the blocks that the terms span, and which blocks are useful."""
        wanted, useful = self.wanted(lookup)
        first = max(self.directory.block_of(lookup.low), 0)
        end = first + 1 if lookup.high is None else self.directory.blocks_before(lookup.high)
        return wanted, range(first, end), useful

    def by_block(self, terms: Iterable[str], useful: bytes) -> dict[int, list[str]]:
        """The terms, by the id of the useful block that would have each."""
        found = defaultdict(list)
        for term in terms:
            if (number := self.directory.block_of(term)) >= 0 and useful[number]:
                found[self.first + number].append(term)
        return found

    def having(self, connection: Connection, key: str, terms: Iterable[str]) -> BitMap:
        """The records with any of these terms in an index. For a writer, which has no cache."""
        found, (wanted, useful) = BitMap(), self.wanted(Lookup(key, ""))
        for id, own in self.by_block(terms, useful).items():
            block = Block(self.id, connection.among(BLOCKS, [id])[0][1])
            for place in (place for term in own for place in block.places_of(term, wanted)):
                if positions := block.positions[block.starts[place] : block.starts[place + 1]]:
                    found |= self.records_with(np.asarray(positions))
                else:
                    found |= BitMap.deserialize(connection.among(BITMAPS, [block.first + place])[0][1])
        return found

    def run(self, connection: Connection) -> Run:
        return Run(self.numbers(), self.slots.astype(U32), self.labels, self._chunks(connection))

    def faults(self, connection: Connection) -> Iterator[str]:
        """Where the bitmaps and the directory differ from the positions and terms that they are made from."""
        unions, first_terms = list[str](), set(self.directory.terms())

        def chunks() -> Iterator[Entries]:
            for entries in self._chunks(connection):
                first_terms.difference_update(entries.terms.tolist())
                yield entries

        for rows in rows_of(replace(self.run(connection), chunks=chunks())):
            expected = {self.first + number: records for number, records, _ in rows.postings}
            if expected != dict(connection.among(BITMAPS, list(expected))):
                term = rows.blocks[0].first_term[1:]
                yield f"a bitmap after the term {term!r} is wrong; run `dansru reindex`"
            unions += rows.unions
        if first_terms or unions != list(filter(None, self.unions)):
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
        terms, shown = (Texts.divided(text + b"\n") for text in (block.text, zstandard.decompress(displays)))
        return Entries(terms, shown, np.array(block.labels), counts, positions)


def write_segment(connection: Connection, id: int, run: Run) -> None:
    first, compressor = row_id(id, 0), zstandard.ZstdCompressor(level=1)
    directory: list[str] = []
    contents: list[bytes] = []
    unions: list[str] = []
    for rows in rows_of(run):
        connection.each(
            _ADD_POSTINGS,
            ({"id": first + n, "records": records, "positions": at} for n, records, at in rows.postings),
        )
        connection.each(
            _ADD_BLOCK,
            (
                {"id": n, "entries": block.data, "displays": block.displays}
                for n, block in enumerate(rows.blocks, first + len(directory))
            ),
        )
        directory += [block.first_term for block in rows.blocks]
        contents += [block.contents for block in rows.blocks]
        unions += rows.unions
    connection.run(
        _ADD_SEGMENT,
        id=first,
        members=serialised(bitmap(run.numbers)),
        numbers=run.numbers.astype(U32).tobytes(),
        slots=run.slots.astype(U32).tobytes(),
        labels=json.dumps([(" ".join(keys), standing) for keys, standing in run.labels]),
        directory=compressed_lines(directory, compressor),
        contents=compressor.compress(b"".join(contents)),
        unions=compressed_lines(unions, compressor),
    )


def read_members(connection: Connection, ids: list[int]) -> dict[int, BitMap]:
    rows = connection.among(_MEMBERS, [row_id(id, 0) for id in ids])
    return {row_owner(id): BitMap.deserialize(own) for id, own in rows}


def remove_segment(connection: Connection, id: int) -> None:
    for statement in _REMOVE:
        connection.run(statement, **owned_by(id))
