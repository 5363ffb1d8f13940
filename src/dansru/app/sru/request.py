"""An SRU request: its parameters, decoded and checked."""

import re
from binascii import a2b_qp
from dataclasses import dataclass

from dansru.app.service.http import preferred
from dansru.app.sru.parameters import (
    BY_OPERATION,
    EXPLAIN,
    MEDIA_TYPES,
    PARAMETERS,
    PQF_PARAMETERS,
    SCAN,
    SEARCH,
)
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Modifier, SortKey
from dansru.indexes.table.context_sets import is_context_set
from dansru.schemas import registry

HIGHEST_VERSION = "2.0"
_KNOWN = {*PARAMETERS, *PQF_PARAMETERS}
_OWN = {SCAN: BY_OPERATION[SCAN] - BY_OPERATION[SEARCH], SEARCH: BY_OPERATION[SEARCH] - BY_OPERATION[EXPLAIN]}
_NAMES = {name.encode(): name for name in (*_KNOWN, "wsdl", "WSDL")}
_WHOLE_NUMBER = re.compile(r"\s*[-+]?[0-9]{1,100}\s*")
_USUAL_FACETS = ("dc.creator", "dc.subject", "dc.date", "dc.language", "dan2.lma")
_STRAY_PERCENT = re.compile(rb"%(?![0-9A-Fa-f]{2})")
_VERSION = re.compile(r"([0-9]{1,9})\.([0-9]{1,9})")
_SORT_PART = re.compile(r'("(?:[^"\\]|\\.)*+"|[^\s,"]*+)(,|\s+|\Z)')
_MISSING = {
    "highvalue": "missingHigh",
    "lowvalue": "missingLow",
    "omit": "missingOmit",
    "abort": "missingFail",
}


@dataclass(slots=True)
class Request:
    """`fault` is why the request cannot be answered; the version and operation are then the nearest."""

    database: str
    base_url: str
    parameters: dict[str, str]
    version: str = HIGHEST_VERSION
    operation: str = "explain"
    fault: Diagnostic | None = None
    envelope: str = ""  # SOAP's namespace

    def required(self, name: str) -> str:
        if name not in self.parameters:
            raise Diagnostic(7, name)
        return self.parameters[name]

    def number(self, name: str, default: int, *, bounded: bool = True) -> int:
        """If not `bounded`, the caller has a diagnostic of its own for one that is too low."""
        text = self.parameters.get(name)
        if text is None:
            return default
        least = PARAMETERS[name].least if bounded else None
        if not _WHOLE_NUMBER.fullmatch(text) or (least is not None and int(text) < least):
            raise Diagnostic(6, name, "it takes a whole number" + ("" if least is None else f" from {least}"))
        return int(text)

    def packing(self) -> str:
        """`xml` or `string`. In 2.0 the old name has another meaning, which changes nothing here."""
        packing = self.parameters.get("recordPacking", "xml")
        if self.version == "2.0" and packing.lower() in ("packed", "unpacked"):
            packing = "xml"
        for value in (packing, escaping := self.parameters.get("recordXMLEscaping", packing)):
            if value.lower() not in PARAMETERS["recordXMLEscaping"].values:
                raise Diagnostic(71, value)
        return escaping.lower()

    def facets(self, most: int) -> list[tuple[str, int]]:
        """Each index, and how many of its terms. A limit alone asks for the usual facets."""
        if "facetLimit" not in self.parameters:
            return []
        limits: dict[str, int] = {}
        for part in filter(None, self.parameters["facetLimit"].split(",")):
            if not (match := re.fullmatch(r"\s*(?:([0-9]{1,9})(?::|\s*$))?\s*([^\s:]*)\s*", part)) or not any(
                match.groups()
            ):
                raise Diagnostic(6, "facetLimit", "write it as 10:dc.subject,5:dc.date")
            limits[match[2]] = min(int(match[1]), most) if match[1] else limits.get("", 10)
        general = limits.pop("", 0)
        return [
            (index, limit)
            for index, limit in (limits or dict.fromkeys(_USUAL_FACETS, general)).items()
            if limit
        ]

    def facet_order(self) -> bool:
        """Whether by count rather than in filing order."""
        order = self.parameters.get("facetSort", "recordCount")
        if order not in PARAMETERS["facetSort"].values:
            raise Diagnostic(6, "facetSort", "it takes recordCount or alphanumeric")
        return order.startswith("recordCount")

    def sort_keys(self) -> tuple[SortKey, ...]:
        """`sortKeys` as the `sortBy` that means the same."""
        text, at, keys, parts = self.parameters.get("sortKeys", "").strip(), 0, [], []
        while at < len(text):
            if not (match := _SORT_PART.match(text, at)) or (match[2] == "," and match.end() == len(text)):
                raise Diagnostic(6, "sortKeys")
            parts.append(match[1])
            at = match.end()
            if match[2] != ",":
                keys.append(_sort_key(parts))
                parts = []
        return tuple(keys)


def _sort_key(parts: list[str]) -> SortKey:
    path, schema, ascending, case, missing, *more = [*parts, *[""] * (5 - len(parts))]
    if more or not path:
        raise Diagnostic(6, "sortKeys")
    if (schema := schema.strip('"')) and not registry.find(schema) and not is_context_set(schema):
        raise Diagnostic(87, schema)
    if ascending not in ("", "0", "1"):
        raise Diagnostic(90, ascending)
    if case not in ("", "0"):
        raise Diagnostic(91, case)
    modifiers = [Modifier("descending" if ascending == "0" else "ascending")] if ascending else []
    if missing.startswith('"'):
        modifiers.append(Modifier("missingValue", "=", missing[1:-1].replace('\\"', '"')))
    elif missing:
        if missing.lower() not in _MISSING:
            raise Diagnostic(92, missing)
        modifiers.append(Modifier(_MISSING[missing.lower()]))
    return SortKey(path.strip('"'), tuple(modifiers))


def _unquoted(text: bytes) -> bytes:
    """By way of quoted-printable, as urllib takes seconds and a gigabyte for a large body."""
    return a2b_qp(_STRAY_PERCENT.sub(b"%25", text).replace(b"=", b"%3D").replace(b"%", b"="))


def is_sru(query_string: bytes) -> bool:
    return any(pair.partition(b"=")[0] in _NAMES for pair in query_string.split(b"&"))


def decode(database: str, base_url: str, form: bytes, charset: str = "utf-8") -> Request:
    """The request in a query string or form. An empty parameter is as one left out."""
    parameters: dict[str, str] = {}
    fault = None
    for pair in form.replace(b"+", b" ").split(b"&"):
        raw_name, _, raw_value = pair.partition(b"=")
        name = _NAMES.get(raw_name) or _unquoted(raw_name).decode(errors="replace")
        if raw_value and (name in _KNOWN or not name.startswith("x-")):
            try:
                value = (_unquoted(raw_value) if b"%" in raw_value else raw_value).decode(charset)
            except (ValueError, LookupError):
                fault, value = Diagnostic(6, name, f"it is not in {charset}"), "?"
            if parameters.setdefault(name, value) != value:
                fault = Diagnostic(6, name, "it is given twice")
    return checked(database, base_url, parameters, fault)


def checked(database: str, base_url: str, parameters: dict[str, str], fault: Diagnostic | None) -> Request:
    request = Request(database, base_url, parameters, fault=fault)
    for name in PQF_PARAMETERS.keys() & parameters.keys():
        if PQF_PARAMETERS[name] in parameters or parameters.setdefault("queryType", "pqf") != "pqf":
            request.fault = Diagnostic(6, name, "the query is given twice, or as another type")
        parameters[PQF_PARAMETERS[name]] = parameters.pop(name)
    if parameters.get("renderedBy", "client") not in PARAMETERS["renderedBy"].values:
        request.fault = Diagnostic(6, "renderedBy", "stylesheets are applied by the client")
    if "httpAccept" in parameters:
        parameters["httpAccept"] = parameters["httpAccept"].replace("sru xml", "sru+xml")  # an unencoded +
    if "httpAccept" in parameters and not preferred(parameters["httpAccept"], MEDIA_TYPES):
        request.fault = Diagnostic(6, "httpAccept", "it takes application/sru+xml or application/json")

    owners = (name for name, own in _OWN.items() if not own.isdisjoint(parameters))
    inferred = "searchRetrieve" if "query" in parameters else next(owners, "explain")
    operation = parameters.get("operation", inferred)
    if operation in BY_OPERATION:
        request.operation = operation
        if unknown := parameters.keys() - BY_OPERATION[operation]:
            request.fault = Diagnostic(8, min(unknown))
    else:
        request.fault = Diagnostic(4, operation)

    # The version is a ceiling, so a later one is answered in ours.
    # With none, only a 1.x client would name its operation, or have sent nothing at all.
    usual = "1.2" if "operation" in parameters or not parameters else HIGHEST_VERSION
    version = _VERSION.fullmatch(parameters.get("version", usual))
    asked = (int(version[1]), int(version[2])) if version else (0, 0)
    if asked < (1, 1):
        request.fault = Diagnostic(5, HIGHEST_VERSION)
        request.version = "1.2"
    elif asked < (2, 0):
        request.version = "1.1" if asked == (1, 1) else "1.2"
    return request
