"""The danMARC2 repertoire: Latin-1 with `@` escapes, and diacritics first."""

import re
import unicodedata

from dansru.marc.record import MarcError

# The spacing character stands for the combining mark, and the mark's escape for the spacing character.
_SPACING = "^_`¨¯´¸\u02c7\u02d8\u02da\u02db\u02dd"
_COMBINING = "\u0302\u0332\u0300\u0308\u0304\u0301\u0327\u030c\u0306\u030a\u0328\u030b"
_SWAP = dict(zip(_SPACING + _COMBINING, _COMBINING + _SPACING, strict=True))
_SHORT = {"@": "@", "*": "*", "¤": "¤", "å": "\ua733", "Å": "\ua732"}
_OLD = {
    "A7": 0x2B9, "AE": 0x2BC, "B0": 0x2BB, "B7": 0x2BA, "D8": 0x2014, "D9": 0x2191, "DA": 0x2193, "E0": 0x309,
    "EB": 0xFE20, "EC": 0xFE21, "F7": 0x326, "F8": 0x31C, "F9": 0x32E, "FA": 0xFE22, "FC": 0x308,
    "FD": 0xF0FD, "FE": 0xF0FE, "FF": 0xF0FF,
}  # fmt: skip
_ESCAPE = re.compile(f"@(?:[0-9A-Fa-f]{{4}}|U(?:{'|'.join(_OLD)})|[@*¤åÅ])")
_ESCAPES = re.compile(f"((?:{_ESCAPE.pattern})+)([^\x1e\x1f]?)")
_SPECIAL = re.compile(f"{_ESCAPE.pattern}|[{re.escape(_SPACING)}]")
_MARKED_LETTER = re.compile("(.)([\u0300-\u036f\ufe20-\ufe2f]+)")
_WRITTEN = {meant: "@" + written for written, meant in _SHORT.items() if written != "¤"}
_MARKS = re.compile("([\u0300-\u036f\ufe20-\ufe2f]+)(.?)", re.DOTALL)


def _character(match: re.Match[str]) -> str:
    found = match[0]
    if len(found) == 1:
        return found if found == "_" and _is_url(match.string) else _SWAP[found]
    if len(found) == 2:
        return _SHORT[found[1]]
    if found[1] == "U":
        return chr(_OLD[found[2:]])
    code = int(found[1:], 16)
    return found if 0x1C <= code < 0x20 or 0xD800 <= code < 0xE000 else _SWAP.get(chr(code), chr(code))


def _is_url(text: str) -> bool:
    return "://" in text or "www." in text


def _after_letter(match: re.Match[str]) -> str:
    marks, letter = match.groups()
    return (
        letter + marks[::-1] if letter.strip() else "".join(_SWAP.get(mark, mark) for mark in marks) + letter
    )


def decode(text: str) -> str:
    """A field's text, already read as Latin-1, in composed Unicode."""
    if not _SPECIAL.search(text):
        return text
    subfields = (
        s[:1] + _MARKS.sub(_after_letter, _SPECIAL.sub(_character, s[1:])) for s in text.split("\x1f")
    )
    return unicodedata.normalize("NFC", "\x1f".join(subfields))


def unescape(text: str) -> str:
    """Text from a file in another character set, which may have escapes but has no swapped characters."""

    def unescaped(run: re.Match[str]) -> str:
        escaped = _ESCAPE.sub(_character, run[1])
        return _MARKS.sub(_after_letter, escaped + run[2]) if _MARKS.search(escaped) else escaped + run[2]

    return _ESCAPES.sub(unescaped, text)


def escape(character: str) -> str:
    """The escape that reads as this character."""
    return _WRITTEN.get(character) or f"@{ord(_SWAP.get(character, character)):04X}"


def _written(character: str) -> str:
    swapped = _SWAP.get(character, character)
    if character > "\uffff":
        raise MarcError(f"the danMARC2 repertoire has no U+{ord(character):X}")
    plain = character not in _WRITTEN and (" " <= swapped <= "~" or "\xa0" <= swapped <= "\xff")
    return swapped if plain else escape(character)


def encode(text: str) -> bytes:
    """A field's text in the repertoire."""
    text = unicodedata.normalize("NFC", text)
    subfields = (
        s[:1] + "".join(map(_written, _MARKED_LETTER.sub(lambda m: m[2][::-1] + m[1], s[1:])))
        for s in text.split("\x1f")
    )
    # In a URL an underscore is written as it is, as Danish systems do.
    subfields = (s.replace("@0332", "_") if _is_url(s) and "@@" not in s else s for s in subfields)
    written = "\x1f".join(subfields).encode("latin-1", "replace")
    if (read := decode(written.decode("latin-1"))) != text:
        at = next((n for n, letter in enumerate(text) if read[n : n + 1] != letter), 0)
        raise MarcError(f"the danMARC2 repertoire cannot hold {text[max(at - 1, 0) : at + 3]!a}")
    return written
