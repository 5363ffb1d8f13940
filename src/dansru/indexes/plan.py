"""Terms and query plans: where analysis and planning meet the store."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, StrEnum

from pyroaring import AbstractBitMap

from dansru.indexes.arrays import Array


class TermList(StrEnum):
    """A term is one of these letters, then a key. Keys file in code-point order and hold no line feed."""

    CLASS_PHRASE = "K"
    CLASS_WORD = "k"
    CODE = "c"
    DAY = "d"
    EDGE = "e"
    IDENTIFIER = "i"
    NUMBER = "n"
    PHRASE = "p"
    PHRASE_AS_SPELT = "P"
    SHELF = "h"
    SORT = "s"
    SPAN = "Y"  # of years: the last, then the first
    TIME = "t"
    WORD = "w"
    WORD_AS_SPELT = "W"
    YEAR = "y"


# Kept at the position of the first and last word that an index has in a field.
FIELD_START = TermList.EDGE + "^"
FIELD_END = TermList.EDGE + "$"
AMPERSAND = TermList.EDGE + "&"  # at the position of the word after it
SUPPRESSED = TermList.EDGE + "!"  # a record that only accounts may find
PRIVATE = TermList.EDGE + "?"  # a record that only accounts may see whole
# Where each record files, by index.
SORT_TERMS = {"ti": TermList.SORT + "t", "fo": TermList.SORT + "c", "år": TermList.SORT + "y"}
LAST = "\U0010ffff"  # files after every key


class Standing(IntEnum):
    """How a key stands to the text that it came from."""

    AS_SPELT = 0  # listed, and the same as the text but for case
    LISTED = 1  # for folded text, the spelling is in an AS_SPELT list
    SECOND = 2  # found by searches, but never listed
    # Second keys that stand for another number of positions than one, as gartenlexikon for Garten-Lexikon.
    WIDTH_0 = 3
    WIDTH_2 = 4
    WIDTH_3 = 5
    WIDTH_4 = 6
    WIDTH_5 = 7


ANY_STANDING = max(Standing)
WIDTHS = (1, 1, 1, 0, 2, 3, 4, 5)  # by standing


@dataclass(slots=True)
class Lookup:
    """The terms from `low` up to `high` (or `low` alone) that the index `key` holds.

    `select` narrows them: given terms, it returns the places of those to keep. `needle` is
    text that every kept term holds, and `near` a word and the slips that it is within: by either, others
    can be passed over quickly.
    """

    key: str
    low: str
    high: str | None = None
    standing: Standing = ANY_STANDING  # the loosest that counts
    select: Callable[[list[str]], list[int]] | None = None
    needle: str = ""
    near: tuple[str, int] | None = None


@dataclass(slots=True)
class Phrase:
    """Words side by side in one field, each any of its lookups; perhaps tied to the field's edges."""

    key: str
    words: list[list[Lookup]]
    at_start: bool = False
    at_end: bool = False
    inner_keys: tuple[str, ...] = ()  # of other indexes, whose edges count too


@dataclass(slots=True)
class Proximity:
    """Two operands `distance` words apart in one field or, `by_field`, that many fields apart."""

    key: str
    left: "Positional"
    right: "Positional"
    by_field: bool
    comparison: str
    distance: int
    ordered: bool


@dataclass(slots=True)
class Either:
    operands: list["Positional"]


Positional = Phrase | Proximity | Either


@dataclass(slots=True)
class Everything:
    pass


@dataclass(slots=True)
class ResultSet:
    numbers: Array  # of its records, in its order


@dataclass(slots=True)
class Years:
    """The records with a year, or a span of years, that reaches from `first` up or from `last` down."""

    key: str
    first: int | None
    last: int | None
    lookups: list[Lookup]  # any of which finds them


@dataclass(slots=True)
class Matched:
    """A plan that the planner has had matched already, to choose between it and another."""

    plan: "Plan"
    records: AbstractBitMap


@dataclass(slots=True)
class Chain:
    """`first`, then each `and`, `or` or `not` in turn. Flat, since queries hold thousands."""

    first: "Plan"
    steps: list[tuple[str, "Plan"]]


Plan = Lookup | Positional | Everything | ResultSet | Years | Matched | Chain


@dataclass(slots=True)
class Ordering:
    """Records by their lowest term in `terms`.

    `missing` is `high`, `low`, `omit` or `fail`, or `value`: as if they had `missing_term`.
    """

    terms: Lookup | None  # None: by relevance, best first unless descending
    descending: bool = False
    missing: str = "high"
    missing_term: str = ""


@dataclass(slots=True)
class Ranking:
    """BM25 over weighted words, and for each of the `titles` a share of its highest score."""

    words: list[tuple[Lookup, float]]
    titles: list[tuple[Plan, float]]


@dataclass(slots=True)
class Search:
    """With no `order`, the hits that `first` also finds come before the others."""

    plan: Plan
    order: list[Ordering]
    ranking: Ranking
    first: list[Lookup]
    taken_as_words: list[str]  # the terms that no record has as a phrase


@dataclass(slots=True)
class Listing:
    """A list of terms to scan or count, from the term `start`.

    `value` writes a term as a user sees it, unescaped, and `plan` is the search for that value.
    `needs_search` says whether that search may find other records than the term's own.
    """

    index: str
    relation: str
    terms: Lookup
    start: str
    value: Callable[[str], str]
    plan: Callable[[str], Plan]
    needs_search: Callable[[str], bool]
