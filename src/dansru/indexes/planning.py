"""What must the store do to answer a query?"""

from dataclasses import replace

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Node, Prefix, Query, SearchClause, SortKey, Triple
from dansru.indexes.context_sets import find_index, index_name, resolved
from dansru.indexes.lookups import RELATIONS, clause_plan, key_in, term_list
from dansru.indexes.plan import LAST, SORT_TERMS, Chain, Everything, Lookup, Ordering, Plan, Search, Standing
from dansru.indexes.table import OWN, IndexTable, Kind

_MISSING = {"missinghigh": "high", "missinglow": "low", "missingomit": "omit", "missingfail": "fail"}


def relation_of(clause: SearchClause, scope: tuple[Prefix, ...]) -> str:
    """The relation by its plain name. Of modifiers only `masked`, the default, is taken."""

    def plain(name: str, number: int) -> str:
        try:
            return resolved(name, scope).removeprefix("cql.")
        except Diagnostic:
            raise Diagnostic(number, name) from None

    relation = plain(clause.relation, 19)
    if relation not in RELATIONS:
        raise Diagnostic(19, clause.relation)
    for modifier in clause.modifiers:
        if plain(modifier.name, 20) != "masked":
            raise Diagnostic(20, modifier.name)
    return relation


class _Planner:
    def __init__(self, table: IndexTable, authority: bool) -> None:
        self.table, self.authority = table, authority
        self.own: list[Lookup] = []

    def plan(self, node: Node, scope: tuple[Prefix, ...]) -> Plan:
        rights = []
        while isinstance(node, Triple):
            scope += node.prefixes
            if node.boolean == "prox":
                raise Diagnostic(39)
            if node.modifiers:
                raise Diagnostic(46, node.modifiers[0].name)
            rights.append((node, scope))
            node = node.left
        first = self._clause(node, scope + node.prefixes)
        steps = [(triple.boolean, self.plan(triple.right, scope)) for triple, scope in reversed(rights)]
        return Chain(first, steps) if steps else first

    def _clause(self, clause: SearchClause, scope: tuple[Prefix, ...]) -> Plan:
        name = index_name(clause.index, scope).removeprefix("cql.")
        if name == "allrecords":
            return Everything()
        if name in ("resultsetid", "resultsetname"):
            raise Diagnostic(50)
        index, by_phrase_code = find_index(clause.index, scope, self.table, self.authority)
        plan = clause_plan(index, by_phrase_code, relation_of(clause, scope), clause.term)
        if index.kind is Kind.IDENTIFIER:
            asked = [plan.first, *(step for _, step in plan.steps)] if isinstance(plan, Chain) else [plan]
            self.own += [replace(one, key=OWN) for one in asked if isinstance(one, Lookup)]
        return plan

    def ordering(self, key: SortKey, scope: tuple[Prefix, ...]) -> Ordering:
        index, by_phrase_code = find_index(key.index, scope, self.table, self.authority)
        terms = term_list(index, by_phrase_code or index.kind is not Kind.CODE)
        start = SORT_TERMS.get(index.key, terms.value)
        ordering = Ordering(Lookup(index.key, start, start + LAST, Standing.LISTED))
        for modifier in key.modifiers:
            name = resolved(modifier.name, scope).removeprefix("sort.").removeprefix("cql.")
            if name in ("ascending", "descending"):
                ordering.descending = name == "descending"
            elif name in _MISSING:
                ordering.missing = _MISSING[name]
            elif name == "missingvalue":
                if not (value := key_in(terms, index, modifier.value or "")):
                    raise Diagnostic(92, modifier.value or modifier.name)
                ordering.missing, ordering.missing_term = "value", start + value
            elif name not in ("ignorecase", "ignoreaccents"):
                raise Diagnostic(91 if name == "respectcase" else 82, modifier.name)
        return ordering


def plan_search(query: Query, table: IndexTable, authority: bool) -> Search:
    planner = _Planner(table, authority)
    plan = planner.plan(query.root, ())
    return Search(plan, [planner.ordering(key, query.sort_prefixes) for key in query.sort_keys], planner.own)
