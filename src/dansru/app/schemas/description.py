"""What does a record say, in DKABM's terms? One table for the three formats."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from dansru.indexes.folding import display
from dansru.indexes.material import material_codes, material_names
from dansru.indexes.sources import Source, holds, parse_source
from dansru.indexes.values import YEAR, bare_number
from dansru.marc.identity import agency, number
from dansru.marc.record import Field, Format, Record

# Element, xsi:type, what joins subfields; then the sources in danMARC2, MARC 21 and UNIMARC, written as
# in the index table: `+` gives a value for each subfield. The joint "name" puts a danMARC2 forename first.
_TABLE = (
    ("dc:title", "", " ", "245:ab", "245:anp", "200:a+"),
    ("dc:title", "dkdcplus:full", " : ", "245:abcgnouy", "245:abnp", "200:aehi"),
    ("dc:title", "dkdcplus:series", " ; ", "440:av 840:av", "440:av 490:av", "225:av"),
    ("dcterms:alternative", "", " ", "745:a 239:t 240:a", "130:a 240:a 246:ab", "510:a 517:a"),
    ("dc:creator", "", "name", "100:ahef 110:asc", "100:abcdq 110:abcdn 111:acdn", "700:abdf 710:abdef"),
    ("dc:subject", "dkdcplus:DK5", ":", "652:mov", "", ""),
    ("dc:subject", "dkdcplus:DBCF", "", "666:ft+", "", ""),
    ("dc:subject", "dkdcplus:DBCS", "", "666:sr+", "", ""),
    ("dc:subject", "dkdcplus:DBCM", "", "666:mn+", "", ""),
    ("dc:subject", "dkdcplus:DBCO", "", "666:o+", "", ""),
    ("dc:subject", "dkdcplus:DBCN", "", "666:u+", "", ""),
    ("dc:subject", "", "name", "600:ahef 610:asc", "600:abcdqt 610:abt 611:acdn", "600:abdf 601:ab"),
    (
        "dc:subject", "", " -- ",
        "630:afs+ 631:afs+ 650:avxyz 660:avxyz", "630:avxyz 650:avxyz 653:a+", "606:ajxyz 610:a+",
    ),
    ("dcterms:abstract", "", " ", "504:a", "520:ab", "330:a"),
    (
        "dc:description", "", " ",
        "505:a 509:a 512:aitedb 526:aitedb 530:aitedb 559:a", "500:a 505:agrt", "300:a 327:a",
    ),
    ("dcterms:audience", "", " ", "517:a", "521:a", "333:a"),
    ("dkdcplus:version", "", " ", "250:a", "250:a", "205:a"),
    ("dc:publisher", "", "", "260:b+ 264:b+", "260:b+ 264:b+?ind2=1", "210:c+ 214:c+"),
    (
        "dc:contributor", "", "name",
        "700:ahef 710:asc 720:ahko", "700:abcdq 710:abcdn 711:acdn 720:a", "701:abdf 702:abdf 711:ab 712:ab",
    ),
    ("dc:date", "", "", "008:a 260:c+ 264:c+", "008/07-10 260:c+ 264:c+", "100:a/09-12 210:d+ 214:d+"),
    ("dc:format", "", ", ", "300:nbde", "300:b 856:q", "215:c"),
    ("dcterms:extent", "", ", ", "300:al", "300:a", "215:a"),
    ("dc:identifier", "dkdcplus:ISBN", "", "021:ae+", "020:a", "010:a"),
    ("dc:identifier", "dkdcplus:ISSN", "", "022:a", "022:a", "011:a"),
    ("dc:identifier", "dcterms:URI", "", "856:u+", "856:u+", "856:u+"),
    ("dc:source", "", " ", "241:a", "765:t", "454:t"),
    ("dc:language", "dcterms:ISO639-2", "", "008:l 041:ap+", "008/35-37 041:a+", "101:a+"),
    ("dcterms:hasPart", "", " ", "795:a", "774:t", "464:t"),
    ("dcterms:isPartOf", "", ", ", "557:av 558:a", "773:tg", "461:tv 463:tv"),
    ("dcterms:spatial", "", " -- ", "633:a+ 666:eql+", "651:avxyz", "607:ajxyz"),
    ("dcterms:temporal", "", "", "634:a+ 666:ip+", "648:a", ""),
    ("dc:rights", "", " ", "518:a", "506:a 540:a", "371:a"),
)  # fmt: skip

# A value that DKABM's schema would refuse under its type is given without the type.
_TYPED = {
    "dkdcplus:ISBN": re.compile("([0-9]{9}|[-0-9]{12})[0-9Xx]"),
    "dkdcplus:ISSN": re.compile("[0-9]{4}-[0-9]{3}[0-9X]"),
    "dcterms:URI": re.compile(
        r"[a-z]+://[A-Za-z0-9.-]+(:[0-9]{1,4})?([/?]([\w./?=&~+,:;@()-]|%[0-9A-Fa-f]{2})*)?"
    ),
}


class Statement(NamedTuple):
    element: str
    type: str
    text: str


def _by_tag(column: int) -> dict[str, list[tuple[int, Source]]]:
    rows: dict[str, list[tuple[int, Source]]] = {}
    for place, row in enumerate(_TABLE):
        for source in map(parse_source, row[column].split()):
            rows.setdefault(source.tag, []).append((place, source))
    return rows


_ROWS = {Format.DANMARC2: _by_tag(3), Format.MARC21: _by_tag(4), Format.UNIMARC: _by_tag(5)}


def describe(record: Record) -> list[Statement]:
    """The record's statements in the table's order, each once."""
    rows, found = _ROWS[record.format], []
    for field in record.fields:
        for place, source in rows.get(field.tag, ()):
            if not source.condition or holds(source.condition, field):
                found += [(place, text) for text in _texts(record.format, field, source, _TABLE[place][2])]
    statements = [Statement("ac:identifier", "", "|".join(filter(None, (number(record), agency(record)))))]
    for place, text in sorted(found, key=lambda pair: pair[0]):
        element, type, *_ = _TABLE[place]
        if element == "dc:date":
            year = YEAR.search(text)
            text = year[0] if year and statements[-1].element != element else ""
        elif element == "dc:language":
            text = text if re.fullmatch("[a-z]{3}", text) else ""
        elif type in ("dkdcplus:ISBN", "dkdcplus:ISSN"):
            text = bare_number(text, type == "dkdcplus:ISBN").replace(" ", "")
            text = text.replace("-", "") if len(text) > 13 else text
        elif (
            element == "dc:title"
            and statements[-1][:2] == (element, type)
            and record.format is Format.DANMARC2
            and "series" not in type
        ):
            text = f"{text}. {statements.pop().text}"  # a head's title goes before its volume's
        if text:
            statements.append(
                Statement(element, "" if type in _TYPED and not _TYPED[type].fullmatch(text) else type, text)
            )
    for name in material_names(record, material_codes(record))[:1]:
        statements.append(Statement("dc:type", "dkdcplus:BibDK-Type", name.capitalize()))
    return list(dict.fromkeys(statements))


def _texts(format: Format, field: Field, source: Source, joint: str) -> Iterator[str]:
    parts = [field.data] if field.indicators is None else field.values(source.codes)
    if source.span:
        parts = [part[source.span[0] : source.span[1]] for part in parts]
    if source.continuing is not None:
        yield from (part.strip() if field.tag == "856" else display(part) for part in parts)
    elif joint != "name":
        yield joint.join(filter(None, map(display, parts)))
    elif format is Format.MARC21:
        yield display(" ".join(parts))
    elif format is Format.DANMARC2 and field.value("h"):
        yield " ".join(map(display, field.values("h") + field.values("aef")))
    else:
        yield ", ".join(filter(None, map(display, parts)))
