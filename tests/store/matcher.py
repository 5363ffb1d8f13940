"""The reference matcher: a slow, obvious walk of the records that shares no code with the product."""

import operator
import re
import unicodedata
from fnmatch import fnmatchcase

# For each index and tag: the subfields of its words, and of its whole values.
SOURCES = {
    "fo": {"100": ("ah", "ah"), "700": ("ah", "ah")},
    "fl": {"260": ("b", "b")},
    "no": {"504": ("a", "a"), "512": ("at", "at")},
    "fb": {"245": ("e", "e")},
}
ORDER = str.maketrans("æøå", "{|}")
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def folded(text, umlauts="æøy", aa="å"):
    text = unicodedata.normalize("NFC", text.lower()).translate(str.maketrans("äöü", umlauts))
    return "".join(c if c == "å" else unicodedata.normalize("NFD", c)[0] for c in text).replace("aa", aa)


def matches(pattern, text):
    keys = [folded(text, umlauts, aa) for umlauts in ("æøy", "aou") for aa in ("å", "aa")]
    return any(fnmatchcase(key, folded(pattern)) for key in keys)


def fields(record, index):
    """The words that the index has in each field."""
    found = (
        [w for c, v in f.subfields if c in SOURCES[index][f.tag][0] for w in re.findall(r"\w+", v)]
        for f in record.fields
        if f.tag in SOURCES[index]
    )
    return [words for words in found if words]


def has_phrase(record, index, term):
    wanted = term.strip("^").split()
    return any(
        all(map(matches, wanted, words[start:]))
        for words in fields(record, index)
        for start in range(len(words) - len(wanted) + 1)
        if not (term.startswith("^") and start)
        and not (term.endswith("^") and start + len(wanted) < len(words))
    )


def values(record, index):
    """Whole values as they file."""
    if index == "år":
        return [value for field in record.tagged("008") for value in field.values("az")]
    return [folded(" ".join(words)).translate(ORDER) for words in fields(record, index)]


def finds(record, query):
    if query[1] in ("and", "or", "not"):
        left, right = finds(record, query[0]), finds(record, query[2])
        return {"and": left and right, "or": left or right, "not": left and not right}[query[1]]
    index, relation, term = query
    if relation == "within":
        low, high = folded(term).translate(ORDER).split()
        return any(low <= value <= high for value in values(record, index))
    if relation in COMPARISONS:
        return any(
            COMPARISONS[relation](value, folded(term).translate(ORDER)) for value in values(record, index)
        )
    if relation in ("==", "exact", "<>") or index == "år":
        whole = values(record, index) if index == "år" else map(" ".join, fields(record, index))
        return any(matches(term, value) for value in whole) != (relation == "<>")
    if relation in ("all", "any"):
        return (all if relation == "all" else any)(has_phrase(record, index, word) for word in term.split())
    return has_phrase(record, index, term)


def is_near(record, index, first, second, unit, comparison, distance, ordered):
    places = [
        (field, place, word)
        for field, words in enumerate(fields(record, index))
        for place, word in enumerate(words)
    ]
    compare = (COMPARISONS | {"=": operator.eq, "<>": operator.ne})[comparison]
    return any(
        (a < b or not ordered)
        and (
            compare(abs(a[0] - b[0]), distance)
            if unit == "element"
            else a[0] == b[0] and a != b and compare(abs(a[1] - b[1]), distance)
        )
        for a in places
        if matches(first, a[2])
        for b in places
        if matches(second, b[2])
    )


def cql(query):
    if query[1] in ("and", "or", "not"):
        return f"({cql(query[0])}) {query[1]} ({cql(query[2])})"
    return '{} {} "{}"'.format(*query)
