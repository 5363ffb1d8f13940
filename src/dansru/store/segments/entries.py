"""The entries of an inverted index: a term, a label, and the positions where they occur.

A label stands for a set of indexes and a standing, so a word is kept once however many indexes
hold it. Positions run through a whole segment. A record takes whole slots of them, so that a
shift and a table turn a position into a record number, and a record may have any number of words.
"""

import pickle
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from dansru.indexes.arrays import Array, concatenated, offsets
from dansru.indexes.texts import Texts, chained

Label = tuple[tuple[str, ...], int]
SLOT_BITS = 7


@dataclass(slots=True)
class Entries:
    """Parallel columns in order of term and label. Each entry has `counts` of the `positions`."""

    terms: Texts
    displays: Texts
    labels: Array
    counts: Array
    positions: Array

    def packed(self) -> bytes:
        return pickle.dumps(
            (self.terms.lines(), self.displays.lines(), self.labels, self.counts, self.positions)
        )

    @classmethod
    def unpacked(cls, data: bytes) -> "Entries":
        terms, displays, *numbers = pickle.loads(data)
        return cls(Texts.divided(terms), Texts.divided(displays), *numbers)

    def pieces(self, cuts: Iterable[int]) -> Iterator["Entries"]:
        """The entries up to each cut in turn."""
        starts, a = offsets(self.counts), 0
        for b in cuts:
            positions = self.positions[starts[a] : starts[b]]
            yield Entries(self.terms[a:b], self.displays[a:b], self.labels[a:b], self.counts[a:b], positions)
            a = b

    def cuts(self, size: int) -> Iterator[int]:
        """Cuts about `size` entries apart that never divide a term."""
        terms, cut = self.terms, 0
        while cut < len(terms):
            cut = min(cut + size, len(terms))
            while cut < len(terms) and terms[cut] == terms[cut - 1]:
                cut += 1
            yield cut


def joined(parts: list[Entries]) -> Entries:
    return Entries(
        chained([part.terms for part in parts]),
        chained([part.displays for part in parts]),
        concatenated([part.labels for part in parts]),
        concatenated([part.counts for part in parts]),
        concatenated([part.positions for part in parts]),
    )


@dataclass(slots=True)
class Run:
    """An inverted index of some records, to be read once from first term to last."""

    numbers: Array
    slots: Array
    labels: list[Label]
    chunks: Iterator[Entries]
