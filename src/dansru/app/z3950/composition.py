"""Record composition: the syntax, element set and schema that a Search or a Present asks for."""

from typing import Any, NamedTuple

from dansru.app.service.http import typed_text
from dansru.app.z3950.messages import Value
from dansru.cql.rpn import Bib1Diagnostic


class Composition(NamedTuple):
    syntaxes: list[str]  # the best first
    elements: str = ""
    schema: str = ""  # an OID, a URI or a name


def _own(listed: list[Value], database: str) -> Value | None:
    return next(
        (one for one in listed if typed_text(one["database"]).casefold() == database.casefold()), None
    )


def composition(request: Value, names: tuple[str, Any] | None, database: str) -> Composition:
    """`names` is the simple form. ZOOM sends the complex one when its option `schema` is set."""
    syntaxes = [request["preferredRecordSyntax"]] if "preferredRecordSyntax" in request else []
    if (given := request.get("complex")) is None:
        if names is None or names[0] == "generic":
            return Composition(syntaxes, typed_text(names[1]) if names else "")
        own = _own(names[1], database)
        return Composition(syntaxes, typed_text(own["name"]) if own else "")
    own = _own(given.get("databaseSpecific", []), database)
    specification = own["specification"] if own else given.get("generic", {})
    kind, elements = specification.get("elements", ("name", b""))
    if kind != "name":
        raise Bib1Diagnostic(244, advice="give an element set's name, not an element specification")
    schema = specification.get("schemaOid") or typed_text(specification.get("schemaUri", b""))
    return Composition(given.get("recordSyntaxes") or syntaxes, typed_text(elements), schema)
