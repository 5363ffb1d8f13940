"""The ISO 2709 writer: danMARC2 by the danZIG rules, and the other formats in UTF-8."""

import re
from itertools import accumulate

from dansru.marc.charsets import danmarc
from dansru.marc.forms.packing import marc21_fields, unpack
from dansru.marc.record import CODE_BRACKET, Format, MarcError, Record

_LONGEST_FIELD, _LONGEST_RECORD = 9_999, 99_999
_UNFIT = re.compile("[^ -~]")
_UNFIT_DANISH = re.compile("[^ -~]|[@*^_`]")  # which the repertoire writes as escapes
_FOUR, _FIVE = ([digits % number for number in range(_LONGEST_FIELD)] for digits in (b"%04d", b"%05d"))


def danmarc2_leader(record: Record) -> str:
    """The leader that 004, 008 and 009 imply."""
    status, level, category, general, fullness = (
        record.value(tag, code).strip()[:1]
        for tag, code in (("004", "r"), ("004", "a"), ("008", "t"), ("009", "a"), ("008", "v"))
    )
    kind = "a" if category == "a" or level == "i" else category if category in ("p", "h") else "m"
    fullness = fullness if fullness and fullness in "0134789" else " "
    return f"00000{status or 'n'}{general or ' '}{kind}{level or ' '} 2200000{fullness}  450 "


def _two_indicators(tag: str, given: str, danish: bool, losses: list[str]) -> str:
    """The leader has one count for all fields, and all three formats ask for two, of one byte each."""
    usual, unfit = ("0", _UNFIT_DANISH) if danish else (" ", _UNFIT)
    two = unfit.sub(usual, given[:2]).ljust(2, usual)
    if len(given) > 2:
        losses.append(f"indicators after the second are dropped ({given[2:]!r})")
    if two != given[:2]:
        losses.append(f"field {tag} has the indicators {given[:2]!r}, written as {two!r}")
    return two


def iso2709(record: Record, all_in_utf8: bool = False, losses: list[str] | None = None) -> bytes:
    """Repairs are described in `losses`, if that is given."""
    losses = [] if losses is None else losses
    danish = record.format is Format.DANMARC2
    directory, bodies, start = [], [], 0
    for tag, indicators, data in record.fields:
        if not (len(tag) == 3 and tag.isascii() and tag.isprintable()) or re.search(
            f"[\x1d\x1e{CODE_BRACKET}]", data
        ):
            raise MarcError(
                f"field {tag} has a tag, subfield code or control character that ISO 2709 cannot hold"
            )
        if (indicators is None) != (tag < "010") and not (danish and indicators is not None):
            raise MarcError(f"ISO 2709 tells a control field by its tag, and would misread {tag}")
        text = data if indicators is None else _two_indicators(tag, indicators, danish, losses) + data
        try:
            body = (danmarc.encode(text) if danish and not all_in_utf8 else text.encode()) + b"\x1e"
        except (MarcError, UnicodeError) as error:
            raise MarcError(f"field {tag}: {error}") from None
        if len(body) > _LONGEST_FIELD:
            raise MarcError(f"field {tag} has {len(body):,} bytes, and ISO 2709 allows {_LONGEST_FIELD:,}")
        directory.append(f"{tag}{len(body):04}{start:05}")
        bodies.append(body)
        start += len(body)
    base = 25 + 12 * len(bodies)
    if base + start + 1 > _LONGEST_RECORD:
        raise MarcError(f"it has {base + start + 1:,} bytes, and ISO 2709 allows {_LONGEST_RECORD:,}")
    leader = re.sub("[^ -~]", " ", danmarc2_leader(record) if danish else record.leader.ljust(24))
    coding, end = ("a", "4500") if record.format is Format.MARC21 else (leader[9], "450 ")
    leader = f"{base + start + 1:05}{leader[5:9]}{coding}22{base:05}{leader[17:20]}{end}"
    head = f"{leader}{''.join(directory)}\x1e"
    return b"".join([head.encode(), *bodies, b"\x1d"])


def packed_iso2709(packed: bytes, all_in_utf8: bool = False) -> bytes:
    """What `iso2709` gives for the unpacked record; for an ordinary one in MARC 21, many times faster."""
    fields = marc21_fields(packed) if len(packed) < _LONGEST_FIELD else None
    if fields is None:
        return iso2709(unpack(packed), all_in_utf8)
    tags, bodies = fields
    sizes = [len(body) + 1 for body in bodies]
    entries = tags * 3
    entries[::3], entries[1::3] = tags, map(_FOUR.__getitem__, sizes)
    entries[2::3] = map(_FIVE.__getitem__, accumulate(sizes[:-1], initial=0))
    directory = b"".join(entries)
    body = b"\x1e".join([directory, *bodies, b"\x1d"])
    return b"%05d%sa22%05d%s4500%s" % (24 + len(body), packed[6:10], 25 + len(directory), packed[18:21], body)
