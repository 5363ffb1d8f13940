"""The terms of one word, phrase or value."""

import re
from collections.abc import Callable
from functools import partial

from dansru.indexes.analysis.routing import Value
from dansru.indexes.plan import WIDTHS, Standing, TermList
from dansru.indexes.table.definition import Kind
from dansru.indexes.text import call_numbers, tokenizing, values
from dansru.indexes.text.folding import Folding
from dansru.indexes.text.material import GENERAL_MATERIALS
from dansru.indexes.text.numbers import NORMAL_FORMS
from dansru.indexes.text.tokenizing import SIGNS
from dansru.indexes.text.years import YEAR

Form = tuple[str, Standing, str]  # a term, its standing and its display

# An enum's members are slow to look up.
_AS_SPELT, _LISTED, _SECOND = Standing.AS_SPELT, Standing.LISTED, Standing.SECOND
_ACCESS = {"a": "ou", "b": "od", "c": "oi"}  # danMARC2 008 *n
_WORD_AS_SPELT = TermList.WORD_AS_SPELT.value
_WORD, _PHRASE, _IDENTIFIER = TermList.WORD.value, TermList.PHRASE.value, TermList.IDENTIFIER.value
_YEAR, _DAY, _TIME = TermList.YEAR.value, TermList.DAY.value, TermList.TIME.value
_CLASS_WORD, _URL = TermList.CLASS_WORD.value, Kind.URL
_NO_DIGIT = re.compile("[^0-9]+")


def _text_terms(folding: Folding, terms: str, as_spelt: str, text: str, display: str) -> list[Form]:
    first, *others = folding.record_keys(text)
    if text.isascii() or folding.spelling(text) == folding.shown(first):
        found = [(terms + first, _AS_SPELT, display)]
    else:
        found = [(terms + first, _LISTED, display), (as_spelt + folding.spelling(text), _AS_SPELT, display)]
    return found + [(terms + key, _SECOND, display) for key in others]


def word_terms(folding: Folding, token: str) -> list[Form]:
    forms = _text_terms(folding, _WORD, _WORD_AS_SPELT, token, token)
    if token[-1] in SIGNS:  # a + that is not encoded in a URL arrives as a blank
        forms.append((_WORD + folding.key(token.rstrip(SIGNS)), _SECOND, ""))
    return forms


def compound_terms(folding: Folding, parts: tuple[str, ...]) -> list[Form]:
    """For tokens that hyphens or apostrophes join: the first few written as one word."""
    return [
        (_WORD + key, Standing(WIDTHS.index(width)), "")
        for width in range(2, len(parts) + 1)
        for key in folding.record_keys("".join(parts[:width]))
    ]


def phrase_terms(folding: Folding, text: str, display: str) -> list[Form]:
    parts = tokenizing.compounds(text, spaced=False)
    if not (words := [word for compound in parts for word in compound if word != "&"]):
        return []
    forms = _text_terms(folding, _PHRASE, TermList.PHRASE_AS_SPELT, usual := " ".join(words), display)
    if len(words) != len(parts) or ["&"] in parts:
        others = {" ".join(map(joint.join, parts)) for joint in ("", " ")} - {usual}
        forms += [(_PHRASE + key, _SECOND, display) for other in others for key in folding.query_keys(other)]
    return forms


def sort_terms(folding: Folding, start: str, text: str) -> list[Form]:
    key = folding.key(" ".join(tokenizing.words(text)))
    return [(start + key, _LISTED, "")] if key else []


def class_terms(text: str, on_shelf: bool) -> list[Form]:
    """Of a whole class number."""
    forms = call_number_terms(text) if on_shelf else []
    key = values.class_key(text)
    return [*forms, (TermList.CLASS_PHRASE + key, _LISTED, text)] if key else forms


def call_number_terms(text: str) -> list[Form]:
    key = call_numbers.shelf_key(text)
    return [
        (TermList.SHELF + key, _LISTED, text),
        (_IDENTIFIER + call_numbers.compact(text), _SECOND, ""),
    ] * bool(key)


def value_terms(value: Value) -> Callable[[str], list[Form]]:
    """The function that gives the terms of such a value, which has been stripped."""
    match value.kind:
        case Kind.IDENTIFIER | Kind.URL if value.normal:
            return partial(_normal_terms, value)
        case Kind.IDENTIFIER | Kind.URL:
            return partial(_identifier_terms, value)
        case Kind.CODE:
            return partial(_translated_terms if value.normal else _code_terms, value)
        case Kind.YEAR:
            return lambda text: [(_YEAR + year, _LISTED, "") for year in YEAR.findall(text)]
        case Kind.CLASS:
            return _class_word_terms
        case Kind.NUMBER:
            return _number_terms
    return partial(_date_terms, value.span == (0, 6), value.kind is Kind.DAY)


def _class_word_terms(text: str) -> list[Form]:
    words = values.class_key(text).split()
    display = text if " " not in text and len(words) == 1 else ""
    return [(_CLASS_WORD + word, _LISTED, display) for word in words]


def _normal_terms(value: Value, text: str) -> list[Form]:
    """The number in its normal form, and as it is written."""
    if value.normal == "oclc" and text.isdigit():
        text = f"(OCoLC){text}"
    normal = NORMAL_FORMS[value.normal](text)
    if value.normal == "link":
        return [(_IDENTIFIER + normal, _SECOND, "")] * bool(normal)
    if not normal:
        return _identifier_terms(value, text)
    written = values.identifier_key(text)
    return [
        (_IDENTIFIER + normal, _LISTED, text),
        *[(_IDENTIFIER + written, _SECOND, "")] * (written != normal),
    ]


def _translated_terms(value: Value, text: str) -> list[Form]:
    if value.normal == "material":
        code = GENERAL_MATERIALS.get(text.lower(), "")
        return [(TermList.CODE + code, _LISTED, code)] * bool(code)
    named = re.search(r"(?i)brugsretskategori\W*(\w)\b", text)
    code = named[1].lower() if named else _ACCESS.get(text, "")
    return [(terms + code, _LISTED, code) for terms in (TermList.CODE, _PHRASE) if code]


def _identifier_terms(value: Value, text: str) -> list[Form]:
    is_isbn = "ib" in value.keys
    if text.isascii() and text.isalnum() and not (is_isbn and not text.isdigit()):
        key = text.lower()
    else:
        if is_isbn or "in" in value.keys:
            text = values.bare_number(text, is_isbn)
        is_url = value.kind is _URL or values.is_url(text)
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


def _date_terms(lacks_century: bool, is_day: bool, text: str) -> list[Form]:
    digits = _NO_DIGIT.sub("", text)
    if len(digits) == 6 and lacks_century:
        digits = ("19" if digits >= "40" else "20") + digits  # converted cards have dates before MARC's
    if len(digits) < 8:
        return []
    if not is_day and values.is_date(time := digits[:14].ljust(14, "0")):
        return [(_TIME + time, _LISTED, "")]
    day = digits[:8]
    return (
        [(_DAY + day if is_day else _TIME + day.ljust(14, "0"), _LISTED, "")] if values.is_date(day) else []
    )
