"""The queries, terms and sort keys of a message, as CQL trees."""

from typing import Any

from dansru.app.service.http import typed_text
from dansru.app.z3950.messages import OID, Value, bounded, decode
from dansru.app.z3950.negotiation import Charset
from dansru.cql.parser import Limits, parse
from dansru.cql.rpn import Attribute, Bib1Diagnostic, Prox, Rpn, SetReference, Term
from dansru.cql.tree import Modifier, Query, SortKey
from dansru.indexes.query.attributes import sort_index, to_query
from dansru.indexes.table.index_table import IndexTable

_CQL = OID + "16.2"
_DIRECTIONS = {0: "ascending", 1: "descending"}


def _attributes(given: list[Value], default_set: str) -> list[Attribute]:
    attributes = []
    for attribute in given:
        (kind, value), type = attribute["value"], bounded(attribute["attributeType"])
        if kind == "complex":
            if len(value["list"]) != 1:
                raise Bib1Diagnostic(123, str(type), "an attribute takes one value")
            [(kind, value)] = value["list"]
        value = typed_text(value) if kind == "text" else bounded(value)
        attributes.append(Attribute(attribute.get("attributeSet", default_set), type, value))
    return attributes


def _text(data: bytes, charset: Charset) -> str:
    try:
        return charset.text(data)
    except UnicodeError:
        raise Bib1Diagnostic(125, advice=f"the term is not in {charset.encoding}") from None


def term(given: Value, default_set: str, charset: Charset) -> Term:
    kind, value = given["term"]
    if kind is None or (kind == "numeric" and value.bit_length() > 64):
        raise Bib1Diagnostic(229)
    text = str(value) if kind == "numeric" else _text(value, charset)
    return Term(_attributes(given["attributes"], default_set), text)


def _operator(kind: str | None, prox: Value) -> Prox | str:
    if kind is None:
        raise Bib1Diagnostic(110)
    if kind != "prox":
        return kind
    unit = bounded(prox["unit"][1]) if prox["unit"][0] == "known" else None
    distance, relation = bounded(prox["distance"]), bounded(prox["relationType"])
    return Prox(prox.get("exclusion", False), distance, prox["ordered"], relation, unit)


def _rpn(given: Value, charset: Charset, limits: Limits) -> Rpn:
    rpn: Rpn = []
    nodes = [given["node"]]
    while nodes and len(rpn) // 2 <= limits.booleans:  # `to_query` refuses any more
        kind, node = decode("Node", nodes.pop())
        if kind == "operation":
            rpn.append(_operator(*node["operator"]))
            nodes += (node["right"], node["left"])
        elif node[0] == "term":
            rpn.append(term(node[1], given["attributeSet"], charset))
        elif node[0] == "resultSet":
            rpn.append(SetReference(typed_text(node[1])))
        else:
            raise Bib1Diagnostic(245)
    return rpn


def query(given: tuple[str | None, Any], charset: Charset, table: IndexTable, limits: Limits) -> Query:
    kind, value = given
    if kind in ("type1", "type101"):
        return to_query(_rpn(value, charset, limits), table, limits)
    if kind == "type104" and value.get("syntax") == _CQL and value["encoding"][0] == "single":
        return parse(_text(decode("Text", value["encoding"][1]), charset), limits)
    raise Bib1Diagnostic(107, advice="send a type-1 query or CQL")


def sort_key(given: Value, charset: Charset, table: IndexTable) -> SortKey:
    """Case never counts. YAZ asks that it should unless told otherwise, so that cannot be refused."""
    scope, element = given["element"]
    kind, key = element if scope == "generic" else (None, element)
    if kind not in ("field", "attributes"):
        raise Bib1Diagnostic(207, advice="name a key by its index or its use attribute")
    index = typed_text(key) if kind == "field" else sort_index(_attributes(key["list"], key["set"]), table)
    if given["sortRelation"] not in _DIRECTIONS:
        raise Bib1Diagnostic(214, str(bounded(given["sortRelation"])))
    modifiers = [Modifier(_DIRECTIONS[given["sortRelation"]])]
    action, value = given.get("missingValueAction", ("null", None))
    if action != "null":
        modifiers.append(
            Modifier("missingValue", "=", _text(value, charset)) if value else Modifier("missingFail")
        )
    return SortKey(index, tuple(modifiers))
