"""Which record is this, and what does it ask of a catalogue?"""

import hashlib

from dansru.marc.record import Format, Record

_TITLE_TAG = {Format.DANMARC2: "245", Format.MARC21: "245", Format.UNIMARC: "200"}
_AUTHORITY_TYPES = {Format.MARC21: ("z",), Format.UNIMARC: ("x", "y", "z")}


def agency(record: Record) -> str:
    if record.format is Format.DANMARC2:
        return without_blanks(record.value("001", "b"))
    return record.control("003").strip() if record.format is Format.MARC21 else ""


def number(record: Record) -> str:
    """The record's number, or one made from its content if it has none."""
    if record.format is Format.DANMARC2:
        given = without_blanks(record.value("001", "a") or record.control("001"))
    else:
        given = record.control("001").strip()
    if given:
        return given
    content = "\x1e".join(f"{tag}{indicators or ''}{data}" for tag, indicators, data in record.fields)
    return "x" + hashlib.sha256(content.encode(errors="surrogatepass")).hexdigest()[:20]


def identity(record: Record) -> str:
    """`agency:number`, or the number alone where there is no agency."""
    return qualified(agency(record), number(record))


def qualified(agency: str, number: str) -> str:
    return f"{agency}:{number}" if agency else number


def without_blanks(text: str) -> str:
    return "".join(text.split())


def is_deletion(record: Record) -> bool:
    if record.format is Format.DANMARC2:
        return record.value("004", "r").strip() == "d"
    # MARC 21 authorities have two more ways to go: split (s) and replaced (x).
    return record.leader[5:6] == "d" or (
        record.leader[5:7] in ("sz", "xz") and record.format is Format.MARC21
    )


def is_authority(record: Record) -> bool:
    if record.format is Format.DANMARC2:
        return (
            record.value("008", "t").strip() == "h"
            or bool(record.value("004", "x").strip())
            or agency(record) == "870979"  # DBC's authority file, whose older records have neither mark
        )
    return record.leader[6:7] in _AUTHORITY_TYPES[record.format]


def title(record: Record) -> str:
    """The title proper as it stands, to name a record in a message."""
    return record.value(_TITLE_TAG[record.format], "a").strip()
