"""The plan for a range: `<`, `<=`, `>`, `>=` and `within`."""

from datetime import date

from dansru.cql import masking
from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.plan import LAST, Lookup, Plan, Standing, TermList, Years
from dansru.indexes.query.lookups import invalid, key_in
from dansru.indexes.table.definition import Index
from dansru.indexes.text.folding import Folding

RANGE_RELATIONS = ("<", "<=", ">", ">=", "within")
_WITH_ALL_BELOW = (TermList.DAY, TermList.TIME, TermList.SHELF)  # 2024 has its days, and QA76 its books


def range_plan(index: Index, terms: TermList, relation: str, term: str, folding: Folding) -> Plan:
    """Text and class numbers are compared in filing order."""
    parts = masking.parts(term, split=relation == "within")
    if len(parts) != (2 if relation == "within" else 1):
        raise Diagnostic(36, term, 'within takes two values, as in within "1990 1999"')
    keys = []
    for part in parts:
        if masking.is_masked(part.text):
            raise Diagnostic(28, advice=f"{relation} takes no masks")
        if part.at_start or part.at_end:
            raise Diagnostic(31, advice=f"{relation} takes no anchors")
        if (key := key_in(terms, index, part.text, folding)) is None:
            raise invalid(terms, part.text)
        keys.append(terms + key)
    past = keys[-1] + (LAST if terms in _WITH_ALL_BELOW else "\0")
    if keys[0] >= past:
        raise Diagnostic(36, term, "within takes the lower value first")
    above = keys[0] + "\0" if terms is TermList.SHELF else past  # QA99.5 stands after QA99
    low = {">": above, ">=": keys[0], "within": keys[0]}.get(relation, terms.value)
    high = {"<": keys[0], "<=": past, "within": past}.get(relation, terms + LAST)
    found = Lookup(index.key, low, high, Standing.SECOND if terms is TermList.NUMBER else Standing.LISTED)
    return _years(found, relation, [int(key[1:]) for key in keys]) if terms is TermList.YEAR else found


def _years(given: Lookup, relation: str, years: list[int]) -> Years:
    """Also the records whose uncertain or open date may lie in it. An open one reaches to this year."""
    first = {">": years[0] + 1, ">=": years[0], "within": years[0]}.get(relation)
    last = {"<": years[0] - 1, "<=": years[0], "within": years[-1]}.get(relation)
    spans = Lookup(given.key, f"{TermList.SPAN}{first or 0:04}", TermList.SPAN + LAST)
    if last is not None:
        spans.select = lambda terms: [place for place, term in enumerate(terms) if int(term[5:]) <= last]
    is_future = first is not None and first > date.today().year
    return Years(given.key, first, last, [given] if is_future else [given, spans])
