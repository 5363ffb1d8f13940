"""The plan for one search clause."""

import re
from dataclasses import replace

from dansru.cql import masking
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.masking import MANY, MASKS, Masked
from dansru.cql.printer import literal
from dansru.indexes.plan import LAST, Chain, Everything, Lookup, Phrase, Plan, Standing, TermList
from dansru.indexes.query.modifiers import PLAIN, MatchOptions
from dansru.indexes.table.definition import Index, Kind
from dansru.indexes.table.index_table import ANYWHERE
from dansru.indexes.text import folding, values
from dansru.indexes.text.similar_words import like_spelling, like_stem

WORD_RELATIONS = ("=", "scr", "adj", "all", "any")
EXACT_RELATIONS = ("==", "exact")
RANGE_RELATIONS = ("<", "<=", ">", ">=", "within")
RELATIONS = (*WORD_RELATIONS, *EXACT_RELATIONS, "<>", *RANGE_RELATIONS, "encloses")

_LISTS = {  # of words, and of whole values
    Kind.TEXT: (TermList.WORD, TermList.PHRASE),
    Kind.CLASS: (TermList.CLASS_WORD, TermList.CLASS_PHRASE),
    Kind.IDENTIFIER: (TermList.IDENTIFIER,) * 2,
    Kind.URL: (TermList.IDENTIFIER,) * 2,
    Kind.CODE: (TermList.CODE,) * 2,
    Kind.NUMBER: (TermList.NUMBER,) * 2,
    Kind.YEAR: (TermList.YEAR,) * 2,
    Kind.DAY: (TermList.DAY,) * 2,
    Kind.TIME: (TermList.TIME,) * 2,
}
_DIGITS = {TermList.YEAR: (1, 2, 3, 4), TermList.DAY: (4, 6, 8), TermList.TIME: (4, 6, 8, 10, 12, 14)}
_EXPECTED = {
    TermList.YEAR: 'a year; for a range of years write within "1990 1999"',
    TermList.DAY: "a date such as 2024, 202403 or 2024-03-31",
    TermList.TIME: "a date or time such as 2024-03-31 or 20240331120000",
    TermList.NUMBER: "a whole number",
}
AS_SPELT = {TermList.WORD: TermList.WORD_AS_SPELT, TermList.PHRASE: TermList.PHRASE_AS_SPELT}
_MASK = re.compile(f"[{MASKS}]")


def term_list(index: Index, whole: bool) -> TermList:
    """The list that scan shows. The whole values of a code with a phrase code are its names."""
    return (
        TermList.PHRASE
        if whole and index.kind is Kind.CODE and index.phrase_code
        else _LISTS[index.kind][whole]
    )


def key_in(terms: TermList, index: Index, text: str) -> str | None:
    """The text's key in this list; None if it cannot be one of its values."""
    if terms in (TermList.WORD, TermList.PHRASE):
        return folding.key(" ".join(folding.words(text, masks=True)))
    if terms in (TermList.CLASS_WORD, TermList.CLASS_PHRASE):
        return values.class_key(text)
    if terms is TermList.CODE:
        return values.code_key(text)
    if terms is TermList.IDENTIFIER:
        if index.key in ("ib", "in") and not masking.is_masked(text):
            text = values.bare_number(text, index.key == "ib")
        return (
            values.url_key(text)
            if index.kind is Kind.URL or values.is_url(text)
            else values.identifier_key(text)
        )
    digits = text if terms in (TermList.YEAR, TermList.NUMBER) else re.sub("[-:TZ ]", "", text)
    if not re.fullmatch(f"[0-9{MASKS}]+", digits):
        return None
    if masking.is_masked(digits):
        return digits
    if terms is TermList.NUMBER:
        return digits.zfill(values.NUMBER_DIGITS) if len(digits) <= values.NUMBER_DIGITS else None
    fits = len(digits) in _DIGITS[terms] and (len(digits) <= 4 or values.is_date(digits))
    return digits.zfill(4) if fits else None


def _lookup(index: Index, terms: TermList, key: str) -> Lookup:
    if not masking.is_masked(key):
        return Lookup(
            index.key, terms + key, terms + key + LAST if terms in (TermList.DAY, TermList.TIME) else None
        )
    pieces = _MASK.split(key)
    low = terms + pieces[0]
    if key.rstrip(MANY) == pieces[0] and terms is not TermList.NUMBER:
        return Lookup(index.key, low, low + LAST)
    matches = masking.pattern(key).fullmatch
    if terms is TermList.NUMBER:
        return Lookup(
            index.key,
            terms,
            terms + LAST,
            select=lambda found: [n for n, t in enumerate(found) if matches(str(int(t[1:])))],
        )
    needle = "" if pieces[0] else max([*pieces[:-1], pieces[-1] and pieces[-1] + "\n"], key=len)
    return Lookup(
        index.key,
        low,
        low + LAST,
        select=lambda found: [n for n, t in enumerate(found) if matches(t, 1)],
        needle=needle,
    )


def _lookups(index: Index, terms: TermList, text: str, key: str, options: MatchOptions) -> list[Lookup]:
    """The alternatives for one word or whole value."""
    if terms in AS_SPELT and options.respect_accents:
        spelt = folding.spelling(" ".join(folding.words(text, masks=True)))
        accented = _lookup(index, AS_SPELT[terms], spelt)
        plain = replace(_lookup(index, terms, key), standing=Standing.AS_SPELT)
        return [plain, accented] if spelt == folding.shown(key) else [accented]
    exactly = _lookup(index, terms, key)
    if terms is not TermList.WORD or masking.is_masked(key):
        return [exactly]
    return [
        exactly,
        *([like_stem(index.key, text, options.stem)] if options.stem else []),
        *([like_spelling(index.key, key)] if options.fuzzy else []),
    ]


def combined(boolean: str, plans: list[Plan]) -> Plan:
    if not plans:
        return Chain(Everything(), [("not", Everything())])
    return Chain(plans[0], [(boolean, plan) for plan in plans[1:]]) if len(plans) > 1 else plans[0]


def _invalid(terms: TermList, text: str) -> Diagnostic:
    return Diagnostic(36, _MASK.sub("*", text), f"this index takes {_EXPECTED[terms]}")


def _part(index: Index, lists: list[TermList], part: Masked, options: MatchOptions) -> Plan | None:
    """None if the part is punctuation alone."""
    plans: list[Plan] = []
    for terms in lists:
        if terms is TermList.WORD:
            tokens = folding.tokens(part.text, masks=True)
            words = [_lookups(index, terms, token, folding.key(token), options) for token in tokens]
            if len(words) == 1 and not part.at_start and not part.at_end:
                plans += words[0]
            elif words:
                plans.append(Phrase(index.key, words, part.at_start, part.at_end))
            continue
        key = key_in(terms, index, part.text)
        if key is None and len(lists) == 1:
            raise _invalid(terms, part.text)
        if key and (len(lists) == 1 or any(letter.isalnum() or letter in MASKS for letter in key)):
            # Class numbers of several words are found as the whole that they are.
            whole = terms is TermList.CLASS_WORD and " " in key
            plans += _lookups(index, TermList.CLASS_PHRASE if whole else terms, part.text, key, options)
    return combined("or", plans) if plans else None


def _lists(index: Index, whole: bool, by_phrase_code: bool) -> list[TermList]:
    if index.key == ANYWHERE:
        # A record's dates are found in full, or every year would find the records changed in it.
        return list(
            dict.fromkeys(lists[whole] for kind, lists in _LISTS.items() if kind not in (Kind.DAY, Kind.TIME))
        )
    if index.kind is Kind.CODE and index.phrase_code and not by_phrase_code:
        return [TermList.CODE, TermList.PHRASE]
    return [term_list(index, whole)]


def clause_plan(
    index: Index, by_phrase_code: bool, relation: str, term: str, options: MatchOptions = PLAIN
) -> Plan:
    if not term.strip():
        raise Diagnostic(27)
    term = literal(term.replace('\\"', '"')) if options.unmasked else term
    if relation == "encloses" and index.kind not in (Kind.NUMBER, Kind.YEAR):
        raise Diagnostic(22, f"{index.name} encloses", "only years and numbers come as ranges")
    if relation == "encloses" and index.kind is Kind.YEAR:
        if len(term.split()) > 1:
            raise Diagnostic(36, term, "encloses takes one year")
        ends = (_range(index, by_phrase_code, comparison, term) for comparison in ("<=", ">="))
        return combined("and", list(ends))
    if relation in RANGE_RELATIONS:
        return _range(index, by_phrase_code, relation, term, options.whole)
    if relation == "<>":
        return Chain(
            Everything(),
            [("not", clause_plan(index, by_phrase_code, "==", term, replace(options, unmasked=False)))],
        )
    whole = by_phrase_code or (relation in EXACT_RELATIONS if options.whole is None else options.whole)
    lists = _lists(index, whole, by_phrase_code)
    plans = []
    for part in masking.parts(term, split=relation in ("all", "any")):
        dates = [
            t
            for t, size in ((TermList.DAY, 8), (TermList.TIME, 8), (TermList.TIME, 14))
            if index.key == ANYWHERE and len(part.text) == size
        ]
        if (plan := _part(index, lists + dates, part, options)) is not None:
            plans.append(plan)
    return combined("and" if relation == "all" else "or", plans)


def _range(index: Index, by_phrase_code: bool, relation: str, term: str, whole: bool | None = None) -> Lookup:
    """Text and class numbers are compared as whole values, in filing order."""
    terms = term_list(index, by_phrase_code or (index.kind is not Kind.CODE if whole is None else whole))
    parts = masking.parts(term, split=relation == "within")
    if len(parts) != (2 if relation == "within" else 1):
        raise Diagnostic(36, term, 'within takes two values, as in within "1990 1999"')
    keys = []
    for part in parts:
        if masking.is_masked(part.text):
            raise Diagnostic(28, advice=f"{relation} takes no masks")
        if part.at_start or part.at_end:
            raise Diagnostic(31, advice=f"{relation} takes no anchors")
        if (key := key_in(terms, index, part.text)) is None:
            raise _invalid(terms, part.text)
        keys.append(terms + key)
    past = keys[-1] + (LAST if terms in (TermList.DAY, TermList.TIME) else "\0")
    low = {">": past, ">=": keys[0], "within": keys[0]}.get(relation, terms.value)
    high = {"<": keys[0], "<=": past, "within": past}.get(relation, terms + LAST)
    return Lookup(index.key, low, high, Standing.SECOND if terms is TermList.NUMBER else Standing.LISTED)
