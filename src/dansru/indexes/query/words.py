"""The plan for words side by side, however they are joined, and for a name in natural order."""

from itertools import chain, product

from dansru.cql import masking
from dansru.cql.masking import MANY, Masked
from dansru.indexes.plan import AMPERSAND, Lookup, Phrase, Plan, TermList
from dansru.indexes.query.lookups import lookup, lookups
from dansru.indexes.query.modifiers import MatchOptions
from dansru.indexes.table.definition import Index
from dansru.indexes.text import tokenizing
from dansru.indexes.text.folding import Folding
from dansru.indexes.text.tokenizing import CONJUNCTIONS

_CHOICES = 3  # compounds and ampersands that are tried both ways, each apart from the others
_NAME_WORDS, _SURNAME_WORDS = 6, 3
_AFTER_A_NAME = ("jr", "sr", "ii", "iii")
# The default index has more of a title's field than the title, which still has its own start and end.
_INNER_EDGES = {"default": ("ti", "no")}


def spellings(compounds: list[list[str]]) -> list[list[str]]:
    """The words as they were divided, and then with compounds as one word and with `&` kept."""
    ways = [[[], parts] if parts == ["&"] else [parts, ["".join(parts)]][: len(parts)] for parts in compounds]
    if sum(len(own) > 1 for own in ways) > _CHOICES:
        return [list(chain(*(own[at] for own in ways))) for at in (0, -1)]
    return [list(chain(*chosen)) for chosen in product(*ways)]


def word_plans(
    index: Index, part: Masked, options: MatchOptions, folding: Folding, among_others: bool
) -> list[Plan]:
    """Alternatives; none if the part is punctuation alone. Only `among_others` may `and` stand for `&`."""
    compounds = tokenizing.compounds(part.text, masks=True)
    if all(parts == ["&"] for parts in compounds):
        return []
    among_others |= len(compounds) > 1
    plans: list[Plan] = []
    for tokens in spellings(compounds):
        words = [_alternatives(index, token, options, folding, among_others) for token in tokens]
        if len(words) == 1 and not part.at_start and not part.at_end:
            plans += words[0]
        else:
            plans.append(
                Phrase(index.key, words, part.at_start, part.at_end, _INNER_EDGES.get(index.key, ()))
            )
    if masking.is_masked(part.text.strip(MANY)) and tokenizing.CLUSTER.search(part.text):
        # Such a mask may stand for several tokens, or for a part of one.
        run = folding.key(" ".join(tokenizing.words(part.text, masks=True)))
        plans.append(lookup(index.key, TermList.PHRASE, MANY + run + MANY))
    return plans


def _alternatives(
    index: Index, token: str, options: MatchOptions, folding: Folding, among_others: bool
) -> list[Lookup]:
    if token == "&":
        return [Lookup(index.key, TermList.WORD + word) for word in CONJUNCTIONS]
    found = lookups(index, TermList.WORD, token, options, folding)
    return [*found, Lookup(index.key, AMPERSAND)] if among_others and token.lower() in CONJUNCTIONS else found


def whole_value_plans(index: Index, text: str, options: MatchOptions, folding: Folding) -> list[Plan]:
    compounds = tokenizing.compounds(text, masks=True, spaced=False)
    if all(parts == ["&"] for parts in compounds):
        return []
    texts = []
    for tokens in spellings(compounds):
        texts.append(tokens)
        if "&" in tokens:
            texts += [[word if token == "&" else token for token in tokens] for word in CONJUNCTIONS]
        elif len(tokens) > 1:
            texts.append(["&" if token.lower() in CONJUNCTIONS else token for token in tokens])
    return [
        one
        for whole in dict.fromkeys(map(" ".join, texts))
        for one in lookups(index, TermList.PHRASE, whole, options, folding)
    ]


def natural_order_plans(index: Index, part: Masked, options: MatchOptions, folding: Folding) -> list[Plan]:
    """`karen blixen` as a heading that starts with `blixen karen`."""
    names = Index(index.names, index.kind)
    plans: list[Plan] = []
    for tokens in spellings(tokenizing.compounds(part.text, masks=True))[:2]:
        after: list[str] = []
        while tokens and (tokens[-1].isdigit() or tokens[-1].lower() in _AFTER_A_NAME):
            after.insert(0, tokens.pop())
        if len(tokens) > _NAME_WORDS or any(token.isdigit() or token == "&" for token in tokens):
            continue
        for cut in range(max(len(tokens) - _SURNAME_WORDS, 1), len(tokens)):
            forenames, surname = tokens[:cut], tokens[cut:]
            headings = [[*surname, *forenames, *after]]
            # As in Andersen, H. C. (Hans Christian).
            if all(len(name) > 1 and name[0].isalpha() for name in forenames):
                headings.append([*surname, *(name[0] for name in forenames), *forenames, *after])
            for heading in headings:
                words = [lookups(names, TermList.WORD, token, options, folding) for token in heading]
                plans.append(Phrase(names.key, words, True, part.at_end))
    return plans
