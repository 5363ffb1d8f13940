"""The merge policy: small segments are merged, so that a database has only a handful."""

from collections.abc import Callable

from dansru.store.records.meta import DatabaseMeta
from dansru.store.segments.column_maker import write_columns
from dansru.store.segments.columns import STORED_FROM
from dansru.store.segments.entries import SLOT_BITS, Run
from dansru.store.segments.merging import merged
from dansru.store.segments.segment import Segment, SegmentEntry, read_members, remove_segment, write_segment
from dansru.store.sql import tables
from dansru.store.sql.connection import Connection

_SEGMENT_SLOTS = 1 << 27 - SLOT_BITS  # half a million ordinary records; bounds the memory of a merge
_SMALL_SLOTS = 256  # a smaller segment is always merged: that is quick, and each one slows every search
_GROWTH = 8  # a segment is merged with the newer ones until it is this many times their size


def _slots(runs: list[Run]) -> int:
    return sum(int(run.slots.sum()) for run in runs)


def apply_merge_policy(
    connection: Connection, meta: DatabaseMeta, fresh: list[Run], new_id: Callable[[], int], most: float
) -> None:
    """Add the fresh runs to the database's segments, merging and purging where that is due.

    They are merged with `most` older records at most.
    """

    def write(runs: list[Run]) -> list[SegmentEntry]:
        run = merged(runs, meta.live)
        if not len(run.numbers):
            return []
        id = new_id()
        write_segment(connection, id, run)
        entry = SegmentEntry(id, tables.stamp(), len(run.numbers), _slots([run]))
        if entry.records >= STORED_FROM:
            write_columns(connection, Segment(connection, entry))
        return [entry]

    groups: list[list[Run]] = []
    for run in fresh:
        if not groups or _slots([*groups[-1], run]) > _SEGMENT_SLOTS:
            groups.append([])
        groups[-1].append(run)
    old, kept = meta.segments, list(meta.segments)
    while kept and len(groups) == 1:
        size = _slots(groups[0])
        if kept[-1].slots >= max(_GROWTH * size, _SMALL_SLOTS) or kept[-1].slots + size > _SEGMENT_SLOTS:
            break
        if (most := most - kept[-1].records) < 0:
            break
        groups[0].insert(0, Segment(connection, kept.pop()).run(connection))

    meta.segments = []
    members = read_members(connection, [entry.id for entry in kept])
    for entry in kept:
        if members[entry.id].intersection_cardinality(meta.live) * 4 >= entry.records * 3:
            meta.segments.append(entry)
        else:
            meta.segments += write([Segment(connection, entry).run(connection)])
    for group in groups:
        meta.segments += write(group)
    for entry in set(old) - set(meta.segments):
        remove_segment(connection, entry.id)


def remove_segments(connection: Connection, meta: DatabaseMeta) -> None:
    for entry in meta.segments:
        remove_segment(connection, entry.id)
    meta.segments = []
