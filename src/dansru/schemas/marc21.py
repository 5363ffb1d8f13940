"""Conversion of danMARC2 and UNIMARC to MARC 21."""

import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from dansru.indexes.text.filing import filed, without_keyword_marks
from dansru.indexes.text.folding import unmarked
from dansru.marc.identity import agency, is_deletion, number
from dansru.marc.linking import parent
from dansru.marc.record import Field, Format, Record
from dansru.schemas import marc21_tables, relators
from dansru.schemas.field_meanings import imprint_function, plain_link

_JOINTS = {",": ", ", ";": " ; ", ":": " : ", "=": " = ", ".": ". "}
_COUNTRIES = dict(re.findall(r"(\w+)=(\w+)", marc21_tables.COUNTRIES))
_TYPE_OF_RECORD = {  # leader/06, from 009 *a and from UNIMARC's leader/06
    Format.DANMARC2: dict(zip("bcdefgmnrstuv", "tcdefkggijmro", strict=True)),
    Format.UNIMARC: dict(zip("bcdefgijklmr", "tcdefgijkmor", strict=True)),
}
_TYPE_OF_DATE = {  # 008/06, from 008 *u and from UNIMARC's 100 $a/08
    Format.DANMARC2: {"r": "r", "o": "m", "c": "c", "d": "d"},
    Format.UNIMARC: {"a": "c", "b": "d", "c": "u", "e": "r", "f": "q", "g": "m", "h": "t", "j": "e"},
}
_ONCE = {"100": "700", "110": "710", "240": "730", "245": "740"}  # where a second one goes
_FROM_HEAD = {"260": "abfgc", "264": "fabc", "300": "nalbcd"}  # and the order of their subfields
_NAMES = ("100", "110", "600", "610", "700", "710", "720")
_NEED_HEADING = (*_NAMES, "830")


class _Row(NamedTuple):
    tag: str
    indicators: str
    each: bool
    moves: dict[str, tuple[str, str]]
    constants: list[tuple[str, str]]


def _rows(table: str) -> dict[str, list[_Row]]:
    rows: dict[str, list[_Row]] = {}
    for line in table.strip().splitlines():
        source, tag, indicators, *rest = line.split()
        moves = {move[0]: (move[2], _JOINTS.get(move[3:], "")) for move in rest if move[1:2] == ">"}
        constants = [(move[0], move[2:]) for move in rest if move[1:2] == "="]
        rows.setdefault(source, []).append(
            _Row(tag, indicators.replace("_", " "), "*" in rest, moves, constants)
        )
    return rows


_ROWS = {Format.DANMARC2: _rows(marc21_tables.DANMARC2), Format.UNIMARC: _rows(marc21_tables.UNIMARC)}


def to_marc21(record: Record) -> Record:
    """Give it a volume with its head's fields, and the title is the whole work's."""
    if record.format is Format.MARC21:
        return record
    fields: list[Field] = []
    taken = set()
    for source in _merged(without_keyword_marks(record)):
        for field in _converted(record.format, source):
            slot = "100" if field.tag == "110" else field.tag
            if slot in taken and field.tag in _ONCE:
                field = Field(_ONCE[field.tag], field.indicators if slot == "100" else "0 ", field.data)
            taken.add(slot)
            fields.append(field)
    for place, field in enumerate(fields):
        if field.tag == "245" and "100" in taken:
            fields[place] = field._replace(indicators=f"1{(field.indicators or '00')[1]}")
        elif field.tag == "240" and "100" not in taken:
            fields[place] = Field("130", "0 ", field.data)
    leader, control = _coded(record)
    return Record(
        Format.MARC21, leader, sorted(dict.fromkeys([*control, *fields]), key=lambda field: field.tag)
    )


def _merged(record: Record) -> list[Field]:
    """One title, imprint and extent for a volume. What its own lack is taken from its head's."""
    fields = _with_one_title(record)
    for tag, order in _FROM_HEAD.items() if parent(record) else ():
        by_function: dict[str, list[Field]] = {}  # a printer is not merged with a publisher
        for field in record.tagged(tag):
            function = imprint_function(record.format, field) if tag == "264" else ""
            by_function.setdefault(function, []).append(field)
        for levels in (levels for levels in by_function.values() if len(levels) > 1):
            subfields: list[tuple[str, str]] = []
            for level in levels:
                given = {code for code, _ in subfields}
                subfields += [pair for pair in level.subfields if pair[0] not in given]
            subfields.sort(key=lambda pair: order.find(pair[0]) % (len(order) + 1))
            fields = [*(field for field in fields if field not in levels), Field.of(tag, "00", subfields)]
    return fields


def _with_one_title(record: Record) -> list[Field]:
    titles = record.tagged("245")
    if record.format is not Format.DANMARC2 or len(titles) < 2:
        return record.fields
    *parts, head = titles
    below = [
        ("o" if code == "a" else code, value) for part in reversed(parts) for code, value in part.subfields
    ]
    return [Field.of("245", "00", head.subfields + below), *(f for f in record.fields if f.tag != "245")]


def _converted(format: Format, source: Field) -> Iterator[Field]:
    if format is Format.UNIMARC and source.tag.startswith("4"):
        source = plain_link(source)
    for row in _ROWS[format].get(source.tag, ()):
        given = [
            (code, text)
            for code, value in source.subfields
            if code in row.moves and (text := unmarked(value).strip())
        ]
        for group in [[one] for one in given] if row.each else [given] if given else []:
            subfields = _moved(format, row, group)
            if row.tag in _NAMES and subfields[0][0] == "b" and all(code != "a" for code, _ in subfields):
                subfields[0][0] = "a"
            codes = {code for code, _ in subfields}
            if (row.tag in _NEED_HEADING and "a" not in codes) or codes == {"2"}:
                continue  # a link to a missing authority, or a thesaurus with no term
            indicators = row.indicators
            if row.tag == "245":
                subfields.sort(key=lambda subfield: (subfield[0] == "c") - (subfield[0] == "a"))
                indicators = "0" + _nonfiling(format, source)
            elif row.tag == "264":
                indicators = " " + imprint_function(format, source)
            elif row.tag.startswith("6") and "2" in codes:
                indicators = indicators[0] + "7"
            yield Field.of(row.tag, indicators, [*((code, text) for code, text in subfields), *row.constants])


def _moved(format: Format, row: _Row, given: list[tuple[str, str]]) -> list[list[str]]:
    subfields: list[list[str]] = []
    for code, text in given:
        target, joint = row.moves[code]
        earlier = joint and next(
            (subfield for subfield in reversed(subfields) if subfield[0] == target), None
        )
        if earlier:
            earlier[1] = _joined(earlier[1], ":" if row.tag == "084" else joint, text)
        elif target == "4" and format is Format.UNIMARC:
            subfields.append(_role(text))
        else:
            subfields.append(
                [target, re.sub("[ -]", "", text) if row.tag == "020" and target in "az" else text]
            )
    return subfields


def _joined(earlier: str, joint: str, text: str) -> str:
    """Some catalogues write the mark themselves, on one side or the other."""
    if text[0] in ".,;:":
        return earlier.removesuffix(text[0]) + text
    return earlier.removesuffix(joint.strip()).rstrip() + joint + text


def _role(code: str) -> list[str]:
    """Some UNIMARC catalogues have words in $4, which MARC 21 keeps in $e."""
    if code.isdigit():
        return ["4", relators.FROM_UNIMARC.get(code, relators.OTHER)]
    return ["4" if code in relators.TERMS else "e", code]


def _nonfiling(format: Format, title: Field) -> str:
    text = title.value("a").strip()
    whole, rest = (
        unicodedata.normalize("NFD", unmarked(t)) for t in (text, filed(text, format, title, True))
    )
    return str(skipped) if 0 < (skipped := len(whole) - len(rest)) < 10 else "0"


def _coded(record: Record) -> tuple[str, list[Field]]:
    """The leader, and the fields that come from coded data."""
    format = record.format
    if format is Format.DANMARC2:
        added, changed, kind = record.value("001", "d"), record.value("001", "c"), record.value("009", "a")
        dates, first, second, country, language = (record.value("008", code) for code in "uazbl")
        level = {"p": "s", "a": "a", "s": "c"}.get(record.value("008", "t"), "m")
        level = (
            "a" if record.value("004", "a") == "i" else "m" if level == "c" and kind in ("s", "c") else level
        )
        status, online = record.value("004", "r"), record.value("009", "g") == "xe"
    else:
        general = record.value("100", "a")
        added, dates, first, second = general[:8], general[8:9], general[9:13], general[13:17]
        changed, kind, level, status = (
            record.control("005"),
            record.leader[6:7],
            record.leader[7:8],
            record.leader[5:6],
        )
        country, language, online = record.value("102", "a"), record.value("101", "a"), False
    kind, dates = _TYPE_OF_RECORD[format].get(kind, "a"), _TYPE_OF_DATE[format].get(dates, "s")
    first, second = (re.sub("[^0-9]", "u", year.strip()[:4].ljust(4)) for year in (first, second))
    first, second = (
        (second, first)
        if dates == "r" and format is Format.DANMARC2 and second != "uuuu"
        else (first, second)
    )
    dates, second = (
        ("n" if first == "uuuu" and dates == "s" else dates),
        {"s": "    ", "c": "9999"}.get(dates, second),
    )
    country, language = country.strip().lower(), language.strip().lower()
    material = f"{'|' * 5}{'o' if online and kind in 'acdijmt' else '|'}{'|' * 11}"
    fixed = (
        f"{added[2:8] if re.fullmatch('[0-9]{8}', added) else '000000'}{dates}{first}{second}"
        f"{_COUNTRIES.get(country, 'xx'):3}{material}"
        f"{language if re.fullmatch('[a-z]{3}', language) else 'und'} d"
    )
    fields = [Field("001", None, number(record)), Field("008", None, fixed)]
    if agency(record):
        fields.append(Field("003", None, agency(record)))
    if re.match("[0-9]{8}", changed):
        fields.append(Field("005", None, re.sub("[^0-9]", "", changed)[:14].ljust(14, "0") + ".0"))
    if country and country not in _COUNTRIES:
        fields.append(Field.of("044", "  ", [("c", country)]))
    status = "d" if is_deletion(record) else "c" if status == "c" else "n"
    return f"00000{status}{kind}{level if level in ('a', 'c', 'i', 's') else 'm'} a2200000uc 4500", fields
