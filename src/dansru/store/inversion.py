"""How does a batch of records become an inverted index?

Catalogues repeat themselves, so each distinct field is analysed once and each distinct word is
folded once. Everything that is done per occurrence is done by numpy.
"""

import gc
import pickle
import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

import numpy as np

from dansru.indexes.analysis import Analyzer, word_terms
from dansru.indexes.plan import FIELD_END, FIELD_START, Standing
from dansru.indexes.table import IndexTable
from dansru.marc.packing import unpack
from dansru.marc.record import Field, Format
from dansru.store.entries import SLOT_BITS, U32, Array, Entries, Label, firsts, offsets, picked, ranked, spans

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
        self._made: dict[tuple[str, bool], Analyzer] = {}

    def get(self, table: IndexTable, authority: bool) -> Analyzer:
        if (table.fingerprint, authority) not in self._made:
            self._made[table.fingerprint, authority] = Analyzer(table, authority)
        return self._made[table.fingerprint, authority]


_analyzers = _Analyzers()


def invert(table: IndexTable, authority: bool, packed_records: list[bytes]) -> Inverted:
    analyzer = _analyzers.get(table, authority)
    with _no_collection():
        field_ids = count()
        known: dict[Format, dict[Field, int]] = {format: defaultdict(field_ids.__next__) for format in Format}
        occurrences: list[int] = []
        bounds = [0]
        for packed in packed_records:
            record = unpack(packed)
            occurrences += map(known[record.format].__getitem__, analyzer.fields(record))
            bounds.append(len(occurrences))
        items = _Items(analyzer, known)
        del known
        slots, entries = items.placed(np.array(occurrences, np.int32), np.array(bounds))
        used, entries.labels = np.unique(entries.labels, return_inverse=True)
        groups = analyzer.groups
        labels = [(tuple(sorted(groups[label // _STANDINGS])), label % _STANDINGS) for label in used.tolist()]
        return slots, labels, [pickle.dumps(piece) for piece in entries.pieces(entries.cuts(_CHUNK))]


class _Items:
    """The terms of distinct fields: for each item its field, offset in the field, form and group.

    A form is a term with its standing and display.
    """

    def __init__(self, analyzer: Analyzer, known: dict[Format, dict[Field, int]]) -> None:
        token_ids: dict[str, int] = defaultdict(count().__next__)
        tokens: list[int] = []
        runs: list[int] = []
        values: list[tuple[int, str, Standing, str]] = []
        fields: list[int] = []
        for format, of_format in known.items():
            for field, id in of_format.items():
                field_runs, field_values = analyzer.analyse(format, field)
                offset = 0
                for group, words, start_group, end_group in field_runs:
                    tokens += map(token_ids.__getitem__, words)
                    runs += (id, offset, len(words), group, start_group, end_group)
                    offset += len(words)
                values += field_values
                # One position more than it has words, so that no phrase reaches the next field.
                fields += (id, len(field_values), offset + 1 if offset or field_values else 0)

        ids, value_counts, widths = np.array(fields, np.int32).reshape(-1, 3).T
        self.widths = np.zeros(len(ids), np.int64)
        self.widths[ids] = widths
        run_field, run_offset, length, run_group, start, end = np.array(runs, np.int32).reshape(-1, 6).T
        starts, ends = start >= 0, end >= 0

        token_terms = [word_terms(token) for token in token_ids]
        self.terms = [FIELD_START, FIELD_END, *[term for terms in token_terms for term, _ in terms]]
        self.displays = ["", "", *[t for t, terms in zip(token_ids, token_terms, strict=True) for _ in terms]]
        standings = [0, 0, *[standing for terms in token_terms for _, standing in terms]]
        first_value = len(self.terms)
        self.terms += [value[1] for value in values]
        self.displays += [value[3].replace("\n", " ") for value in values]
        self.standings = np.array(standings + [value[2] for value in values], np.int32)

        forms_per_token = np.array([len(terms) for terms in token_terms], np.int32)
        token = np.array(tokens, np.int32)
        forms = forms_per_token[token]
        columns = [
            (
                run_field.repeat(length).repeat(forms),
                spans(run_offset, length).repeat(forms),
                spans(2 + offsets(forms_per_token)[token], forms),
                run_group.repeat(length).repeat(forms),
            ),
            (run_field[starts], run_offset[starts], np.zeros(starts.sum(), np.int32), start[starts]),
            (run_field[ends], (run_offset + length - 1)[ends], np.ones(ends.sum(), np.int32), end[ends]),
            (
                ids.repeat(value_counts),
                np.zeros(len(values), np.int32),
                np.arange(first_value, len(self.terms), dtype=np.int32),
                np.array([value[0] for value in values], np.int32),
            ),
        ]
        self.field, self.offset, self.form, self.group = map(np.concatenate, zip(*columns, strict=True))

    def placed(self, occurrences: Array, bounds: Array) -> tuple[Array, Entries]:
        """The slots and entries of records whose fields are `occurrences`, divided at `bounds`."""
        along = offsets(self.widths[occurrences])
        slots = (np.diff(along[bounds]) >> SLOT_BITS) + 1
        moved = (offsets(slots)[:-1] << SLOT_BITS) - along[bounds[:-1]]
        field_position = (along[:-1] + moved.repeat(np.diff(bounds))).astype(np.uint64)

        label = self.group * _STANDINGS + self.standings[self.form]
        keys = ranked(self.terms)[self.form] << 24 | label
        _, example, entry = np.unique(keys, return_index=True, return_inverse=True)

        by_field = np.argsort(self.field, kind="stable")
        items = (entry << 32 | self.offset).astype(np.uint64)[by_field]
        sizes = np.bincount(self.field, minlength=len(self.widths))
        postings = items[spans(offsets(sizes)[occurrences], sizes[occurrences])]
        postings += field_position.repeat(sizes[occurrences])
        postings.sort()
        postings = postings[firsts(postings)]

        counts = np.diff(postings.searchsorted(np.arange(len(example) + 1, dtype=np.uint64) << np.uint64(32)))
        form = self.form[example]
        return slots.astype(U32), Entries(
            picked(self.terms, form),
            picked(self.displays, form),
            label[example],
            counts,
            postings.astype(U32),
        )
