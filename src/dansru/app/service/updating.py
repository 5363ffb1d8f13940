"""Create, replace and delete of one record, with the rules that refuse them."""

from dataclasses import dataclass
from typing import ClassVar

from dansru.app.settings import Settings
from dansru.cql.diagnostics import Diagnostic
from dansru.marc.forms.packing import unpack
from dansru.marc.holdings import seems_censored
from dansru.marc.identity import is_deletion, number, numbered, system_numbers
from dansru.marc.record import Record
from dansru.store import RecordRefused, Store, StoredRecord, Writer

ACTIONS = ("create", "replace", "delete")
_CENSORED = (
    "this record lacks the stored one's private data, as a copy that is read with no login does; "
    "read it with your account, and send its versionNumber if that data is meant to go"
)


class UpdateDiagnostic(Diagnostic):
    prefix = "info:srw/diagnostic/12/"
    names: ClassVar[dict[int, str]] = {
        1: "Invalid component: record rejected",
        2: "Invalid component: component rejected",
        9: "Missing mandatory element: record rejected",
        12: "Invalid data structure: record rejected",
        17: "Incorrect element length: record rejected",
        22: "Invalid record identifier: record rejected",
        25: "Invalid record identifier: corrected by the server",
        30: "Record schema unacceptable: record rejected",
        50: "Record not found",
        53: "Not authorised to delete or replace",
        55: "Wrong or invalid record version",
        58: "Suspected duplicate: record rejected",
        62: "Out of space",
        63: "A delete had both a record and an identifier: the record was ignored",
        65: "The identifier matches several records",
        100: "Invalid action",
    }


@dataclass(slots=True)
class Order:
    action: str
    identifier: str
    versions: list[tuple[str, str]]  # type and value, of the record that the client has seen
    record: Record | None


@dataclass(slots=True)
class Outcome:
    """`version` is that of the record which is there now. Beside `done`, the diagnostic is a warning."""

    done: bool
    identity: str = ""
    version: int = 0
    diagnostic: Diagnostic | None = None


class _Refused(Exception):
    """Raised through the writer, so that nothing is changed."""

    def __init__(self, diagnostic: UpdateDiagnostic, there: StoredRecord) -> None:
        self.outcome = Outcome(False, there.identity, there.version, diagnostic)


def apply(order: Order, store: Store, database: str, settings: Settings) -> Outcome:
    """Raises Diagnostic or StoreError for what has no record to name."""
    try:
        with store.writer(database, record_bytes=settings.record_bytes) as writer:
            if order.action == "delete":
                return _delete(order, writer, settings.require_versions)
            return _put(order, writer, settings)
    except _Refused as refused:
        return refused.outcome
    except RecordRefused as error:
        raise UpdateDiagnostic(17, advice=str(error)) from None


def _names(identifier: str, record: Record, writer: Writer) -> bool:
    """Whether the identifier is the record's identity, its number, or an identity that it has had."""
    key = writer.identity(record)
    return identifier in ("", key, number(record)) or any(
        one.identity == key for one in writer.having(identifier)
    )


def _put(order: Order, writer: Writer, settings: Settings) -> Outcome:
    if order.record is None:
        raise UpdateDiagnostic(9, "record")
    if is_deletion(order.record):
        raise UpdateDiagnostic(1, advice="the record is marked as deleted; use the action delete")
    record, warning = order.record, None
    if not (system_numbers(record) and _names(order.identifier, record, writer)):
        record = numbered(record, order.identifier)
    key = writer.identity(record)
    if not _names(order.identifier, record, writer):
        if order.action == "replace":
            raise UpdateDiagnostic(22, order.identifier, f"the record's own identity is {key}")
        warning = UpdateDiagnostic(25, order.identifier, f"the record keeps its own identity, {key}")
    there = writer.having(key, record)
    if order.action == "replace":
        if not there:
            raise UpdateDiagnostic(50, key, f"no {record.format} record has this identity")
        _check_version(order, there[0], settings.require_versions)
        if settings.hide_private and seems_censored(record, unpack(there[0].packed), writer.holdings_rules):
            if not order.versions:
                raise UpdateDiagnostic(55, advice=_CENSORED)
            warning = UpdateDiagnostic(2, advice="the record's private data has been removed")
    elif there:
        raise _Refused(UpdateDiagnostic(58, key, "a record has this identity already"), there[0])
    stored = writer.put(record)
    return Outcome(True, stored.identity, stored.version, warning)


def _delete(order: Order, writer: Writer, strict: bool) -> Outcome:
    like = order.record if order.record and _names(order.identifier, order.record, writer) else None
    key = writer.identity(like) if like else order.identifier
    if not key:
        raise UpdateDiagnostic(9, "recordIdentifier")
    there = writer.having(key, like) or ([] if like else writer.numbered(key))
    if len(there) != 1:
        raise UpdateDiagnostic(65, key, "send the record too") if there else UpdateDiagnostic(50, key)
    _check_version(order, there[0], strict)
    writer.delete(there[0].identity, like)
    return Outcome(True, there[0].identity, 0, UpdateDiagnostic(63) if order.record and not like else None)


def _check_version(order: Order, there: StoredRecord, strict: bool) -> None:
    given = [value for type, value in order.versions if type == "versionNumber"]
    if not given and (strict or order.versions):
        raise _Refused(UpdateDiagnostic(55, advice="give the record's versionNumber"), there)
    if given and set(given) != {str(there.version)}:
        raise _Refused(UpdateDiagnostic(55, given[0], "the record has been changed since"), there)
