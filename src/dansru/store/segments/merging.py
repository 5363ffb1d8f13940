"""Merging: several inverted indexes become one, without the records that have gone."""

from bisect import bisect_right
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import chain

import numpy as np
from pyroaring import AbstractBitMap

from dansru.indexes.arrays import U32, Array, firsts, gathered, offsets, stable_order
from dansru.store.segments.bitmaps import bitmap, members
from dansru.store.segments.entries import SLOT_BITS, Entries, Label, Run, joined

_IN_HAND = 150_000  # entries, over all the runs


def merged(runs: list[Run], live: AbstractBitMap) -> Run:
    labels: dict[Label, int] = {}
    sources, numbers, slots, taken = [], [], [], 0
    for run in runs:
        kept = np.isin(run.numbers, members(bitmap(run.numbers) & live))
        numbers.append(run.numbers[kept])
        slots.append(run.slots[kept])
        relabel = np.array([labels.setdefault(label, len(labels)) for label in run.labels], U32)
        sources.append(_moved(run, kept, taken, relabel))
        taken += int(slots[-1].sum())
    chunks = sources[0] if len(sources) == 1 else _in_threads(_stretches(sources))
    return Run(np.concatenate(numbers), np.concatenate(slots), list(labels), chunks)


def _moved(run: Run, kept: Array, first_slot: int, relabel: Array) -> Iterator[Entries]:
    """A run's entries with the labels and positions that they have in the merged run."""
    whole = kept.all()
    slot_kept = kept.repeat(run.slots)
    slots_lost = np.cumsum(~slot_kept)
    for entries in run.chunks:
        entries.labels = relabel[entries.labels]
        if not whole:
            slot = entries.positions >> SLOT_BITS
            stays = slot_kept[slot]
            counts = np.diff(offsets(stays)[offsets(entries.counts)])
            left = np.flatnonzero(counts)
            entries = Entries(
                entries.terms[left],
                entries.displays[left],
                entries.labels[left],
                counts[left],
                (entries.positions - (slots_lost[slot] << SLOT_BITS))[stays].astype(U32),
            )
        entries.positions = entries.positions + np.uint32(first_slot << SLOT_BITS)
        yield entries


def _in_threads(stretches: Iterator[list[Entries]]) -> Iterator[Entries]:
    """Each is combined while the one before it is written. Only this thread reads the sources."""
    waiting = next(stretches)
    if (following := next(stretches, None)) is None:
        yield _combined(waiting)
        return
    with ThreadPoolExecutor(1) as thread:
        ahead = thread.submit(_combined, waiting)
        for parts in chain([following], stretches):
            due, ahead = ahead, thread.submit(_combined, parts)
            yield due.result()
        yield ahead.result()


def _stretches(sources: list[Iterator[Entries]]) -> Iterator[list[Entries]]:
    """Take from every source the terms that no source can still add to, until all are empty."""
    share = _IN_HAND // len(sources)
    in_hand = [joined([]) for _ in sources]
    while True:
        bounds = []
        for place, source in enumerate(sources):
            parts, size = [in_hand[place]], len(in_hand[place].terms)
            while size <= share and (more := next(source, None)) is not None:
                parts.append(more)
                size += len(more.terms)
            if len(parts) > 1:
                in_hand[place] = joined(parts)
            if size > share:
                bounds.append(in_hand[place].terms[-1])
        ready = []
        for place, entries in enumerate(in_hand):
            size = len(entries.terms)
            done, in_hand[place] = entries.pieces(
                [bisect_right(entries.terms, min(bounds)) if bounds else size, size]
            )
            ready.append(done)
        yield ready
        if not bounds:
            return


def _combined(parts: list[Entries]) -> Entries:
    entries = joined(parts)
    keys = entries.terms.ranks() << 24 | entries.labels
    order = stable_order(keys)  # stable, so positions stay ascending
    counts = entries.counts[order].astype(np.int64)
    bounds = np.append(np.flatnonzero(firsts(keys[order])), len(order))
    newest = order[bounds[1:] - 1]
    return Entries(
        entries.terms[newest].compact(),
        entries.displays[newest].compact(),
        entries.labels[newest],
        np.diff(offsets(counts)[bounds]),
        gathered(entries.positions, offsets(entries.counts)[order], counts),
    )
