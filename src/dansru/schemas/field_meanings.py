"""What the three formats' fields mean, where that takes more than a tag and a subfield code."""

import re

from dansru.marc.record import Field, Format

PUBLICATION = "1"
_UNIMARC_FUNCTIONS = {"0": PUBLICATION, "1": "0"}  # 2 to 4 are as in MARC 21
_AUTHOR = re.compile("\x1f(?:[ej](?:joint )?author|4(?:\\S*/relators/)?aut)[ .,]*(?:\x1f|$)")
PRIVATE_NOTES = ("541", "542", "561", "583")

# A subfield of a field embedded in a UNIMARC link, and the link's own subfield for the same thing.
_EMBEDDED = {
    "010": {"a": "y"},
    "011": {"a": "x"},
    "200": {"a": "t", "e": "o", "f": "f", "h": "h", "i": "i", "v": "v"},
    "205": {"a": "e"},
    "210": {"a": "c", "c": "n", "d": "d"},
    "215": {"a": "p"},
    "225": {"a": "t", "v": "v", "x": "x"},
    "500": {"a": "t", "h": "h", "i": "i", "v": "v"},
    "530": {"a": "t", "v": "v"},
    **{tag: {"a": "a", "b": "a"} for tag in ("700", "710", "720")},
}


def imprint_function(format: Format, field: Field) -> str:
    """Of a 264 or UNIMARC 214: 0 production, 1 publication, 2 distribution, 3 manufacture, 4 copyright."""
    code = field.value("f").strip() if format is Format.DANMARC2 else (field.indicators or "")[1:2]
    code = _UNIMARC_FUNCTIONS.get(code, code) if format is Format.UNIMARC else code
    return code if code in ("0", "2", "3", "4") else PUBLICATION


def is_coauthor(field: Field) -> bool:
    """Whether a MARC 21 added entry names an author of this work, and not of another."""
    return bool(_AUTHOR.search(field.data)) and "\x1ft" not in field.data


def is_private(field: Field) -> bool:
    """Whether a MARC 21 note is marked as not for the public."""
    return field.tag in PRIVATE_NOTES and (field.indicators or "").startswith("0")


def plain_link(field: Field) -> Field:
    """A UNIMARC 4XX with standard subfields in place of embedded fields, and its title in $t."""
    if "\x1f1" not in field.data:
        return _titled(field)
    subfields, embedded = [], None
    for code, value in field.subfields:
        if code == "1" and value.startswith("001"):
            subfields.append(("0", value[3:]))
        elif code == "1":
            embedded = _EMBEDDED.get(value[:3], {}) if value.strip() else None
        elif own := code if embedded is None else embedded.get(code):
            subfields.append((own, value))
    return _titled(Field.of(field.tag, field.indicators or "  ", subfields))


def _titled(link: Field) -> Field:
    """$a is for an author, but many catalogues put the title there."""
    return (
        link
        if "\x1ft" in link.data
        else Field(link.tag, link.indicators, link.data.replace("\x1fa", "\x1ft"))
    )
