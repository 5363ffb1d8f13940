"""Context sets. An index's prefix is resolved by its set's identifier."""

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Prefix
from dansru.indexes.table.definition import Index
from dansru.indexes.table.options import Indexes

PROFILE = "http://www.bs.standards/profiles/dan-bibl-srw"  # spelt just so

# The first identifier is the one that explain gives.
CONTEXT_SETS = {
    "cql": (
        "info:srw/cql-context-set/1/cql-v1.1",
        "info:srw/cql-context-set/1/cql-v1.2",
        "info:srw/cql-context-set/1/cql-v2.0",
    ),
    "dc": ("info:srw/cql-context-set/1/dc-v1.1", "http://www.loc.gov/zing/cql/dc-indexes/v1.0/"),
    "bath": ("http://zing.z3950.org/cql/bath/2.0/",),
    "dan2": ("http://www.bs.dk/standards/context-sets/dan2",),
    "rec": ("http://srw.cheshire3.org/contextSets/rec/1.0/", "info:srw/cql-context-set/2/rec-1.1"),
    "item": ("urn:dansru:context-set:item",),
    "local": ("urn:dansru:context-set:local",),
    "sort": ("info:srw/cql-context-set/1/sort-v1.0",),
}
_BY_IDENTIFIER = {uri.rstrip("/"): prefix for prefix, uris in CONTEXT_SETS.items() for uri in uris}
_KNOWN = {prefix: prefix for prefix in (*CONTEXT_SETS, "alma", "bib", "pica")} | {"srw": "cql"}
for _dbc_s in ("dkcclterm", "dkcclphrase"):  # the same codes as dan2 has
    _KNOWN[_dbc_s] = _BY_IDENTIFIER[f"http://oss.dbc.dk/ns/{_dbc_s}"] = "dan2"


def is_context_set(name: str) -> bool:
    return name.lower() in _KNOWN or name.rstrip("/") in _BY_IDENTIFIER


def _assigned(prefix: str | None, scope: tuple[Prefix, ...]) -> str | None:
    for assignment in reversed(scope):
        if (assignment.name and assignment.name.lower()) == prefix:
            if assignment.identifier.rstrip("/") not in _BY_IDENTIFIER:
                raise Diagnostic(15, assignment.identifier)
            return _BY_IDENTIFIER[assignment.identifier.rstrip("/")]
    return None


def resolved(name: str, scope: tuple[Prefix, ...]) -> str:
    """The name in lower case, with the usual prefix of its set if it has a prefix."""
    prefix, dot, rest = name.lower().partition(".")
    if not dot:
        return prefix
    usual = _assigned(prefix, scope) or _KNOWN.get(prefix)
    if usual is None:
        raise Diagnostic(15, name[: len(prefix)])
    return f"{usual}.{rest}"


def index_name(name: str, scope: tuple[Prefix, ...]) -> str:
    default = _assigned(None, scope) if "." not in name else None
    return f"{default}.{name.lower()}" if default else resolved(name, scope)


def find_index(name: str, scope: tuple[Prefix, ...], indexes: Indexes) -> tuple[Index, bool]:
    table, authority = indexes.table, indexes.authority
    found = table.find(index_name(name, scope), authority)
    if found is None:
        raise Diagnostic(16, name, f"the nearest is {table.nearest(name, authority)}")
    return found
