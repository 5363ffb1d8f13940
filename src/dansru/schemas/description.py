"""A record's description in DKABM's terms, by the table in `description_table.py`."""

import re
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from dansru.indexes.table.notation import Source, holds, parse_source
from dansru.indexes.text.filing import without_keyword_marks
from dansru.indexes.text.folding import display
from dansru.indexes.text.values import bare_number
from dansru.indexes.text.years import YEAR
from dansru.marc.forms.packing import packed_format, unpack, unpack_some
from dansru.marc.identity import agency, has_number, is_authority, number
from dansru.marc.linking import Expand
from dansru.marc.record import Field, Format, Record
from dansru.schemas.danish_names import LANGUAGES, ROLES, material_type
from dansru.schemas.description_table import DCMI_TYPES, KIND, SUBDIVISIONS, TABLE
from dansru.schemas.field_meanings import (
    PRIVATE_NOTES,
    PUBLICATION,
    imprint_function,
    is_coauthor,
    is_private,
    plain_link,
)
from dansru.schemas.relators import FROM_UNIMARC

_LANGUAGE, _LANGUAGE_CODE = re.compile("[a-z]{3}"), "dcterms:ISO639-2"
_GENRES = {"x": "fiktion", "y": "nonfiktion"}  # by 008 *d

# A value that DKABM's schema would refuse under its type is given without the type.
_TYPED = {
    "dkdcplus:ISBN": re.compile("([0-9]{9}|[-0-9]{12})[0-9Xx]"),
    "dkdcplus:ISSN": re.compile("[0-9]{4}-[0-9]{3}[0-9X]"),
    "dcterms:URI": re.compile(
        r"[a-z]+://[A-Za-z0-9.-]+(:[0-9]{1,4})?([/?](?:[\w./?=&~+,:;@()-]++|%[0-9A-Fa-f]{2})*)?"
    ),
}


class Statement(NamedTuple):
    element: str
    type: str
    text: str


_Reader = Callable[[Field], Iterable[str]]
_new = tuple.__new__  # twice as fast as calling the class


def _reader(format: Format, source: Source, joint: str) -> _Reader:
    """Gives a field's texts for one row."""
    values = re.compile(f"\x1f[{source.codes}]([^\x1f]*+)" if source.codes else "(?!)").findall
    span, shown = slice(*source.span or (None,)), str.strip if source.tag == "856" else display

    def parts(field: Field) -> list[str]:
        found = [field[2]] if field[1] is None else values(field[2])
        return [part[span] for part in found] if source.span else found

    def joined(field: Field) -> Iterable[str]:
        found = values(field[2])
        return map(display, found) if len(found) < 2 else (joint.join(filter(None, map(display, found))),)

    def each(field: Field) -> Iterable[str]:
        return map(shown, parts(field))

    def position(field: Field) -> Iterable[str]:
        return (display(field[2][span]),) if field[1] is None else each(field)

    def whole(field: Field) -> Iterable[str]:
        if source.tag == "652":
            return (_class_mark(field, parts(field)),)
        return (_name(format, field, parts(field), "c" in source.codes),)

    def subdivided(field: Field) -> Iterable[str]:
        heading = _name(format, field, values(field[2]), True)
        return (" -- ".join(filter(None, (heading, *map(display, subdivisions(field[2]))))),)

    if joint == "name" and source.tag.startswith("6") and format in SUBDIVISIONS:
        subdivisions = re.compile(f"\x1f[{SUBDIVISIONS[format]}]([^\x1f]*+)").findall
        return subdivided
    as_one = source.tag == "652" or joint == "name"
    return position if source.span else each if source.continuing is not None else whole if as_one else joined


def _guarded(format: Format, element: str, source: Source, read: _Reader) -> _Reader:
    """Reads only those fields that mean what the row is for."""
    tag, condition = source.tag, source.condition
    if element == "dc:publisher" and tag in ("264", "214"):
        return lambda field: read(field) if imprint_function(format, field) == PUBLICATION else ()
    if format is Format.MARC21 and tag in ("700", "710", "711"):
        is_creator = element == "dc:creator"
        return lambda field: read(field) if is_coauthor(field) == is_creator else ()
    if format is Format.MARC21 and tag in PRIVATE_NOTES:
        return lambda field: () if is_private(field) else read(field)
    if format is Format.UNIMARC and tag.startswith("4"):
        return lambda field: read(plain_link(field))
    return (lambda field: read(field) if holds(condition, field) else ()) if condition else read


def _by_tag(format: Format, column: int) -> dict[str, list[tuple[int, _Reader]]]:
    rows: dict[str, list[tuple[int, _Reader]]] = {}
    for place, row in enumerate(TABLE):
        for source in map(parse_source, row[column].split()):
            read = _guarded(format, row[0], source, _reader(format, source, row[2]))
            rows.setdefault(source.tag, []).append((place, read))
    return rows


def _with_role(type: str, text: str, field: Field) -> tuple[str, str]:
    role = field.value("4").strip() if "\x1f4" in field[2] else ""
    return f"dkdcplus:{role}" if (role := FROM_UNIMARC.get(role, role)) in ROLES else "", text


def _year(type: str, text: str, field: Field) -> tuple[str, str]:
    return type, year[0] if (year := YEAR.search(text)) else ""


def _language(type: str, text: str, field: Field) -> tuple[str, str]:
    text = text if _LANGUAGE.fullmatch(text) else ""
    return type, text if type == _LANGUAGE_CODE else LANGUAGES.get(text, text)


def _identifier(type: str, text: str, field: Field) -> tuple[str, str]:
    if type != "dcterms:URI" and not text.isdigit():
        text = bare_number(text, type == "dkdcplus:ISBN").replace(" ", "")
        text = text.replace("-", "") if len(text) > 13 else text
    return type if _TYPED[type].fullmatch(text) else "", text


# What gives the type and text of a row that is not merely copied.
_ADJUSTED = {
    "dc:creator": _with_role,
    "dc:contributor": _with_role,
    "dc:date": _year,
    "dc:language": _language,
}
_ELEMENTS = [
    (element, type, _identifier if type in _TYPED else _ADJUSTED.get(element)) for element, type, *_ in TABLE
]
_ROWS = {format: _by_tag(format, column) for column, format in enumerate(Format, 3)}
_TAGS = {format: " ".join(["001", "003", *rows]) for format, rows in _ROWS.items()}
_DANMARC2, _MARC21 = Format.DANMARC2, Format.MARC21  # an enum is slow to give its members


def describe_packed(packed: bytes, expand: Expand) -> list[Statement]:
    if packed_format(packed) is not _DANMARC2:
        record = unpack_some(packed, _TAGS)
        if has_number(record) and not is_authority(record) and _general_type(record) != "Software":
            return describe(expand(record))
    return describe(expand(unpack(packed)))


def describe(record: Record) -> list[Statement]:
    """The record's statements in the table's order, each once. Those of `KIND` come last."""
    identifier = f"{number(record)}|{own}" if (own := agency(record)) else number(record)
    statements = [_new(Statement, ("ac:identifier", "", identifier))]
    if is_authority(record):
        return [*statements, *_headings(record)]
    danish, rows = record.format is _DANMARC2, _ROWS[record.format]
    found = [
        (place, text, field)
        for field in (without_keyword_marks(record) if danish else record).fields
        for place, read in rows.get(field[0], ())
        for text in read(field)
        if text
    ]
    found.sort(key=itemgetter(0))
    languages, kinds = [], []
    previous: Field | None = None
    for place, text, field in found:
        element, type, adjusted = _ELEMENTS[place]
        if adjusted:
            if element == "dc:date" == statements[-1][0] and field[0] != "008":
                continue  # the coded years count, and the imprint's only where there are none
            type, text = adjusted(type, text, field)
            if not text:
                continue
            if type == _LANGUAGE_CODE and text in LANGUAGES:
                languages.append(_new(Statement, (element, "", LANGUAGES[text])))
        elif danish and element == "dc:title":
            follows = previous is not None and field is not previous and field.tag == previous.tag == "245"
            if follows and statements[-1][:2] == (element, type):
                text = f"{text}. {statements.pop().text}"  # a head's title goes before its volume's
            previous = field
        elif element is KIND:
            kinds.append(_new(Statement, (element, type, text)))
            continue
        statements.append(_new(Statement, (element, type, text)))
    if kind := material_type(record):
        statements.append(_new(Statement, ("dc:type", "dkdcplus:BibDK-Type", kind)))
    if danish:
        return list(dict.fromkeys([*statements, *languages, *_danish_codes(record)]))
    general = _new(Statement, (KIND, "", _general_type(record)))
    return list(dict.fromkeys([*statements, *languages, general, *kinds]))


def _general_type(record: Record) -> str:
    """By the leader; but a computer file is a text if its coded data or its content type says so."""
    if (type := DCMI_TYPES[record.format].get(record.leader[6:7], "Text")) != "Software":
        return type
    coded = record.control("008")[26:27] if record.format is _MARC21 else record.value("135", "a")[:1]
    return "Text" if coded == "d" or record.value("336", "a") == "text" else type


def _danish_codes(record: Record) -> Iterator[Statement]:
    forms = {value for field in record.tagged("008") for value in field.values("d")}
    for form in sorted(forms & _GENRES.keys()):
        yield Statement("dc:subject", "dkdcplus:genre", _GENRES[form])
    for_children = record.value("008", "o") in ("b", "s")
    yield Statement("dcterms:audience", "", "børnematerialer" if for_children else "voksenmaterialer")


def _headings(record: Record) -> Iterator[Statement]:
    """An authority record's heading, and its see-from forms."""
    elements = {"2" if record.format is Format.UNIMARC else "1": "dc:title", "4": "dcterms:alternative"}
    for field in record.fields:
        parts = [
            display(text).lstrip(", ")
            for code, text in field.subfields
            if code.islower() and code not in "wå"
        ]
        if field.tag[:1] in elements and (text := ", ".join(filter(None, parts))):
            yield Statement(elements[field.tag[0]], "", text)


def _class_mark(field: Field, parts: list[str]) -> str:
    mark = re.sub(r"^(\S+) ", r"\1:" if field.value("v") else r"\1 ", " ".join(map(display, parts)))
    return mark if field.values("mo") else ""


def _name(format: Format, field: Field, parts: list[str], with_years: bool) -> str:
    if format is _MARC21:
        return display(" ".join(parts))
    if format is Format.DANMARC2 and field.value("h"):
        years = [f"({years})" for years in field.values("c") if with_years]
        return " ".join(map(display, field.values("h") + field.values("aef") + years))
    return ", ".join(filter(None, (display(part).lstrip(", ") for part in parts)))
