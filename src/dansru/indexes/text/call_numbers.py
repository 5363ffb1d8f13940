"""Call numbers in shelf order: QA9, QA76.73, QA300, QA1000.

The class number is a whole number with decimals, a Cutter number (H5, T67) is a decimal fraction, and any
other number is whole. Blanks, and the full stop before a Cutter number, do not count.
"""

import re

from dansru.cql.masking import MASKS
from dansru.indexes.text.values import code_key

_DIGITS = 9
_CLASS_NUMBER = re.compile(r"([0-9]+)(?: ?\. ?([0-9]+))?")
_LETTERS = re.compile(r"[^\W\d_]+")
_PARTS = re.compile(r"(?P<cutter>[^\W\d_] ?[0-9]+)|[^\W\d_]\.(?= ?[0-9])|[^\W\d_]+|(?P<whole>[0-9]+)")
_PADDING = re.compile(r"(?<![^ ])0+(?=[0-9])")
_NOT_COMPACT = re.compile(f"[^\\w{MASKS}]|_")


def shelf_key(text: str) -> str:
    text = code_key(text)
    if not (number := _CLASS_NUMBER.search(text)):
        return " ".join(_LETTERS.findall(text))
    parts = [
        *_LETTERS.findall(text[: number.start()]),
        number[1].zfill(_DIGITS) + (f".{number[2]}" if number[2] else ""),
    ]
    for part in _PARTS.finditer(text, number.end()):
        parts.append(part[0].zfill(_DIGITS) if part["whole"] else part[0].replace(" ", ""))
    return " ".join(parts)


def shown(key: str) -> str:
    """A call number that has this key."""
    return _PADDING.sub("", key)


def compact(text: str) -> str:
    """For masks, and for those who type no blanks at all."""
    return _NOT_COMPACT.sub("", code_key(text))
