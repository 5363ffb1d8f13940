"""Tokenizing: the words of a text, and what joins them."""

import re
import unicodedata

from dansru.cql.masking import MANY, MASKS

CONJUNCTIONS = ("and", "og", "und", "et")  # that & may stand for
ACCENTS = "\u0300-\u036f\u0591-\u05c7\u064b-\u065f\u0670\u1ab0-\u1aff\u1dc0-\u1dff\ufe00-\ufe2f"

# Sort marks, brackets, soft hyphens, tatweel, and the modifier letters of romanisation. These go first.
_DELETE = re.compile(
    "[¤\\[\\]\x88\x89\x98\x9c\xad\u0640\u200c\u200d\u02b9-\u02bb\u02bd-\u02bf\u02c8\u02ca\u02cb]"
)
_JOINERS = "-'`‐‑’‘‛′‵՚׳״־·❛❜\u02bc\ua78b\ua78c"  # hyphens, apostrophes and their look-alikes
_ONLY_ACCENTS = re.compile(f"(?<![^ -])[{ACCENTS}]+(?![^ -])")
_BETWEEN_DIGITS = re.compile("(?<=[0-9])-(?=[0-9])")
# C++, C#, A+ and B♭ are words of their own. Private characters carry the signs past the punctuation.
_SIGNED = re.compile(r"(?<=[^\W\d_])\+\+(?![^\W\d_]|\+)|(?<=[^\W\d_])(?<![^\W_].)[+#♯♭](?![^\W_]|[+#])")
_PLUS, _SHARP, _FLAT = "\uf8f0\uf8f1\uf8f2"
_HIDE_SIGNS = str.maketrans("+#♯♭", _PLUS + _SHARP + _SHARP + _FLAT)
SIGNS = "+#♭"

_CJK = "\u3005-\u3007\u3040-\u30ff\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"
# Thai, Lao, Myanmar, Khmer, Tai Tham, Balinese and Javanese, whose tokens are a letter with its marks.
_CLUSTERED = [
    chr(code)
    for first, size in (
        (0xE00, 256),
        (0x1000, 160),
        (0x1780, 128),
        (0x1A20, 144),
        (0x1B00, 128),
        (0xA980, 96),
    )
    for code in range(first, first + size)
]
_LETTERS, _MARKS = ("".join(c for c in _CLUSTERED if unicodedata.category(c)[0] == kind) for kind in "LM")
_UNSPACED = re.compile(f"(?:(?<![^ -]){MANY})?(?:[{_CJK}]|[{_LETTERS}][{_MARKS}]*)(?:{MANY}(?![^ -]))?")
CLUSTER = re.compile(f"[{_LETTERS}]")

IS_WORD = [byte > 127 or chr(byte).isalnum() for byte in range(256)]
ASCII_MARKS = bytes(
    ord("-") if chr(byte) in "-'`" else byte if IS_WORD[byte] or chr(byte) in "&\x1f" else 32
    for byte in range(256)
)
_ASCII_TEXT_MARKS = ASCII_MARKS.replace(b"\x1f", b" ")


class _Punctuation(dict[int, str]):
    """For `str.translate`: a joiner becomes a hyphen, a digit an ASCII one, other punctuation a blank."""

    def __missing__(self, code: int) -> str:
        category = unicodedata.category(letter := chr(code))
        kept = str(unicodedata.digit(letter)) if category == "Nd" else letter if category[0] in "LNM" else " "
        self[code] = kept
        return kept


_KEPT = {ord(joiner): "-" for joiner in _JOINERS} | {ord(kept): kept for kept in f"&{_PLUS}{_SHARP}{_FLAT}"}
_IN_RECORDS, _IN_QUERIES = _Punctuation(_KEPT), _Punctuation(_KEPT | {ord(mask): mask for mask in MASKS})


def _marked(text: str, masks: bool = False) -> str:
    """The words, with nothing between them but blanks, hyphens and ampersands. Signs are still hidden."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _DELETE.sub("", text).replace("´", "'").replace("™", " "))
    if "+" in text or "#" in text or "♯" in text or "♭" in text:
        text = _SIGNED.sub(
            lambda sign: sign[0].translate(_HIDE_SIGNS) + " ", text.replace("[", "").replace("]", "")
        )
    if text.isascii():
        return text.encode().translate(_ASCII_TEXT_MARKS, b"[]").decode()
    return _ONLY_ACCENTS.sub("", text.translate(_IN_QUERIES if masks else _IN_RECORDS))


def with_signs(text: str) -> str:
    return text if text.isascii() else text.replace(_PLUS, "+").replace(_SHARP, "#").replace(_FLAT, "♭")


def _spaced(marked: str) -> str:
    """In scripts written without blanks each character is a token, so that any run of them is a phrase."""
    return marked if marked.isascii() else _UNSPACED.sub(r" \g<0> ", marked)


def spaced_words(text: str) -> str:
    """The tokens, with their signs hidden, and nothing between them but blanks, hyphens and ampersands."""
    return _spaced(_marked(text))


def words(text: str, *, masks: bool = False) -> list[str]:
    """The words as they are spelt. Sort marks and brackets vanish; other punctuation divides."""
    return with_signs(_marked(text, masks)).replace("-", " ").replace("&", " ").split()


def compounds(text: str, *, masks: bool = False, spaced: bool = True) -> list[list[str]]:
    """The tokens, with those that a hyphen or an apostrophe joins in one list. An ampersand is a token."""
    marked = _marked(text, masks)
    marked = with_signs(_spaced(marked) if spaced else marked).replace("&", " & ")
    if "-" not in marked:
        return [[word] for word in marked.split()]
    runs = _BETWEEN_DIGITS.sub(" ", marked).replace("--", " ").split()
    return [parts for run in runs if (parts := [part for part in run.split("-") if part])]
