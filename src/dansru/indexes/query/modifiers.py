"""Relation modifiers and proximity modifiers, checked and decoded."""

import re
from dataclasses import dataclass

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Modifier, Prefix
from dansru.indexes.table.context_sets import resolved
from dansru.indexes.table.definition import Index, Kind
from dansru.indexes.text.similar_words import LANGUAGES

RELATION_MODIFIERS = ("relevant", "masked", "unmasked", "word", "string", "ignoreCase", "ignoreAccents")
TEXT_MODIFIERS = ("fuzzy", "stem", "respectAccents")
# These only say what the index's terms are already.
FORMATS = {"number": (Kind.NUMBER, Kind.YEAR), "isodate": (Kind.YEAR, Kind.DAY, Kind.TIME)}
_EXCLUSIVE = (
    {"masked", "unmasked"}, {"word", "string"}, {"ignoreaccents", "respectaccents"},
    {"respectaccents", "stem"}, {"respectaccents", "fuzzy"}, {"string", "stem"}, {"string", "fuzzy"},
)  # fmt: skip


@dataclass(frozen=True, slots=True)
class MatchOptions:
    relevant: bool = False
    fuzzy: bool = False
    stem: tuple[str, ...] = ()  # the languages
    unmasked: bool = False
    respect_accents: bool = False
    whole: bool | None = None  # None: as the relation implies


PLAIN = MatchOptions()


def plain_name(name: str, scope: tuple[Prefix, ...], unknown: int) -> str:
    """A relation's or modifier's name in lower case, with no prefix if it is of the cql or sort set."""
    try:
        return resolved(name, scope).removeprefix("cql.").removeprefix("sort.")
    except Diagnostic:
        raise Diagnostic(unknown, name) from None


def match_options(
    modifiers: tuple[Modifier, ...], scope: tuple[Prefix, ...], index: Index, *, in_words: bool, ranged: bool
) -> MatchOptions:
    if not modifiers:
        return PLAIN
    usable = {name.lower() for name in RELATION_MODIFIERS} | {
        name for name, kinds in FORMATS.items() if index.kind in kinds
    }
    if index.kind is Kind.TEXT and not ranged:
        usable |= {"respectaccents", "fuzzy", "stem"} if in_words else {"respectaccents"}
    given = {plain_name(modifier.name, scope, 20): modifier for modifier in modifiers}
    languages = tuple(LANGUAGES) if "stem" in given else ()
    for name, modifier in given.items():
        language = (modifier.value or "").lower()[:2]
        if name == "locale" and languages and language in LANGUAGES:
            languages = (language,)
        elif name not in usable or modifier.comparison:
            words_only = name in ("fuzzy", "stem") and name not in usable
            raise Diagnostic(20, modifier.name, "it works on the words of a text index" * words_only)
    if any(pair <= given.keys() for pair in _EXCLUSIVE):
        raise Diagnostic(21, "/".join(modifier.name for modifier in modifiers))
    whole = True if "string" in given else False if "word" in given else None
    return MatchOptions(
        "relevant" in given,
        "fuzzy" in given,
        languages,
        "unmasked" in given,
        "respectaccents" in given,
        whole,
    )


def nearness(modifiers: tuple[Modifier, ...], scope: tuple[Prefix, ...]) -> tuple[bool, str, int, bool]:
    """By field or not, the comparison, the distance, and whether ordered."""
    given = {plain_name(modifier.name, scope, 46): modifier for modifier in modifiers}
    if len(given) < len(modifiers) or {"ordered", "unordered"} <= given.keys():
        raise Diagnostic(44, "/".join(modifier.name for modifier in modifiers))
    for name, modifier in given.items():
        if name not in ("unit", "distance", "ordered", "unordered"):
            raise Diagnostic(46, modifier.name)
        if name.endswith("ordered") and modifier.comparison:
            raise Diagnostic(43, modifier.value or modifier.name)
    unit = given.get("unit", Modifier("unit", "=", "word"))
    if unit.comparison != "=" or (unit.value or "").lower() not in ("word", "element", "field"):
        raise Diagnostic(42, unit.value or unit.name)
    by_field = (unit.value or "").lower() != "word"
    distance = given.get("distance", Modifier("distance", "<=", "0" if by_field else "1"))
    if not distance.comparison:
        raise Diagnostic(40, distance.name)
    if not re.fullmatch("[0-9]{1,9}", distance.value or ""):
        raise Diagnostic(41, distance.value or distance.name)
    return by_field, distance.comparison, int(distance.value or 0), "ordered" in given
