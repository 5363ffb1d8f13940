"""A tree written as CQL."""

import re

from dansru.cql.lexer import KEYWORDS
from dansru.cql.tree import Modifier, Node, Prefix, Query, Triple

_ESCAPES = {ord(special): f"\\{special}" for special in '\\*?^"'}
_BARE = re.compile(r'[^\s()=<>"/]+')


def literal(text: str) -> str:
    """The term that means this very text, with no masking."""
    return text.translate(_ESCAPES)


def _word(text: str) -> str:
    return text if _BARE.fullmatch(text) and text.lower() not in KEYWORDS else f'"{text}"'


def _modifiers(modifiers: tuple[Modifier, ...]) -> str:
    return "".join(
        f"/{_word(m.name)}" + (f"{m.comparison}{_word(m.value or '')}" if m.comparison else "")
        for m in modifiers
    )


def _prefixes(prefixes: tuple[Prefix, ...]) -> str:
    return "".join(
        f">{'' if p.name is None else _word(p.name) + '='}{_word(p.identifier)} " for p in prefixes
    )


def _node(node: Node, own_prefixes: tuple[Prefix, ...]) -> str:
    if own_prefixes:
        return f"({_prefixes(own_prefixes)}{_node(node, ())})"
    if not isinstance(node, Triple):
        return f'{_word(node.index)} {_relation(node.relation)}{_modifiers(node.modifiers)} "{node.term}"'
    steps: list[str] = []
    while isinstance(node, Triple) and not (steps and node.prefixes):
        right = _node(node.right, node.right.prefixes)
        right = f"({right})" if isinstance(node.right, Triple) and not node.right.prefixes else right
        steps.append(f"{node.boolean}{_modifiers(node.modifiers)} {right}")
        node = node.left
    return " ".join([_node(node, node.prefixes), *reversed(steps)])


def _relation(relation: str) -> str:
    return relation if relation in ("=", "==", "<>", "<", ">", "<=", ">=") else _word(relation)


def to_cql(query: Query) -> str:
    text = _prefixes(query.sort_prefixes) + _node(query.root, query.root.prefixes[len(query.sort_prefixes) :])
    keys = " ".join(_word(key.index) + _modifiers(key.modifiers) for key in query.sort_keys)
    return f"{text} sortBy {keys}" if keys else text
