"""Fuzzy and stemmed lookups."""

import os.path

import snowballstemmer
from rapidfuzz import process
from rapidfuzz.distance import OSA

from dansru.indexes.plan import LAST, Lookup, TermList
from dansru.indexes.text.folding import Folding

LANGUAGES = {"da": "danish", "en": "english", "de": "german", "fr": "french"}
_UNFOLDED = str.maketrans("æø", "äö")


def like_stem(index_key: str, word: str, languages: tuple[str, ...], folding: Folding) -> Lookup:
    """The words with the same Snowball stem in one of these languages."""
    stemmers = {language: snowballstemmer.stemmer(LANGUAGES[language]) for language in languages}

    def stems(key: str) -> set[tuple[str, str]]:
        text = folding.shown(key)
        # A key has lost its accents, which French endings depend on: -ée and -és are taken as -e.
        spelt = {
            "de": text.translate(_UNFOLDED),
            "fr": text.removesuffix("s").rstrip("e") + "e" if text.endswith(("ee", "ees")) else text,
        }
        return {
            (language, stemmer.stemWord(spelt.get(language, text))) for language, stemmer in stemmers.items()
        }

    key = folding.key(word)
    wanted = stems(key)
    # A stemmer may rewrite a stem's last letter (study, studi), and German ones their umlauts.
    start = os.path.commonpath([key, *(stem[: max(len(stem) - 1, 2)] for _, stem in wanted)])
    low = TermList.WORD + (start or key[:1])
    return Lookup(
        index_key,
        low,
        low + LAST,
        select=lambda terms: [n for n, t in enumerate(terms) if stems(t[1:]) & wanted],
    )


def like_spelling(index_key: str, key: str, typed: bool = False) -> Lookup:
    """The words within one slip from three letters up, and two from six. A swap of neighbours is one slip.

    A word that was `typed`, and that no record has, may have lost one of three letters too.
    """
    slips, term = max(min(len(key) // 3, 2), typed), TermList.WORD + key

    def select(terms: list[str]) -> list[int]:
        return sorted(
            n for _, _, n in process.extract(term, terms, scorer=OSA.distance, score_cutoff=slips, limit=None)
        )

    return Lookup(index_key, TermList.WORD, TermList.WORD + LAST, select=select, near=(key, slips))
