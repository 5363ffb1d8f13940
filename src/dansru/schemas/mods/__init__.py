"""Conversion of MARC 21 to MODS 3.3, which the later MODS 3 schemas accept too."""

import re
from collections.abc import Iterable, Iterator
from operator import itemgetter

from dansru.marc.forms.xml_writer import escape
from dansru.marc.record import Field, Record
from dansru.schemas.field_meanings import is_private
from dansru.schemas.mods.coded_data import coded_values
from dansru.schemas.mods.field_table import ROWS
from dansru.schemas.mods.subfields import subfields_of
from dansru.schemas.mods.templates import Element, Node, compiled, constant, elements, xml

_START = '<mods xmlns="http://www.loc.gov/mods/v3" xmlns:xlink="http://www.w3.org/1999/xlink" version="3.3">'
_ORDER = (
    "titleInfo", "name", "typeOfResource", "genre", "originInfo", "language", "physicalDescription",
    "abstract", "tableOfContents", "targetAudience", "note", "subject", "classification", "relatedItem",
    "identifier", "location", "accessCondition", "recordInfo",
)  # fmt: skip
_GATHERED = {"originInfo", "physicalDescription", "recordInfo"}  # one of each holds what all fields give
_WITHOUT_SCRIPT = {"language", "location", "relatedItem"}
_SCRIPTS = {
    "(2": "Hebr", "(3": "Arab", "(4": "Arab", "(B": "Latn", "(N": "Cyrl", "(Q": "Cyrl", "(S": "Grek",
    "$1": "CJK",
}  # fmt: skip
_SERIES_ENTRIES = ("800", "810", "811", "830")


def _by_tag() -> dict[str, list[tuple[int, str, list[Node]]]]:
    """For each tag its rows: their place in the table, their condition and their template."""
    rows: dict[str, list[tuple[int, str, list[Node]]]] = {}
    for place, (sources, template) in enumerate(ROWS):
        for source in sources.split():
            rows.setdefault(source[:3], []).append((place, source[4:], compiled(template)))
    return rows


_ROWS = _by_tag()


def mods(record: Record) -> bytes:
    written: dict[str, dict[Element, None]] = {name: {} for name in _ORDER}
    for element in _elements(record):
        written[element[0]][element] = None
    body = "".join(
        [
            xml(*one)
            for name, same in written.items()
            for one in (_gathered(same) if name in _GATHERED else same)
        ]
    )
    return f"{_START}{body or '<titleInfo/>'}</mods>".encode()  # the schema asks for one element


def _gathered(same: Iterable[Element]) -> list[Element]:
    """One element for each script."""
    contents: dict[tuple[str, str], str] = {}
    for name, attributes, content in same:
        contents[name, attributes] = contents.get((name, attributes), "") + content
    return [(*start, content) for start, content in contents.items()]


def _elements(record: Record) -> Iterator[Element]:
    coded = [constant(path, text) for path, text in coded_values(record)]
    yield from [element for element in coded if element[0] == "language"]  # the main language is first
    yield from map(itemgetter(2), sorted(_from_fields(record), key=itemgetter(0, 1)))
    yield from coded
    if number := escape(record.control("001").strip()):
        source = f' source="{agency}"' if (agency := escape(record.control("003").strip())) else ""
        yield "recordInfo", "", xml("recordIdentifier", source, number)


def _from_fields(record: Record) -> Iterator[tuple[int, bool, Element]]:
    """Each element after its row's place, and whether it is from an 880, which follows the romanized form."""
    has_series_entry = bool(record.tagged(*_SERIES_ENTRIES))
    for given in record.fields:
        field, script = _linked(given) if given[0] == "880" else (given, "")
        tag = field[0]
        if (
            tag not in _ROWS
            or is_private(field)
            or (tag == "490" and has_series_entry and _holds("ind1=1", field))
        ):
            continue
        subfields = subfields_of(field)
        by_code = dict(reversed(subfields))
        for place, condition, nodes in _ROWS[tag]:
            if not condition or _holds(condition, field):
                for _, element in elements(nodes, field, subfields, by_code):
                    if script and element[0] not in _WITHOUT_SCRIPT:
                        element = element[0], f'{element[1]} script="{script}"', element[2]
                    yield place, given is not field, element


def _linked(field: Field) -> tuple[Field, str]:
    """An 880 as the field that its $6 names, and its script."""
    link = field.value("6").strip()
    code = "".join(link.split("/")[1:2])
    script = _SCRIPTS.get(code[:2]) or (code if re.fullmatch("[A-Z][a-z]{3}", code) else "")
    return field._replace(tag=link[:3]), script


def _holds(condition: str, field: Field) -> bool:
    if condition.startswith("!"):
        return not _holds(condition[1:], field)
    if condition.startswith("ind"):
        return (field.indicators or "").ljust(2)[int(condition[3]) - 1] in condition[5:]
    return bool(field.value(condition).strip())
