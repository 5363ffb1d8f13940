"""Inversion: a batch of records becomes an inverted index.

Catalogues repeat themselves, so each distinct field is analysed once. Everything that is done per
occurrence is done by numpy.
"""

import gc
import pickle
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

import numpy as np

from dansru.indexes.analysis.analyzer import Analyzer, Items
from dansru.indexes.analysis.document import Document
from dansru.indexes.arrays import U32, Array, firsts, offsets, spans
from dansru.indexes.plan import Standing
from dansru.indexes.table.options import Indexes
from dansru.marc.record import Format
from dansru.store.segments.entries import SLOT_BITS, Entries, Label, picked, ranked

Inverted = tuple[Array, list[Label], list[bytes]]  # slots per record, labels, pickled entries
_CHUNK = 2048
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
        slots, entries = _placed(items, np.array(occurrences, np.int32), np.array(bounds))
        del items
        used, entries.labels = np.unique(entries.labels, return_inverse=True)
        groups = analyzer.router.groups
        labels = [(tuple(sorted(groups[label // _STANDINGS])), label % _STANDINGS) for label in used.tolist()]
        return slots, labels, [pickle.dumps(piece) for piece in entries.pieces(entries.cuts(_CHUNK))]


def _placed(items: Items, occurrences: Array, bounds: Array) -> tuple[Array, Entries]:
    """The slots and entries of records whose fields are `occurrences`, divided at `bounds`."""
    # One position more than it has words, so that no phrase reaches the next field.
    sizes = np.bincount(items.field, minlength=len(items.words))
    widths = items.words + (sizes > 0)
    along = offsets(widths[occurrences])
    slots = (np.diff(along[bounds]) >> SLOT_BITS) + 1
    moved = (offsets(slots)[:-1] << SLOT_BITS) - along[bounds[:-1]]
    field_position = (along[:-1] + moved.repeat(np.diff(bounds))).astype(np.uint64)

    standing = np.fromiter(items.standings, np.int32)[items.form]
    if len(items.unlisted):
        standing = np.maximum(standing, np.isin(items.field, items.unlisted) * Standing.SECOND.value)
    label = items.group * _STANDINGS + standing
    keys = ranked(items.terms)[items.form] << 24 | label
    _, example, entry = np.unique(keys, return_index=True, return_inverse=True)

    by_field = np.argsort(items.field, kind="stable")
    laid = (entry << 32 | items.offset).astype(np.uint64)[by_field]
    postings = laid[spans(offsets(sizes)[occurrences], sizes[occurrences])]
    postings += field_position.repeat(sizes[occurrences])
    postings.sort()
    postings = postings[firsts(postings)]

    counts = np.diff(postings.searchsorted(np.arange(len(example) + 1, dtype=np.uint64) << np.uint64(32)))
    form = items.form[example]
    return slots.astype(U32), Entries(
        picked(items.terms, form),
        [display.replace("\n", " ") for display in picked(items.displays, form)],
        label[example],
        counts,
        postings.astype(U32),
    )
