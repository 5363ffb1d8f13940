"""The terms of one word, phrase or value."""

import re

from dansru.indexes.analysis.routing import Value
from dansru.indexes.plan import Standing, TermList
from dansru.indexes.table.definition import Kind
from dansru.indexes.text import folding, values

Form = tuple[str, Standing, str]  # a term, its standing and its display

_AS_SPELT, _LISTED, _SECOND = Standing
_WORD, _PHRASE, _IDENTIFIER = TermList.WORD.value, TermList.PHRASE.value, TermList.IDENTIFIER.value


def _text_terms(terms: str, as_spelt: str, text: str, display: str) -> list[Form]:
    if text.isascii() and "aa" not in (key := text.lower()):
        return [(terms + key, _AS_SPELT, display)]
    first, *others = folding.keys(text)
    if text.isascii() or folding.spelling(text) == folding.shown(first):
        found = [(terms + first, _AS_SPELT, display)]
    else:
        found = [(terms + first, _LISTED, display), (as_spelt + folding.spelling(text), _AS_SPELT, display)]
    return found + [(terms + key, _SECOND, display) for key in others]


def word_terms(token: str) -> list[Form]:
    return _text_terms(_WORD, TermList.WORD_AS_SPELT, token, token)


def phrase_terms(text: str, display: str) -> list[Form]:
    words = folding.words(text)
    return _text_terms(_PHRASE, TermList.PHRASE_AS_SPELT, " ".join(words), display) if words else []


def value_terms(value: Value, text: str) -> list[Form]:
    text, kind = text.strip(), value.kind
    if kind is Kind.IDENTIFIER or kind is Kind.URL:
        return _identifier_terms(value, text)
    if kind is Kind.YEAR:
        return [(TermList.YEAR + year, _LISTED, "") for year in values.YEAR.findall(text)]
    if kind is Kind.CODE:
        return _code_terms(value, text)
    if kind is Kind.CLASS:
        display = text if " " not in text else ""
        words = values.class_key(text).split()
        return [(TermList.CLASS_WORD + word, _LISTED, display if len(words) == 1 else "") for word in words]
    return _number_terms(text) if kind is Kind.NUMBER else _date_terms(value, text)


def _identifier_terms(value: Value, text: str) -> list[Form]:
    is_isbn = "ib" in value.keys
    if text.isascii() and text.isalnum() and not (is_isbn and not text.isdigit()):
        key = text.lower()
    else:
        if is_isbn or "in" in value.keys:
            text = values.bare_number(text, is_isbn)
        is_url = value.kind is Kind.URL or values.is_url(text)
        key = values.url_key(text) if is_url else values.identifier_key(text)
    forms = [(_IDENTIFIER + key, _LISTED, "" if key == text else text)] if key else []
    if is_isbn and (other := values.other_isbn(key)):
        forms.append((_IDENTIFIER + other, _SECOND, ""))
    return forms


def _code_terms(value: Value, text: str) -> list[Form]:
    key = values.code_key(text).strip("|# ")
    if value.keys & {"sp", "ou"} and re.fullmatch("(?:[a-z]{3}){2,}", key):  # old records run them together
        return [(TermList.CODE + code, _LISTED, code) for code in re.findall("...", key)]
    words = [(TermList.CODE + word, _SECOND, "") for word in key.split()] if " " in key else []
    return [(TermList.CODE + key, _LISTED, text), *words] if key else []


def _number_terms(text: str) -> list[Form]:
    ends = [int(digits) for digits in re.findall(f"[0-9]{{1,{values.NUMBER_DIGITS}}}", text)]
    between = range(ends[0], ends[1]) if len(ends) == 2 and ends[1] - ends[0] < 100 else ()
    return [
        (f"{TermList.NUMBER}{found:0{values.NUMBER_DIGITS}}", _LISTED if found in ends else _SECOND, "")
        for found in {*ends, *between}
    ]


def _date_terms(value: Value, text: str) -> list[Form]:
    digits = re.sub("[^0-9]", "", text)
    if len(digits) == 6 and value.span == (0, 6):
        digits = ("19" if digits >= "40" else "20") + digits  # converted cards have dates before MARC's
    if len(digits) < 8 or not values.is_date(digits[:8]):
        return []
    if value.kind is Kind.DAY:
        return [(TermList.DAY + digits[:8], _LISTED, "")]
    time = digits[:14].ljust(14, "0")
    return [(TermList.TIME + (time if values.is_date(time) else digits[:8].ljust(14, "0")), _LISTED, "")]
