"""Reading of one record's holdings and items by a layout."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from dansru.marc.holdings.layout import Layout
from dansru.marc.holdings.model import Holding, Item, Status, is_holdings_record
from dansru.marc.holdings.notation import Parsed, any_holds
from dansru.marc.holdings.privacy import PrivateCodes, censored
from dansru.marc.holdings.statements import danmarc2_statement, marc21_statements
from dansru.marc.holdings.ties import tied
from dansru.marc.record import Record

_ISO_DATE = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_COUNT = re.compile("[0-9]{1,4}")


@dataclass(frozen=True)
class Names:
    """A library's names for its codes."""

    libraries: Mapping[str, str]
    locations: Mapping[str, str]

    def library(self, code: str, exported: str = "") -> str:
        return self.libraries.get(code) or exported or code

    def location(self, library: str, code: str, exported: str = "") -> str:
        return self.locations.get(f"{library}/{code}") or self.locations.get(code) or exported or code


@dataclass(frozen=True)
class Reading:
    """Statuses are read from the whole field, and all text from what is public of it."""

    layout: Layout
    private: PrivateCodes
    names: Names

    def holdings(self, record: Record, fields: list[Parsed]) -> list[Holding]:
        layout = self.layout
        found = self._with_parts(record, fields) if layout.part_tags or layout.joined else self._flat(fields)
        found += [self._run(self._shown(field)) for field in fields if field.tag in layout.run_tags]
        return [holding for holding in found if holding != Holding()]

    def _flat(self, fields: list[Parsed]) -> list[Holding]:
        """Each field is a copy. Those with the same place and call number make a holding."""
        holdings: dict[tuple[str, ...], Holding] = {}
        for field in filter(self.layout.owns, fields):
            shown = self._shown(field)
            new = self._holding(shown)
            key = (new.institution, new.library, new.location, new.call_number, new.note)
            holding = holdings.setdefault(key, new)
            holding.items += self._own_items(holding, field, shown)
        return list(holdings.values())

    def _with_parts(self, record: Record, fields: list[Parsed]) -> list[Holding]:
        layout, holdings = self.layout, []
        not_lent = is_holdings_record(record) and record.control("008")[20:21] == "b"
        for field, parts in tied(layout, fields):
            shown = self._shown(field)
            holding = self._holding(shown)
            holding.statements = marc21_statements([self._shown(part) for part in parts])
            for part in parts:
                if part.tag in layout.item_tags:
                    holding.items += self._items(holding, part, self._shown(part))
            if not layout.item_tags:
                holding.items = self._own_items(holding, field, shown)
            else:
                # The codes that mean the same in 852 as in 876 are those of the barcode and the copy.
                barcodes, copy = layout.choices["barcode"].values(shown), self._text("copy", shown)
                known = {item.barcode for item in holding.items}
                holding.items += [_placed(holding, barcode=b) for b in barcodes if b not in known]
                for item in holding.items:
                    item.copy = item.copy or copy
            for item in holding.items:
                if not_lent and item.status is not Status.UNAVAILABLE:
                    item.status = Status.REFERENCE
            holdings.append(holding)
        return holdings

    def _run(self, field: Parsed) -> Holding:
        library, location = field.text("y"), field.text("u")
        return Holding(
            institution=library,
            library=library,
            library_name=self.names.library(library),
            location=location,
            location_name=self.names.location(library, location),
            call_number=field.text("f"),
            statements=[statement] if (statement := danmarc2_statement(field)) else [],
        )

    def _shown(self, field: Parsed) -> Parsed:
        kept = censored(field.field, self.private(field.field))
        return field if kept is field.field else Parsed(kept or field.field._replace(data=""))

    def _text(self, key: str, field: Parsed) -> str:
        return self.layout.choices[key].text(field)

    def _holding(self, field: Parsed) -> Holding:
        library, location = self._text("library", field), self._text("location", field)
        return Holding(
            institution=self._text("institution", field),
            library=library,
            library_name=self.names.library(library, self._text("library_name", field)),
            location=location,
            location_name=self.names.location(library, location, self._text("location_name", field)),
            call_number=self._text("call_number", field),
            note=self._text("holding_note", field),
        )

    def _own_items(self, holding: Holding, field: Parsed, shown: Parsed) -> list[Item]:
        if self.layout.item_if and not any_holds(self.layout.item_if, field):
            return []
        return self._items(holding, field, shown)

    def _items(self, holding: Holding, field: Parsed, shown: Parsed) -> list[Item]:
        """The copy in this field, or the copies that it counts."""
        if not shown.subfields:
            return []
        item = _placed(holding, self._text("barcode", shown))
        item.status, item.due = self.layout.status(field), self._date(self._text("due", shown))
        item.copy, item.volume = self._text("copy", shown), self._text("volume", shown)
        item.policy, item.note = self._text("policy", shown), self._text("note", shown)
        if location := self._text("temporary_location", shown):
            item.location, item.location_name = location, self.names.location(item.library, location)
        count, out = self._text("count", shown), self._text("count_out", shown)
        if not _COUNT.fullmatch(count):
            return [item]
        copies = [replace(item) for _ in range(int(count))]
        if _COUNT.fullmatch(out):
            for copy in copies[max(len(copies) - int(out), 0) :]:
                copy.status = Status.UNAVAILABLE
        return copies

    def _date(self, text: str) -> str:
        if not text.strip("0-/ "):  # Sierra sends an empty date as its dashes, and MySQL as zeros
            return ""
        if found := _ISO_DATE.match(text):
            return found[0]
        for form in self.layout.due_formats:
            with suppress(ValueError, re.error):
                return datetime.strptime(text, form).date().isoformat()
        return text


def _placed(holding: Holding, barcode: str) -> Item:
    return Item(
        barcode=barcode,
        call_number=holding.call_number,
        library=holding.library,
        library_name=holding.library_name,
        location=holding.location,
        location_name=holding.location_name,
    )
