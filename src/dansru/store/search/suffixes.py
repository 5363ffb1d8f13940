"""The suffix index for left truncation: a list of terms as one text, and sorted by their ends."""

from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from dansru.indexes.arrays import U32, concatenated
from dansru.indexes.plan import Lookup
from dansru.indexes.texts import encoded
from dansru.store.segments.block import Block, lines

_END = 8  # bytes of a term's end that it is sorted by
_MANY = 2000


class SuffixIndex:
    def __init__(self, entries: Iterable[tuple[int, Block, list[int]]]) -> None:
        texts: list[bytes] = []
        runs = []
        self._ids: list[int] = []
        self._bounds = [0]  # of each block's part of the text
        for id, block, places in entries:
            terms = block.text.split(b"\n")
            last = {terms[place]: place for place in places}
            first = {terms[place]: place for place in reversed(places)}
            runs.append(np.array([(len(texts), first[term], place + 1) for term, place in last.items()], U32))
            texts.append(b"\n".join([*last, b""]))
            self._ids.append(id)
            self._bounds.append(self._bounds[-1] + len(texts[-1]))
        self._text = b"".join(texts)
        self._runs = concatenated(runs).reshape(-1, 3)  # for each term: its block, and its places there
        letters = np.frombuffer(self._text, np.uint8)
        self._line_ends = np.flatnonzero(letters == ord("\n")).astype(U32)
        backwards = np.zeros(len(self._line_ends), np.uint64)
        for back in range(1, _END + 1):
            at = self._line_ends.astype(np.int64) - back
            backwards = backwards << np.uint64(8) | letters.take(at, mode="clip")
        self._order = np.argsort(backwards).astype(U32)
        self._backwards = backwards[self._order]
        self.weight = len(self._text) + 28 * len(self._order)

    def holding(self, lookup: Lookup) -> dict[int, list[range]]:
        """The blocks with the needle in a term. Each has the places found, or none if they must be sought."""
        needle = encoded(lookup.needle)
        if needle.endswith(b"\n") and (found := self._ending(needle[:-1], lookup)) is not None:
            return found
        found, at = {}, 0
        while (at := self._text.find(needle, at)) >= 0:
            place = bisect_right(self._bounds, at)
            found[self._ids[place - 1]], at = [], self._bounds[place]
        return found

    def _ending(self, end: bytes, lookup: Lookup) -> dict[int, list[range]] | None:
        """None if there are so many that whole blocks are better read."""
        start = end[::-1][:_END]
        low, high = (np.uint64(int.from_bytes(start.ljust(_END, pad))) for pad in (b"\0", b"\xff"))
        terms = np.sort(
            self._order[self._backwards.searchsorted(low) : self._backwards.searchsorted(high, "right")]
        )
        if len(terms) > _MANY or not lookup.select:
            return None
        text, found = self._text, dict[int, list[range]]()
        spelt = [text[text.rfind(b"\n", 0, at) + 1 : at] for at in self._line_ends[terms].tolist()]
        kept = lookup.select(lines(b"\n".join(spelt))) if spelt else []
        for block, first, past in self._runs[terms[kept]].tolist():
            found.setdefault(self._ids[block], []).append(range(first, past))
        return found
