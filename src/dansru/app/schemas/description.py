"""What does a record say, in DKABM's terms? One table for the three formats."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from operator import itemgetter
from typing import NamedTuple

from dansru.app.schemas.danish_names import LANGUAGES, ROLES, UNIMARC_ROLES, material_type
from dansru.indexes import folding
from dansru.indexes.filing import without_keyword_marks
from dansru.indexes.sources import Source, holds, parse_source
from dansru.indexes.values import YEAR, bare_number
from dansru.marc.identity import agency, is_authority, number
from dansru.marc.record import Field, Format, Record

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

display = lru_cache(5000)(folding.display)  # subjects, publishers and places come again and again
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


def _reader(format: Format, source: Source, joint: str) -> _Reader:
    """Gives a field's texts for one row."""
    values = re.compile(f"\x1f[{source.codes}]([^\x1f]*)" if source.codes else "(?!)").findall

    def parts(field: Field) -> list[str]:
        found = [field.data] if field.indicators is None else values(field.data)
        return [part[source.span[0] : source.span[1]] for part in found] if source.span else found

    def joined(field: Field) -> list[str]:
        found = values(field[2])
        return [display(found[0]) if len(found) == 1 else joint.join(filter(None, map(display, found)))]

    def each(field: Field) -> Iterable[str]:
        return map(str.strip if source.tag == "856" else display, parts(field))

    def whole(field: Field) -> list[str]:
        if source.tag == "652":
            return [_class_mark(field, parts(field))]
        return [_name(format, field, parts(field), "c" in source.codes)]

    as_one = source.tag == "652" or joint == "name"
    read: _Reader = each if source.continuing is not None or source.span else whole if as_one else joined
    condition = source.condition
    return (lambda field: read(field) if holds(condition, field) else ()) if condition else read


def _by_tag(format: Format, column: int) -> dict[str, list[tuple[int, _Reader]]]:
    rows: dict[str, list[tuple[int, _Reader]]] = {}
    for place, row in enumerate(_TABLE):
        for source in map(parse_source, row[column].split()):
            rows.setdefault(source.tag, []).append((place, _reader(format, source, row[2])))
    return rows


_ROWS = {format: _by_tag(format, column) for column, format in enumerate(Format, 3)}
_NAMES = [row[:2] for row in _TABLE]
_PLAIN = [
    element not in ("dc:creator", "dc:contributor", "dc:date", "dc:language", "dc:title")
    and type not in _TYPED
    for element, type, *_ in _TABLE
]


def describe(record: Record) -> list[Statement]:
    """The record's statements in the table's order, each once."""
    statements = [Statement("ac:identifier", "", "|".join(filter(None, (number(record), agency(record)))))]
    if is_authority(record):
        return [*statements, *_headings(record)]
    record = without_keyword_marks(record)
    rows = _ROWS[record.format]
    found = [
        (place, text, field)
        for field in record.fields
        if field[0] in rows
        for place, read in rows[field[0]]
        for text in read(field)
        if text
    ]
    found.sort(key=itemgetter(0))
    codes: list[str] = []  # of languages
    previous, new = None, tuple.__new__  # twice as fast as calling the class
    for place, text, field in found:
        element, type = _NAMES[place]
        if not _PLAIN[place]:
            type, text = _adjusted(element, type, text, field, statements[-1])
            follows = previous and field is not previous and field.tag == previous.tag == "245"
            if follows and record.format is Format.DANMARC2 and statements[-1][:2] == (element, type):
                text = f"{text}. {statements.pop().text}"  # a head's title goes before its volume's
            previous = field
            if type == "dcterms:ISO639-2":
                codes.append(text)
        if text:
            statements.append(new(Statement, (element, type, text)))
    if kind := material_type(record):
        statements.append(Statement("dc:type", "dkdcplus:BibDK-Type", kind))
    statements += [Statement("dc:language", "", LANGUAGES[code]) for code in codes if code in LANGUAGES]
    if record.format is Format.DANMARC2:
        audience = "børnematerialer" if record.value("008", "o") in ("b", "s") else "voksenmaterialer"
        forms = {value for field in record.tagged("008") for value in field.values("d")}
        statements += [
            Statement("dc:subject", "dkdcplus:genre", _GENRES[form])
            for form in sorted(forms & _GENRES.keys())
        ]
        statements.append(Statement("dcterms:audience", "", audience))
    return list(dict.fromkeys(statements))


def _adjusted(element: str, type: str, text: str, field: Field, last: Statement) -> tuple[str, str]:
    """The type and text of a row that is not merely copied."""
    if element in ("dc:creator", "dc:contributor"):
        role = field.value("4").strip()
        type = f"dkdcplus:{role}" if (role := UNIMARC_ROLES.get(role, role)) in ROLES else ""
    elif element == "dc:date":
        # The coded years count, and the imprint's only where there are none.
        year = YEAR.search(text)
        text = year[0] if year and (last.element != element or field.tag == "008") else ""
    elif element == "dc:language":
        text = text if re.fullmatch("[a-z]{3}", text) else ""
        text = text if type == "dcterms:ISO639-2" else LANGUAGES.get(text, text)
    elif type in ("dkdcplus:ISBN", "dkdcplus:ISSN"):
        text = bare_number(text, type == "dkdcplus:ISBN").replace(" ", "")
        text = text.replace("-", "") if len(text) > 13 else text
    return "" if type in _TYPED and not _TYPED[type].fullmatch(text) else type, text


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
    if format is Format.MARC21:
        return display(" ".join(parts))
    if format is Format.DANMARC2 and field.value("h"):
        years = [f"({years})" for years in field.values("c") if with_years]
        return " ".join(map(display, field.values("h") + field.values("aef") + years))
    return ", ".join(filter(None, map(display, parts)))
