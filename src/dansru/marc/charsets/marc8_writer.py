"""The MARC-8 encoder, from pymarc's tables turned round.

ANSEL stays in G1 throughout, and every other set takes its turn in G0. A character that MARC-8 lacks
is written as `&#x2014;`, which is MARC 21's lossless method.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import NamedTuple

from pymarc.marc8_mapping import CODESETS

_ASCII, _ANSEL, _EAST_ASIAN = b"BE1"
# A character of several sets is taken from the first: Latin, Cyrillic, Greek, Hebrew, Arabic, subscripts,
# superscripts, East Asian. The three Greek symbols are in Greek too, and MARC 21 advises against their set.
_SETS = b"BENQS234bp1"
_SHORT_ESCAPES = b"bp"
# One mark over two letters is a half on each.
_DOUBLE_MARK = re.compile("([\u0360\u0361])([\u0300-\u035f]*[^\\W\\d_])")
_HALVES = {"\u0361": "\ufe20\ufe21", "\u0360": "\ufe22\ufe23"}
_REFERENCE = re.compile("&#x(10[0-9A-Fa-f]{4}|[0-9A-Fa-f]{4,5});")


class _Code(NamedTuple):
    charset: int
    data: bytes
    combining: bool = False


@cache
def _codes() -> dict[str, _Code]:
    codes = {control: _Code(_ASCII, control.encode()) for control in "\t\n\r"}
    for charset in _SETS:
        for code, (point, combining) in sorted(CODESETS[charset].items()):
            data = code.to_bytes(3) if code > 0xFF else bytes([code if charset == _ANSEL else code & 0x7F])
            codes.setdefault(chr(point), _Code(charset, data, bool(combining)))
    del codes["\x1b"]
    return codes


@lru_cache(10_000)
def _spelt(character: str) -> tuple[_Code, ...]:
    """Its codes, base first, decomposed no further than need be; none if MARC-8 lacks a part."""
    if code := _codes().get(character):
        return (code,)
    parts = unicodedata.decomposition(character).split()
    if not parts or parts[0].startswith("<"):
        return ()
    spelt = [_spelt(chr(int(part, 16))) for part in parts]
    return sum(spelt, ()) if all(spelt) else ()


def _in_order(text: str) -> Iterator[_Code]:
    """Marks go before their letter. One with no letter that MARC-8 has is a reference, lest it move."""
    letter: list[_Code] = []
    for character in text:
        codes = _spelt(character)
        if not (codes and codes[0].combining):
            yield from letter
            letter = [*codes[1:], *codes[:1]]
        elif letter:
            letter[-1:-1] = codes
        if not letter:
            yield _Code(_ASCII, b"&#x%04X;" % ord(character))
    yield from letter


def _escape(old: int, new: int) -> bytes:
    if new in _SHORT_ESCAPES:
        return b"\x1b%c" % new
    back = b"\x1bs" if old in _SHORT_ESCAPES else b""
    if back and new == _ASCII:
        return back
    return back + (b"\x1b$%c" if new == _EAST_ASIAN else b"\x1b(%c") % new


def encode(text: str) -> bytes:
    """The text of one subfield, or any other that starts and ends in the default sets."""
    if text.isascii() and "\x1b" not in text:
        return text.encode()
    text = _DOUBLE_MARK.sub(lambda found: found[2].join(_HALVES[found[1]]), text)
    current, data = _ASCII, bytearray()
    for code in _in_order(unicodedata.normalize("NFC", text)):
        # Some decoders take every byte as a third of a character while the East Asian set is in use.
        keeps_g0 = code.charset == _ANSEL and code.combining and current not in (_EAST_ASIAN, *_SHORT_ESCAPES)
        needed = current if keeps_g0 else _ASCII if code.charset == _ANSEL else code.charset
        if needed != current:
            data += _escape(current, needed)
            current = needed
        data += code.data
    return bytes(data + _escape(current, _ASCII) if current != _ASCII else data)


def without_references(text: str) -> str:
    """Decoded text, with the characters that `encode` writes as references."""
    return _REFERENCE.sub(lambda found: chr(int(found[1], 16)), text)
