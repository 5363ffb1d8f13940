"""Inversion: a batch of records becomes an inverted index.

Catalogues repeat themselves, so each distinct field is analysed once. Everything that is done per
occurrence is done by numpy.
"""

import gc
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

import numpy as np

from dansru.indexes.analysis.analyzer import Analyzer
from dansru.indexes.analysis.document import Document
from dansru.indexes.analysis.items import Items
from dansru.indexes.arrays import U32, Array, firsts, gathered, offsets, stable_order
from dansru.indexes.plan import Standing
from dansru.indexes.table.options import Indexes
from dansru.indexes.texts import LINE_FEED, Texts
from dansru.marc.record import Format
from dansru.store.segments.entries import SLOT_BITS, Entries, Label

Inverted = tuple[Array, list[Label], list[bytes]]  # slots per record, labels, packed entries
_CHUNK = 4096
_STANDINGS = len(Standing)


@contextmanager
def _no_collection() -> Iterator[None]:
    """Millions of small objects are made here, and none of them in a cycle."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class _Analyzers(threading.local):
    """Making one takes longer than an update may."""

    def __init__(self) -> None:
        self._made: dict[tuple[object, ...], Analyzer] = {}

    def get(self, indexes: Indexes) -> Analyzer:
        if (key := (indexes.table.fingerprint, *indexes[1:])) not in self._made:
            self._made[key] = Analyzer(indexes)
        return self._made[key]


_analyzers = _Analyzers()


def invert(indexes: Indexes, documents: list[Document]) -> Inverted:
    analyzer = _analyzers.get(indexes)
    with _no_collection():
        field_ids = count()
        known: dict[Format, dict[str, int]] = {format: defaultdict(field_ids.__next__) for format in Format}
        occurrences: list[int] = []
        bounds = [0]
        for format, fields in map(analyzer.fields, documents):
            occurrences += map(known[format].__getitem__, fields)
            bounds.append(len(occurrences))
        items = analyzer.items(known)
        del known
        slots, used, entries = _placed(items, np.array(occurrences, np.int32), np.array(bounds))
        del items
        groups = analyzer.router.groups
        labels = [(tuple(sorted(groups[label // _STANDINGS])), label % _STANDINGS) for label in used.tolist()]
        return slots, labels, [piece.packed() for piece in entries.pieces(entries.cuts(_CHUNK))]


def _placed(items: Items, occurrences: Array, bounds: Array) -> tuple[Array, Array, Entries]:
    """The slots, labels and entries of records whose fields are `occurrences`, divided at `bounds`."""
    # One position more than it has words, so that no phrase reaches the next field.
    sizes = np.bincount(items.field, minlength=len(items.words))
    widths = items.words + (sizes > 0)
    along = offsets(widths[occurrences])
    slots = (np.diff(along[bounds]) >> SLOT_BITS) + 1
    moved = (offsets(slots)[:-1] << SLOT_BITS) - along[bounds[:-1]]
    field_position = along[:-1] + moved.repeat(np.diff(bounds))

    used, label = _labels(items)
    entry, example = _entries(items, label, len(used))
    label = label[example].astype(U32)
    laid = (entry << 32 | items.offset).take(stable_order(items.field))
    del entry
    postings = gathered(laid, offsets(sizes)[occurrences], sizes[occurrences])
    del laid
    postings += field_position.repeat(sizes[occurrences])
    postings.sort()
    if not (is_first := firsts(postings)).all():
        postings = postings[is_first]

    counts = np.diff(postings.searchsorted(np.arange(len(example) + 1) << 32))
    form, shown = items.form[example], items.displays.data
    displays = Texts(
        np.where(shown == LINE_FEED, np.uint8(ord(" ")), shown), items.displays.starts, items.displays.ends
    )
    entries = Entries(items.terms[form], displays[form], label, counts.astype(U32), postings.astype(U32))
    return slots.astype(U32), used, entries


def _labels(items: Items) -> tuple[Array, Array]:
    """The labels that are used, each as its group and standing in one number; and which each item has."""
    standing = items.standings.take(items.form)
    if len(items.unlisted):
        standing = np.maximum(standing, np.isin(items.field, items.unlisted) * Standing.SECOND.value)
    label = items.group * _STANDINGS + standing
    is_used = np.bincount(label) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1).take(label)


def _entries(items: Items, label: Array, labels: int) -> tuple[Array, Array]:
    """The entry that each item belongs to; and for each entry, its first item."""
    keys = items.terms.ranks().take(items.form) * labels + label
    order = stable_order(keys)
    is_first, entry = firsts(keys.take(order)), np.empty_like(keys)
    entry[order] = np.cumsum(is_first) - 1
    return entry, order[is_first]
