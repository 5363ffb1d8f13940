"""The plan for words side by side, however they are joined, and for a name in natural order."""

import re
from dataclasses import replace
from itertools import chain, product

from dansru.cql import masking
from dansru.cql.masking import MANY, MASKS, Masked
from dansru.indexes.plan import AMPERSAND, Lookup, Phrase, Plan, Proximity, TermList
from dansru.indexes.query.lookups import lookup, lookups
from dansru.indexes.query.modifiers import MatchOptions
from dansru.indexes.table.definition import Index
from dansru.indexes.text import tokenizing
from dansru.indexes.text.folding import Folding
from dansru.indexes.text.tokenizing import CONJUNCTIONS

_CHOICES = 3  # compounds and ampersands that are tried both ways, each apart from the others
_NAME_WORDS, _SURNAME_WORDS, _FORENAMES, _INITIALS = 6, 3, 4, 3
_BEFORE_A_NAME, _AFTER_A_NAME = ("sir", "dame", "lord", "lady", "dr"), ("jr", "sr", "ii", "iii")
_LAST_MARKS = re.compile(rf"(?<=\w)[^\w{MASKS}]{{0,9}}[^\w\s{MASKS}]\Z")
_SIGNS_AND_JOINERS = "+#♯♭-"
# The default index has more of a title's field than the title, which still has its own start and end.
_INNER_EDGES = {"default": ("ti", "no")}


def spellings(compounds: list[list[str]]) -> list[list[str]]:
    """The words as they were divided, and then with compounds as one word and with `&` kept."""
    ways = [[[], parts] if parts == ["&"] else [parts, ["".join(parts)]][: len(parts)] for parts in compounds]
    if sum(len(own) > 1 for own in ways) > _CHOICES:
        return [list(chain(*(own[at] for own in ways))) for at in (0, -1)]
    return [list(chain(*chosen)) for chosen in product(*ways)]


def truncations(part: Masked) -> list[Masked]:
    """The part, and what is meant too if it is truncated after a mark: `golden age,*` and `C++*`."""
    stem = part.text.removesuffix(MANY)
    if stem == part.text or not (found := _LAST_MARKS.search(stem)):
        return [part]
    is_of_the_word = not found[0].strip(_SIGNS_AND_JOINERS)
    return [part, replace(part, text=stem if is_of_the_word else stem[: found.start()] + MANY)]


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
    return (
        [*found, Lookup(index.key, AMPERSAND)]
        if among_others and token.lower().rstrip(MANY) in CONJUNCTIONS
        else found
    )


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
    """`conan doyle` as a heading that starts with `doyle`, and has `conan` soon after."""
    names = Index(index.names, index.kind)

    def phrase(tokens: list[str], at_start: bool, at_end: bool) -> Phrase:
        words = [lookups(names, TermList.WORD, token, options, folding) for token in tokens]
        return Phrase(names.key, words, at_start, at_end)

    plans: list[Plan] = []
    for tokens in spellings(tokenizing.compounds(part.text, masks=True))[:2]:
        after: list[str] = []
        while tokens and (tokens[-1].isdigit() or tokens[-1].lower() in _AFTER_A_NAME):
            after.insert(0, tokens.pop())
        if len(tokens) > 2 and tokens[0].lower() in _BEFORE_A_NAME:
            del tokens[0]
        if len(tokens) > _NAME_WORDS or any(token.isdigit() or token == "&" for token in tokens):
            continue
        for cut in range(max(len(tokens) - _SURNAME_WORDS, 1), len(tokens)):
            surname, (first, *others) = phrase(tokens[cut:], True, False), tokens[:cut]
            may_be_initials = first.isalpha() and 1 < len(first) <= _INITIALS  # as in hc andersen
            for given in [[first], list(first)][: 1 + may_be_initials]:
                forenames = phrase([*given, *others, *after], False, part.at_end)
                plans.append(Proximity(names.key, surname, forenames, False, "<=", _FORENAMES, True))
    return plans
