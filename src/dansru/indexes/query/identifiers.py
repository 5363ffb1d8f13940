"""The lookups for a number: as it was typed, and in each normal form that the index has."""

import re

from dansru.cql import masking
from dansru.indexes.plan import LAST, Lookup, TermList
from dansru.indexes.query.lookups import key_in, lookup
from dansru.indexes.table.definition import Index
from dansru.indexes.table.options import Indexes
from dansru.indexes.text import call_numbers
from dansru.indexes.text.folding import FOLDINGS
from dansru.indexes.text.numbers import NORMAL_FORMS, oclc, unqualified

_WITH_COLLECTION = re.compile(r"([0-9]{6})-[a-z]+:(.+)")  # as DBC writes it: 870970-basis:51203194
_ISBN_AND_MORE = re.compile(r"((?:97[89][ -]?)?(?:[0-9][ -]?){9}[0-9Xx]) *[ :;(]")


def identifier_lookups(index: Index, text: str, indexes: Indexes) -> list[Lookup]:
    texts, keys = [text], []
    # Some clients truncate every term, and must find no less by that.
    if (whole := text.removesuffix(masking.MANY).strip()) and not masking.is_masked(whole):
        texts += [whole, bare := unqualified(whole)]
        texts += [found[1]] if (found := _ISBN_AND_MORE.match(bare)) else []
        texts += [f"{found[1]}:{found[2]}"] if (found := _WITH_COLLECTION.fullmatch(bare)) else []
        # Without its punctuation a number may be any other's too, so only its own index takes it so.
        normals = [
            name for name in indexes.table.normal_forms(index) if name != "report" or not bare[0].isdigit()
        ]
        keys += [NORMAL_FORMS[name](bare) for name in {*normals, index.normal} if name in NORMAL_FORMS]
        keys += [oclc(f"(OCoLC){bare}")] if index.normal == "oclc" else []
    typed = [key_in(TermList.IDENTIFIER, index, one, FOLDINGS[indexes.filing]) for one in texts]
    return [lookup(index.key, TermList.IDENTIFIER, key) for key in dict.fromkeys(typed + sorted(keys)) if key]


def call_number_lookups(index: Index, text: str, exact: bool) -> list[Lookup]:
    """Unless `exact`, also those that go on with further parts: SH351.H5 finds SH351.H5 T67 2004."""
    if not (compact := call_numbers.compact(text)):
        return []
    if masking.is_masked(text):
        return [lookup(index.key, TermList.IDENTIFIER, compact)]
    key = TermList.SHELF + call_numbers.shelf_key(text)
    found = [Lookup(index.key, key, None if exact else f"{key} {LAST}")]
    # QA76.73 and QA7673 are alike without their punctuation.
    return found + [Lookup(index.key, TermList.IDENTIFIER + compact)] * (
        " " not in text and len(key.split()) > 2
    )
