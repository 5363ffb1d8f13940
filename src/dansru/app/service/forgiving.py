"""A second try for plain words that find nothing: without a joining word, then with near spellings."""

import re
from itertools import islice, product
from typing import NamedTuple

from dansru.cql.printer import literal
from dansru.cql.tree import SERVER_CHOICE, Modifier, Node, Query, SearchClause, Triple
from dansru.indexes.text import tokenizing
from dansru.store import Database, near_words

_JOINING = frozenset({"by", "af", "av", "par", "von", "door", "por", "di", "de"})  # a title and its author
_MOST_WORDS, _MOST_SLIPS = 40, 3  # in a text, and of those that no record has
_SPELLINGS, _TRIED, _KEPT = 40, 200, 3  # of a word; and texts that are made of them


class Mended(NamedTuple):
    texts: list[str]  # any of which is searched for instead
    left_out: list[str]
    misspelt: list[str]

    @property
    def node(self) -> Node:
        first, *others = (
            SearchClause(SERVER_CHOICE, "all", literal(t), (Modifier("relevant"),)) for t in self.texts
        )
        node: Node = first
        for other in others:
            node = Triple("or", node, other)
        return node


def _finds(database: Database, text: str) -> bool:
    return bool(database.searcher.search(Query(SearchClause(SERVER_CHOICE, "all", literal(text)))))


def mended(text: str, database: Database) -> Mended | None:
    """None if that finds nothing either."""
    typed = text.split()
    if len(typed) > _MOST_WORDS or "*" in text:
        return None
    left_out = [word for word in typed[1:-1] if word.lower() in _JOINING]
    shorter = (
        " ".join([typed[0], *(word for word in typed[1:-1] if word not in left_out), typed[-1]])
        if left_out
        else ""
    )
    if shorter and _finds(database, shorter):
        return Mended([shorter], left_out, [])
    found = _respelt(shorter or text, database)
    return found and found._replace(left_out=left_out)


def _respelt(text: str, database: Database) -> Mended | None:
    """Only the words that no record has are changed."""
    parts = [part for part in text.split() if tokenizing.words(part)]
    words = [
        word for part in parts for word in ([part] if _finds(database, part) else tokenizing.words(part))
    ]
    unknown = [word for word in dict.fromkeys(words) if not _finds(database, word)]
    if not 0 < len(unknown) <= _MOST_SLIPS or any(re.search("[0-9]", word) for word in unknown):
        return None
    choices = [near_words(database.searcher, SERVER_CHOICE, word)[:_SPELLINGS] for word in unknown]
    swaps = (dict(zip(unknown, chosen, strict=True)) for chosen in islice(product(*choices), _TRIED))
    texts = (" ".join(swap.get(word, word) for word in words) for swap in swaps)
    found = list(islice((one for one in texts if _finds(database, one)), _KEPT))
    return Mended(found, [], unknown) if found else None
