"""A load: records go into a database, and the librarian is told of each fault."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from dansru.marc.forms.writer import serialised
from dansru.marc.identity import identity, is_deletion, title
from dansru.marc.record import Damaged, Form, Found, MarcError, Record
from dansru.store import RecordRefused, Store, StoreError, Tally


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


def load(
    store: Store,
    database: str,
    items: Iterable[Found | Damaged],
    tell: Callable[[str], None],
    keep: Callable[[bytes], object],
    *,
    replace: bool,
    force: bool,
    record_bytes: int,
    stage: Callable[[str], None],
) -> Outcome:
    """`keep` is given each record that is rejected, or displaced by another of the same identity."""
    read, kept, rejected, form = 0, 0, 0, Form.MARCXCHANGE

    def displaced(earlier: Record, later: Record) -> None:
        if title(earlier) != title(later):
            tell(f"Warning: {identity(later)} comes twice; {title(later)!r} replaces {title(earlier)!r}")
            keep(_as_bytes(earlier, form))

    with store.writer(
        database, replace=replace, stage=stage, displaced=displaced, record_bytes=record_bytes
    ) as writer:
        for item in items:
            read += 1
            if isinstance(item, Found):
                form = item.form
                tell_faults(item, tell)
                try:
                    writer.add(item.record)
                    kept += not is_deletion(item.record)
                    continue
                except RecordRefused as error:
                    item = Damaged(item.place, str(error), _as_bytes(item.record, form))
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
    return Outcome(read, rejected, writer.tally)
