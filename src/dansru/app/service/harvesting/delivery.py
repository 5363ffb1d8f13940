"""A delivery: the MARC records under one OAI identifier, sorted into those to keep and those to take out."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

from dansru.app.service.harvesting.responses import Entry, plain
from dansru.marc import linking
from dansru.marc.forms.plain_xml import plain_record
from dansru.marc.identity import identity, is_authority, is_deletion, other_type
from dansru.marc.reader import read_bytes
from dansru.marc.record import Format, Found, MarcError, Record
from dansru.store import harvests

_HAS_MARC = re.compile(rb"leader|controlfield|datafield")
_DELETED_STUB = re.compile(rb"leader>[^<]{5}d")  # which may have no field at all


@dataclass(slots=True)
class Delivery:
    identifier: str
    datestamp: str
    mark: int  # of the list that had it
    live: list[tuple[Record, bool]] = field(default_factory=list)  # and whether it only came along
    gone: list[Record] = field(default_factory=list)
    deleted: bool = False  # whether the record that the identifier names is gone
    faults: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    unavailable: bool = False  # whether the source failed on it, so that it must be asked for again

    @property
    def count(self) -> int:
        return len(self.live) + len(self.gone) + len(self.faults) or 1


def _settled(found: Found, formats: dict[str, int]) -> Record:
    """A record whose format is in doubt gets that of most of its source's, as it would its file's."""
    record = found.record
    if not found.in_doubt:
        formats[record.format.value] = formats.get(record.format, 0) + 1
    elif lead := formats.get(Format.MARC21, 0) - formats.get(Format.UNIMARC, 0):
        record.format = Format.MARC21 if lead > 0 else Format.UNIMARC
    return record


def _read(xml: bytes, delivery: Delivery, formats: dict[str, int]) -> list[Record]:
    records = []
    try:
        quick = plain_record(xml, "")
        for item in [quick] if quick else read_bytes(xml, ""):
            if isinstance(item, Found):
                records.append(_settled(item, formats))
                delivery.warnings += item.warnings
            else:
                delivery.faults.append(item.reason.partition("; name its character set")[0])
    except MarcError:
        delivery.faults.append("it holds no MARC record")
    return records


def _came_along(records: list[Record], delivery: Delivery) -> list[bool]:
    """The heads and sections beside a volume, and the holdings and authorities beside a title."""
    if len(records) + len(delivery.faults) == 1:
        return [False] * len(records)
    named = [identity(record).replace(":", "-") == delivery.identifier for record in records]  # as DBC's are
    if any(named) and all(record.format is Format.DANMARC2 for record in records):
        return [not is_named for is_named in named]
    above = {linking.parent(record) for record in records}
    along = [
        identity(r) in above or r.value("004", "a") in ("h", "s") or is_authority(r) or bool(other_type(r))
        for r in records
    ]
    if all(along) and not delivery.faults:
        return [identity(record) in above for record in records]
    return along


def delivery_of(
    entry: Entry, mark: int, formats: dict[str, int], is_suppressed: Callable[[Record], bool]
) -> Delivery:
    delivery = Delivery(harvests.stored_identity(entry.identifier), entry.datestamp.replace("\0", ""), mark)
    if entry.fault or not entry.identifier:
        delivery.faults.append(entry.fault or "its header has no identifier")
        delivery.unavailable = bool(entry.identifier)
        return delivery
    records = _read(entry.metadata, delivery, formats) if entry.metadata.strip() else []
    if entry.deleted or (not records and _DELETED_STUB.search(entry.metadata)):
        along = _came_along(records, delivery)
        own = [
            record
            for record, beside in zip(records, along, strict=True)
            if not beside and record.tagged("001")
        ]
        return Delivery(delivery.identifier, delivery.datestamp, mark, gone=own, deleted=True)
    if not records:
        reason = "; ".join(delivery.faults) or "it has no metadata"
        why = plain(entry.about)  # Koha says there why it could not parse a record
        delivery.faults = [reason + f" (the source says: {why})" * bool(why)]
        return delivery
    if _HAS_MARC.search(entry.about):  # Libris's holdings
        beside = (
            _read(b"<about>%s</about>" % entry.about, delivery, formats) if b"record" in entry.about else []
        )
        records += [record for record in beside if other_type(record) or is_authority(record)]
    for record, is_along in zip(records, _came_along(records, delivery), strict=True):
        if is_deletion(record) or is_suppressed(record):
            delivery.gone.append(record)
        else:
            delivery.live.append((record, is_along))
    if all(is_along for _, is_along in delivery.live):
        # Holdings go with their title, but a head may have other volumes.
        delivery.deleted = True
        delivery.live = [pair for pair in delivery.live if pair[0].format is Format.DANMARC2]
    return delivery
