"""The rules for one database's holdings: which layout a record has, and what of it is public."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from dansru.marc.forms.packing import pack, unpack
from dansru.marc.holdings.layout import AUTO, NONE, STANDARD, Layout, LayoutError, all_layouts
from dansru.marc.holdings.model import Holding, is_holdings_record
from dansru.marc.holdings.notation import Condition, Parsed, any_holds
from dansru.marc.holdings.privacy import public_record, suppressed_fields
from dansru.marc.holdings.reading import Names, Reading
from dansru.marc.holdings.sieve import sieve
from dansru.marc.identity import is_deletion
from dansru.marc.record import Field, Format, Record


class _Finding(NamedTuple):
    fields: list[Parsed]  # those that some layout in force looks at
    layout: Layout | None  # the one to read them by
    candidates: list[Layout]  # if that is not settled
    hiding: list[Layout]

    def private(self, field: Field) -> frozenset[str]:
        naming = [layout for layout in self.hiding if field.tag in layout.private]
        # A system's own 852 need not keep to the standard's codes: Evergreen's $x tells the status.
        if len(naming) > 1 and self.layout in naming and any_holds(self.layout.recognise, Parsed(field)):
            naming = [layout for layout in naming if layout is self.layout or layout.name != STANDARD]
        return frozenset().union(*(layout.private[field.tag] for layout in naming))


class HoldingsRules:
    """Holds no state, and can be pickled. Raises LayoutError for a mistake in what it is given."""

    def __init__(
        self,
        layout: str = AUTO,
        layouts: Sequence[Mapping[str, Any]] = (),
        libraries: Mapping[str, str] | None = None,
        locations: Mapping[str, str] | None = None,
    ) -> None:
        known = all_layouts(layouts)
        if layout not in (AUTO, NONE, *known):
            raise LayoutError(f"there is no layout {layout!r}; choose {', '.join([AUTO, NONE, *known])}")
        self._names = Names(_names("libraries", libraries), _names("locations", locations))
        self._chosen, self._standard = known.get(layout), known[STANDARD]
        # Any title may have separate holdings records, so their layouts are always in force.
        in_force = [
            each
            for name, each in known.items()
            if layout in (AUTO, name) or (layout != NONE and (each.holdings_records or name == STANDARD))
        ]
        self._in_force = {f: [each for each in in_force if f in each.formats] for f in Format}
        self._suppressing = [condition for each in in_force for condition in each.suppressed_record]
        self._suppressing_tags = {tag for condition in self._suppressing for tag in condition.tags}
        self._tags: dict[Format, set[str]] = {}
        self._sieves: dict[int, re.Pattern[bytes]] = {}
        for format, each in self._in_force.items():
            wanted = [pair for one in each for pair in self._signs(one)]
            hidden = {tag for one in each for tag in one.private}
            hidden |= {tag for one in each for condition in one.suppressed for tag in condition.tags}
            read = {tag for one in each for tag in (*one.tags, *one.part_tags, *one.run_tags)}
            self._tags[format] = {tag for tag, _ in wanted} | hidden | read
            letter = pack(Record(format, " " * 24, [Field.of("245", "00", [("a", "")])]))[0]
            self._sieves[letter] = sieve(wanted, hidden)

    def _signs(self, layout: Layout) -> list[tuple[str, list[str]]]:
        """Tags with codes, one of which a record has if this layout does anything with it."""
        conditions = [*layout.marks, *layout.recognise, *layout.resembles, *layout.suppressed_record]
        signs: list[tuple[str, list[str]]] = []
        if layout is self._chosen or layout is self._standard:
            conditions += layout.suppressed
            for tag, codes in layout.private.items():
                signs += [(tag, [code] if len(code) == 1 else []) for code in codes]
        if layout is self._chosen:
            signs += [(tag, []) for tag in (*layout.tags, *layout.part_tags, *layout.run_tags)]
        return signs + [(tag, condition.needed_codes) for condition in conditions for tag in condition.tags]

    def may_apply(self, packed: bytes) -> bool:
        """False if the record has nothing to read, hide or be suppressed by. It is not unpacked."""
        if packed.startswith(b"="):  # a label comes first
            packed = packed.partition(b"\0")[2]
        if pattern := self._sieves.get(packed[0]):
            return pattern.search(packed) is not None
        record = unpack(packed)  # one of the few that are packed as JSON
        tags = self._tags[record.format]
        return any((f.value("6").strip()[:3] if f.tag == "880" else f.tag) in tags for f in record.fields)

    def layout_of(self, record: Record) -> str | None:
        """The chosen layout, or the one that the record's own fields settle."""
        layout = self._chosen or self._find(record).layout
        return layout.name if layout else None

    def undecided(self, record: Record) -> list[str]:
        """The layouts that it might have, if it has fields like items that do not settle which."""
        return [layout.name for layout in self._find(record).candidates]

    def holdings(self, record: Record, attached: Sequence[Record] = ()) -> list[Holding]:
        """The public holdings of a title, and of its separate holdings records."""
        holdings = []
        for each in (record, *(other for other in attached if not is_deletion(other))):
            found = self._find(each)
            if found.layout and not (is_holdings_record(each) and self._suppressed(each, found)):
                gone = suppressed_fields(found.hiding, found.fields)
                fields = [field for field in found.fields if field.field not in gone]
                holdings += Reading(found.layout, found.private, self._names).holdings(each, fields)
        return holdings

    def public(self, record: Record) -> Record:
        """The record without private subfields and suppressed items; the same object if it has none."""
        found = self._find(record)
        return public_record(
            record, found.hiding, found.private, suppressed_fields(found.hiding, found.fields)
        )

    def is_suppressed(self, record: Record) -> bool:
        # Few records have any layout's mark, and the others' copies need not be looked at.
        marks = map(Parsed, record.tagged(*self._suppressing_tags))
        is_marked = any(any_holds(self._suppressing, field) for field in marks)
        return is_marked and self._suppressed(record, self._find(record))

    def _suppressed(self, record: Record, found: _Finding) -> bool:
        # A title with no items, or only a leftover 852, may have nothing but this mark to tell its system by.
        layouts = [found.layout] if found.layout else found.candidates
        if layouts in ([], [self._standard]):
            layouts = self._in_force[record.format]
        if self._chosen and record.format in self._chosen.formats:
            layouts = [self._chosen, *(layouts if is_holdings_record(record) else ())]
        by_tag = _by_tag(found.fields)
        return any(_any(layout.suppressed_record, by_tag) for layout in layouts)

    def _find(self, record: Record) -> _Finding:
        layouts, tags = self._in_force[record.format], self._tags[record.format]
        fields = [Parsed(field) for field in record.fields if field.tag in tags]
        always = [layout for layout in layouts if layout is self._standard or layout is self._chosen]
        separate = is_holdings_record(record)
        if self._chosen and (self._chosen.holdings_records or not separate):
            return _Finding(fields, self._chosen if self._chosen in layouts else None, [], always)
        by_tag = _by_tag(fields)
        marked = [layout for layout in layouts if _any(layout.marks, by_tag)]
        recognised = [layout for layout in layouts if _has(layout, layout.recognise, by_tag)]
        similar = [x for x in layouts if x in recognised or _has(x, x.resembles, by_tag)]
        hiding = [layout for layout in layouts if layout in (*always, *marked, *similar)]
        if separate:
            marked, similar = [], []
            recognised = [x for x in recognised if x.holdings_records or x is self._standard]
        # The standard's fields are copied from catalogue to catalogue, so a system's own come first.
        own = [layout for layout in recognised if layout is not self._standard]
        candidates = [x for x in marked if x in own] or [*marked, *own] or similar or recognised
        if len(candidates) == 1 and candidates[0] in (*marked, *recognised):
            return _Finding(fields, candidates[0], [], hiding)
        return _Finding(fields, None, candidates if similar or recognised else [], hiding)


def _by_tag(fields: list[Parsed]) -> dict[str, list[Parsed]]:
    by_tag: dict[str, list[Parsed]] = {}
    for field in fields:
        by_tag.setdefault(field.tag, []).append(field)
    return by_tag


def _any(conditions: list[Condition], by_tag: dict[str, list[Parsed]]) -> bool:
    return any(one.holds(field) for one in conditions for tag in one.tags for field in by_tag.get(tag, ()))


def _has(layout: Layout, conditions: list[Condition], by_tag: dict[str, list[Parsed]]) -> bool:
    tags = {tag for condition in conditions for tag in condition.tags if tag in by_tag}
    return any(
        (tag not in layout.tags or layout.owns(field)) and any_holds(conditions, field)
        for tag in tags
        for field in by_tag[tag]
    )


def _names(key: str, given: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(given, Mapping | None):
        raise LayoutError(f"{key} must be a table of codes and their names")
    for code, name in (given or {}).items():
        if not isinstance(code, str) or not isinstance(name, str):
            raise LayoutError(f"{key}: the code {code!r} and its name {name!r} must be texts in quotes")
    return dict(given or {})
