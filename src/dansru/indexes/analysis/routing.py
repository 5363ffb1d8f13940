"""Routing: the indexes that each subfield feeds, worked out once for each shape of field."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from dansru.indexes.table.definition import Index, Kind
from dansru.indexes.table.index_table import ANYWHERE, IndexTable
from dansru.indexes.table.notation import Condition, Source, holds
from dansru.marc.record import Field, Format

_ROUTES = 20_000  # that are kept
_TITLES = frozenset({"ti", "se", "ut", "nt", "pa", "rt", "vp", "te", "ht", "so"})


class Rule(NamedTuple):
    feeds: Index
    source: Source
    phrase: bool


class Value(NamedTuple):
    place: int
    span: tuple[int, int] | None
    kind: Kind
    normal: str
    keys: frozenset[str]
    group: int


class Joined(NamedTuple):
    places: tuple[int, ...]
    kind: Kind
    normal: str
    is_title: bool
    group: int


@dataclass(slots=True)
class Route:
    """Subfields are named by their place in the field; a control field has the one place 0."""

    words: list[tuple[int, frozenset[str], int]]
    edges: list[tuple[int, int]]  # for each of `words`, the groups that it is first and last for; -1 for none
    values: list[Value]
    phrases: list[Joined]


class Router:
    def __init__(self, table: IndexTable, authority: bool) -> None:
        self._table, self.authority = table, authority
        self.groups: list[frozenset[str]] = []  # the sets of indexes that terms so far belong to
        self._groups: dict[frozenset[str], int] = {}
        self._rules: dict[Format, dict[str, list[Rule]]] = {}
        self._conditions: dict[tuple[Format, str], list[Condition]] = {}
        self._routes: dict[tuple[object, ...], Route] = {}

    def group(self, keys: frozenset[str] | set[str]) -> int:
        if not (frozen := frozenset(keys)):
            return -1
        if frozen not in self._groups:
            self._groups[frozen] = len(self.groups)
            self.groups.append(frozen)
        return self._groups[frozen]

    def rules(self, format: Format) -> dict[str, list[Rule]]:
        """By tag."""
        if format not in self._rules:
            rules = self._rules.setdefault(format, {})
            for index in self._table.all:
                if format is Format.DANMARC2 and index.key in ("ma", "nm"):
                    continue  # translated, not copied
                for phrase in (
                    (False, True) if index.kind in (Kind.TEXT, Kind.CLASS) and not index.hidden else (False,)
                ):
                    for source in self._table.sources(index, format, self.authority, phrase):
                        for tag in source.tags:
                            rules.setdefault(tag, []).append(Rule(index, source, phrase))
        return self._rules[format]

    def _conditions_of(self, format: Format, tag: str) -> list[Condition]:
        if (conditions := self._conditions.get((format, tag))) is None:
            given = {rule.source.condition for rule in self.rules(format)[tag]}
            conditions = self._conditions[format, tag] = sorted(filter(None, given))
        return conditions

    def tested(self, format: Format, tag: str, codes: list[str]) -> list[int]:
        """The places of the subfields whose values the route goes by."""
        return sorted({codes.index(code) for code, *_ in self._conditions_of(format, tag) if code in codes})

    def route(self, format: Format, head: str, codes: list[str], values: dict[int, str]) -> Route:
        """`values` are those of the tested subfields, by their places."""
        tag, holding = head[:3], []
        if conditions := self._conditions_of(format, tag):
            example = Field.of(tag, head[3:], [(code, values.get(n, "")) for n, code in enumerate(codes)])
            holding = [condition for condition in conditions if holds(condition, example)]
        if (route := self._routes.get(key := (format, tag, *codes, *holding))) is None:
            if len(self._routes) > _ROUTES:
                self._routes.clear()
            route = self._routes[key] = self._route(format, tag, codes, set(holding))
        return route

    def _route(self, format: Format, tag: str, codes: list[str], holding: set[Condition]) -> Route:
        words: dict[int, set[str]] = defaultdict(set)
        values: dict[tuple[int, tuple[int, int] | None, Kind, str], set[str]] = defaultdict(set)
        phrases: dict[tuple[tuple[int, ...], Kind, str], set[str]] = defaultdict(set)
        twins = [code.lower() for code in codes] if format is Format.DANMARC2 else codes
        for index, source, phrase in self.rules(format)[tag]:
            if source.condition and source.condition not in holding:
                continue
            keys = {index.key} if index.hidden else {index.key, ANYWHERE}
            if phrase:
                for places in _entries(source, codes, twins):
                    # Only a whole call number has a place on the shelf, and only in its own index.
                    normal = source.normal if source.continuing and index.normal else ""
                    phrases[places, index.kind, normal] |= keys
                continue
            for place, code in enumerate(twins):
                if not (code in source.codes if code else not source.codes):
                    continue
                if index.kind is not Kind.TEXT:
                    values[place, source.span, index.kind, source.normal] |= keys
                elif code == codes[place] or not index.hidden:  # a name starts after its filing form
                    words[place] |= keys
        in_order = [(place, frozenset(keys), self.group(keys)) for place, keys in sorted(words.items())]
        return Route(
            in_order,
            self.edges([keys for _, keys, _ in in_order]),
            [Value(*what, frozenset(keys), self.group(keys)) for what, keys in values.items()],
            [Joined(*what, bool(keys & _TITLES), self.group(keys)) for what, keys in phrases.items()],
        )

    def edges(self, runs: list[frozenset[str]]) -> list[tuple[int, int]]:
        def new_at_each(runs: list[frozenset[str]]) -> list[int]:
            seen: set[str] = set()
            groups = []
            for keys in runs:
                groups.append(self.group(keys - seen))
                seen |= keys
            return groups

        return list(zip(new_at_each(runs), reversed(new_at_each(runs[::-1])), strict=True))


def _entries(source: Source, codes: list[str], twins: list[str]) -> set[tuple[int, ...]]:
    """The places that each phrase is joined from: as the field is shown, and with its filing forms."""
    shown = [place for place, code in enumerate(codes) if code and code == twins[place]]
    filing = [p for p, code in enumerate(codes) if code and not (p and codes[p - 1] != twins[p - 1] == code)]
    found: set[tuple[int, ...]] = set()
    for places in (shown, filing):
        if source.continuing is None:
            found.add(tuple(place for place in places if twins[place] in source.codes))
            continue
        entries: list[list[int]] = []
        for place in places:
            if twins[place] in source.codes:
                entries.append([place])
            elif entries and twins[place] in source.continuing:
                entries[-1].append(place)
        found.update(map(tuple, entries))
    return found - {()}
