"""The record model, one for danMARC2, MARC 21 and UNIMARC."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

DELIMITER = "\x1f"
# MarcXchange allows a subfield code of 0 to 8 characters. One that is not a single character
# stands between two of these.
CODE_BRACKET = "\x1c"


class MarcError(Exception):
    """The base of this package's errors. The message is written for a librarian."""


class Format(StrEnum):
    """A MARC format, by the name that MarcXchange gives it."""

    DANMARC2 = "danMARC2"
    MARC21 = "MARC21"
    UNIMARC = "UNIMARC"


class Form(StrEnum):
    """How records are laid out in a file."""

    MARCXCHANGE = "marcxchange"
    MARCXML = "marcxml"
    ISO2709 = "iso2709"
    LINE = "line"
    JSON = "json"
    MRK = "mrk"


class Field(NamedTuple):
    """A control field (`indicators` is None) or a data field.

    A data field's `data` is its subfields as ISO 2709 joins them: delimiter, code, value. Most
    fields are only ever copied or compared, so they are not taken apart until someone asks.
    """

    tag: str
    indicators: str | None
    data: str

    @classmethod
    def of(cls, tag: str, indicators: str, subfields: Iterable[tuple[str, str]]) -> "Field":
        """A data field from (code, value) pairs. A value must not hold the delimiter."""
        parts = (
            f"{DELIMITER}{code}{value}"
            if len(code) == 1
            else f"{DELIMITER}{CODE_BRACKET}{code}{CODE_BRACKET}{value}"
            for code, value in subfields
        )
        return cls(tag, indicators, "".join(parts))

    @property
    def subfields(self) -> list[tuple[str, str]]:
        """The (code, value) pairs in order; none for a control field."""
        if self.indicators is None:
            return []
        parts = self.data.split(DELIMITER)[1:]
        if CODE_BRACKET in self.data:
            return [_bracketed(part) for part in parts]
        return [(part[:1], part[1:]) for part in parts]

    def values(self, codes: str) -> list[str]:
        """The values of the subfields that have one of these codes, in field order."""
        if self.indicators is None or CODE_BRACKET in self.data:
            return [value for code, value in self.subfields if len(code) == 1 and code in codes]
        return [part[1:] for part in self.data.split(DELIMITER)[1:] if part and part[0] in codes]

    def value(self, code: str) -> str:
        """The first subfield with this code, or the empty string."""
        return self.data.partition(DELIMITER + code)[2].partition(DELIMITER)[0]


def _bracketed(part: str) -> tuple[str, str]:
    if part.startswith(CODE_BRACKET) and CODE_BRACKET in part[1:]:
        code, _, value = part[1:].partition(CODE_BRACKET)
        return code, value
    return part[:1], part[1:]


@dataclass(slots=True)
class Record:
    """A record as it was read: Unicode text, fields in their order, faults and all."""

    format: Format
    leader: str
    fields: list[Field]
    label: str = ""  # the format that its file declared, such as Ibermarc, if that is no `Format`

    def tagged(self, *tags: str) -> list[Field]:
        return [field for field in self.fields if field.tag in tags]

    def control(self, tag: str) -> str:
        """The first control field with this tag, or the empty string."""
        for field in self.fields:
            if field.tag == tag and field.indicators is None:
                return field.data
        return ""

    def value(self, tag: str, code: str) -> str:
        """The first non-empty subfield with this code in a field with this tag, or the empty string."""
        for field in self.fields:
            if field.tag == tag and (value := field.value(code)):
                return value
        return ""


class Found(NamedTuple):
    """A record that a reader found, and where, in words."""

    record: Record
    place: str
    form: Form
    warnings: Sequence[str] = ()
    in_doubt: bool = False  # whether its own fields are too few to tell its format
    former: Record | None = None  # as an earlier load may have misread it, under another identity


class Damaged(NamedTuple):
    place: str
    reason: str
    raw: bytes = b""
    hides_the_rest: bool = False  # the source could not be read to its end
    is_cut: bool = False  # the file ends too soon, as far as its content shows


class Deleted(NamedTuple):
    """An OAI-PMH header that says that its record is gone."""

    place: str
    identifier: str


Item = Found | Damaged | Deleted
