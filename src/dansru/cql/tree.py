"""The syntax tree of a query: plain data, spelt as the query spelt it."""

from dataclasses import dataclass

SERVER_CHOICE = "cql.serverChoice"


@dataclass(slots=True)
class Modifier:
    name: str
    comparison: str | None = None
    value: str | None = None


@dataclass(slots=True)
class Prefix:
    """A prefix assignment. With no name it sets the default context set for indexes."""

    name: str | None
    identifier: str


@dataclass(slots=True)
class SearchClause:
    """`index relation term`. The term has lost its quotes and kept every backslash."""

    index: str
    relation: str
    term: str
    modifiers: tuple[Modifier, ...] = ()
    prefixes: tuple[Prefix, ...] = ()


@dataclass(slots=True)
class Triple:
    """Two operands and `and`, `or`, `not` or `prox`, in lower case.

    A long query leans left by thousands of levels: walk `left` with a loop, not by recursion.
    """

    boolean: str
    left: "Node"
    right: "Node"
    modifiers: tuple[Modifier, ...] = ()
    prefixes: tuple[Prefix, ...] = ()


Node = SearchClause | Triple


@dataclass(slots=True)
class SortKey:
    index: str
    modifiers: tuple[Modifier, ...] = ()


@dataclass(slots=True)
class Query:
    """A whole query. `sort_prefixes` are the assignments made outside all parentheses."""

    root: Node
    sort_keys: tuple[SortKey, ...] = ()
    sort_prefixes: tuple[Prefix, ...] = ()
