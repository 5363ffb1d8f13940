"""Detection of a record's MARC format, and of UTF-8."""

import re

from dansru.marc.record import Field, Format

DANISH_TAGS = ("001", "004", "008", "009")
_UNIMARC_100 = re.compile("\x1fa[0-9 |-]{8}[a-z |][^\x1f]{8}")


def detect_format(fields: list[Field]) -> Format:
    """Only danMARC2 has subfields in 001-009; only UNIMARC has a title in 200, or coded data in 100."""
    for tag, indicators, _ in fields:
        if tag in DANISH_TAGS:
            if indicators is not None:
                return Format.DANMARC2
            break
    has_008 = False  # which some systems add to UNIMARC too
    for tag, _, data in fields:
        if tag == "245":
            break
        if (tag == "200" and not has_008) or (tag == "100" and _UNIMARC_100.match(data)):
            return Format.UNIMARC
        has_008 |= tag == "008"
    return Format.MARC21


def is_mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 beyond ASCII, if perhaps with a stray byte."""
    text = data.decode(errors="replace")
    faults = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - faults > faults
