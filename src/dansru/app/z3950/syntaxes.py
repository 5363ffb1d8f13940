"""Record syntaxes and element sets."""

from collections.abc import Callable
from typing import Any

from dansru.app.service.http import typed_text
from dansru.app.settings import Settings
from dansru.app.z3950.messages import OID, Value, encode
from dansru.app.z3950.negotiation import Charset
from dansru.cql.rpn import Bib1Diagnostic
from dansru.marc.forms.iso2709_writer import iso2709, packed_iso2709
from dansru.marc.forms.line_format import tagged_lines
from dansru.marc.forms.packing import packed_format, unpack
from dansru.marc.identity import is_authority
from dansru.marc.record import Format, MarcError
from dansru.schemas import registry
from dansru.schemas.description import describe_packed
from dansru.schemas.dublin_core import simple_pairs
from dansru.schemas.marc21 import to_marc21
from dansru.store import Database

Presenter = Callable[[bytes], Value]  # from a packed record to an EXTERNAL; raises a surrogate diagnostic

_MARC = {Format.UNIMARC: OID + "5.1", Format.MARC21: OID + "5.10", Format.DANMARC2: OID + "5.14"}
_SUTRS, _XML = OID + "5.101", (OID + "5.109.10", OID + "5.109.11")
_FULL, _BRIEF = ("", "f"), "b"


def element_set(names: tuple[str, Any] | None, database: str) -> str:
    if names is None or names[0] == "generic":
        return typed_text(names[1]) if names else ""
    own = (each for each in names[1] if typed_text(each["database"]).casefold() == database.casefold())
    return next((typed_text(each["name"]) for each in own), "")


def presenter(
    syntax: str | None, elements: str, database: Database, charset: Charset, settings: Settings
) -> Presenter:
    """With no syntax, a schema's name means XML, and otherwise each record comes in its own format."""
    plain = elements.lower() in (*_FULL, _BRIEF)
    if syntax not in (None, _SUTRS, *_XML, *_MARC.values()):
        raise Bib1Diagnostic(239, syntax or "")
    if syntax in _XML or (syntax is None and not plain):
        schema = settings.schema_for(database) if plain else registry.find(elements)
        if schema:
            return lambda packed: _xml(
                syntax or _XML[0], schema.render(packed, database.records.expanded), packed
            )
    elif plain and syntax == _SUTRS:
        return lambda packed: _sutrs(packed, elements.lower() == _BRIEF, database, charset)
    elif plain:
        return lambda packed: _marc(syntax, packed, database, charset)
    raise Bib1Diagnostic(25, elements)


def _xml(syntax: str, xml: bytes | None, packed: bytes) -> Value:
    if xml is None:
        raise Bib1Diagnostic(238, _MARC[packed_format(packed)])
    return {"syntax": syntax, "encoding": ("octets", xml)}


def _sutrs(packed: bytes, brief: bool, database: Database, charset: Charset) -> Value:
    if brief:
        pairs = simple_pairs(describe_packed(packed, database.records.expanded))
        lines = [f"{element.removeprefix('dc:')}: {text}" for element, text in pairs]
    else:
        lines = tagged_lines(unpack(packed))
    return {
        "syntax": _SUTRS,
        "encoding": ("single", encode("Text", charset.encoded("\n".join([*lines, ""])))),
    }


def _marc(syntax: str | None, packed: bytes, database: Database, charset: Charset) -> Value:
    own = _MARC[packed_format(packed)]
    try:
        if syntax in (None, own):
            return {"syntax": own, "encoding": ("octets", packed_iso2709(packed, charset.in_records))}
        if syntax == _MARC[Format.MARC21] and not is_authority(record := unpack(packed)):
            return {
                "syntax": syntax,
                "encoding": ("octets", iso2709(to_marc21(database.records.expanded(record)))),
            }
    except MarcError:
        own = _XML[0]
    raise Bib1Diagnostic(238, own)
