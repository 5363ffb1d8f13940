"""A record's identity and type, and whether it is a delete record."""

import hashlib
import re
from typing import NamedTuple

from dansru.marc.record import Field, Format, Record

_DANMARC2, _MARC21 = Format.DANMARC2, Format.MARC21  # an enum's members are slow to look up
# The tag and subfields of a title.
TITLES = {Format.DANMARC2: ("245", "abcgno"), Format.MARC21: ("245", "abnp"), Format.UNIMARC: ("200", "aehi")}
_AUTHORITY_TYPES = {Format.MARC21: ("z",), Format.UNIMARC: ("x", "y", "z")}
# By leader/06, the records that are neither titles nor authorities.
_OTHER_TYPES = {
    Format.MARC21: dict.fromkeys("uvxy", "holdings") | {"w": "classification", "q": "community"},
    Format.UNIMARC: {"w": "classification"},
    Format.DANMARC2: {},
}
_OTHER_PREFIXES = tuple({f"{name}/" for name in _OTHER_TYPES[Format.MARC21].values()})


class _System(NamedTuple):
    """Where a library system puts its own number. Others use the same tags, so the whole field must fit."""

    name: str
    tag: str
    field: re.Pattern[str]  # of its indicators and subfields, with the number as the one group


_SYSTEMS = (
    _System(
        "koha",
        "999",
        re.compile(r"[^\x1f]*(?!.*\x1f[ailmw])(?:\x1f[^c][^\x1f]*)*\x1fc *([0-9]+) *(?:\x1f|\Z)"),
    ),
    _System("folio", "999", re.compile(r"ff.*?\x1fi *([0-9A-Fa-f-]{36})")),
    _System("sierra", "907", re.compile(r".*?\x1fa *(\.?b[0-9]{6,9}[0-9Xxa]?) *(?:\x1f|\Z)")),
    _System("evergreen", "901", re.compile(r"(?=.*\x1ftbiblio).*?\x1fc([0-9]+)(?:\x1f|\Z)")),
)
SYSTEM_NAMES = tuple(system.name for system in _SYSTEMS)


def agency(record: Record) -> str:
    if record.format is _DANMARC2:
        return without_blanks(record.value("001", "b"))
    return record.control("003").strip() if record.format is _MARC21 else ""


def _own_number(record: Record) -> str:
    if record.format is _DANMARC2:
        return without_blanks(record.value("001", "a") or record.control("001"))
    return record.control("001").strip()


def has_number(record: Record) -> bool:
    return bool(_own_number(record))


def numbered(record: Record, identity: str) -> Record:
    """The record with a 001 that gives it this identity, if it has no number of its own."""
    if not identity or _own_number(record):
        return record
    wanted = identity.removeprefix(f"{other_type(record)}/").removeprefix(f"{agency(record)}:")
    field = Field("001", None, wanted)
    if record.format is _DANMARC2:
        named, _, wanted = wanted.rpartition(":")
        others = [pair for old in record.tagged("001") for pair in old.subfields if pair[0] != "a"]
        field = Field.of("001", "00", [("a", wanted), *[("b", named)] * bool(named), *others])
    return Record(
        record.format, record.leader, [field, *(f for f in record.fields if f.tag != "001")], record.label
    )


def system_numbers(record: Record) -> list[tuple[str, str]]:
    """Each library system that has put its own number in the record, and the number."""
    if record.format is _DANMARC2:
        return []
    return [
        (system.name, found[1])
        for field in record.tagged("901", "907", "999")
        for system in _SYSTEMS
        if field.tag == system.tag and (found := system.field.match(f"{field.indicators}{field.data}"))
    ]


def content_number(record: Record) -> str:
    content = "\x1e".join(f"{tag}{indicators or ''}{data}" for tag, indicators, data in record.fields)
    return "x" + hashlib.sha256(content.encode(errors="surrogatepass")).hexdigest()[:20]


def agency_and_number(record: Record) -> tuple[str, str]:
    """With no 001, a library system is the agency of its own number, which may equal another record's 001."""
    if given := _own_number(record):
        return agency(record), given
    if not other_type(record) and (numbers := system_numbers(record)):  # a holding has its title's
        return numbers[0]
    return agency(record), content_number(record)


def number(record: Record) -> str:
    return agency_and_number(record)[1]


def identity(record: Record, field: str = "") -> str:
    """`agency:number`, or the number alone where there is no agency.

    `field`, as `999:c`, is where a database's titles have their identity instead.
    """
    usual = qualified(*agency_and_number(record))
    if type := other_type(record):
        return f"{type}/{usual}"
    if field in ("", "auto") or is_authority(record):
        return usual
    tag, _, code = field.partition(":")
    # One that lacks the field must not take the place of one that has its number there.
    return (record.value(tag, code) if code else record.control(tag)).strip() or f"no-{tag}:{usual}"


def other_type(record: Record) -> str:
    """`holdings`, `classification` or `community`; nothing for a title or an authority."""
    return _OTHER_TYPES[record.format].get(record.leader[6:7], "")


def is_of_other_type(identity: str) -> bool:
    return identity.startswith(_OTHER_PREFIXES)


def qualified(agency: str, number: str) -> str:
    return f"{agency}:{number}" if agency else number


def without_blanks(text: str) -> str:
    return "".join(text.split())


def is_deletion(record: Record) -> bool:
    if record.format is _DANMARC2:
        return record.value("004", "r").strip() == "d"
    # MARC 21 authorities have two more ways to go: split (s) and replaced (x).
    return record.leader[5:6] == "d" or (record.leader[5:7] in ("sz", "xz") and record.format is _MARC21)


def is_authority(record: Record) -> bool:
    if record.format is _DANMARC2:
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
