"""Terms of a record as a whole: its identity, its material, and its sort keys.

Each is written as a field of its own, whose tag is a `+` and a letter, so that it is analysed as any other.
"""

from dansru.indexes.analysis.terms import Form, phrase_terms
from dansru.indexes.plan import SORT_TERMS, Standing, TermList
from dansru.indexes.table.index_table import ANYWHERE, OWN
from dansru.indexes.text import material, values, years
from dansru.indexes.text.filing import filing_creator, filing_title
from dansru.indexes.text.folding import Folding
from dansru.indexes.text.numbers import oclc
from dansru.marc.identity import agency, agency_and_number, qualified, system_numbers
from dansru.marc.record import Format, Record

# All that is read here, apart from a record that has no number and gets one from its content.
TAGS = {
    Format.DANMARC2: "001 004 005 008 009 014 038 039 100 110 245 260 264 700 710",
    Format.MARC21: "001 003 008 100 110 111 245 260 264 700 710 711 901 907 999",
    Format.UNIMARC: "001 100 200 210 214 700 701 702 710 711 712 720 901 907 999",
}
KEYS = {
    "+i": {"id", "nr", "dc.identifier", ANYWHERE, OWN},
    "+j": {"id", "nr", "dc.identifier", ANYWHERE},
    "+l": {"oc", "is", "nr", "dc.identifier", ANYWHERE},
    "+m": {"ma", ANYWHERE},
    "+n": {"nm", ANYWHERE},
    "+o": {"mo", ANYWHERE},
    "+t": {"ti"},
    "+c": {"fo"},
    "+y": {"år"},
    "+s": {"år"},
}
SORTS = {"+t": SORT_TERMS["ti"], "+c": SORT_TERMS["fo"], "+y": SORT_TERMS["år"]}
_SORT_LENGTH = 120
_IDENTIFIER, _LISTED = TermList.IDENTIFIER.value, Standing.LISTED


def _numbers(record: Record, identities: tuple[str, ...]) -> list[str]:
    own_agency, own_number = agency_and_number(record)
    fields = [f"+i{own_agency.replace(chr(0), '')}\0{own_number}"]
    own = qualified(own_agency, own_number)
    others = {form for other in identities if other != own for form in (other, other.rpartition(":")[2])}
    for system, number in system_numbers(record):
        others |= {number, number.lstrip("."), qualified(system, number), qualified(agency(record), number)}
    fields += map("+j".__add__, sorted(others))
    if record.format is Format.MARC21 and (own_agency == "OCoLC" or own_number.startswith("o")):
        fields.append("+l" + oclc(f"(OCoLC){own_number}" if own_agency == "OCoLC" else own_number))
    return fields


def summary_fields(record: Record, authority: bool, identities: tuple[str, ...]) -> list[str]:
    fields = _numbers(record, identities)
    if not authority:
        fields += (
            _named("+m", *material.codes_and_names(record)),
            "+t" + filing_title(record)[:_SORT_LENGTH],
            "+c" + filing_creator(record)[:_SORT_LENGTH],
            "+y" + years.filing_year(record),
        )
        if span := years.span(record):
            fields.append(f"+s{span[1]:04}{span[0]:04}")
        if record.format is Format.DANMARC2:
            notations = [value.strip() for field in record.tagged("005") for value in field.values("k")]
            shelves = [value for field in record.tagged("039") for value in field.values("a")]
            tables = material.NOTATION_CODES, material.NOTATION_NAMES
            fields.append(_named("+n", *([table.get(value, "") for value in notations] for table in tables)))
            fields.append(
                _named("+o", [], [material.MUSIC_SHELVING.get(v.strip().lower(), v) for v in shelves])
            )
    return fields


def _named(tag: str, codes: list[str], names: list[str]) -> str:
    return "\x1f".join((tag + " ".join(codes), *names))


def summary_terms(folding: Folding, field: str) -> list[Form]:
    tag, text = field[:2], field[2:]
    if tag == "+s":
        return [(TermList.SPAN + text, _LISTED, "")]
    if tag in ("+j", "+l"):
        standing = _LISTED if tag == "+l" else Standing.SECOND
        return [(_IDENTIFIER + values.identifier_key(text), standing, "")] * bool(text)
    if tag == "+i":
        own_agency, _, own_number = text.partition("\0")
        forms = [(_IDENTIFIER + values.identifier_key(own_number), _LISTED, own_number)]
        if own_agency:
            forms.append(
                (_IDENTIFIER + values.identifier_key(qualified(own_agency, own_number)), Standing.SECOND, "")
            )
        return forms
    codes, *names = text.split("\x1f")
    forms = [(TermList.CODE + code, _LISTED, code) for code in codes.split()]
    return forms + [form for name in names for form in phrase_terms(folding, name, name)]
