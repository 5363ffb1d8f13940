"""Tokenizing and folding of many texts at once. Numpy does plain ASCII, and the usual functions the rest."""

from typing import NamedTuple

import numpy as np

from dansru.indexes.arrays import Array
from dansru.indexes.text import tokenizing
from dansru.indexes.text.folding import ABBREVIATIONS, ISBD_ENDS, Folding, display
from dansru.indexes.text.tokenizing import ASCII_MARKS, IS_WORD
from dansru.indexes.texts import Texts

_END, _BLANK, _HYPHEN = 0x1F, ord(" "), ord("-")
_IS_WORD = np.array(IS_WORD)
_IS_ISBD_END = np.isin(np.arange(256), list(ISBD_ENDS.encode()))
_ENDS_A_WORD = _IS_WORD | (np.arange(256) == ord(")"))
_ABBREVIATED = [int.from_bytes(word[-4:-1].encode()) for word in ABBREVIATIONS]


def _are_special(texts: Texts) -> Array:
    data = texts.data
    return texts.holding((data > 127) | (data == ord("+")) | (data == ord("#")))


def _marked(texts: Texts) -> tuple[Array, Array]:
    """Them between ends, with only blanks and ampersands between words; and where hyphens joined words."""
    letters = np.frombuffer(bytearray(b"\x1f" + texts.lines(_END).translate(ASCII_MARKS, b"[]")), np.uint8)
    hyphens = np.flatnonzero(letters == _HYPHEN)
    before, after = letters[hyphens - 1], letters[hyphens + 1]
    letters[hyphens] = _BLANK
    return letters, hyphens[_IS_WORD[before] & _IS_WORD[after] & ((before > ord("9")) | (after > ord("9")))]


class Tokens(NamedTuple):
    """Those of many texts, laid end to end. Their signs are still hidden."""

    tokens: Texts
    counts: Array  # for each text
    joined: Array  # the places of the tokens that are joined to the next
    after_ampersand: Array


def all_tokens(texts: Texts) -> Tokens:
    """What `compounds` says of each. No text holds a \\x1f."""
    special = np.flatnonzero(_are_special(texts))
    ready = Texts.of(list(map(tokenizing.spaced_words, texts[special].tolist())))
    letters, hyphens = _marked(texts.replaced(special, ready))
    in_word = letters > ord("&")
    turns = np.flatnonzero(in_word[1:] != in_word[:-1]) + 1
    starts, ends = turns[::2].copy(), np.flatnonzero(letters == _END)
    ampersands = np.flatnonzero(letters == ord("&"))
    following, bounds = starts.searchsorted(ampersands), starts.searchsorted(ends)
    return Tokens(
        Texts(letters, starts, turns[1::2].copy()),
        np.diff(bounds),
        starts.searchsorted(hyphens) - 1,
        following[following < bounds[ends.searchsorted(ampersands)]],
    )


def are_own_keys(lower: Texts, folding: Folding) -> Array:
    """Whether each text, which is in lower case, is its one key."""
    data = lower.data
    folded = data > 127
    if pair := folding.digraph.encode():
        folded[:-1] |= (data[:-1] == pair[0]) & (data[1:] == pair[1])
    return ~lower.holding(folded)


class Phrases(NamedTuple):
    plain: Array  # the places of the texts that are ASCII words and plain punctuation
    usual: Texts  # their keys
    compound: Array  # the places of those of them in which a hyphen joins words
    closed: Texts  # their keys with such words written as one
    others: Array


def plain_phrases(texts: Texts, folding: Folding) -> Phrases:
    letters, hyphens = _marked(texts)
    letters[hyphens] = _HYPHEN
    letters = letters[1:][(letters[1:] != _BLANK) | (letters[:-1] > _BLANK)]
    keys = Texts.divided(letters.tobytes().lower(), _END)
    keys.ends -= keys.data[keys.ends - 1] == _BLANK
    is_plain = ~_are_special(texts) & ~keys.holding(keys.data == ord("&")) & (keys.sizes > 0)
    is_plain &= are_own_keys(keys, folding)
    compound = np.flatnonzero(is_plain & keys.holding(is_hyphen := keys.data == _HYPHEN))
    closed = Texts.divided(keys[compound].lines().replace(b"-", b""))
    is_plain[compound] = stays = are_own_keys(closed, folding)
    keys.data = keys.data.copy()
    keys.data[is_hyphen] = _BLANK
    plain = np.flatnonzero(is_plain)
    return Phrases(plain, keys[plain], compound[stays], closed[stays], np.flatnonzero(~is_plain))


def displays(texts: Texts) -> Texts:
    """What `display` gives for each."""
    data, starts, ends = texts.data, texts.starts, texts.ends.copy()
    untidy = (data > 126) | (data < _BLANK) | (data == ord("<"))
    untidy[1:] |= (data[1:] == _BLANK) & (data[:-1] == _BLANK)
    unusual = texts.holding(untidy) | (data.take(starts, mode="clip") == _BLANK)
    trimmed = np.flatnonzero(~unusual)
    for _ in range(8):
        trimmed = trimmed[(ends[trimmed] > starts[trimmed]) & _IS_ISBD_END[data[ends[trimmed] - 1]]]
        ends[trimmed] -= 1
    unusual[trimmed] = True

    stopped = np.flatnonzero((ends - starts > 4) & (data[ends - 1] == ord(".")))
    last = data[ends[stopped, None] - np.array([4, 3, 2])]
    ends[stopped[_ENDS_A_WORD[last].all(axis=1)]] -= 1
    unusual[stopped[np.isin((last | 0x20) @ (1 << 16, 1 << 8, 1), _ABBREVIATED)]] = True
    places = np.flatnonzero(unusual)
    return Texts(data, starts, ends).replaced(places, Texts.of(list(map(display, texts[places].tolist()))))
