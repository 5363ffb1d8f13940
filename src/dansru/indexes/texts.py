"""Many texts as spans of one array of UTF-8, so that numpy can cut, join and sort them.

A load handles millions of words and phrases. As Python strings, most of its time would go on making,
finding and freeing them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import overload

import numpy as np

from dansru.indexes.arrays import Array, firsts, gathered, offsets

LINE_FEED = ord("\n")
_FEW = 200  # texts, which Python sorts sooner
_LEADING = np.array([(1 << 64) - (1 << 64 - 8 * size) for size in range(9)], np.uint64)  # so many bytes


def encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogatepass")


def decoded(data: bytes) -> str:
    return data.decode("utf-8", "surrogatepass")


@dataclass(slots=True)
class Texts:
    """Spans may overlap, and stand in any order. Picking some, or trimming them, copies no text."""

    data: Array
    starts: Array
    ends: Array

    @classmethod
    def divided(cls, data: bytes, end: int = LINE_FEED) -> "Texts":
        """The texts that each have `end` after them."""
        letters = np.frombuffer(data, np.uint8)
        return cls._ending(letters, np.flatnonzero(letters == end))

    @classmethod
    def _ending(cls, data: Array, ends: Array) -> "Texts":
        starts = np.zeros_like(ends)
        np.add(ends[:-1], 1, out=starts[1:])
        return cls(data, starts, ends)

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Texts":
        found = cls.divided(encoded("\n".join(texts) + "\n"))
        if len(found) == len(texts):
            return found
        return cls._ending(
            found.data, np.cumsum([len(encoded(text)) + 1 for text in texts], dtype=np.intp) - 1
        )

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, places: int) -> bytes: ...
    @overload
    def __getitem__(self, places: Array | slice) -> "Texts": ...
    def __getitem__(self, places: int | Array | slice) -> "bytes | Texts":
        if isinstance(places, int):
            return self.data[self.starts[places] : self.ends[places]].tobytes()
        return Texts(self.data, self.starts[places], self.ends[places])

    @property
    def sizes(self) -> Array:
        """In bytes."""
        sizes: Array = self.ends - self.starts
        return sizes

    def lines(self, end: int = LINE_FEED) -> bytes:
        """Each in turn, with `end` after it."""
        return self.compact(end).data.tobytes()

    def compact(self, end: int = LINE_FEED) -> "Texts":
        """The same, in data of their own that is as `lines` gives it."""
        return self if self._is_compact(end) else self._copied(end)

    def _copied(self, end: int) -> "Texts":
        sizes = self.sizes + 1
        laid, ends = gathered(self.data, self.starts, sizes), np.cumsum(sizes) - 1
        laid[ends] = end
        return Texts._ending(laid, ends)

    def _is_compact(self, end: int) -> bool:
        return bool(
            len(self)
            and (self.starts[0], self.ends[-1] + 1) == (0, len(self.data))
            and (self.starts[1:] - self.ends[:-1] == 1).all()
            and (self.data[self.ends] == end).all()
        )

    def in_lines(self, cuts: list[int]) -> list[bytes]:
        """As `lines` gives those from each cut to the next."""
        text = self.lines()
        return [text[start:end] for start, end in pairwise(offsets(self.sizes + 1)[cuts].tolist())]

    def tolist(self) -> list[str]:
        *texts, _ = decoded(self.lines()).split("\n")
        return texts if len(texts) == len(self) else [decoded(self[place]) for place in range(len(self))]

    def holding(self, marked: Array) -> Array:
        """Whether each has one of the bytes that are marked in `data`."""
        at = np.flatnonzero(marked)
        found: Array = np.append(at, len(self.data))[at.searchsorted(self.starts)] < self.ends
        return found

    def joined(self, counts: Array) -> "Texts":
        """So many at a time, each lot as one text."""
        sizes = self.sizes
        bounds = offsets(sizes)[offsets(counts)]
        return Texts(np.append(gathered(self.data, self.starts, sizes), np.uint8(0)), bounds[:-1], bounds[1:])

    def after(self, prefix: str) -> "Texts":
        """Each with the prefix before it."""
        start = encoded(prefix)
        found = Texts(self.data, self.starts - len(start), self.ends)._copied(LINE_FEED)
        for offset, letter in enumerate(start):
            found.data[found.starts + offset] = letter
        return found

    def replaced(self, places: Array, others: "Texts") -> "Texts":
        order = np.arange(len(self))
        order[places] = np.arange(len(self), len(self) + len(others))
        return chained([self, others])[order] if len(others) else self

    def ranks(self) -> Array:
        """For each, its place among the distinct texts. UTF-8 sorts as its code points do.

        They are sorted by their first few bytes, as numbers. Those that are tied are sorted by the next few.
        """
        padded = np.append(self.data, np.zeros(8, np.uint8))
        eights: Array = np.ndarray(len(self.data) + 1, "<u8", padded, strides=(1,))
        order, is_new = np.arange(len(self)), np.zeros(len(self), bool)
        # Of the texts that are still tied: their places in `order`, their own numbers, and their ties'.
        tied, own, tie, depth = order.copy(), order.copy(), np.zeros(len(self), np.uint64), 0
        while len(tied) > _FEW:
            # A key is the tie, `width` bytes, and in four bits how many of those the text has.
            width = (60 - int(tie[-1]).bit_length()) // 8
            at = self.starts.take(own) + depth
            left = np.minimum(self.ends.take(own) - at, width + 1)
            keys = (eights[at].byteswap() & _LEADING.take(left)) >> np.uint64(64 - 8 * width)
            keys = (tie << np.uint64(8 * width) | keys) << np.uint64(4) | left.view(np.uint64)
            by_key = np.argsort(keys)
            keys, own = keys.take(by_key), own.take(by_key)
            order[tied], is_new[tied] = own, (new := firsts(keys))
            still = np.flatnonzero(~(new & np.append(new[1:], True)) & (keys & np.uint64(15) > width))
            tied, own, tie = tied.take(still), own.take(still), np.cumsum(new.take(still), dtype=np.uint64)
            depth += width
        data = padded.data
        rest = sorted(
            (data[start:end].tobytes(), place)
            for start, end, place in zip(
                self.starts[own].tolist(), self.ends[own].tolist(), own.tolist(), strict=True
            )
        )
        order[tied] = [place for _, place in rest]
        is_new[tied] = firsts(np.array([text for text, _ in rest], object))
        ranks = np.empty_like(order)
        ranks[order] = np.cumsum(is_new) - 1
        return ranks

    def distinct(self) -> tuple["Texts", Array]:
        """Each text once, in the order of their first coming; and which of those each of these is."""
        ranks = self.ranks()
        first = np.full(int(ranks.max(initial=-1)) + 1, len(self))
        np.minimum.at(first, ranks, np.arange(len(self)))
        coming = np.argsort(first)
        which = np.empty_like(coming)
        which[coming] = np.arange(len(coming))
        return self[first[coming]], which.take(ranks)


def chained(parts: list[Texts]) -> Texts:
    """One part's texts after another's. Only the stretch of `data` that each spans is copied."""
    parts = [part for part in parts if len(part)]
    if len(parts) <= 1:
        return parts[0] if parts else Texts.of([])
    stretches = [(int(part.starts.min()), int(part.ends.max()) + 1) for part in parts]
    data = [part.data[low:high] for part, (low, high) in zip(parts, stretches, strict=True)]
    moves = offsets(np.array([len(own) for own in data]))[:-1] - [low for low, _ in stretches]
    moves = moves.repeat([len(part) for part in parts])
    return Texts(
        np.concatenate(data),
        np.concatenate([part.starts for part in parts]) + moves,
        np.concatenate([part.ends for part in parts]) + moves,
    )
