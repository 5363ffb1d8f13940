"""The search box: its text as CQL, with mistakes pointed out and spellings suggested."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from dansru.app.service.query_types import plain_words
from dansru.app.web.visit import Visit, index_called
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.cql.printer import literal
from dansru.cql.tree import Node, SearchClause, Triple
from dansru.indexes.text import tokenizing
from dansru.store import Database, near_words

_BOOLEAN = r"(?i:and|or|not|prox(?:/\S++)?)"
_CQL = re.compile(
    rf"""[=<>] | ^[^"]*+(?:"[^"]*+"[^"]*+)*+"[^"]*+$
    | "\ {_BOOLEAN}[ ] | \ {_BOOLEAN}\ " | \b(?:AND|OR|NOT|(?i:sortby))\b
    | ^\S++(?:\ {_BOOLEAN}\ \S++)++$ | \ {_BOOLEAN}\ \( | ^\(\S++\ {_BOOLEAN}[ ]
    | \ (?:adj|all|any|exact|within)(?:/\S++)?\ "
    | ^\(*+\w++\.\S++\ (?:adj|all|any|exact|within|encloses)\b""",
    re.VERBOSE,
)
_DANISH = {"og": "AND", "eller": "OR", "ikke": "NOT"}
_MOST_WORDS, _MOST_SUGGESTIONS = 6, 5


def as_cql(text: str) -> str:
    """Words are plain unless they look like CQL: `to be or not to be` is a title, `owls or bats` a query."""
    has_relation = bool(re.search("[=<>]", text))

    def in_english(found: re.Match[str]) -> str:
        word = found[0]
        is_boolean = word.lower() in _DANISH and (word.isupper() or has_relation)
        return _DANISH[word.lower()] if is_boolean else word

    text = re.sub(r'"[^"]*+"?|(?<= )\w++(?= )', in_english, text)
    if _CQL.search(text):
        return text
    *others, last = re.split('"([^"]*+)"', text)
    words = " ".join([*others[::2], last]).split()
    phrases = [f'cql.serverChoice adj/relevant "{phrase}"' for phrase in others[1::2]]
    return " and ".join([*phrases, *[plain_words(" ".join(words)).replace("\\*", "*")] * bool(words)])


def is_plain(text: str) -> bool:
    return as_cql(text) == plain_words(" ".join(text.split()))


def may_be_words(text: str, database: Database) -> bool:
    """Whether it is plain, or only looks like a query: `Pride and prejudice`, `M*A*S*H`, `E=mc2`."""
    if is_plain(text):
        return True
    if re.search(r"\b(?:AND|OR|NOT|OG|ELLER|IKKE)\b", text) and not text.isupper():
        return False
    if index := re.match(r"([\w ]+)=", text):
        return not any(map(database.has_index, index[1].split()))
    return not re.search('[=<>"*]', re.sub(r"\w(?:\*\w){2,}", "", text))


def understood(text: str, database: Database) -> str:
    """As `as_cql`, but what may be words is a title first, if there is one."""
    title = SearchClause("dc.title", "adj", literal(text))
    if not is_plain(text) and may_be_words(text, database) and database.searcher.finds(title):
        return plain_words(text)
    return as_cql(text)


@dataclass(slots=True)
class Mistake:
    """The query in three parts, of which the second is at fault."""

    message: str
    number: int
    parts: tuple[str, str, str] | None
    nearest: str = ""
    mended: str = ""


def mistake(visit: Visit, text: str, error: Diagnostic, database: Database) -> Mistake:
    start, end = error.position, 0
    if start is not None:
        end = start + len(re.split(r"(?<=.)[\s()]|(?<=[()])", text[start:], maxsplit=1)[0])
    elif error.details and (found := re.search(rf"(?<![\w.]){re.escape(error.details[:200])}(?!\w)", text)):
        start, end = found.span()
        if error.number == 15:  # the prefix is named, and the whole index is meant
            end = start + len(re.split(r"[\s=<>()/]", text[start:], maxsplit=1)[0])
    parts = (text[:start], text[start:end], text[end:]) if start is not None else None
    kind = "end" if error.number == 10 and parts and not parts[1] else str(error.number)
    found_out = Mistake(visit.texts["mistakes"].get(kind, error.message), error.number, parts)
    if error.number in (15, 16) and parts:
        found_out.nearest = index_called(parts[1]) or database.nearest_index(parts[1])
        found_out.mended = parts[0] + found_out.nearest + parts[2]
    return found_out


def _clauses(node: Node) -> Iterator[SearchClause]:
    waiting = [node]
    while waiting:
        if isinstance(node := waiting.pop(), Triple):
            waiting += (node.right, node.left)
        else:
            yield node


def near_spellings(text: str, database: Database, visit: Visit) -> list[tuple[str, int]]:
    """Texts like this one that do have hits, and how many."""
    clauses = list(_clauses(parse(as_cql(text), visit.settings.limits).root))
    words = {
        word: clause.index
        for clause in clauses
        if not re.search("[*?]", clause.term)
        for word in tokenizing.words(clause.term)
    }
    if len(words) > _MOST_WORDS:
        return []
    choices = {
        word: near_words(database.searcher, index, word)[:3] or [word] for word, index in words.items()
    }
    texts = [
        re.sub(r"(?<![\w.])\w+(?![\w.]*\s*[=<>])", lambda found: swap.get(found[0], found[0]), text)  # noqa: B023
        for swap in (dict(zip(choices, chosen, strict=True)) for chosen in product(*choices.values()))
    ][:30]
    texts.append(re.sub(r'\s*=\s*(?="[^"]+ )', " all ", text))  # a name in another order
    counted = []
    for near in dict.fromkeys(texts):
        try:
            counted.append((near, len(database.searcher.search(parse(as_cql(near), visit.settings.limits)))))
        except Diagnostic as error:
            if error.number == 47:
                break
    return sorted((pair for pair in counted if pair[1]), key=lambda pair: -pair[1])[:_MOST_SUGGESTIONS]
