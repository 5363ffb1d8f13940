"""The reference matcher: a slow, obvious walk of the records that shares no code with the product."""

import operator
import re
import unicodedata
from fnmatch import fnmatchcase
from functools import cache
from itertools import product, takewhile

# For each index and tag: the subfields of its words, and of its whole values.
SOURCES = {
    "fo": {"100": ("ah", "ah"), "700": ("ah", "ah")},
    "fl": {"260": ("b", "b")},
    "no": {"504": ("a", "a"), "512": ("at", "at")},
    "fb": {"245": ("e", "e")},
}
ORDER = str.maketrans("æøå", "{|}")
COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


CONJUNCTIONS = ("and", "og", "und", "et")


@cache
def folded(text, umlauts="æøy", aa="å"):
    text = unicodedata.normalize("NFC", text.lower()).translate(str.maketrans("äöü", umlauts))
    return "".join(c if c == "å" else unicodedata.normalize("NFD", c)[0] for c in text).replace("aa", aa)


def written_out(text):
    letters = {"ä": "ae", "æ": "ae", "ö": "oe", "ø": "oe", "ü": "ue"}
    return folded("".join(letters.get(c, c) for c in unicodedata.normalize("NFC", text.lower())))


@cache
def keys(text):
    return {
        written_out(text),
        *(folded(text, umlauts, aa) for umlauts in ("æøy", "aou") for aa in ("å", "aa")),
    }


@cache
def matches(pattern, text):
    return any(fnmatchcase(key, one) for key in keys(text) for one in (folded(pattern), written_out(pattern)))


def texts(record, index):
    return [
        " ".join(value for code, value in field.subfields if code in SOURCES[index][field.tag][0])
        for field in record.fields
        if field.tag in SOURCES[index]
    ]


@cache
def words_of(text):
    return re.findall(r"\w+", text)


def fields(record, index):
    """The words that the index has in each field."""
    return [words for words in map(words_of, texts(record, index)) if words]


@cache
def steps(text):
    """From each word's place: what may be read there, and the place that it leads to."""
    found = list(re.finditer(r"\w+", text))
    readings = [[] for _ in found]
    for start, first in enumerate(found):
        if re.search(r"&\W*$", text[: first.start()]):
            readings[start].append(("&", start))
        for end, last in enumerate(found[start : start + 5], start):
            if not re.fullmatch(r"\w+(?:[-']\w+)*", run := text[first.start() : last.end()]):
                break
            readings[start].append((re.sub("[-']", "", run), end + 1))
    return readings


def reads(text, wanted, at_start, at_end, among_others):
    readings = steps(text)
    places = {0} if at_start else set(range(len(readings)))
    for word in wanted:
        if word is None:  # any one word
            places = {place + 1 for place in places - {len(readings)}}
            continue
        places = {
            following
            for place in places - {len(readings)}
            for reading, following in readings[place]
            if (
                among_others and word.rstrip("*") in CONJUNCTIONS
                if reading == "&"
                else matches(word, reading)
            )
        }
    return len(readings) in places if at_end else bool(places)


def spellings(term):
    """A compound may be written in one word or apart."""
    ways = [[re.split("[-']", word), [re.sub("[-']", "", word)]] for word in term.strip("^").split()]
    return [[word for words in chosen for word in words] for chosen in product(*ways)]


def has_phrase(record, index, term, among_others=False):
    return any(
        reads(text, wanted, term.startswith("^"), term.endswith("^"), among_others or " " in term)
        for wanted in spellings(term)
        for text in texts(record, index)
    )


def has_name(record, term):
    """In natural order: the surname, up to three other words, and the forenames. All creators are persons."""
    headings = []
    for wanted in spellings(term)[:1]:
        numbers = len(list(takewhile(str.isdigit, reversed(wanted))))
        name, after = wanted[: len(wanted) - numbers], wanted[len(wanted) - numbers :]
        for cut in range(1, len(name)) if not any(map(str.isdigit, name)) else ():
            initials = [list(name[0])] * (name[0].isalpha() and len(name[0]) < 4)
            for first, skipped in product([name[:1], *initials], range(4)):
                headings.append(name[cut:] + [None] * skipped + first + name[1:cut] + after)
    return any(
        reads(text, one, True, term.endswith("^"), False) for one in headings for text in texts(record, "fo")
    )


def has_value(record, index, term):
    def forms(text):
        apart = " ".join(re.findall(r"\w+|&", text))
        return " ".join(words_of(text)), apart, " ".join(re.findall(r"\w+|&", re.sub("[-']", "", text)))

    wanted = [" ".join(words) for words in spellings(term)]
    wanted += [" ".join("&" if w in CONJUNCTIONS else w for w in one.split()) for one in wanted if " " in one]
    return any(
        matches(one, form) for one in wanted for text in texts(record, index) if text for form in forms(text)
    )


def values(record, index):
    """Whole values as they file."""
    if index == "år":
        return [value for field in record.tagged("008") for value in field.values("az")]
    return [folded(" ".join(words)).translate(ORDER) for words in fields(record, index)]


def finds(record, query, records=()):
    """`records` are all of the database's, by which `scr` is settled."""
    if query[1] in ("and", "or", "not"):
        left, right = finds(record, query[0], records), finds(record, query[2], records)
        return {"and": left and right, "or": left or right, "not": left and not right}[query[1]]
    index, relation, term = query
    if relation == "within" or relation in COMPARISONS:
        ends = [folded(" ".join(words_of(end))).translate(ORDER) for end in term.split()]
        if relation == "within":
            return any(ends[0] <= value <= ends[1] for value in values(record, index))
        return any(COMPARISONS[relation](value, ends[0]) for value in values(record, index))
    if index == "år":
        return any(matches(term, year) for year in values(record, index)) != (relation == "<>")
    if relation in ("==", "exact", "<>"):
        return has_value(record, index, term) != (relation == "<>")
    if relation == "scr" and " " in term and not _has_any(records, (index, "=", term)):
        relation = "all"
    if relation in ("all", "any"):
        among_others = relation == "all" and " " in term
        return (all if relation == "all" else any)(
            has_phrase(record, index, w, among_others) for w in term.split()
        )
    return has_phrase(record, index, term) or (index == "fo" and relation != "adj" and has_name(record, term))


_settled = {}


def _has_any(records, clause):
    if clause not in _settled:
        _settled[clause] = any(finds(record, clause) for record in records)
    return _settled[clause]


def is_fields_apart(record, index, first, second, comparison, distance, ordered):
    """For words that may be compounds, and are not the same one."""
    own = [text for text in texts(record, index) if words_of(text)]
    left, right = (
        [
            n
            for n, text in enumerate(own)
            if any(reads(text, one, False, False, False) for one in spellings(word))
        ]
        for word in (first, second)
    )
    compare = (COMPARISONS | {"=": operator.eq, "<>": operator.ne})[comparison]
    return any((a < b or not ordered) and compare(abs(a - b), distance) for a in left for b in right)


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
