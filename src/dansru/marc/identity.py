"""A record's identity and type, and whether it is a delete record."""

import hashlib

from dansru.marc.record import Field, Format, Record

# The tag and subfields of a title.
TITLES = {Format.DANMARC2: ("245", "abcgno"), Format.MARC21: ("245", "abnp"), Format.UNIMARC: ("200", "aehi")}
_AUTHORITY_TYPES = {Format.MARC21: ("z",), Format.UNIMARC: ("x", "y", "z")}


def agency(record: Record) -> str:
    if record.format is Format.DANMARC2:
        return without_blanks(record.value("001", "b"))
    return record.control("003").strip() if record.format is Format.MARC21 else ""


def _own_number(record: Record) -> str:
    if record.format is Format.DANMARC2:
        return without_blanks(record.value("001", "a") or record.control("001"))
    return record.control("001").strip()


def has_number(record: Record) -> bool:
    return bool(_own_number(record))


def numbered(record: Record, identity: str) -> Record:
    """The record with a 001 that gives it this identity, if it has no number of its own."""
    if not identity or _own_number(record):
        return record
    wanted = identity.removeprefix(f"{agency(record)}:")
    field = Field("001", None, wanted)
    if record.format is Format.DANMARC2:
        named, _, wanted = wanted.rpartition(":")
        others = [pair for old in record.tagged("001") for pair in old.subfields if pair[0] != "a"]
        field = Field.of("001", "00", [("a", wanted), *[("b", named)] * bool(named), *others])
    return Record(record.format, record.leader, [field, *(f for f in record.fields if f.tag != "001")])


def number(record: Record) -> str:
    """The record's number, or one made from its content if it has none."""
    if given := _own_number(record):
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
    """The title as it stands, with its subtitle and part, to name a record in a message."""
    tag, codes = TITLES[record.format]
    return " ".join(value.strip() for field in record.tagged(tag) for value in field.values(codes))
