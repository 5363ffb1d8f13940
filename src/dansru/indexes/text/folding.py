"""Tokenizing and folding: the keys of words and phrases, which sort in Danish order.

å, aa and U+A733 are one letter, ä is æ, ö is ø and ü is y; other accents are dropped. In a key å
is written ù, which follows æ and ø in Unicode and is otherwise folded away.
"""

import re
import unicodedata
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dansru.cql.masking import MASKS

_AA = "ù"
_DELETED = "¤[]\x88\x89\x98\x9c\xad\u200c\u200d\u02b9\u02ba\u02bb\u02bc\u02be\u02bf"
_DELETE = re.compile(f"[{re.escape(_DELETED)}]")
_ASCII_BLANKS = bytes(byte if chr(byte).isalnum() else 32 for byte in range(256))
_BLANKS_BETWEEN = bytes(byte if byte == 0x1F or byte > 127 else _ASCII_BLANKS[byte] for byte in range(256))
_ACCENTS = re.compile(
    "[\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670\u1ab0-\u1aff\u1dc0-\u1dff\ufe00-\ufe2f]"
)
_CJK = re.compile(
    "([\u3005-\u3007\u3040-\u30ff\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff])"
)
_ABBREVIATIONS = tuple("aufl. ausg. bros. corp. dept. etc. inc. ltd. opl. rev. udg. verl.".split())  # noqa: SIM905
_LETTERS = {"å": _AA, "ð": "d", "đ": "d", "þ": "th", "œ": "oe", "ł": "l", "ı": "i"}
_UMLAUTS = {"ä": "æ", "ö": "ø", "ü": "y"}


class _Blanks(dict[int, int]):
    """For `str.translate`: all but letters, digits, marks and masks become a blank."""

    def __missing__(self, code: int) -> int:
        self[code] = code if unicodedata.category(chr(code))[0] in "LNM" else 32
        return self[code]


class _Folds(dict[int, str]):
    def __init__(self, letters: dict[str, str]) -> None:
        self._letters = letters

    def __missing__(self, code: int) -> str:
        bare = self._letters.get(chr(code))
        if bare is None:
            bare = unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFD", chr(code))))
            bare = self._letters.get(bare, bare)
        self[code] = bare
        return bare


_RECORD_BLANKS, _QUERY_BLANKS = _Blanks(), _Blanks({ord(mask): ord(mask) for mask in MASKS})
_DANISH, _AS_IT_LOOKS = _Folds(_LETTERS | _UMLAUTS), _Folds(_LETTERS)


def words(text: str, *, masks: bool = False) -> list[str]:
    """The words as they are spelt. Sort marks and brackets vanish; other punctuation divides."""
    if text.isascii():
        return text.encode().translate(_ASCII_BLANKS, b"[]").decode().split()
    text = unicodedata.normalize("NFKC", _DELETE.sub("", text).replace("´", "'").replace("™", " "))
    return [
        word
        for word in text.translate(_QUERY_BLANKS if masks else _RECORD_BLANKS).split()
        if _ACCENTS.sub("", word)
    ]


def tokens(text: str, *, masks: bool = False) -> list[str]:
    """The words, with each Chinese or Japanese character apart, so that any run of them is a phrase."""
    found = words(text, masks=masks)
    return found if text.isascii() or not _CJK.search(text) else _CJK.sub(r" \1 ", " ".join(found)).split()


def all_tokens(texts: list[str]) -> tuple[list[str], NDArray[Any]]:
    """The tokens of all the texts, laid end to end, and how many each has. No text holds a \\x1f."""
    ready = [text if text.isascii() else " ".join(tokens(text)) for text in texts]
    letters = _blanked("\x1f".join(ready))
    ends = np.flatnonzero(letters == 0x1F)
    sizes, blanks = np.diff(ends, prepend=-1) - 1, np.flatnonzero(letters == 0x20).searchsorted(ends)
    letters[ends] = 0x20
    return letters.tobytes().decode().split(), (np.diff(blanks, prepend=0) + (sizes > 0))[: len(texts)]


def plain_keys(texts: list[str]) -> list[str]:
    """For each text, its key if that is its only one and is as it is spelt; otherwise nothing."""
    letters = _blanked("\x1f".join([text if text.isascii() else "" for text in texts]))
    return [
        key if "aa" not in key else ""
        for key in letters.tobytes().lower().decode().split("\x1f")[: len(texts)]
    ]


def _blanked(joined: str) -> NDArray[np.uint8]:
    """Each text ended by a \\x1f, with one blank for each run of ASCII punctuation and none at its ends."""
    letters = np.frombuffer(f"\x1f{joined}\x1f".encode().translate(_BLANKS_BETWEEN, b"[]"), np.uint8)
    letters = letters[1:][(letters[1:] != 0x20) | (letters[:-1] > 0x20)]
    kept: NDArray[np.uint8] = letters[(letters != 0x20) | (np.roll(letters, -1) != 0x1F)]
    return kept


def _lower(text: str) -> str:
    return (
        text.lower()
        if text.isascii()
        else unicodedata.normalize("NFC", text.casefold()).replace("\ua733", "aa")
    )


def key(text: str) -> str:
    """The one key of a word, or of words joined by blanks."""
    return (text.lower() if text.isascii() else _lower(text).translate(_DANISH)).replace("aa", _AA)


def keys(text: str) -> list[str]:
    """The key, then second keys for those who type it as it looks: muller for Müller, isa* for Isaac."""
    lower = _lower(text)
    if lower.isascii():
        return [lower.replace("aa", _AA), lower] if "aa" in lower else [lower]
    spellings = lower.translate(_DANISH), lower.translate(_AS_IT_LOOKS)
    return list(dict.fromkeys([*(spelling.replace("aa", _AA) for spelling in spellings), *spellings]))


def spelling(text: str) -> str:
    """The key that keeps its accents."""
    return _lower(text).replace("aa", "å")


def shown(key: str) -> str:
    return key.replace(_AA, "å")


def unmarked(text: str) -> str:
    """The text without its sort marks, composed."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[¤\x88\x89\x98\x9c]", "", text))
        text = text.replace("\ua733", "aa").replace("\ua732", "Aa")
    if "<<" in text:
        text = re.sub("<<(.*?)>>", r"\1", text)
    return text


def display(text: str) -> str:
    """Text for a reader: no sort marks, and no ISBD punctuation at its end."""
    if not text.isascii() or "<<" in text:
        text = unmarked(text)
    if "  " in text or not text.isprintable():
        text = " ".join(text.split())
    text = text.lstrip().rstrip(" /:;,=")
    if not text.endswith(".") or len(text) <= 4:
        return text
    # A full stop after an initial or an abbreviation belongs to it.
    if not text[-4:-1].replace(")", "a").isalnum():
        return text
    last = text[-6:].lower()
    if last.endswith(_ABBREVIATIONS) and last.rpartition(" ")[2].rpartition("-")[2] in _ABBREVIATIONS:
        return text
    return text[:-1]
