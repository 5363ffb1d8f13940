"""Folding: the keys of a word or phrase, by a database's filing language.

A text has one key that it is listed and filed by, and second keys for other ways to type it. A query asks for
its own key, and for the one with ä, ø, å and the like written out as ae, oe and aa.
"""

import re
import unicodedata

from dansru.indexes.text.tokenizing import ACCENTS

ABBREVIATIONS = tuple("aufl. ausg. bros. corp. dept. etc. inc. ltd. opl. rev. udg. verl.".split())  # noqa: SIM905
ISBD_ENDS = " /:;,="
_AA = "ù"  # å in a Danish key: it follows æ and ø in Unicode, and is otherwise folded away
_ACCENT = re.compile(f"[{ACCENTS}\u093c\u09bc\u0a3c\u0abc\u0b3c\u0cbc]")  # and the nukta of Indic scripts


def _pairs(text: str) -> dict[str, str]:
    return {pair[0]: pair[1:] for pair in text.split()}


# Letters that keyboards and orthographies of one script write differently, and that Unicode keeps apart.
_ONE_LETTER = _pairs(
    """
    ðd đd ɖd þth œoe łl ıi ħh ŧt ŋn ǝə ƶz ǥg ƀb ɨi ĸq
    ґг ѣе ѳф ѵи ѐе
    ٱا ٲا ٳا ىي یي ےي ېي ۍي کك ڪك ةه ۃه ہه ۀه ھه ەه
    ךכ םמ ןנ ףפ ץצ װוו ױוי ײיי
    ँं ঁং ൻന് ൺണ് ർര് ൽല് ൾള് ൿക്
    """
)
_ONE_LETTER |= {chr(katakana): chr(katakana - 0x60) for katakana in range(0x30A1, 0x30F7)}
_WRITTEN_OUT = _pairs("äae æae öoe øoe üue åaa")


class _Folds(dict[int, str]):
    """For `str.translate`: these letters, and any other without its accents."""

    def __init__(self, letters: str | dict[str, str]) -> None:
        self._letters = _ONE_LETTER | (_pairs(letters) if isinstance(letters, str) else letters)

    def __missing__(self, code: int) -> str:
        bare = self._letters.get(chr(code))
        if bare is None:
            bare = unicodedata.normalize("NFC", _ACCENT.sub("", unicodedata.normalize("NFD", chr(code))))
            bare = self._letters.get(bare, bare)
        self[code] = bare
        return bare


_DANISH, _AS_IT_LOOKS = _Folds(f"å{_AA} äæ öø üy"), _Folds(f"å{_AA}")
_UNICODE, _LETTER_FOR_LETTER, _OUT = _Folds("æae øo"), _Folds("øo"), _Folds(_WRITTEN_OUT)


def _lower(text: str) -> str:
    return (
        text.lower()
        if text.isascii()
        else unicodedata.normalize("NFC", text.casefold()).replace("\ua733", "aa")
    )


class Folding:
    """Unicode's default order: accents do not count, æ is ae, and aa is two letters."""

    digraph = ""  # ASCII text in lower case is its one key, unless it has these two letters

    def key(self, text: str) -> str:
        return text.lower() if text.isascii() else _lower(text).translate(_UNICODE)

    def query_keys(self, text: str) -> list[str]:
        if text.isascii():
            return [self.key(text)]
        return list(dict.fromkeys((self.key(text), self.key(_lower(text).translate(_OUT)))))

    def record_keys(self, text: str) -> list[str]:
        """The listed one first. The last lets a `?` stand for æ."""
        return list(dict.fromkeys((*self.query_keys(text), _lower(text).translate(_LETTER_FOR_LETTER))))

    def spelling(self, text: str) -> str:
        """The key that keeps its accents. Even there å and aa are the same."""
        return _lower(text).replace("å", "aa")

    def shown(self, key: str) -> str:
        return key


class _Danish(Folding):
    """å and aa are one letter, ä is æ, ö is ø and ü is y; other accents do not count."""

    digraph = "aa"

    def key(self, text: str) -> str:
        return (text.lower() if text.isascii() else _lower(text).translate(_DANISH)).replace("aa", _AA)

    def record_keys(self, text: str) -> list[str]:
        """Also for those who type it as it looks: muller for Müller, isa* for Isaac."""
        lower = _lower(text)
        if lower.isascii():
            return list(dict.fromkeys((lower.replace("aa", _AA), lower)))
        spellings = lower.translate(_DANISH), lower.translate(_AS_IT_LOOKS)
        folded = (spelling.replace("aa", _AA) for spelling in spellings)
        return list(dict.fromkeys([*folded, *spellings, *self.query_keys(text)]))

    def spelling(self, text: str) -> str:
        return _lower(text).replace("aa", "å")

    def shown(self, key: str) -> str:
        return key.replace(_AA, "å")


FOLDINGS = {"danish": _Danish(), "unicode": Folding()}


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
    text = text.lstrip().rstrip(ISBD_ENDS)
    if not text.endswith(".") or len(text) <= 4:
        return text
    # A full stop after an initial or an abbreviation belongs to it.
    if not text[-4:-1].replace(")", "a").isalnum():
        return text
    last = text[-6:].lower()
    if last.endswith(ABBREVIATIONS) and last.rpartition(" ")[2].rpartition("-")[2] in ABBREVIATIONS:
        return text
    return text[:-1]
