"""The making of columns from a segment's entries, and the writing of the usual ones."""

import hashlib
from collections.abc import Callable, Iterator

import numpy as np
from pyroaring import BitMap
from sqlalchemy import insert

from dansru.indexes.arrays import (
    U32,
    Array,
    concatenated,
    firsts,
    gathered,
    offsets,
    smallest,
    spans,
    stable_order,
)
from dansru.indexes.plan import LAST, Lookup, Standing
from dansru.indexes.texts import Texts, encoded
from dansru.store.segments.bitmaps import bitmap, members, serialised
from dansru.store.segments.block import Block, lines
from dansru.store.segments.columns import (
    GROUP_BITS,
    NO_TERM,
    ROWS,
    STORED,
    STORED_FROM,
    Column,
    Name,
    letter_bits,
    packed,
    value_starts,
)
from dansru.store.segments.segment import BITMAPS, BLOCKS, Segment
from dansru.store.sql import tables
from dansru.store.sql.connection import Connection, Statement

LEADERS = 400
_AT_ONCE, _RECORDS_AT_ONCE = 1 << 21, 1 << 17  # values, and records
_ONE, _HALF = np.uint64(1), np.uint64(32)
# Random, and the same in every process and release: a term's hash is its bytes times these.
_FACTORS = np.frombuffer(hashlib.shake_128(b"dansru").digest(8 << 16), "<u8")
_ADD = Statement(insert(tables.columns))


def _hashes(terms: Texts) -> Array:
    """Of each, with a line feed after it."""
    laid, sizes = terms.compact(), terms.sizes + 1
    sums: Array = np.add.reduceat(
        _FACTORS.take(spans(np.zeros_like(sizes), sizes), mode="wrap") * laid.data, laid.starts
    )
    return sums


class Maker:
    """It reads past any cache, which a sweep through so many blocks would only empty."""

    def __init__(
        self, connection: Connection, segment: Segment, check: Callable[[], None] = lambda: None
    ) -> None:
        self._connection, self._segment, self._check = connection, segment, check

    def make(self, name: Name) -> Column:
        """Of any kind but `leaders`, which are made from a facet."""
        makers = {"sort": self._sort, "years": self._years, "facet": self._facet, "words": self._words}
        return makers[name.kind](name)

    def _blocks(self, numbers: list[int]) -> Iterator[tuple[Array, list[Block]]]:
        segment = self._segment
        for start in range(0, len(numbers), 128):
            self._check()
            page = numbers[start : start + 128]
            rows = sorted(self._connection.among(BLOCKS, [segment.first + number for number in page]))
            yield np.array(page), [Block(segment.id, data) for _, data in rows]

    def _pairs(self, key: str, prefix: str, standing: Standing) -> tuple[Column, Array]:
        """The terms' blocks, places and hashes; and, sorted, record << 32 | rank << 1 | is a second key."""
        segment, start = self._segment, np.frombuffer(encoded(prefix), np.uint8)
        wanted, numbers, useful = segment.reach(Lookup(key, prefix, prefix + LAST, standing))
        is_wanted = np.array(wanted)
        second = np.array([own > Standing.LISTED for _, own in segment.labels], np.uint64)
        blocks, places, hashes, pairs, ranked = [], [], [], bytearray(), 0
        for page, found in self._blocks([number for number in numbers if useful[number]]):
            labels = np.frombuffer(b"".join([block.labels for block in found]), U32)
            texts = Texts.divided(b"\n".join([*(block.text for block in found), b""]))
            at = np.flatnonzero(is_wanted[labels])
            for offset, letter in enumerate(start):
                at = at[texts.data.take(texts.starts[at] + offset, mode="clip") == letter]
            if not len(at):
                continue
            hashed = _hashes(texts[at])
            new, block_starts = firsts(hashed), offsets(np.array([len(block.labels) for block in found]))
            home = block_starts.searchsorted(at, "right") - 1
            place = at - block_starts[home]
            blocks.append(page[home[new]])
            places.append(place[new])
            hashes.append(hashed[new])
            values = (np.cumsum(new) + (ranked - 1)).astype(np.uint64) << _ONE | second[labels[at]]
            ranked += len(hashes[-1])

            counts = np.concatenate([block.counts() for block in found])
            positions = np.frombuffer(b"".join([block.positions for block in found]), U32)
            positions = gathered(positions, offsets(counts)[at], counts[at].astype(np.intp))
            records = segment.records_at(positions) - segment.base
            own = [records.astype(np.uint64) << _HALF | values.repeat(counts[at])]
            apart = np.flatnonzero(counts[at] == 0)
            ids = (place + np.array([block.first for block in found])[home])[apart].tolist()
            having: dict[int, bytes] = dict(self._connection.among(BITMAPS, ids))
            for value, id in zip(values[apart], ids, strict=True):
                records = members(BitMap.deserialize(having[id])) - segment.base
                own.append(records.astype(np.uint64) << _HALF | value)
            (ordered := np.concatenate(own)).sort()
            pairs += ordered.compress(firsts(ordered >> _ONE)).data
        (ordered := np.frombuffer(pairs, np.uint64)).sort()
        terms = {"blocks": smallest(concatenated(blocks)), "places": smallest(concatenated(places))}
        return terms | {"hashes": concatenated(hashes).astype(np.uint64)}, ordered

    def _sort(self, name: Name) -> Column:
        column, pairs = self._pairs(name.key, name.terms, Standing.LISTED)
        del column["hashes"]
        pairs, lowest = pairs[firsts(pairs >> _HALF)], np.full(self._segment.span, NO_TERM, U32)
        lowest[pairs >> _HALF] = pairs.astype(U32) >> 1
        return column | {"lowest": lowest}

    def _years(self, name: Name) -> Column:
        """A record with none has them past either end."""
        earliest, latest = (np.full(self._segment.span, end, np.int16) for end in (0x7FFF, -2))
        for terms in name.terms:
            column, pairs = self._pairs(name.key, terms, Standing.LISTED)
            by_block = {
                number: block.terms()
                for page, found in self._blocks(sorted(set(column["blocks"].tolist())))
                for number, block in zip(page.tolist(), found, strict=True)
            }
            texts = [
                by_block[block][place]
                for block, place in zip(column["blocks"], column["places"], strict=True)
            ]
            records, ranks = pairs >> _HALF, pairs.astype(U32) >> 1
            np.minimum.at(earliest, records, np.array([int(text[-4:]) for text in texts], np.int16)[ranks])
            np.maximum.at(latest, records, np.array([int(text[1:5]) for text in texts], np.int16)[ranks])
        return {"earliest": earliest, "latest": latest}

    def _facet(self, name: Name) -> Column:
        """A record's values start at its group's start plus its own, which is smaller than one number."""
        column, pairs = self._pairs(name.key, name.terms, Standing.SECOND)
        size = self._segment.span if len(pairs) else 0
        starts = pairs.searchsorted(np.arange(size + 1, dtype=np.uint64) << _HALF).astype(np.int64)
        groups = starts[:: 1 << GROUP_BITS]
        within = starts - groups.repeat(1 << GROUP_BITS)[: len(starts)]
        return column | {
            "groups": groups.copy(),
            "starts": smallest(within),
            "values": smallest(pairs.astype(U32)),
        }

    def leaders(self, facet: Column) -> Column:
        """For each, two bitmaps: all its records, and those that list it (empty if they are the same)."""
        values, frequency = facet["values"], np.zeros(len(facet["hashes"]), np.int64)
        for start in range(0, len(values), _AT_ONCE):
            frequency += np.bincount(values[start : start + _AT_ONCE] >> 1, minlength=len(frequency))
        by_frequency = stable_order(frequency.max(initial=0) - frequency)
        leaders = np.sort(by_frequency[:LEADERS])
        bitmaps = [
            data
            for having, listing in self._records_of(facet, leaders)
            for data in (serialised(having), b"" if listing == having else serialised(listing))
        ]
        return {part: facet[part][leaders] for part in ("blocks", "places", "hashes")} | {
            "bitmaps": np.frombuffer(b"".join(bitmaps), np.uint8),
            "ends": offsets(np.array([len(one) for one in bitmaps], np.int64)),
            "rest": frequency[by_frequency[LEADERS : LEADERS + 1]],  # no other term has more records
        }

    def _records_of(self, facet: Column, leaders: Array) -> list[tuple[BitMap, BitMap]]:
        """The records that have each term, and that list it. Some at a time, which bounds the memory."""
        found, place = [(BitMap(), BitMap()) for _ in leaders], np.full(len(facet["hashes"]), -1, np.int16)
        place[leaders] = np.arange(len(leaders))
        for first in range(0, size := len(facet["starts"]) - 1, _RECORDS_AT_ONCE):
            own = np.arange(first, min(first + _RECORDS_AT_ONCE, size) + 1)
            starts = value_starts(facet, own)
            values = facet["values"][starts[0] : starts[-1]]
            records = (own[:-1] + self._segment.base).repeat(np.diff(starts))
            led = np.flatnonzero((places := place.take(values >> 1)) >= 0)
            bounds = offsets(np.bincount(places[led], minlength=len(leaders)))[1:-1]
            by_leader = np.split(led[stable_order(places[led])], bounds)
            for (having, listing), at in zip(found, by_leader, strict=False):
                having |= (theirs := bitmap(records[at]))
                listing |= bitmap(records[at[values[at] & 1 == 0]]) if (values[at] & 1).any() else theirs
        return found

    def _words(self, name: Name) -> Column:
        _, numbers, _ = self._segment.reach(Lookup("", name.terms, name.terms + LAST))
        words: list[str] = []
        for _, found in self._blocks(list(numbers)):
            terms = dict.fromkeys(lines(b"\n".join([block.text for block in found])))
            words += [term[1:] for term in terms if term[0] == name.terms]
        words.sort(key=len)
        text = "\n".join(words)
        letters = np.frombuffer(encoded(text + "\n" * bool(words)), np.uint8)
        return {
            "letters": letters,
            "starts": np.append(0, np.flatnonzero(letters == ord("\n")) + 1).astype(U32),
            "bits": letter_bits(text)[: len(words)],
            "shorter": offsets(np.bincount(np.fromiter(map(len, words), np.intp))),  # than each length
        }


def _rows(connection: Connection, segment: Segment) -> Iterator[tuple[int, bytes]]:
    maker = Maker(connection, segment)
    for name in STORED if segment.size >= STORED_FROM else ():
        yield name.row(segment), packed(name, column := maker.make(name))
        if name.kind == "facet":
            leaders = name._replace(kind="leaders")
            yield leaders.row(segment), packed(leaders, maker.leaders(column))


def write_columns(connection: Connection, segment: Segment) -> None:
    for id, data in _rows(connection, segment):
        connection.run(_ADD, id=id, data=data)


def column_faults(connection: Connection, segment: Segment) -> list[str]:
    is_right = all(connection.among(ROWS, [id]) == [(id, data)] for id, data in _rows(connection, segment))
    return [f"a column of segment {segment.id} is wrong; run `dansru reindex`"] * (not is_right)
