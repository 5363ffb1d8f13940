"""MARC-8: its detection and decoding.

The tables are pymarc's. Its decoder is not used, as that loses its place at a blank in East Asian
text, and reports on standard error.
"""

import re
import unicodedata

from pymarc.marc8_mapping import CODESETS, ODD_MAP

_ASCII, _ANSEL, _EAST_ASIAN = b"BE1"
_ESCAPE = re.compile(rb"\x1b(?:([bgps])|\$?([(,)-])!?(.)|\$(.))", re.DOTALL)
# How MARC 21 writes a character that MARC-8 lacks. A control or half a surrogate pair is none.
_REFERENCE = re.compile("&#x(?!0*(?:1?[0-9A-F]|D[89A-F]..|FFF[EF]);)((?:10|0?[0-9A-F])?[0-9A-F]{2,4});", re.I)
# A byte that the default sets lack, an accent with no letter after it, or a caron (Latin-1's é) on
# a letter that takes none.
_UNLIKE = re.compile(
    rb"[\x80-\x87\x8a-\x8c\x8f-\x9b\x9d-\x9f\xaf\xbb\xbe\xbf\xc9-\xdf\xfc\xfd\xff]"
    rb"|[\xe0-\xfe](?:[\x1e\x1f ,.]|\Z)|\xe9[abflmpqvx]"
)


def is_likely(body: bytes) -> bool:
    return b"\x1b" in body or not _UNLIKE.search(body)


def decode(field: bytes, warnings: list[str]) -> str:
    """A field's text, composed. Each subfield starts in the default character sets."""
    first, *subfields = field.split(b"\x1f")
    texts = (subfield[:1].decode("latin-1") + text(subfield[1:], warnings) for subfield in subfields)
    return "\x1f".join([text(first, warnings), *texts])


def without_references(text: str) -> str:
    """For text that has been decoded in all else."""
    if "&#" not in text:
        return text
    return unicodedata.normalize("NFC", _REFERENCE.sub(lambda match: chr(int(match[1], 16)), text))


def text(data: bytes, warnings: list[str]) -> str:
    if data.isascii() and b"\x1b" not in data:
        return without_references(data.decode())
    sets, done, marks, at = [_ASCII, _ANSEL], "", "", 0
    while at < len(data):
        if escape := _ESCAPE.match(data, at):
            final = (escape[1] or escape[3] or escape[4])[0]
            sets[escape[2] in (b")", b"-")] = _ASCII if escape[1] == b"s" else final
            at = escape.end()
            continue
        code, charset, size = data[at], sets[data[at] >> 7], 1
        if charset == _EAST_ASIAN and code > 0x20:
            code, size = int.from_bytes(data[at : at + 3]) & 0x7F7F7F, 3
        table = CODESETS.get(charset, {})
        found = (code, 0) if code <= 0x20 else table.get(code) or table.get(code ^ 0x80)
        if found == (0x26, 0) and (reference := _REFERENCE.match(data[at : at + 10].decode("latin-1"))):
            found, size = (int(reference[1], 16), 0), reference.end()
        if found is None:
            found = ODD_MAP.get(code, 0xFFFD), 0
            if found[0] == 0xFFFD:
                warnings.append("a character that MARC-8 does not have was read as U+FFFD")
        if found[1]:
            marks += chr(found[0])
        else:
            done, marks = done + chr(found[0]) + marks, ""
        at += size
    return unicodedata.normalize("NFC", done + marks)
