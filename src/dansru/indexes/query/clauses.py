"""The plan for one search clause: an index, a relation and a term."""

from dansru.cql import masking
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.masking import MANY, MASKS, Masked
from dansru.cql.printer import literal
from dansru.indexes.plan import Chain, Everything, Plan, TermList
from dansru.indexes.query import words
from dansru.indexes.query.identifiers import call_number_lookups, identifier_lookups
from dansru.indexes.query.lookups import LISTS, combined, invalid, key_in, lookup, term_list
from dansru.indexes.query.modifiers import PLAIN, MatchOptions
from dansru.indexes.query.ranges import RANGE_RELATIONS, range_plan
from dansru.indexes.table.definition import Index, Kind
from dansru.indexes.table.index_table import ANYWHERE, DEFAULT
from dansru.indexes.table.options import Indexes
from dansru.indexes.text.folding import FOLDINGS
from dansru.indexes.text.numbers import unqualified

WORD_RELATIONS = ("=", "scr", "adj", "all", "any")
EXACT_RELATIONS = ("==", "exact")
RELATIONS = (*WORD_RELATIONS, *EXACT_RELATIONS, "<>", *RANGE_RELATIONS, "encloses")

_NUMBERS_BY_DEFAULT = ("rec.id", "dan2.identifierStandard")
_DATE_DIGITS = ((TermList.DAY, 8), (TermList.TIME, 8), (TermList.TIME, 14))
# A record's dates are found only in full, or every year would find the records changed in it.
_ANYWHERE_LISTS = [
    list(dict.fromkeys(lists[whole] for kind, lists in LISTS.items() if kind not in (Kind.DAY, Kind.TIME)))
    for whole in (False, True)
]


class Clause:
    def __init__(
        self, indexes: Indexes, index: Index, by_phrase_code: bool, options: MatchOptions = PLAIN
    ) -> None:
        self._indexes, self._index, self._by_phrase_code, self._options = (
            indexes,
            index,
            by_phrase_code,
            options,
        )
        self._folding = FOLDINGS[indexes.filing]

    def plan(self, relation: str, term: str, positional: bool = False) -> Plan:
        """If `positional` it is for prox, and has only what lies in the index's own words."""
        if not term.strip():
            raise Diagnostic(27)
        return self._plan(
            relation, literal(term.replace('\\"', '"')) if self._options.unmasked else term, positional
        )

    def _plan(self, relation: str, term: str, positional: bool) -> Plan:
        index, whole = self._index, self._options.whole
        if relation == "encloses" and index.kind not in (Kind.NUMBER, Kind.YEAR):
            raise Diagnostic(22, f"{index.name} encloses", "only years and numbers come as ranges")
        if relation == "encloses" and index.kind is Kind.YEAR:
            if len(term.split()) > 1:
                raise Diagnostic(36, term, "encloses takes one year")
            return combined("and", [self._plan(comparison, term, False) for comparison in ("<=", ">=")])
        if relation in RANGE_RELATIONS:
            whole = self._by_phrase_code or (index.kind is not Kind.CODE if whole is None else whole)
            return range_plan(index, term_list(index, whole), relation, term, self._folding)
        if relation == "<>":
            return Chain(Everything(), [("not", self._plan("==", term, False))])
        whole = self._by_phrase_code or (relation in EXACT_RELATIONS if whole is None else whole)
        if relation not in ("all", "any"):
            [part] = masking.parts(term, split=False)
            return combined("or", self._part(part, relation, whole, positional, False))
        parts = masking.parts(term, split=True)
        each = (
            self._part(part, relation, whole, positional, relation == "all" and len(parts) > 1)
            for part in parts
        )
        plan = combined(
            "and" if relation == "all" else "or", [combined("or", plans) for plans in each if plans]
        )
        if (index.kind is Kind.IDENTIFIER or index.key in (DEFAULT, ANYWHERE)) and (
            bare := unqualified(term)
        ) != term:
            return combined("or", [plan, *self._numbers(masking.parts(bare, split=False)[0].text)])
        return plan

    def _lists(self, whole: bool, text: str) -> list[TermList]:
        index = self._index
        if index.key == ANYWHERE:
            return _ANYWHERE_LISTS[whole] + [terms for terms, digits in _DATE_DIGITS if len(text) == digits]
        if index.kind is Kind.CODE and index.phrase_code and not self._by_phrase_code:
            return [TermList.CODE, TermList.PHRASE]
        if index.normal == "shelf":
            return [LISTS[index.kind][whole], TermList.SHELF] if index.sources else [TermList.SHELF]
        return [term_list(index, whole)]

    def _part(
        self, part: Masked, relation: str, whole: bool, positional: bool, among_others: bool
    ) -> list[Plan]:
        """Its alternatives; none if it is punctuation alone."""
        index, options, folding, text = self._index, self._options, self._folding, part.text
        plans: list[Plan] = []
        for terms in (lists := self._lists(whole, text)):
            if terms is TermList.WORD:
                for each in words.truncations(part):
                    plans += words.word_plans(index, each, options, folding, among_others)
                    if index.names and relation in ("=", "scr") and not positional:
                        plans += words.natural_order_plans(index, each, options, folding)
            elif terms is TermList.PHRASE:
                for each in words.truncations(part):
                    plans += words.whole_value_plans(index, each.text, options, folding)
            elif terms is TermList.SHELF:
                plans += call_number_lookups(index, text, relation in EXACT_RELATIONS)
            elif len(lists) > 1 and not any(letter.isalnum() or letter in MASKS for letter in text):
                continue
            elif terms is TermList.IDENTIFIER:
                plans += identifier_lookups(index, text, self._indexes) if text else []
            elif key := key_in(terms, index, text, folding):
                # Class numbers of several words are found as the whole that they are.
                several = terms is TermList.CLASS_WORD and " " in key
                plans.append(lookup(index.key, TermList.CLASS_PHRASE if several else terms, key))
            elif key is None and len(lists) == 1:
                raise invalid(terms, text)
        if index.key == DEFAULT and not positional and not whole:
            plans += self._numbers(text)
        return plans

    def _numbers(self, text: str) -> list[Plan]:
        """The default index has the year, the record's number and standard numbers, by their own keys."""
        indexes, table, text = self._indexes, self._indexes.table, text.removesuffix(MANY)
        if masking.is_masked(text) or not any(map(str.isdigit, text)):
            return []
        if self._index.key != DEFAULT:
            return [*identifier_lookups(self._index, text, indexes)]
        plans: list[Plan] = []
        for name in _NUMBERS_BY_DEFAULT:
            if found := table.find(name, indexes.authority):
                plans += identifier_lookups(found[0], text, indexes)
        if len(year := text.strip("()[].,;:")) == 4 and year.isascii() and year.isdigit():
            plans.append(lookup("år", TermList.YEAR, year))
        return plans
