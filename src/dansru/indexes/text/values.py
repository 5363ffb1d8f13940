"""Normal forms of class numbers, identifiers, codes and dates."""

import re
import unicodedata
from datetime import datetime
from operator import mul

from stdnum import isbn

from dansru.cql.masking import MASKS
from dansru.marc.identity import without_blanks

_CLASS_PUNCTUATION = re.compile(f"[^\\w.{MASKS}]+")
_NO_PART = re.compile(r"[\s\-\u2010-\u2015]+")
_ISBN = re.compile(r"(?<![0-9])(?:97[89][ -]?)?(?:[0-9][ -]?){9}[0-9Xx](?![0-9])")
_QUALIFIER = re.compile(r"\s*[(:;].*")
NUMBER_DIGITS = 6
_DIGIT_VALUES = bytes.maketrans(b"0123456789", bytes(range(10)))


def code_key(text: str) -> str:
    """Accents stay: så and sa are different codes."""
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text)).lower().split())


def class_key(text: str) -> str:
    """The full stop inside 99.4 stays, and Dewey's segmentation marks go."""
    text = _CLASS_PUNCTUATION.sub(" ", code_key(text).replace("/", "").replace("'", ""))
    return " ".join(filter(None, (word.strip(".") for word in text.split())))


def identifier_key(text: str) -> str:
    if text.isascii():
        return without_blanks(text.lower().replace("-", ""))
    return _NO_PART.sub("", code_key(text))


def url_key(text: str) -> str:
    return without_blanks(text.lower() if text.isascii() else code_key(text))


def is_url(text: str) -> bool:
    return "://" in text or text.startswith("www.")


def is_date(digits: str) -> bool:
    """Whether a year, perhaps followed by month, day, hour, minute and second, is in the calendar."""
    digits += "00000101000000"[len(digits) :]
    try:
        datetime.fromisoformat(f"{digits[:8]}T{digits[8:]}")
    except ValueError:
        return False
    return True


def bare_number(text: str, is_isbn: bool) -> str:
    """An ISBN or ISSN without its qualifier, as in `9788702123456 (paperback)`."""
    match = _ISBN.search(text) if is_isbn else None
    return match[0] if match else _QUALIFIER.sub("", text).rstrip(" .,")


def other_isbn(key: str) -> str | None:
    """The same ISBN in its other length. One with a wrong check digit equals no other."""
    if len(key) == 13 and key.startswith("978") and key.isascii() and key.isdigit():
        # By hand, as this is on the path of nearly every record.
        digits = key.encode().translate(_DIGIT_VALUES)
        if (sum(digits[::2]) + 3 * sum(digits[1::2])) % 10 == 0:
            return key[3:12] + "0123456789x"[sum(map(mul, digits[3:12], range(1, 10))) % 11]
    elif len(key) == 10 and isbn.is_valid(key):
        return str(isbn.to_isbn13(key.upper()))
    return None
