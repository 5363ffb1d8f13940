"""The query planner: a CQL tree becomes a plan, a sort order and a ranking."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Node, Prefix, Query, SearchClause, SortKey, Triple
from dansru.indexes.arrays import Array
from dansru.indexes.plan import (
    LAST,
    SORT_TERMS,
    Chain,
    Either,
    Everything,
    Lookup,
    Ordering,
    Phrase,
    Plan,
    Positional,
    Proximity,
    Ranking,
    ResultSet,
    Search,
    Standing,
    TermList,
)
from dansru.indexes.query.lookups import (
    EXACT_RELATIONS,
    RANGE_RELATIONS,
    RELATIONS,
    WORD_RELATIONS,
    clause_plan,
    key_in,
    term_list,
)
from dansru.indexes.query.modifiers import FORMATS, match_options, nearness, plain_name
from dansru.indexes.table.context_sets import find_index, index_name
from dansru.indexes.table.definition import Kind
from dansru.indexes.table.index_table import ANYWHERE, OWN, IndexTable
from dansru.indexes.text import folding

FindResultSet = Callable[[str], Array]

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
_WORD, _IDENTIFIER = TermList.WORD.value, TermList.IDENTIFIER.value
_UNRANKED = Ranking([], [])
_WEIGHTS = {"ti": 2.0, "fo": 1.0}
_PROXIMITIES = 32
_WORD_LISTS = (TermList.WORD, TermList.WORD_AS_SPELT)
_MISSING = {"missinghigh": "high", "missinglow": "low", "missingomit": "omit", "missingfail": "fail"}


def relation_of(clause: SearchClause, scope: tuple[Prefix, ...]) -> str:
    relation = plain_name(clause.relation, scope, 19)
    if relation not in RELATIONS:
        raise Diagnostic(19, clause.relation)
    return relation


def _operands(plan: Plan) -> Iterator[Plan]:
    """What a clause's plan asks to be present."""
    if isinstance(plan, Chain):
        for operand in (plan.first, *(step for boolean, step in plan.steps if boolean != "not")):
            yield from _operands(operand)
    else:
        yield plan


def _positional(plan: Plan) -> Positional:
    """The plan as words with positions, as prox needs."""
    if isinstance(plan, Lookup) and plan.low[0] in _WORD_LISTS:
        return Phrase(plan.key, [[plan]])
    if isinstance(plan, Phrase | Proximity | Either):
        return plan
    if isinstance(plan, Chain) and all(boolean == "or" for boolean, _ in plan.steps):
        # Codes and numbers, which cql.anywhere also holds, are near nothing.
        words = [one for one in _operands(plan) if not isinstance(one, Lookup) or one.low[0] in _WORD_LISTS]
        if words:
            return Either([_positional(one) for one in words])
    raise Diagnostic(48, "prox", "prox joins words, phrases and their alternatives in a text index")


def _keys(plan: Positional) -> set[str]:
    return {key for one in plan.operands for key in _keys(one)} if isinstance(plan, Either) else {plan.key}


def _check_sort_modifiers(key: SortKey, scope: tuple[Prefix, ...]) -> None:
    given = {plain_name(modifier.name, scope, 82): modifier for modifier in key.modifiers}
    for name, modifier in given.items():
        if modifier.comparison and name != "missingvalue":
            raise Diagnostic(82, modifier.name, "it takes no value")
    for rivals in ({"ascending", "descending"}, {*_MISSING, "missingvalue"}):
        if len(both := [modifier.name for name, modifier in given.items() if name in rivals]) > 1:
            raise Diagnostic(82, "/".join(both), "these exclude each other")


class _Planner:
    def __init__(self, table: IndexTable, authority: bool, result_set: FindResultSet) -> None:
        self.table, self.authority, self._result_set = table, authority, result_set
        self.own: list[Lookup] = []
        self.texts: list[tuple[str, Plan]] = []  # the terms and plans that a ranking goes by
        self.relevant = False
        self._proximities = 0

    def plan(self, node: Node, scope: tuple[Prefix, ...], negated: bool = False) -> Plan:
        rights = []
        while isinstance(node, Triple):
            scope += node.prefixes
            rights.append((node, scope))
            node = node.left
        first = self._clause(node, scope + node.prefixes, negated)
        steps: list[tuple[str, Plan]] = []
        for triple, scope in reversed(rights):
            right = self.plan(triple.right, scope, negated or triple.boolean == "not")
            if triple.boolean == "prox":
                first, steps = (
                    self._proximity(Chain(first, steps) if steps else first, right, triple, scope),
                    [],
                )
            elif triple.modifiers:
                raise Diagnostic(46, triple.modifiers[0].name)
            else:
                steps.append((triple.boolean, right))
        return Chain(first, steps) if steps else first

    def _proximity(self, left: Plan, right: Plan, triple: Triple, scope: tuple[Prefix, ...]) -> Proximity:
        self._proximities += 1
        if self._proximities > _PROXIMITIES:
            raise Diagnostic(38, str(_PROXIMITIES), f"a query may have {_PROXIMITIES} prox")
        how = nearness(triple.modifiers, scope)
        operands = _positional(left), _positional(right)
        key, *others = sorted(_keys(operands[0]) | _keys(operands[1]))
        if others:
            names = (index.name for index in self.table.all if index.key in (key, *others))
            raise Diagnostic(18, " ".join(names), "both sides of prox must search the same index")
        return Proximity(key, operands[0], operands[1], *how)

    def _clause(self, clause: SearchClause, scope: tuple[Prefix, ...], negated: bool) -> Plan:
        term = clause.term
        usual = (
            not (scope or clause.modifiers) and clause.relation == "=" and term.isascii() and term.isalnum()
        )
        if usual and (plan := self._one_word(clause.index, term, negated)):
            return plan
        return self._any_clause(clause, scope, negated)

    def _one_word(self, name: str, word: str, negated: bool) -> Lookup | None:
        """What `_any_clause` gives for the commonest clauses, in a tenth of the steps."""
        index, by_phrase_code = self.table.find(name, self.authority) or (None, False)
        if index is None or by_phrase_code or index.key == ANYWHERE:
            return None
        if index.kind is Kind.TEXT:
            lookup = Lookup(index.key, _WORD + folding.key(word))
            self.texts += [(word, lookup)] * (not negated)
            return lookup
        if index.kind is Kind.IDENTIFIER and word.isdigit():
            self.own.append(Lookup(OWN, _IDENTIFIER + word))
            return Lookup(index.key, _IDENTIFIER + word)
        return None

    def _any_clause(self, clause: SearchClause, scope: tuple[Prefix, ...], negated: bool) -> Plan:
        name = index_name(clause.index, scope).removeprefix("cql.")
        if name == "allrecords":
            return Everything()
        if name in ("resultsetid", "resultsetname"):
            if clause.modifiers:
                raise Diagnostic(20, clause.modifiers[0].name)
            if relation_of(clause, scope) not in ("=", "scr", *EXACT_RELATIONS):
                raise Diagnostic(22, f"{clause.index} {clause.relation}")
            return ResultSet(self._result_set(clause.term))
        index, by_phrase_code = find_index(clause.index, scope, self.table, self.authority)
        relation = relation_of(clause, scope)
        options = match_options(
            clause.modifiers,
            scope,
            index,
            in_words=relation in WORD_RELATIONS and not by_phrase_code,
            ranged=relation in RANGE_RELATIONS,
        )
        plan = clause_plan(index, by_phrase_code, relation, clause.term, options)
        self.relevant |= options.relevant
        if index.kind is Kind.IDENTIFIER:
            self.own += [replace(one, key=OWN) for one in _operands(plan) if isinstance(one, Lookup)]
        elif index.kind is Kind.TEXT and not negated and relation in (*WORD_RELATIONS, *EXACT_RELATIONS):
            self.texts.append((clause.term, plan))
        return plan

    def ranking(self) -> Ranking:
        """Each word counts where it was asked for, and again if it is in a title or a creator's name."""
        words, whole_title = [], []
        for term, plan in self.texts:
            whole_title.append(Lookup("ti", TermList.PHRASE + folding.key(" ".join(folding.words(term)))))
            for one in _operands(plan):
                lookups = [each for word in one.words for each in word] if isinstance(one, Phrase) else [one]
                for lookup in lookups:
                    if isinstance(lookup, Lookup) and lookup.low[0] in _WORD_LISTS:
                        words += [
                            (lookup, 1.0),
                            *((replace(lookup, key=key), weight) for key, weight in _WEIGHTS.items()),
                        ]
        titles: list[tuple[Plan, float]] = []
        for title in whole_title:
            own = SORT_TERMS["ti"] + title.low[1:]
            starting = Lookup("ti", own, own + " " + LAST)
            titles += [
                (Lookup("ti", own), 1.0),  # the title that the record files under
                (Chain(title, [("and", starting)]), 1.0),  # that, less its subtitle
                (starting, 0.3),
                (title, 0.1),  # any other, as in its contents
            ]
        return Ranking(words, titles)

    def ordering(self, key: SortKey, scope: tuple[Prefix, ...]) -> Ordering:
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
        index, by_phrase_code = find_index(key.index, scope, self.table, self.authority)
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
                if not (value := key_in(terms, index, modifier.value or "")):
                    raise Diagnostic(92, modifier.value or modifier.name)
                ordering.missing, ordering.missing_term = "value", start + value
            elif name not in ("ignorecase", "ignoreaccents") and index.kind not in FORMATS.get(name, ()):
                raise Diagnostic(91 if name == "respectcase" else 82, modifier.name)
        return ordering


def _no_result_set(id: str) -> Array:
    raise Diagnostic(51, id)


def plan_search(
    query: Query, table: IndexTable, authority: bool, result_set: FindResultSet = _no_result_set
) -> Search:
    planner = _Planner(table, authority, result_set)
    plan = planner.plan(query.root, ())
    if not (query.sort_keys or planner.relevant):
        return Search(plan, [], _UNRANKED, planner.own)
    order = [planner.ordering(key, query.sort_prefixes) for key in query.sort_keys]
    if planner.relevant and not order:
        order = [Ordering(None)]
    ranked = any(key.terms is None for key in order)
    return Search(plan, order, planner.ranking() if ranked else _UNRANKED, planner.own)
