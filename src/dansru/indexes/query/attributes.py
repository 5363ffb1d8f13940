"""A type-1 query's attributes as CQL. Use attributes come from the index table."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, reduce
from typing import NamedTuple

from dansru.cql.parser import Limits
from dansru.cql.printer import literal
from dansru.cql.rpn import BIB1, DAN1, Attribute, Bib1Diagnostic, Prox, Rpn, SetReference, Term
from dansru.cql.tree import SERVER_CHOICE, Modifier, Node, Query, SearchClause, Triple
from dansru.indexes.table.definition import Kind
from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.text.material import Z3950_FORMATS

_USE, _RELATION, _POSITION, _STRUCTURE, _TRUNCATION, _COMPLETENESS = range(1, 7)
_COMPARISONS = {1: "<", 2: "<=", 3: "=", 4: ">=", 5: ">", 6: "<>"}
_ALWAYS, _WITHIN, _MATERIAL = 103, 104, 1031
# For each type: the diagnostic for a value that is not listed, the default, and each value in CQL.
_MEANINGS: dict[int, tuple[int, int, dict[int, str]]] = {
    _RELATION: (117, 3, _COMPARISONS | {101: "=/stem", 102: "=/relevant", _ALWAYS: "=", _WITHIN: "within"}),
    _POSITION: (119, 3, {1: "^", 3: ""}),
    _STRUCTURE: (
        118,
        2,
        {1: "adj", 6: "all", 105: "any", 106: "any", 4: "=/number", 109: "=/number", 5: "=/isoDate"}
        | dict.fromkeys((2, 100, 101, 102, 103), "=")
        | dict.fromkeys((3, 104, 107, 108), "=="),
    ),
    _TRUNCATION: (
        120,
        100,
        {1: "{}*", 2: "*{}", 3: "*{}*", 100: "{}", 101: "{}", 103: "{}/fuzzy", 104: "{}"},
    ),
    _COMPLETENESS: (122, 1, {1: "", 2: "==", 3: "=="}),
}
_MASKS = {101: {"#": "*"}, 104: {"\\?": "*", "#": "?"}}  # by truncation, in a term that is escaped
_NEAREST = {30: 31, 1017: 1016}  # date, and server choice
# Names that Zebra's clients use.
_ZEBRA = {
    "_allrecords": "cql.allRecords", "any": SERVER_CHOICE, "date-of-publication": "dc.date",
    "local-number": "rec.id", "subject-heading": "dc.subject",
}  # fmt: skip
_UNITS = {2: "word", 8: "element"}


def _index(use: Attribute | None, table: IndexTable) -> str:
    """The index that a use attribute names, by its number or by any of its names."""
    if use is None:
        return SERVER_CHOICE
    value = _ZEBRA.get(use.value.lower(), use.value) if isinstance(use.value, str) else use.value
    if isinstance(value, str):
        return value
    name = table.by_bib1.get(_NEAREST.get(value, value)) if use.set == BIB1 else table.by_dan1.get(value)
    if name is None:
        raise Bib1Diagnostic(114, str(use.value))
    return name


def _by_type(attributes: tuple[Attribute, ...]) -> dict[int, Attribute]:
    given: dict[int, Attribute] = {}
    for attribute in attributes:
        if attribute.set not in (BIB1, DAN1):
            raise Bib1Diagnostic(121, attribute.set)
        if attribute.type != _USE and attribute.type not in _MEANINGS:
            raise Bib1Diagnostic(113, str(attribute.type))
        if given.setdefault(attribute.type, attribute) != attribute:
            raise Bib1Diagnostic(123, str(attribute.type), "this type is given twice")
    return given


class _Meaning(NamedTuple):
    index_name: str
    relation: str
    modifiers: tuple[Modifier, ...]
    anchor: str
    shape: str  # of the term, or of each of its words
    values: dict[int, int]
    of_material: bool
    of_title: bool  # by its words


@lru_cache(1000)
def _meaning(attributes: tuple[Attribute, ...], table: IndexTable) -> _Meaning:
    given = _by_type(attributes)
    values, meanings = {}, []
    for type, (unsupported, default, known) in _MEANINGS.items():
        value = given[type].value if type in given else default
        if isinstance(value, str) or value not in known:
            raise Bib1Diagnostic(unsupported, str(value))
        values[type] = value
        meanings.append(known[value].split("/"))
    (comparison, *_), [anchor], (structure, *_), (shape, *_), [whole] = meanings
    if structure in ("all", "any") and (whole or comparison != "=") and comparison != "within":
        raise Bib1Diagnostic(123, str(values[_STRUCTURE]), "a list of words is no whole value")
    if _STRUCTURE not in given:  # the choice is ours
        structure = "scr"
    index, relation = _index(given.get(_USE), table), comparison if comparison != "=" else whole or structure
    names = [name for _, *own in meanings for name in own]
    if (found := table.find(index, False)) and found[0].kind is Kind.IDENTIFIER and "number" in names:
        names.remove("number")  # an ISBN is a numeric string to Z39.50, and no number to CQL
    anchor = (
        anchor if relation in ("=", "scr", "adj", "all", "any") else ""
    )  # a whole value starts its field anyway
    of_material = _USE in given and (given[_USE].set, given[_USE].value) == (BIB1, _MATERIAL)
    of_title = found is not None and not found[1] and "title" in found[0].name.lower()
    return _Meaning(
        index, relation, tuple(map(Modifier, names)), anchor, shape, values, of_material, of_title
    )


def clause(term: Term, table: IndexTable) -> SearchClause:
    index, relation, modifiers, anchor, shape, values, *_ = _meaning(tuple(term.attributes), table)
    text = "*" if values[_RELATION] == _ALWAYS else _masked(term.text.strip(), values[_TRUNCATION])
    if text and shape != "{}":
        text = " ".join(map(shape.format, text.split() if relation in ("all", "any") else [text]))
    if relation == "scr" and len(text.split()) < 2:  # which leaves nothing to choose
        relation = "="
    return SearchClause(index, relation, text and anchor + text, modifiers)


def _joined(boolean: str, nodes: Sequence[Node]) -> Node:
    return reduce(lambda left, right: Triple(boolean, left, right), nodes)


def _of_format(index: str, name: str) -> Node:
    def alternatives(codes: str) -> list[Node]:
        together = (one.split("+") for one in codes.split())
        return [
            SearchClause(index, "all" if more else "=", " ".join([one, *more])) for one, *more in together
        ]

    one_of, none_of = map(alternatives, Z3950_FORMATS[name])
    return _joined("not", [_joined("or", one_of), *none_of])


def _with_formats(given: SearchClause) -> Node:
    """A format of material finds its codes, as well as what it finds as a code or a name of its own."""
    words = given.term.lower().removeprefix("^").split()
    listed = given.relation in ("all", "any") and len(words) <= len(Z3950_FORMATS)
    if not (listed or len(words) == 1) or Z3950_FORMATS.keys().isdisjoint(words):
        return given
    if given.relation == "<>":
        return Triple("not", given, _of_format(given.index, words[0]))
    if given.relation not in ("=", "scr", "==", "adj", "all", "any"):
        return given
    each = [
        _of_format(given.index, word) if word in Z3950_FORMATS else SearchClause(given.index, "=", word)
        for word in words
    ]
    return Triple("or", _joined("and" if given.relation == "all" else "or", each), given)


def _with_filing_start(given: SearchClause) -> Node:
    """A title also starts after its article, and from there the index has it as a whole value."""
    start, rest = given.term[1:], []
    if given.relation in ("all", "any"):
        start, *rest = start.split()
    unescaped = re.sub(r"\\.", "", start)
    if re.search(r"\?|\*.", unescaped, re.DOTALL) or not any(map(str.isalnum, unescaped)):
        return given  # in a whole value, a mask would run across words
    terms = [start] if unescaped.endswith("*") else [start, f"{start} *"]
    filed = _joined("or", [SearchClause(given.index, "==", term) for term in terms])
    if rest and given.relation == "all":
        filed = Triple("and", filed, replace(given, term=" ".join(rest)))
    return Triple("or", filed, given)


def _operand(term: Term, table: IndexTable) -> Node:
    """The term's clause, widened where Z39.50 means more by it than CQL does."""
    given, meaning = clause(term, table), _meaning(tuple(term.attributes), table)
    if meaning.of_material:
        return _with_formats(given)
    return _with_filing_start(given) if meaning.of_title and meaning.anchor and given.term else given


def scan_clause(term: Term, table: IndexTable) -> SearchClause:
    """What stands first in a field is listed as whole values."""
    index, relation, _, anchor, _, values, *_ = _meaning(tuple(term.attributes), table)
    for type, allowed in ((_RELATION, (3,)), (_TRUNCATION, (1, 100))):
        if values[type] not in allowed:
            raise Bib1Diagnostic(_MEANINGS[type][0], str(values[type]))
    return SearchClause(index, "==" if anchor else relation, literal(term.text))


def sort_index(attributes: list[Attribute], table: IndexTable) -> str:
    if all(attribute.type != _USE for attribute in attributes):
        raise Bib1Diagnostic(207, advice="a sort key needs a use attribute")
    return _meaning(tuple(attributes), table).index_name


def _masked(text: str, truncation: int) -> str:
    if truncation == 104 and re.search(r"\?[0-9]", text):
        raise Bib1Diagnostic(120, "104", "? takes no count of characters")
    masks = _MASKS.get(truncation)
    return (
        re.sub(r"\\.|#", lambda found: masks.get(found[0], found[0]), literal(text))
        if masks
        else literal(text)
    )


def _nearness(prox: Prox) -> tuple[Modifier, ...]:
    if prox.exclusion:
        raise Bib1Diagnostic(110, "prox", "exclusion is not supported; use and-not")
    if prox.relation not in _COMPARISONS:
        raise Bib1Diagnostic(131, str(prox.relation))
    if prox.unit is None or prox.unit not in _UNITS:
        raise Bib1Diagnostic(132, str(prox.unit or "private"))
    return (
        Modifier("distance", _COMPARISONS[prox.relation], str(prox.distance)),
        Modifier("unit", "=", _UNITS[prox.unit]),
        Modifier("ordered" if prox.ordered else "unordered"),
    )


def to_query(rpn: Rpn, table: IndexTable, limits: Limits) -> Query:
    if len(rpn) // 2 > limits.booleans:
        raise Bib1Diagnostic(6, str(limits.booleans))
    if sum(len(item.text) for item in rpn if isinstance(item, Term)) > limits.characters:
        raise Bib1Diagnostic(11, str(limits.characters))
    # Each with the parentheses that the query's own operators would need in CQL, and whether it has any.
    operands: list[tuple[Node, int, bool]] = []
    for item in reversed(rpn):
        if isinstance(item, Term):
            operands.append((_operand(item, table), 0, False))
        elif isinstance(item, SetReference):
            operands.append((SearchClause("cql.resultSetId", "=", item.name), 0, False))
        else:
            first, second = operands.pop(), operands.pop()
            if item in ("and", "or") and second[2] and not first[2]:
                first, second = second, first
            (left, left_depth, _), (right, right_depth, compound) = first, second
            depth = max(left_depth, right_depth + compound)
            if depth > limits.nesting:
                raise Bib1Diagnostic(108, advice=f"more than {limits.nesting} operators are nested")
            boolean, modifiers = ("prox", _nearness(item)) if isinstance(item, Prox) else (item, ())
            operands.append((Triple(boolean, left, right, modifiers), depth, True))
    return Query(operands[0][0])
