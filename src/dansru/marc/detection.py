"""Detection of a record's MARC format, and of its character set."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from dansru.marc.record import Field, Format, Found, Item, Record

DANISH_TAGS = ("001", "004", "008", "009")
UNIMARC_AUTHORITIES = ("x", "y", "z")  # in leader/06; their 245 is a heading
_CODED = "\x1fa[0-9 |-]{8}[a-z |][^\x1f]{8}"
_UNIMARC_100 = re.compile(_CODED)
_ISBN = "\x1fa[0-9][0-9-]{8}[0-9Xx-]"

# A tag, what its data must start with, and how strongly that speaks for MARC 21 (+) or UNIMARC (-).
_SIGNS = (
    ("008", ".{32}", +3),  # some systems add a short one to UNIMARC
    ("020", _ISBN, +1),
    ("040", ".*\x1f[bcde]", +1),  # UNIMARC's is a CODEN, in $a alone
    ("082", "", +1),
    ("100", "\x1fa[^\\W0-9]", +1),  # a name
    ("245", "", +5),
    ("260", ".*\x1f[bc]", +1),
    ("264", "", +1),
    ("300", ".*\x1fc", +1),  # UNIMARC's is a note, in $a alone
    ("650", "", +1),
    ("651", "", +1),
    ("010", _ISBN, -1),
    ("100", _CODED, -2),  # Koha has put these into MARC 21 too
    ("101", "", -2),
    ("102", "", -1),
    ("105", "", -1),
    ("152", "", -2),
    ("200", "", -5),
    ("210", ".*\x1f[cd]", -1),  # MARC 21's is an abbreviated title, in $a and $b
    ("215", "", -1),
    ("606", "", -1),
    ("676", "", -1),
    ("801", "", -2),
)
_SIGNS_OF = {
    tag: [(re.compile(start, re.DOTALL), weight) for same, start, weight in _SIGNS if same == tag]
    for tag, _, _ in _SIGNS
}
_BEYOND_DOUBT = 3
_BYTE_KINDS = bytes(
    ord("^" if byte > 0xA0 else "a" if bytes([byte]).isalpha() else " ") for byte in range(256)
)
_FOREIGN_END = b"^^^^ "  # hardly a word in Latin-1 or MARC-8 ends in four bytes beyond ASCII
_LONGEST_WAIT = 20_000  # records; an export may open with all its deletions
_BY_LABEL = {format.lower(): format for format in Format}


def _is_danish(fields: list[Field]) -> bool:
    """Only danMARC2 has subfields in 001-009."""
    for tag, indicators, _ in fields:
        if tag in DANISH_TAGS:
            return indicators is not None
    return False


def _weight(fields: list[Field], leader: str) -> int:
    """The sum of the signs. `iso2709_packing` and `plain_xml` rely on the first rule."""
    first = {tag: data for tag, _, data in reversed(fields)}
    if leader[6:7] in UNIMARC_AUTHORITIES:
        first.pop("245", None)
    like_unimarc = "200" in first or ("245" not in first and _UNIMARC_100.match(first.get("100", "")))
    if "008" in first and not like_unimarc:
        return _BEYOND_DOUBT
    signs = (
        weight
        for tag in first.keys() & _SIGNS_OF.keys()
        for start, weight in _SIGNS_OF[tag]
        if start.match(first[tag])
    )
    return sum(signs)


def identified(
    leader: str, fields: list[Field], format: Format | None = None, label: str = ""
) -> tuple[Record, bool]:
    """The record in the given format, its label's, or the likeliest; and whether that is in doubt."""
    plain = re.sub("[ _-]", "", label).lower() if label else ""
    label = "" if plain in _BY_LABEL else label.strip()
    format = format or _BY_LABEL.get(plain)
    if not format and (plain.startswith("danmarc") or _is_danish(fields)):
        format = Format.DANMARC2
    if format:
        return Record(format, leader, fields, label), False
    weight = _weight(fields, leader)
    format = Format.UNIMARC if weight < 0 else Format.MARC21
    return Record(format, leader, fields, label), abs(weight) < _BEYOND_DOUBT


def settled_by_file(items: Iterable[Item]) -> Iterator[Item]:
    """A record in doubt gets the format of most records before it, or else of the first plain one after."""
    plain = Counter[Format]()
    waiting: list[Item] = []

    def settled(item: Item) -> Item:
        if (
            isinstance(item, Found)
            and item.in_doubt
            and (lead := plain[Format.MARC21] - plain[Format.UNIMARC])
        ):
            item.record.format = Format.MARC21 if lead > 0 else Format.UNIMARC
        return item

    for item in items:
        if isinstance(item, Found) and not item.in_doubt:
            plain[item.record.format] += 1
            if not waiting:
                yield item
                continue
        waiting.append(item)
        if plain or len(waiting) > _LONGEST_WAIT or not isinstance(waiting[0], Found):
            yield from map(settled, waiting)
            waiting.clear()
    yield from waiting


def is_plainly_marc21(record: Record) -> bool:
    """Whether the record's own fields leave no doubt of that, whatever format it is said to have."""
    fields = record.fields
    return not _is_danish(fields) and _weight(fields, record.leader) >= _BEYOND_DOUBT


def is_danmarc3(record: Record) -> bool:
    """danMARC3 has danMARC2's structure, and so its `Format`. It has `e` in 001 *f."""
    return record.format is Format.DANMARC2 and (
        record.value("001", "f").strip() == "e" or record.label.lower() == "danmarc3"
    )


def is_mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 beyond ASCII, if perhaps with a stray byte."""
    text = data.decode(errors="replace")
    faults = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - faults > faults


def script_warnings(data: bytes) -> list[str]:
    """For bytes that are about to be read as Latin letters: whether they are more like another script's."""
    if b"\x1b" in data or _FOREIGN_END not in data.translate(_BYTE_KINDS) + b" ":
        return []
    return [
        "it is read as Latin letters, but looks like another script;"
        " name the file's character set with --encoding, as in cp1251 or gbk"
    ]


def encoding_of(data: bytes, given: str, leader: str, warnings: list[str]) -> str:
    """The given one, unless the record's bytes and its leader both say UTF-8, as in a file of two sets."""
    if data.isascii() or given.lower().startswith("utf"):
        return given
    try:
        data.decode()
    except UnicodeDecodeError:
        return given
    if leader[9:10] == "a":
        warnings.append(f"it is read as UTF-8 and not as {given}, since its leader and its bytes say so")
        return "utf-8"
    warnings.append(f"it is read as {given}, but looks like UTF-8")
    return given
