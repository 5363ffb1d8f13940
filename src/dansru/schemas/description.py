"""A record's description in DKABM's terms, by one table for the three formats."""

import re
from collections.abc import Callable, Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from dansru.indexes.table.notation import Source, holds, parse_source
from dansru.indexes.text.filing import without_keyword_marks
from dansru.indexes.text.folding import display
from dansru.indexes.text.values import YEAR, bare_number
from dansru.marc.forms.packing import packed_format, unpack, unpack_some
from dansru.marc.identity import agency, has_number, is_authority, number
from dansru.marc.linking import Expand
from dansru.marc.record import Field, Format, Record
from dansru.schemas.danish_names import LANGUAGES, ROLES, UNIMARC_ROLES, material_type

# Element, xsi:type, what joins subfields; then the sources in danMARC2, MARC 21 and UNIMARC, written as
# in the index table: `+` gives a value for each subfield. The joint "name" puts a danMARC2 forename first.
_TABLE = (
    ("dc:title", "", " ", "245:a+ 239:t", "245:anp", "200:a+"),
    ("dc:title", "dkdcplus:full", " : ", "245:abcgnouyæø 239:tø", "245:abnp", "200:aehi"),
    ("dc:title", "dkdcplus:series", " ; ", "440:acnoæøv 840:anoæøv", "440:av 490:av", "225:av"),
    ("dcterms:alternative", "", " ", "745:a 240:a", "130:a 240:a 246:ab", "510:a 517:a"),
    (
        "dc:creator", "", "name",
        "100:ahefc 110:asceikj 239:ahefc", "100:abcdq 110:abcdn 111:acdn", "700:abdf 710:abdef",
    ),
    ("dc:subject", "dkdcplus:DK5", " ", "652:movahecb", "", ""),
    ("dc:subject", "dkdcplus:DBCF", "", "666:ft+", "", ""),
    ("dc:subject", "dkdcplus:DBCS", "", "666:sr+", "", ""),
    ("dc:subject", "dkdcplus:DBCM", "", "666:mn+", "", ""),
    ("dc:subject", "dkdcplus:DBCO", "", "666:o+", "", ""),
    ("dc:subject", "dkdcplus:DBCN", "", "666:u+", "", ""),
    ("dc:subject", "", "name", "600:ahefc 610:asce", "600:abcdqt 610:abt 611:acdn", "600:abdf 601:ab"),
    (
        "dc:subject", "", " -- ",
        "630:afs+ 631:afs+ 645:ac 650:avxyz 660:avxyz",
        "630:avxyz 650:avxyz 653:a+", "606:ajxyz 610:a+",
    ),
    ("dcterms:abstract", "", " ", "504:a", "520:ab", "330:a"),
    (
        "dc:description", "", " ",
        "505:a 509:a 512:aitedb 526:aitedb 530:aitedb 559:a",
        "500:a 505:agrt", "300:a 327:a",
    ),
    ("dc:description", "", ", ", "", "530:abcd 533:abcdn", ""),
    ("dcterms:audience", "", " ", "517:a", "521:a", "333:a"),
    ("dkdcplus:version", "", " ", "250:a", "250:a", "205:a"),
    ("dc:publisher", "", "", "260:b+ 264:b+", "260:b+ 264:b+?ind2=1", "210:c+ 214:c+"),
    (
        "dc:contributor", "", "name",
        "700:ahefc 710:asceikj 720:ahko 770:ahefc 780:asce",
        "700:abcdq 710:abcdn 711:acdn 720:a", "701:abdf 702:abdf 711:ab 712:ab",
    ),
    ("dc:date", "", "", "008:a 008:z 260:c+ 264:c+", "008/07-10 260:c+ 264:c+", "100:a/09-12 210:d+ 214:d+"),
    ("dc:format", "", ", ", "300:nbde", "300:b 856:q", "215:c"),
    ("dcterms:extent", "", ", ", "300:al", "300:a", "215:a"),
    ("dc:identifier", "dkdcplus:ISBN", "", "021:ae+", "020:a", "010:a"),
    ("dc:identifier", "dkdcplus:ISSN", "", "022:a", "022:al+", "011:a"),
    ("dc:identifier", "dcterms:URI", "", "856:u+", "856:u+", "856:u+"),
    ("dc:source", "", " ", "241:a", "765:t", "454:t"),
    ("dc:language", "dcterms:ISO639-2", "", "008:l 041:ap+", "008/35-37 041:a+", "101:a+"),
    ("dc:language", "dkdcplus:spoken", "", "041:s+", "", ""),
    ("dc:language", "dkdcplus:subtitles", "", "041:u+", "041:j+", "101:j+"),
    ("dcterms:hasPart", "", " ", "795:a", "774:t", "464:t"),
    ("dcterms:isPartOf", "", ", ", "557:av 558:a", "773:tg", "461:tv 463:tv"),
    ("dcterms:isPartOf", "dkdcplus:ISSN", "", "557:z", "773:x", "461:x"),
    ("dcterms:spatial", "", " -- ", "633:a+ 666:eql+", "651:avxyz", "607:ajxyz"),
    ("dcterms:spatial", "", ", ", "", "751:ag", ""),
    ("dcterms:temporal", "", "", "634:a+ 666:ip+", "648:a", ""),
    ("dc:rights", "", " ", "518:a", "506:a 540:a", "371:a"),
)  # fmt: skip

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

    as_one = source.tag == "652" or joint == "name"
    read = position if source.span else each if source.continuing is not None else whole if as_one else joined
    condition = source.condition
    return (lambda field: read(field) if holds(condition, field) else ()) if condition else read


def _by_tag(format: Format, column: int) -> dict[str, list[tuple[int, _Reader]]]:
    rows: dict[str, list[tuple[int, _Reader]]] = {}
    for place, row in enumerate(_TABLE):
        for source in map(parse_source, row[column].split()):
            rows.setdefault(source.tag, []).append((place, _reader(format, source, row[2])))
    return rows


def _with_role(type: str, text: str, field: Field) -> tuple[str, str]:
    role = field.value("4").strip() if "\x1f4" in field[2] else ""
    return f"dkdcplus:{role}" if (role := UNIMARC_ROLES.get(role, role)) in ROLES else "", text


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
    (element, type, _identifier if type in _TYPED else _ADJUSTED.get(element)) for element, type, *_ in _TABLE
]
_ROWS = {format: _by_tag(format, column) for column, format in enumerate(Format, 3)}
_TAGS = {format: " ".join(["001", "003", *rows]) for format, rows in _ROWS.items()}
_DANMARC2, _MARC21 = Format.DANMARC2, Format.MARC21  # an enum is slow to give its members


def describe_packed(packed: bytes, expand: Expand) -> list[Statement]:
    if packed_format(packed) is not _DANMARC2:
        record = unpack_some(packed, _TAGS)
        if has_number(record) and not is_authority(record):
            return describe(expand(record))
    return describe(expand(unpack(packed)))


def describe(record: Record) -> list[Statement]:
    """The record's statements in the table's order, each once."""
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
    languages = []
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
        statements.append(_new(Statement, (element, type, text)))
    if kind := material_type(record):
        statements.append(_new(Statement, ("dc:type", "dkdcplus:BibDK-Type", kind)))
    return list(dict.fromkeys([*statements, *languages, *(_danish_codes(record) if danish else ())]))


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
        parts = [display(text) for code, text in field.subfields if code.islower() and code not in "wå"]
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
    return ", ".join(filter(None, map(display, parts)))
