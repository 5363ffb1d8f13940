"""A load: records go into a database, and the librarian is told of each fault."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from urllib.parse import unquote

from dansru.app.service.shrinking import Sizes
from dansru.marc.detection import is_danmarc3
from dansru.marc.forms.packing import pack, packed_format, unpack
from dansru.marc.forms.writer import serialised
from dansru.marc.holdings import HoldingsRules
from dansru.marc.identity import is_deletion, system_numbers, title
from dansru.marc.record import Damaged, Deleted, Form, Format, Found, Item, MarcError, Record
from dansru.store import RecordRefused, Store, StoredRecord, StoreError, Tally, Writer

_ALL_AT_FIRST, _ONE_IN = 2000, 97  # the records whose layout is looked at, for the librarian's sake


@dataclass(slots=True)
class Outcome:
    read: int
    rejected: int
    tally: Tally


def _as_bytes(record: Record, form: Form) -> bytes:
    """In the form that is being read, if that can hold it."""
    try:
        return serialised(record, Form.MARCXCHANGE if form is Form.MRK else form, [])
    except MarcError:
        return serialised(record, Form.MARCXCHANGE, [])


def tell_faults(item: Found | Damaged, tell: Callable[[str], None]) -> None:
    if isinstance(item, Damaged):
        tell(f"Rejected {item.place}: {item.reason}")
    elif item.warnings:
        for warning in dict.fromkeys(item.warnings):
            tell(f"Warning: {item.place}: {warning}")


def _format_note(record: Record) -> str:
    """For a format that has no rules of its own here."""
    if record.format is Format.DANMARC2 and is_danmarc3(record):
        return "danMARC3, which is indexed as danMARC2 with the new subfields that are known"
    return record.label and f"{record.label}, which is indexed as {record.format}; --format overrides that"


def _tails(identifier: str) -> list[str]:
    """What in an OAI identifier may be a record's identity or number, the most telling first."""
    parts = identifier.split(":")
    tails = (":".join(parts[-2:]), parts[-1], parts[-1].rpartition("/")[2])
    return list(dict.fromkeys(unquote(tail) for tail in tails if tail))


def _named(writer: Writer, number: str) -> list[StoredRecord]:
    """Koha names a record by its own number, which another of its records may have as a 001."""
    found = writer.numbered(number)
    own = [dict(system_numbers(unpack(stored.packed))).get("koha", number) for stored in found]
    return [
        stored for stored, koha_s in zip(found, own, strict=True) if koha_s == number or not number.isdigit()
    ]


def layout_note(record: Record, rules: HoldingsRules, database: str) -> str:
    if not rules.may_apply(pack(record)):
        return ""
    if layout := rules.layout_of(record):
        return f"holdings and items are read by the layout {layout}; [holdings.{database}] can name another"
    return (candidates := " or ".join(rules.undecided(record))) and (
        f"some items are not read, as their layout may be {candidates}; "
        f'choose with layout = "NAME" under [holdings.{database}] in the settings'
    )


def _delete(writer: Writer, header: Deleted, sizes: Sizes | None, tell: Callable[[str], None]) -> None:
    matches = next(filter(None, (_named(writer, tail) for tail in _tails(header.identifier))), [])
    if len(matches) == 1 and writer.delete(matches[0].identity):
        if sizes:
            sizes.note_gone(packed_format(matches[0].packed), matches[0].identity)
        return
    why = f"{len(matches)} records, so none is deleted" if len(matches) > 1 else "no record"
    tell(f"Warning: {header.place}: the deleted header {header.identifier} matches {why}")


def load(
    store: Store,
    database: str,
    items: Iterable[Item],
    tell: Callable[[str], None],
    keep: Callable[[bytes], object],
    *,
    replace: bool,
    force: bool,
    record_bytes: int,
    stage: Callable[[str], None],
    keep_at_least: str = "0%",
) -> Outcome:
    """`keep` is given each record that is rejected, or displaced by another of the same identity."""
    read, kept, rejected, form = 0, 0, 0, Form.MARCXCHANGE
    sizes, notes = Sizes(store, database) if replace else None, {""}

    def displaced(earlier: Record, later: Record) -> None:
        if title(earlier) != title(later):
            tell(
                f"Warning: {writer.identity(later)} comes twice; {title(later)!r} replaces {title(earlier)!r}"
            )
            keep(_as_bytes(earlier, form))

    with store.writer(
        database, replace=replace, stage=stage, displaced=displaced, record_bytes=record_bytes
    ) as writer:
        for item in items:
            read += 1
            if isinstance(item, Deleted):
                _delete(writer, item, sizes, tell)
                continue
            if isinstance(item, Found):
                form = item.form
                tell_faults(item, tell)
                if (note := _format_note(item.record)) not in notes:
                    notes.add(note)
                    tell(f"Note: {item.place} is the first in {note}")
                sampled = read <= _ALL_AT_FIRST or not read % _ONE_IN
                if (
                    sampled
                    and (note := layout_note(item.record, writer.holdings_rules, database)) not in notes
                ):
                    notes.add(note)
                    tell(f"Note: {note}")
                try:
                    if item.former:
                        writer.supersede(item.former, item.record)
                    writer.add(item.record)
                    kept += not is_deletion(item.record)
                    if sizes:
                        sizes.note(item.record, writer.identity(item.record))
                    continue
                except RecordRefused as error:
                    item = Damaged(item.place, str(error), _as_bytes(item.record, form))
            if item.hides_the_rest or (replace and item.is_cut):
                raise MarcError(
                    f"Nothing was changed, as {item.place} cannot be read to its end: {item.reason}"
                )
            rejected += 1
            tell_faults(item, tell)
            keep(item.raw)
        if replace and rejected and not force:
            raise StoreError(
                f"{database} was not replaced, as {rejected} of {read} records were rejected; --force goes on"
            )
        if replace and not kept:
            raise StoreError(
                f"{database} was not replaced, as there is no record to keep; `dansru drop` removes it"
            )
        if sizes:
            sizes.check(keep_at_least, tell)
    return Outcome(read, rejected, writer.tally)
