"""The query planner: a CQL tree becomes a plan, a sort order and a ranking."""

from dataclasses import replace
from typing import Protocol

from pyroaring import AbstractBitMap

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Node, Prefix, Query, SearchClause, Triple
from dansru.indexes.arrays import Array
from dansru.indexes.plan import (
    Chain,
    Either,
    Everything,
    Lookup,
    Matched,
    Ordering,
    Phrase,
    Plan,
    Positional,
    Proximity,
    Ranking,
    ResultSet,
    Search,
    TermList,
)
from dansru.indexes.query.clauses import EXACT_RELATIONS, RELATIONS, WORD_RELATIONS, Clause
from dansru.indexes.query.modifiers import match_options, nearness, plain_name
from dansru.indexes.query.ranges import RANGE_RELATIONS
from dansru.indexes.query.relevance import WORD_LISTS, operands, ranking, whole_title
from dansru.indexes.query.sort_keys import ordering
from dansru.indexes.table.context_sets import find_index, index_name
from dansru.indexes.table.definition import Index, Kind
from dansru.indexes.table.index_table import ANYWHERE, DEFAULT, OWN
from dansru.indexes.table.options import Indexes
from dansru.indexes.text import tokenizing
from dansru.indexes.text.folding import FOLDINGS

_WORD, _IDENTIFIER = TermList.WORD.value, TermList.IDENTIFIER.value
_UNRANKED = Ranking([], [])
_PROXIMITIES = 32
_ISBN_DIGITS = 13


class Source(Protocol):
    """What the planner asks of the database."""

    def result_set(self, id: str) -> Array: ...

    def records(self, plan: Plan) -> AbstractBitMap: ...

    def has_any(self, plan: Plan) -> bool: ...


def relation_of(clause: SearchClause, scope: tuple[Prefix, ...]) -> str:
    relation = plain_name(clause.relation, scope, 19)
    if relation not in RELATIONS:
        raise Diagnostic(19, clause.relation)
    return relation


def _positional(plan: Plan) -> Positional:
    """The plan as words with positions, as prox needs."""
    if isinstance(plan, Lookup) and plan.low[0] in WORD_LISTS:
        return Phrase(plan.key, [[plan]])
    if isinstance(plan, Phrase | Proximity | Either):
        return plan
    if isinstance(plan, Chain) and all(boolean == "or" for boolean, _ in plan.steps):
        # Codes and numbers, which cql.anywhere also holds, are near nothing.
        words = [one for one in operands(plan) if not isinstance(one, Lookup) or one.low[0] in WORD_LISTS]
        if words:
            return Either([_positional(one) for one in words])
    raise Diagnostic(48, "prox", "prox joins words, phrases and their alternatives in a text index")


def _keys(plan: Positional) -> set[str]:
    return {key for one in plan.operands for key in _keys(one)} if isinstance(plan, Either) else {plan.key}


class _Planner:
    def __init__(self, indexes: Indexes, source: Source, is_one_clause: bool) -> None:
        self._is_one_clause = is_one_clause
        self._indexes, self._source, self.folding = indexes, source, FOLDINGS[indexes.filing]
        self.first: list[Lookup] = []
        self.texts: list[tuple[str, str, Plan]] = []  # what a ranking goes by
        self.taken_as_words: list[str] = []
        self.relevant = False
        self._proximities = 0

    def plan(
        self, node: Node, scope: tuple[Prefix, ...], negated: bool = False, positional: bool = False
    ) -> Plan:
        rights = []
        while isinstance(node, Triple):
            scope += node.prefixes
            positional = positional or node.boolean == "prox"
            rights.append((node, scope, positional))
            node = node.left
        first = self._clause(node, scope + node.prefixes, negated, positional)
        steps: list[tuple[str, Plan]] = []
        for triple, scope, positional in reversed(rights):
            right = self.plan(triple.right, scope, negated or triple.boolean == "not", positional)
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
        sides = _positional(left), _positional(right)
        key, *others = sorted(_keys(sides[0]) | _keys(sides[1]))
        if others:
            names = (index.name for index in self._indexes.table.all if index.key in (key, *others))
            raise Diagnostic(18, " ".join(names), "both sides of prox must search the same index")
        return Proximity(key, sides[0], sides[1], *how)

    def _clause(
        self, clause: SearchClause, scope: tuple[Prefix, ...], negated: bool, positional: bool
    ) -> Plan:
        term = clause.term
        usual = not (scope or clause.modifiers) and clause.relation == "=" and term.isascii()
        if usual and (plan := self._one_word(clause.index, term, negated)):
            return plan
        return self._any_clause(clause, scope, negated, positional)

    def _one_word(self, name: str, word: str, negated: bool) -> Lookup | None:
        """What `_any_clause` gives for the commonest clauses, in a tenth of the steps."""
        index, by_phrase_code = self._indexes.table.find(name, self._indexes.authority) or (None, False)
        if index is None or by_phrase_code or index.key == ANYWHERE:
            return None
        if index.kind is Kind.TEXT and word.isalpha():
            lookup = Lookup(index.key, _WORD + self.folding.key(word))
            self.texts += [(index.key, word, lookup)] * (not negated)
            return lookup
        if index.kind is Kind.IDENTIFIER and len(word) == _ISBN_DIGITS and word.isdigit() and word[0] != "0":
            self.first.append(Lookup(OWN, _IDENTIFIER + word))
            return Lookup(index.key, _IDENTIFIER + word)
        return None

    def _any_clause(
        self, clause: SearchClause, scope: tuple[Prefix, ...], negated: bool, positional: bool
    ) -> Plan:
        name = index_name(clause.index, scope).removeprefix("cql.")
        if name == "allrecords":
            return Everything()
        if name in ("resultsetid", "resultsetname"):
            if clause.modifiers:
                raise Diagnostic(20, clause.modifiers[0].name)
            if relation_of(clause, scope) not in ("=", "scr", *EXACT_RELATIONS):
                raise Diagnostic(22, f"{clause.index} {clause.relation}")
            return ResultSet(self._source.result_set(clause.term))
        index, by_phrase_code = find_index(clause.index, scope, self._indexes)
        relation = relation_of(clause, scope)
        options = match_options(
            clause.modifiers,
            scope,
            index,
            in_words=relation in WORD_RELATIONS and not by_phrase_code,
            ranged=relation in RANGE_RELATIONS,
        )
        term, planned = clause.term, Clause(self._indexes, index, by_phrase_code, options)
        self.relevant |= options.relevant
        in_words = index.kind is Kind.TEXT and not (by_phrase_code or options.whole or positional)
        if in_words and relation in ("=", "scr") and len(term.split()) > 1:
            plan = self._several_words(planned, index, relation, term, negated)
        else:
            plan = planned.plan(relation, term, positional)
        if index.kind is Kind.IDENTIFIER or index.key == DEFAULT:
            numbers = (one for one in operands(plan) if isinstance(one, Lookup) and one.low[0] == _IDENTIFIER)
            self.first += [replace(one, key=OWN) for one in numbers]
        if index.kind is Kind.TEXT and not negated and relation in (*WORD_RELATIONS, *EXACT_RELATIONS):
            self.texts.append((index.key, term, plan))
        return plan

    def _several_words(self, clause: Clause, index: Index, relation: str, term: str, negated: bool) -> Plan:
        """Where the choice is ours: the phrase if any record has it, and otherwise all the words."""
        setting, is_ours = self._indexes.several_words, relation == "scr" or index.key in (DEFAULT, ANYWHERE)
        phrase = clause.plan(relation, term)
        if setting == "all":
            self.relevant |= is_ours and not negated
            return Chain(clause.plan("all", term), [("or", phrase)])
        if setting == "phrase" or not is_ours:
            return phrase
        # Beside other clauses, it is matched later among the records that those leave.
        found = self._source.records(phrase) if self._is_one_clause else None
        if found or (found is None and self._source.has_any(phrase)):
            self.first += [whole_title(tokenizing.words(term), self.folding)] * (not negated)
            return Matched(phrase, found) if found else phrase
        self.taken_as_words.append(term)
        self.relevant |= not negated
        return clause.plan("all", term)


def plan_search(query: Query, indexes: Indexes, source: Source) -> Search:
    planner = _Planner(indexes, source, isinstance(query.root, SearchClause))
    plan = planner.plan(query.root, ())
    order = [ordering(key, query.sort_prefixes, indexes) for key in query.sort_keys]
    if planner.relevant and not order:
        order = [Ordering(None)]
    ranked = ranking(planner.texts, planner.folding) if any(key.terms is None for key in order) else _UNRANKED
    return Search(plan, order, ranked, planner.first, planner.taken_as_words)
