"""Lookups: the terms that one word or value asks for."""

import re
from collections.abc import Sequence
from dataclasses import replace

from dansru.cql import masking
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.masking import MANY, MASKS
from dansru.indexes.plan import LAST, Chain, Everything, Lookup, Plan, Standing, TermList
from dansru.indexes.query.modifiers import MatchOptions
from dansru.indexes.table.definition import Index, Kind
from dansru.indexes.text import call_numbers, tokenizing, values
from dansru.indexes.text.folding import Folding
from dansru.indexes.text.similar_words import like_spelling, like_stem

LISTS = {  # of words, and of whole values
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
    if index.normal == "shelf":
        return TermList.SHELF
    return (
        TermList.PHRASE
        if whole and index.kind is Kind.CODE and index.phrase_code
        else LISTS[index.kind][whole]
    )


def key_in(terms: TermList, index: Index, text: str, folding: Folding) -> str | None:
    """The text's key in this list; None if it cannot be one of its values."""
    if terms in (TermList.WORD, TermList.PHRASE):
        return folding.key(" ".join(tokenizing.words(text, masks=True)))
    if terms in (TermList.CLASS_WORD, TermList.CLASS_PHRASE):
        return values.class_key(text)
    if terms is TermList.SHELF:
        return call_numbers.shelf_key(text)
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


def lookup(index_key: str, terms: TermList, key: str) -> Lookup:
    if not masking.is_masked(key):
        return Lookup(
            index_key, terms + key, terms + key + LAST if terms in (TermList.DAY, TermList.TIME) else None
        )
    pieces = _MASK.split(key)
    low = terms + pieces[0]
    if key.rstrip(MANY) == pieces[0] and terms is not TermList.NUMBER:
        return Lookup(index_key, low, low + LAST)
    matches = masking.pattern(key).fullmatch
    if terms is TermList.NUMBER:
        return Lookup(
            index_key,
            terms,
            terms + LAST,
            select=lambda found: [n for n, t in enumerate(found) if matches(str(int(t[1:])))],
        )
    needle = "" if pieces[0] else max([*pieces[:-1], pieces[-1] and pieces[-1] + "\n"], key=len)
    return Lookup(
        index_key,
        low,
        low + LAST,
        select=lambda found: [n for n, t in enumerate(found) if matches(t, 1)],
        needle=needle,
    )


def lookups(
    index: Index, terms: TermList, text: str, options: MatchOptions, folding: Folding
) -> list[Lookup]:
    """The alternatives for one word, or for words that are joined as in a whole value."""
    if options.respect_accents:
        spelt = folding.spelling(text)
        accented, key = lookup(index.key, AS_SPELT[terms], spelt), folding.key(spelt)
        plain = replace(lookup(index.key, terms, key), standing=Standing.AS_SPELT)
        return [plain, accented] if spelt == folding.shown(key) else [accented]
    keys = folding.query_keys(text)
    found = [lookup(index.key, terms, key) for key in keys]
    if terms is TermList.WORD and not masking.is_masked(text):
        found += [like_stem(index.key, text, options.stem, folding)] if options.stem else []
        found += [like_spelling(index.key, keys[0])] if options.fuzzy else []
    return found


def combined(boolean: str, plans: Sequence[Plan]) -> Plan:
    if not plans:
        return Chain(Everything(), [("not", Everything())])
    return Chain(plans[0], [(boolean, plan) for plan in plans[1:]]) if len(plans) > 1 else plans[0]


def invalid(terms: TermList, text: str) -> Diagnostic:
    return Diagnostic(36, _MASK.sub("*", text), f"this index takes {_EXPECTED[terms]}")
