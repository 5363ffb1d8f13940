"""What does a request ask for? Its parameters, decoded and checked."""

import re
from dataclasses import dataclass
from urllib.parse import unquote_to_bytes

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Modifier, SortKey

HIGHEST_VERSION = "1.2"
_COMMON = {"operation", "version", "stylesheet"}
_PARAMETERS = {
    "searchRetrieve": _COMMON
    | {
        "query",
        "startRecord",
        "maximumRecords",
        "recordPacking",
        "recordSchema",
        "recordXPath",
        "resultSetTTL",
        "sortKeys",
    },
    "scan": _COMMON | {"scanClause", "responsePosition", "maximumTerms"},
    "explain": _COMMON | {"recordPacking"},
}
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

    def required(self, name: str) -> str:
        if name not in self.parameters:
            raise Diagnostic(7, name)
        return self.parameters[name]

    def number(self, name: str, default: int, least: int | None) -> int:
        text = self.parameters.get(name)
        if text is None:
            return default
        if not re.fullmatch(r"\s*[-+]?[0-9]{1,100}\s*", text) or (least is not None and int(text) < least):
            raise Diagnostic(6, name, "it takes a whole number" + ("" if least is None else f" from {least}"))
        return int(text)

    def packing(self) -> str:
        packing = self.parameters.get("recordPacking", "xml")
        if packing.lower() not in ("xml", "string"):
            raise Diagnostic(71, packing)
        return packing.lower()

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
    path, _, ascending, case, missing, *more = [*parts, *[""] * (5 - len(parts))]
    if more or not path:
        raise Diagnostic(6, "sortKeys")
    if ascending not in ("", "0", "1"):
        raise Diagnostic(90, ascending)
    if case not in ("", "0"):
        raise Diagnostic(91, case)
    modifiers = [Modifier("descending")] if ascending == "0" else []
    if missing.startswith('"'):
        modifiers.append(Modifier("missingValue", "=", missing[1:-1].replace('\\"', '"')))
    elif missing:
        if missing.lower() not in _MISSING:
            raise Diagnostic(92, missing)
        modifiers.append(Modifier(_MISSING[missing.lower()]))
    return SortKey(path.strip('"'), tuple(modifiers))


def decode(database: str, base_url: str, form: bytes, charset: str = "utf-8") -> Request:
    """The request in a query string or form. An empty parameter is as one left out."""
    parameters: dict[str, str] = {}
    fault = None
    for pair in form.replace(b"+", b" ").split(b"&"):
        raw_name, _, raw_value = pair.partition(b"=")
        name = unquote_to_bytes(raw_name).decode(errors="replace")
        if raw_value and not name.startswith("x-"):
            try:
                value = unquote_to_bytes(raw_value).decode(charset)
            except (ValueError, LookupError):
                fault, value = Diagnostic(6, name, f"it is not in {charset}"), "?"
            if parameters.setdefault(name, value) != value:
                fault = Diagnostic(6, name, "it is given twice")
    request = Request(database, base_url, parameters, fault=fault)

    inferred = (
        "searchRetrieve" if "query" in parameters else "scan" if "scanClause" in parameters else "explain"
    )
    operation = parameters.get("operation", inferred)
    if operation in _PARAMETERS:
        request.operation = operation
        if unknown := parameters.keys() - _PARAMETERS[operation]:
            request.fault = Diagnostic(8, min(unknown))
    else:
        request.fault = Diagnostic(4, operation)

    # The version is a ceiling, so a later one is answered in ours.
    version = _VERSION.fullmatch(parameters.get("version", HIGHEST_VERSION))
    asked = (int(version[1]), int(version[2])) if version else (0, 0)
    if asked < (1, 1):
        request.fault = Diagnostic(5, HIGHEST_VERSION)
    elif asked == (1, 1):
        request.version = "1.1"
    return request
