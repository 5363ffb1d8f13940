"""The plan for a ranking: which words count, and which whole titles."""

from collections.abc import Iterator
from dataclasses import replace

from dansru.indexes.plan import LAST, SORT_TERMS, Chain, Lookup, Matched, Phrase, Plan, Ranking, TermList
from dansru.indexes.text import tokenizing
from dansru.indexes.text.folding import Folding

WORD_LISTS = (TermList.WORD, TermList.WORD_AS_SPELT)
_WEIGHTS = {"ti": 2.0, "fo": 1.0}
_PARTS_OF = 12  # words, in a term that may be a title with a name, a year or a publisher
_TITLE_START = 3  # words that are enough to tell a title by


def operands(plan: Plan) -> Iterator[Plan]:
    """What a clause's plan asks to be present."""
    if isinstance(plan, Chain):
        for operand in (plan.first, *(step for boolean, step in plan.steps if boolean != "not")):
            yield from operands(operand)
    elif isinstance(plan, Matched):
        yield from operands(plan.plan)
    else:
        yield plan


def whole_title(words: list[str], folding: Folding) -> Lookup:
    return Lookup("ti", TermList.PHRASE + folding.key(" ".join(words)))


def _words(key: str, plan: Plan) -> Iterator[Lookup]:
    seen = set()
    for one in operands(plan):
        for lookup in [each for word in one.words for each in word] if isinstance(one, Phrase) else [one]:
            if isinstance(lookup, Lookup) and lookup.key == key and lookup.low[0] in WORD_LISTS:
                name = lookup.low, lookup.high, lookup.select
                yield from [lookup] * (name not in seen)
                seen.add(name)


def ranking(texts: list[tuple[str, str, Plan]], folding: Folding) -> Ranking:
    """For each clause's index key, term and plan. A word counts again in a title or a creator's name."""
    words: list[tuple[Lookup, float]] = []
    titles: list[tuple[Plan, float]] = []
    for key, term, plan in texts:
        for lookup in _words(key, plan):
            words += [
                (lookup, 1.0),
                *((replace(lookup, key=other), weight) for other, weight in _WEIGHTS.items()),
            ]
        title = whole_title(typed := tokenizing.words(term), folding)
        own = SORT_TERMS["ti"] + title.low[1:]
        starting = Lookup("ti", own, own + " " + LAST)
        titles += [
            (Lookup("ti", own), 1.0),  # the title that the record files under
            (Chain(title, [("and", starting)]), 1.0),  # that, less its subtitle
            (starting, 0.3),
            (title, 0.1),  # any other, as in its contents
        ]
        for size in range(1, min(len(typed), _PARTS_OF)):
            share = 0.3 * size / len(typed)
            titles += [(whole_title(part, folding), share) for part in (typed[:size], typed[-size:])]
            if size >= _TITLE_START:
                start = whole_title(typed[:size], folding).low
                titles.append((Lookup("ti", start, start + " " + LAST), share / 2))
    return Ranking(words, titles)
