"""The plan for a sort key."""

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Prefix, SortKey
from dansru.indexes.plan import LAST, SORT_TERMS, Lookup, Ordering, Standing
from dansru.indexes.query.lookups import key_in, term_list
from dansru.indexes.query.modifiers import FORMATS, plain_name
from dansru.indexes.table.context_sets import find_index, index_name
from dansru.indexes.table.definition import Kind
from dansru.indexes.table.options import Indexes
from dansru.indexes.text.folding import FOLDINGS

SORT_MODIFIERS = (
    "ascending",
    "descending",
    "missingHigh",
    "missingLow",
    "missingOmit",
    "missingFail",
    "missingValue",
    "ignoreCase",
    "ignoreAccents",
)
_MISSING = {"missinghigh": "high", "missinglow": "low", "missingomit": "omit", "missingfail": "fail"}


def _check_sort_modifiers(key: SortKey, scope: tuple[Prefix, ...]) -> None:
    given = {plain_name(modifier.name, scope, 82): modifier for modifier in key.modifiers}
    for name, modifier in given.items():
        if modifier.comparison and name != "missingvalue":
            raise Diagnostic(82, modifier.name, "it takes no value")
    for rivals in ({"ascending", "descending"}, {*_MISSING, "missingvalue"}):
        if len(both := [modifier.name for name, modifier in given.items() if name in rivals]) > 1:
            raise Diagnostic(82, "/".join(both), "these exclude each other")


def ordering(key: SortKey, scope: tuple[Prefix, ...], indexes: Indexes) -> Ordering:
    _check_sort_modifiers(key, scope)
    if index_name(key.index, scope).rpartition(".")[2] in ("relevance", "relevant", "score"):
        for modifier in key.modifiers:  # the best come first unless `ascending` is said
            if plain_name(modifier.name, scope, 82) not in (
                "ascending",
                "descending",
                "ignorecase",
                "missinghigh",
            ):
                raise Diagnostic(82, modifier.name)
        return Ordering(None, any(plain_name(m.name, scope, 82) == "ascending" for m in key.modifiers))
    index, by_phrase_code = find_index(key.index, scope, indexes)
    terms = term_list(index, by_phrase_code or index.kind is not Kind.CODE)
    start = SORT_TERMS.get(index.key, terms.value)
    ordering = Ordering(Lookup(index.key, start, start + LAST, Standing.LISTED))
    for modifier in key.modifiers:
        name = plain_name(modifier.name, scope, 82)
        if name in ("ascending", "descending"):
            ordering.descending = name == "descending"
        elif name in _MISSING:
            ordering.missing = _MISSING[name]
        elif name == "missingvalue":
            if not (value := key_in(terms, index, modifier.value or "", FOLDINGS[indexes.filing])):
                raise Diagnostic(92, modifier.value or modifier.name)
            ordering.missing, ordering.missing_term = "value", start + value
        elif name not in ("ignorecase", "ignoreaccents") and index.kind not in FORMATS.get(name, ()):
            raise Diagnostic(91 if name == "respectcase" else 82, modifier.name)
    return ordering
