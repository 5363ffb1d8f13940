"""ISO 5426, UNIMARC's extended Latin, and the character sets that a UNIMARC record declares."""

import re
import unicodedata

from dansru.marc.record import MarcError

NAME = "iso5426"

# The codes of 100 $a.
_ASCII, _OURS, _UNICODE = "01", "03", "50"
_OTHER_SETS = {
    "02": "ISO Registration 37 (basic Cyrillic)",
    "04": "ISO 5427 (extended Cyrillic)",
    "05": "ISO 5428 (Greek)",
    "06": "ISO 6438 (African)",
    "07": "ISO 10586 (Georgian)",
    "08": "ISO 8957 (Hebrew), table 1",
    "09": "ISO 8957 (Hebrew), table 2",
    "11": "ISO 5426-2 (minor European languages)",
}
# Each byte and its code point. C0-DF are diacritics, which stand before their letter. 88 and 89
# enclose what is not filed. One Unicode mark spans two letters, so DE and DF, its right halves, have none.
_TABLE = """
    88=0098 89=009C A0=00A0 A1=00A1 A2=201E A3=00A3 A4=0024 A5=00A5 A6=2020 A7=00A7 A8=2032 A9=2018 AA=201C
    AB=00AB AC=266D AD=00A9 AE=2117 AF=00AE B0=02BB B1=02BC B2=201A B6=2021 B7=00B7 B8=2033 B9=2019 BA=201D
    BB=00BB BC=266F BD=02B9 BE=02BA BF=00BF C0=0309 C1=0300 C2=0301 C3=0302 C4=0303 C5=0304 C6=0306 C7=0307
    C8=0308 C9=0308 CA=030A CB=0315 CC=0313 CD=030B CE=031B CF=030C D0=0327 D1=031C D2=0326 D3=0328 D4=0325
    D5=032E D6=0323 D7=0324 D8=0332 D9=0333 DA=0329 DB=032D DD=0360 DE= DF= E1=00C6 E2=0110 E6=0132 E8=0141
    E9=00D8 EA=0152 EC=00DE F1=00E6 F2=0111 F3=00F0 F5=0131 F6=0133 F8=0142 F9=00F8 FA=0153 FB=00DF FC=00FE
"""
_CHARACTERS = dict.fromkeys(range(0x80, 0x100), "\ufffd") | {
    int(byte, 16): code and chr(int(code, 16)) for byte, code in re.findall(r"(\w+)=(\w*)", _TABLE)
}
_LACKING = bytes(byte for byte, character in _CHARACTERS.items() if character == "\ufffd")
_MARKED = re.compile(rb"([\xc0-\xdf]+)([^\x1f\xc0-\xdf])")
_LIKE = re.compile(rb"[\xc0-\xdf][a-z]|[\x88\x89]")
# A byte that it lacks, a diacritic on nothing, or a capital inside a word: Latin-1's é is its Ø.
_UNLIKE = re.compile(rb"[%s]|[\xc0-\xdf][\x1e\x1f ,.]|[a-z][\xe1\xe2\xe6\xe8\xe9\xea\xec]" % _LACKING)
_SHIFT = re.compile(b"[\x0e\x1b\x8e\x8f]")


def likeness(data: bytes) -> int:
    """Below zero for text that is rather in Latin-1 or MARC-8."""
    return len(_LIKE.findall(data)) - len(_UNLIKE.findall(data))


def is_declared(sets: str, body: bytes) -> bool:
    """`sets` are the four codes of 100 $a. Raises MarcError if the record needs one that we cannot read."""
    codes = [sets[at : at + 2] for at in range(0, 8, 2)]
    if _UNICODE in codes:
        return False
    shifts = _SHIFT.search(body)
    for code in codes if shifts else codes[:2]:
        if code.isdecimal() and code not in ("00", _ASCII, _OURS):
            raise MarcError(
                f"100 $a declares the character set {code}, {_OTHER_SETS.get(code, 'a local one')}, which"
                " cannot be read; export it in UTF-8, or name its real set with --encoding"
            )
    if _OURS in codes and shifts:
        raise MarcError("it shifts out of ISO 5426 to a set that cannot be read; export it in UTF-8")
    return _OURS in codes[:2]


def decode(field: bytes, warnings: list[str]) -> str:
    """A field's text, composed."""
    text = _MARKED.sub(rb"\2\1", field).decode("latin-1").translate(_CHARACTERS)
    if "\ufffd" in text:
        warnings.append("a character that ISO 5426 does not have was read as U+FFFD")
    first, *subfields = text.split("\x1f")
    composed = (subfield[:1] + unicodedata.normalize("NFC", subfield[1:]) for subfield in subfields)
    return "\x1f".join([unicodedata.normalize("NFC", first), *composed])
