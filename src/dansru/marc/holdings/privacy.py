"""Removal of private subfields and suppressed items from a record."""

from collections.abc import Callable

from dansru.marc.holdings.layout import WHOLE, Layout
from dansru.marc.holdings.notation import Parsed, any_holds
from dansru.marc.holdings.ties import tied
from dansru.marc.record import Field, Record

PrivateCodes = Callable[[Field], frozenset[str]]


def censored(field: Field, codes: frozenset[str]) -> Field | None:
    """The field without these subfields: itself if it has none of them, and None if nothing is left."""
    if not codes:
        return field
    if WHOLE in codes:
        return None
    subfields = field.subfields
    kept = [(code, value) for code, value in subfields if code not in codes]
    if len(kept) == len(subfields):
        return field
    return Field.of(field.tag, field.indicators or "", kept) if kept else None


def suppressed_fields(layouts: list[Layout], fields: list[Parsed]) -> set[Field]:
    """The fields of suppressed items, and of suppressed holdings with all their parts."""
    gone: set[Field] = set()
    for layout in layouts:
        if layout.suppressed and (marked := {f.field for f in fields if any_holds(layout.suppressed, f)}):
            gone |= marked
            for holding, parts in tied(layout, fields) if layout.part_tags else ():
                if any_holds(layout.suppressed, holding):
                    gone.update(field.field for field in (holding, *parts))
    return gone


def _linkage(field: Field) -> tuple[str, str]:
    """The tag and occurrence number in $6."""
    tag, _, rest = field.value("6").strip().partition("-")
    return tag, rest.partition("/")[0]


def public_record(record: Record, layouts: list[Layout], private: PrivateCodes, gone: set[Field]) -> Record:
    """An 880 is treated as the field that it gives in another script."""
    paired = {(field.tag, _linkage(field)[1]) for field in gone if _linkage(field)[0] == "880"}
    fields = []
    for field in record.fields:
        meant = field
        if field.tag == "880":
            tag, number = _linkage(field)
            meant = field._replace(tag=tag)
            if (tag, number) in paired or suppressed_fields(layouts, [Parsed(meant)]):
                continue
        if field not in gone and (kept := censored(field, private(meant))):
            fields.append(kept)
    return record if fields == record.fields else Record(record.format, record.leader, fields, record.label)
