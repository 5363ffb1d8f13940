"""danMARC2's links: a volume takes fields from its section and head, and a name from its authority."""

from collections.abc import Callable

from dansru.marc.identity import agency, identity, qualified, without_blanks
from dansru.marc.record import Field, Format, Record

Finder = Callable[[str], Record | None]
Expand = Callable[[Record], Record]  # adds what a record's head and authorities say

_NOT_INHERITED = ("001", "002", "004", "014", "015", "017", "018")
_HEADINGS = {
    "100": "100",
    "600": "100",
    "700": "100",
    "770": "100",
    "110": "110",
    "610": "110",
    "710": "110",
    "780": "110",
    "845": "133",
    "846": "134",
}
_SEE_FROM = {"400": "900", "410": "910", "433": "945", "434": "945"}


def parent(record: Record) -> str | None:
    """The identity of the record above. A 014 with *x is a review or the like, and no such link."""
    if record.format is Format.DANMARC2:
        for field in record.tagged("014"):
            if not field.value("x") and (number := without_blanks(field.value("a"))):
                return qualified(agency(record), number)
    return None


def _link(field: Field) -> str | None:
    if field.tag not in _HEADINGS or not field.value("6") or field.values("as"):
        return None
    isil, _, number = without_blanks(field.value("6")).rpartition(")")
    return qualified(isil.rpartition("-")[2] or field.value("5").strip(), number)


def authorities(record: Record) -> list[str]:
    """The identities named by fields that hold a link and no name."""
    return (
        [link for field in record.fields if (link := _link(field))]
        if record.format is Format.DANMARC2
        else []
    )


def expanded(record: Record, bibliographic: Finder, authority: Finder) -> Record:
    """The record's own fields, then those of its section and head, with names in place of links."""
    if not parent(record) and not authorities(record):
        return record
    fields, seen, level = list(record.fields), {identity(record)}, record
    while (above := parent(level)) and above not in seen and (found := bibliographic(above)):
        seen.add(above)
        fields += [field for field in found.fields if field.tag not in _NOT_INHERITED]
        level = found
    named = []
    for field in fields:
        source = authority(link) if (link := _link(field)) else None
        if source and (heading := source.tagged(_HEADINGS[field.tag])):
            named.append(field._replace(data=heading[0].data + field.data))
            named += [
                Field(_SEE_FROM[f.tag], "00", f"{f.data}\x1fz{field.tag}") for f in source.tagged(*_SEE_FROM)
            ]
        else:
            named.append(field)
    return Record(record.format, record.leader, named, record.label)
