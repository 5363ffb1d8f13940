"""A tree written as XCQL."""

import re

from dansru.cql.tree import Modifier, Node, Query, SearchClause, Triple

NAMESPACE = "http://www.loc.gov/zing/cql/xcql/"
DECLARATION = f' xmlns="{NAMESPACE}"'
_SPECIAL = re.compile("[&<>\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"}  # XML forbids the others


def _entity(special: re.Match[str]) -> str:
    return _ENTITIES.get(special[0], "")


def _element(name: str, text: str) -> str:
    return f"<{name}>{_SPECIAL.sub(_entity, text)}</{name}>"


def _modifiers(modifiers: tuple[Modifier, ...]) -> str:
    each = "".join(
        f"<modifier>{_element('type', m.name)}"
        + (_element("comparison", m.comparison) + _element("value", m.value or "") if m.comparison else "")
        + "</modifier>"
        for m in modifiers
    )
    return each and f"<modifiers>{each}</modifiers>"


def clause_content(clause: SearchClause, declaration: str = "") -> str:
    escaped, modifiers = _SPECIAL.sub, _modifiers(clause.modifiers) if clause.modifiers else ""
    return (
        f"<index{declaration}>{escaped(_entity, clause.index)}</index>"
        f"<relation{declaration}><value>{escaped(_entity, clause.relation)}</value>{modifiers}</relation>"
        f"<term{declaration}>{escaped(_entity, clause.term)}</term>"
    )


def operand(node: Node, declaration: str = "") -> str:
    """The node's prefixes, then the node, as SRU's schema has them."""
    before: list[str] = []
    after: list[str] = []
    while True:
        if node.prefixes:
            each = (
                _element("name", p.name or "") + _element("identifier", p.identifier) for p in node.prefixes
            )
            before.append(
                f"<prefixes{declaration}><prefix>{'</prefix><prefix>'.join(each)}</prefix></prefixes>"
            )
        if not isinstance(node, Triple):
            return "".join(
                [
                    *before,
                    f"<searchClause{declaration}>{clause_content(node)}</searchClause>",
                    *reversed(after),
                ]
            )
        boolean = f"<boolean>{_element('value', node.boolean)}{_modifiers(node.modifiers)}</boolean>"
        before.append(f"<triple{declaration}>{boolean}<leftOperand>")
        after.append(f"</leftOperand><rightOperand>{operand(node.right)}</rightOperand></triple>")
        node, declaration = node.left, ""


def to_xcql(query: Query) -> str:
    keys = "".join(
        f"<key>{_element('index', key.index)}{_modifiers(key.modifiers)}</key>" for key in query.sort_keys
    )
    return f"<xcql{DECLARATION}>{operand(query.root)}{keys and f'<sortKeys>{keys}</sortKeys>'}</xcql>"
