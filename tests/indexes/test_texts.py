"""What numpy does to many texts at once is what Python does to each."""

import random
from itertools import accumulate, pairwise

import numpy as np
import pytest

from dansru.indexes.analysis.terms import phrase_terms
from dansru.indexes.arrays import gathered, stable_order
from dansru.indexes.text import plain_texts, tokenizing
from dansru.indexes.text.folding import FOLDINGS, display
from dansru.indexes.texts import Texts, chained

MARKS = [*"aaAb19--  &'’+#[].é東เชี", "\u0301", "C++", "♭", "²", "\n"]


def made_of(pieces, count=5000, longest=9):
    rng = random.Random(1)
    return ["".join(rng.choices(pieces, k=rng.randrange(longest))) for _ in range(count)]


@pytest.mark.parametrize("count", [0, 1, 50, 20_000])
def test_ranks_are_pythons_order(count):
    texts = made_of(["a", "\0", "\n", "æ", "\uffff", "\ud800", "\U0010ffff", "a" * 7, "a" * 30], count, 6)
    rank = {text: place for place, text in enumerate(sorted(set(texts)))}
    assert Texts.of(texts).ranks().tolist() == [rank[text] for text in texts]
    each, which = Texts.of(texts).distinct()
    assert (each.tolist(), each[which].tolist()) == (list(dict.fromkeys(texts)), texts)


def test_cutting_and_joining():
    words = made_of(MARKS, 30_000)
    texts, counts = Texts.of(words), [3, 0, 1, 29_996]
    bounds = list(accumulate(counts, initial=0))
    assert texts.joined(np.array(counts)).tolist() == ["".join(words[a:b]) for a, b in pairwise(bounds)]
    assert chained([texts[9:], texts[:0], texts[::-2]]).tolist() == words[9:] + words[::-2]
    assert texts.after("st").tolist() == [f"st{word}" for word in words]
    assert texts.holding(texts.data == ord("&")).tolist() == ["&" in word for word in words]
    assert texts.replaced(np.array([1]), Texts.of(["new"]))[:3].tolist() == [words[0], "new", words[2]]


def test_a_range_may_be_longer_than_a_piece():
    found = gathered(np.arange(200_000), np.array([5, 0, 7, 9]), np.array([2, 150_000, 0, 1]))
    assert found.tolist() == [5, 6, *range(150_000), 9]


@pytest.mark.parametrize("scale", [1, 1 << 60])
def test_stable_order(scale):
    keys = [random.Random(n).randrange(4) * scale for n in range(100)]
    assert stable_order(np.array(keys)).tolist() == sorted(range(100), key=keys.__getitem__)


def test_tokens():
    texts = made_of(MARKS)
    tokens, counts, joined, after_ampersand = plain_texts.all_tokens(Texts.of(texts))
    expected, joins, ampersands = [], [], set()
    for text, count in zip(texts, counts, strict=True):
        start, waiting = len(expected), False
        for parts in tokenizing.compounds(text):
            ampersands |= {len(expected)} if waiting and parts != ["&"] else set()
            if not (waiting := parts == ["&"]):
                joins += range(len(expected), len(expected) + len(parts) - 1)
                expected += parts
        assert count == len(expected) - start, text
    assert list(map(tokenizing.with_signs, tokens.tolist())) == expected
    assert (list(joined), set(after_ampersand)) == (joins, ampersands)


@pytest.mark.parametrize("folding", FOLDINGS.values(), ids=FOLDINGS)
def test_phrases(folding):
    texts = made_of(MARKS) + made_of([*"aaAb19--  '[]."])
    found = plain_texts.plain_phrases(Texts.of(texts), folding)
    closed = dict(zip(found.compound.tolist(), found.closed.tolist(), strict=True))
    assert sorted([*found.plain, *found.others]) == list(range(len(texts)))
    assert len(closed) > 100
    for place, key in zip(found.plain.tolist(), found.usual.tolist(), strict=True):
        expected = [term[1:] for term, _, _ in phrase_terms(folding, texts[place], "")]
        assert [key, *[closed.pop(place, "")] * (len(expected) - 1)] == expected, texts[place]
    assert not closed


def test_displays():
    texts = made_of(
        ["abc", "A", "1", "Inc", "udg", "dept", "<<", ">>", "/" * 9, *"...   /:;,=)-é¤\t"], 20_000, 7
    )
    assert plain_texts.displays(Texts.of(texts)).tolist() == list(map(display, texts))
