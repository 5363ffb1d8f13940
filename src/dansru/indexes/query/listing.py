"""The plan for a scan or a facet: a list of terms."""

from dansru.cql import masking
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.printer import literal
from dansru.cql.tree import SearchClause
from dansru.indexes.plan import LAST, Listing, Lookup, Standing, TermList
from dansru.indexes.query.clauses import EXACT_RELATIONS, WORD_RELATIONS, Clause
from dansru.indexes.query.lookups import key_in, term_list
from dansru.indexes.query.planning import relation_of
from dansru.indexes.table.context_sets import find_index
from dansru.indexes.table.definition import Kind
from dansru.indexes.table.index_table import ANYWHERE, DEFAULT
from dansru.indexes.table.options import Indexes
from dansru.indexes.text import call_numbers
from dansru.indexes.text.folding import FOLDINGS
from dansru.indexes.text.tokenizing import CONJUNCTIONS

_CONJUNCTIONS = frozenset(CONJUNCTIONS)


def plan_scan(clause: SearchClause, indexes: Indexes) -> Listing:
    (index, by_phrase_code), folding = (
        find_index(clause.index, clause.prefixes, indexes),
        FOLDINGS[indexes.filing],
    )
    relation = relation_of(clause, clause.prefixes)
    if clause.modifiers:
        raise Diagnostic(20, clause.modifiers[0].name, "scan takes no modifiers")
    if relation not in (*WORD_RELATIONS, *EXACT_RELATIONS):
        raise Diagnostic(19, clause.relation, "a list is scanned with = for words, or == for whole values")
    terms = term_list(index, by_phrase_code or relation in EXACT_RELATIONS)
    text = masking.parts(clause.term, split=False)[0].text.split(masking.MANY)[0].split(masking.ONE)[0]
    start = key_in(terms, index, text, folding) if text else ""
    if start is None:
        if not text.isdigit():
            raise Diagnostic(36, clause.term)
        start = text

    def value(term: str) -> str:
        if terms in (TermList.WORD, TermList.PHRASE):
            return folding.shown(term[1:])
        if terms is TermList.SHELF:
            return call_numbers.shown(term[1:])
        return str(int(term[1:])) if terms is TermList.NUMBER else term[1:]

    def needs_search(term: str) -> bool:
        if index.key == ANYWHERE or index.kind not in (Kind.TEXT, Kind.YEAR) or not term.isascii():
            return True
        if terms is TermList.PHRASE:
            return not _CONJUNCTIONS.isdisjoint(term[1:].split())
        return index.key == DEFAULT and not term.isalpha()

    search, exact = Clause(indexes, index, by_phrase_code), relation in EXACT_RELATIONS
    return Listing(
        clause.index,
        relation,
        Lookup(index.key, terms.value, terms + LAST, Standing.LISTED),
        terms + start,
        value,
        lambda term: search.plan("==" if exact else "=", literal(value(term))),
        needs_search,
    )


def plan_facet(name: str, indexes: Indexes) -> Listing:
    """Whole values: phrases of text, and otherwise the codes, numbers or dates themselves."""
    index, _ = find_index(name, (), indexes)
    return plan_scan(SearchClause(name, "==" if index.kind in (Kind.TEXT, Kind.CLASS) else "=", ""), indexes)
