"""A segment's directory: the first term of each block."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import pairwise

from dansru.indexes.texts import Texts, encoded
from dansru.store.segments.block import lines

_PAGE = 32  # terms that are kept as one text, in a third of the memory


class Directory:
    def __init__(self, text: bytes) -> None:
        """The terms are its lines."""
        terms = Texts.divided(text + b"\n")
        self._size, self._firsts = len(terms), terms[::_PAGE].lines().split(b"\n")[:-1]
        self._pages = [text[a : b - 1] for a, b in pairwise([*terms.starts[::_PAGE].tolist(), len(text) + 1])]

    def __len__(self) -> int:
        return self._size

    def terms(self) -> list[str]:
        return lines(b"\n".join(self._pages))

    def _count(self, term: str, bisect: Callable[[list[bytes], bytes], int]) -> int:
        page = bisect(self._firsts, key := encoded(term)) - 1
        return 0 if page < 0 else page * _PAGE + bisect(self._pages[page].split(b"\n"), key)

    def block_of(self, term: str) -> int:
        """The number of the block that would have it; -1 if it comes before them all."""
        return self._count(term, bisect_right) - 1

    def blocks_before(self, term: str) -> int:
        return self._count(term, bisect_left)
