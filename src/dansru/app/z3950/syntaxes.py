"""Record syntaxes and element sets."""

from collections.abc import Callable

from dansru.app.settings import Settings
from dansru.app.z3950.composition import Composition
from dansru.app.z3950.marc8_records import in_marc8
from dansru.app.z3950.messages import OID, Value, encode
from dansru.app.z3950.negotiation import Charset
from dansru.app.z3950.opac_records import opac_record
from dansru.cql.rpn import Bib1Diagnostic
from dansru.marc.forms.iso2709_writer import iso2709, packed_iso2709
from dansru.marc.forms.line_format import tagged_lines
from dansru.marc.forms.packing import packed_format, unpack
from dansru.marc.forms.xml_writer import escape
from dansru.marc.identity import is_authority
from dansru.marc.record import Format, MarcError
from dansru.schemas import registry
from dansru.schemas.description import describe_packed
from dansru.schemas.dublin_core import simple_pairs
from dansru.schemas.marc21 import to_marc21
from dansru.store import Database, StoredRecord

Presenter = Callable[[StoredRecord], Value]  # gives an EXTERNAL, or raises a surrogate diagnostic

_MARC = {Format.UNIMARC: OID + "5.1", Format.MARC21: OID + "5.10", Format.DANMARC2: OID + "5.14"}
_SUTRS, _OPAC, _XML = OID + "5.101", OID + "5.102", (OID + "5.109.10", OID + "5.109.11")
_SYNTAXES = (_SUTRS, _OPAC, *_XML, *_MARC.values())
_FULL, _BRIEF = ("", "f"), "b"
_BATH = "http://www.collectionscanada.gc.ca/bath/tp-dc-dtd.htm"  # the Bath profile's name for Dublin Core
_OWN_SCHEMAS = {_MARC[Format.MARC21]: "marcxml", _OPAC: "opacxml"}  # which say no more than the syntax does
# ZOOM sends a syntax's OID for a schema that is named like one. In XML, that is this schema.
_SYNTAX_AS_SCHEMA = dict.fromkeys(_MARC.values(), "marcxchange") | _OWN_SCHEMAS


def _is_own_schema(name: str, syntax: str | None) -> bool:
    return syntax in _OWN_SCHEMAS and registry.find(name) is registry.find(_OWN_SCHEMAS[syntax])


def _syntax_and_elements(asked: Composition) -> tuple[str | None, str]:
    """A schema takes the place of the element set, unless that names one too."""
    syntax = next((one for one in asked.syntaxes if one in _SYNTAXES), None)
    if asked.syntaxes and not syntax:
        raise Bib1Diagnostic(239, asked.syntaxes[0])
    schema, elements = asked.schema, asked.elements
    if schema in _SYNTAXES:
        syntax, schema = syntax or schema, _SYNTAX_AS_SCHEMA.get(schema, "") if syntax in _XML else ""
    if schema and schema.lower() != _BATH and not registry.find(schema):
        raise Bib1Diagnostic(244, schema, "there is no such schema")
    if not schema or _is_own_schema(schema, syntax):
        return syntax, elements
    return syntax, schema if elements.lower() in (*_FULL, _BRIEF) else elements


def presenter(asked: Composition, database: Database, charset: Charset, settings: Settings) -> Presenter:
    """With no syntax, a schema's name means XML, and otherwise each record comes in its own format."""
    syntax, elements = _syntax_and_elements(asked)
    plain = elements.lower() in (*_FULL, _BRIEF)
    if syntax in _XML or (syntax is None and not plain):
        xml_syntax = syntax or _XML[0]
        if elements.lower() == _BATH:
            return lambda stored: _xml(xml_syntax, _bath_dublin_core(stored.packed, database), stored.packed)
        if schema := settings.schema_for(database) if plain else registry.find(elements):
            return lambda stored: _xml(xml_syntax, schema.render(stored, database.records), stored.packed)
    elif syntax == _OPAC and (plain or _is_own_schema(elements, syntax)):
        return lambda stored: _opac(stored, database, charset.marc21_in_marc8(database.name, settings))
    elif plain and syntax == _SUTRS:
        return lambda stored: _sutrs(stored.packed, elements.lower() == _BRIEF, database, charset)
    elif plain:
        utf8, marc8 = charset.records_in_utf8, charset.marc21_in_marc8(database.name, settings)
        return lambda stored: _marc(syntax, stored.packed, database, utf8, marc8)
    raise Bib1Diagnostic(25, elements)


def _dublin_core(packed: bytes, database: Database) -> list[tuple[str, str]]:
    pairs = simple_pairs(describe_packed(packed, database.records.expanded))
    return [(element.removeprefix("dc:"), text) for element, text in pairs]


def _bath_dublin_core(packed: bytes, database: Database) -> bytes:
    """By the profile's DTD, which has no namespace."""
    elements = "".join(f"<{name}>{escape(text)}</{name}>" for name, text in _dublin_core(packed, database))
    return f"<record-list><dc-record>{elements}</dc-record></record-list>".encode()


def _xml(syntax: str, xml: bytes | None, packed: bytes) -> Value:
    if xml is None:
        raise Bib1Diagnostic(238, _MARC[packed_format(packed)])
    return {"syntax": syntax, "encoding": ("octets", xml)}


def _sutrs(packed: bytes, brief: bool, database: Database, charset: Charset) -> Value:
    if brief:
        lines = [f"{name}: {text}" for name, text in _dublin_core(packed, database)]
    else:
        lines = tagged_lines(unpack(packed))
    return {
        "syntax": _SUTRS,
        "encoding": ("single", encode("Text", charset.encoded("\n".join([*lines, ""])))),
    }


def _opac(stored: StoredRecord, database: Database, marc8: bool) -> Value:
    record = unpack(stored.packed)
    if record.format is not Format.MARC21 and is_authority(record):
        raise Bib1Diagnostic(238, _MARC[record.format])
    title = to_marc21(database.records.expanded(record))
    try:
        encoded = opac_record(title, *database.records.holdings(stored), marc8)
    except MarcError:
        raise Bib1Diagnostic(238, _XML[0]) from None
    return {"syntax": _OPAC, "encoding": ("single", encoded)}


def _marc(syntax: str | None, packed: bytes, database: Database, all_in_utf8: bool, marc8: bool) -> Value:
    own, data = _MARC[packed_format(packed)], b""
    syntax = syntax or own
    try:
        if syntax == own:
            data = packed_iso2709(packed, all_in_utf8)
        elif syntax == _MARC[Format.MARC21] and not is_authority(record := unpack(packed)):
            data = iso2709(to_marc21(database.records.expanded(record)))
        if data:
            recoded = marc8 and syntax == _MARC[Format.MARC21]
            return {"syntax": syntax, "encoding": ("octets", in_marc8(data) if recoded else data)}
    except MarcError:
        own = _XML[0]
    raise Bib1Diagnostic(238, own)
