"""The model of holdings and items. What a record does not say is the empty string."""

from dataclasses import dataclass, field
from enum import StrEnum

from dansru.marc.record import Format, Record


class Status(StrEnum):
    AVAILABLE = "available"
    UNAVAILABLE = "unavailable"  # on loan, lost, in transit, on order
    REFERENCE = "reference"  # not for loan
    UNKNOWN = "unknown"


@dataclass(slots=True)
class Item:
    """One copy or volume. Its place and call number are filled in, also where they are its holding's."""

    barcode: str = ""
    status: Status = Status.UNKNOWN
    due: str = ""  # YYYY-MM-DD, or as exported if the layout does not know that form of date
    call_number: str = ""
    library: str = ""
    library_name: str = ""
    location: str = ""
    location_name: str = ""
    copy: str = ""
    volume: str = ""
    policy: str = ""  # the loan policy, or else the item type
    note: str = ""


@dataclass(slots=True)
class Holding:
    """A title at one location, under one call number. A code that has no name is its own name."""

    institution: str = ""
    library: str = ""
    library_name: str = ""
    location: str = ""
    location_name: str = ""
    call_number: str = ""
    note: str = ""
    statements: list[str] = field(default_factory=list)  # which volumes are held, as text
    items: list[Item] = field(default_factory=list)


def is_holdings_record(record: Record) -> bool:
    return record.format is Format.MARC21 and record.leader[6:7] in ("u", "v", "x", "y")
