"""The notation of layouts.toml: tags, choices of subfields, and conditions.

A text that is not in the notation raises ValueError.
"""

import fnmatch
import re
from typing import NamedTuple

from dansru.marc.record import Field

_TAGS = re.compile(r"(?:(?:[0-9]{3}-[0-9]{3}|(?!ind\b)[0-9A-Za-z]{3})(?:\s+|$))*")
_SUBFIELD = re.compile(r"\$(\w)(?:\[([1-9])\])?")
_TEST = re.compile(r"(no\s+)?(ind|\$\w(?:\[[1-9]\])?)(?:\s*(!?=)\s*(\S.*))?")
_AND = re.compile(r"\s+and\s+(?=no\s|\$|ind\b)")


class Parsed:
    """A field with its subfields by code: trimmed, without non-sort marks, and none of them empty."""

    __slots__ = ("field", "subfields", "tag")

    def __init__(self, field: Field) -> None:
        self.field, self.tag = field, field.tag
        self.subfields: dict[str, list[str]] = {}
        for code, value in field.subfields:
            if value := value.replace("\x98", "").replace("\x9c", "").strip():
                self.subfields.setdefault(code, []).append(value)

    def text(self, code: str) -> str:
        return " ".join(self.subfields.get(code, ()))


class Subfield(NamedTuple):
    """`$b` is every subfield b, and `$b[2]` the second."""

    code: str
    number: int

    @classmethod
    def parse(cls, text: str) -> "Subfield":
        if not (found := _SUBFIELD.fullmatch(text)):
            raise ValueError(f"{text!r} is not a subfield, such as $a")
        return cls(found[1], int(found[2] or 0))

    def values(self, field: Parsed) -> list[str]:
        values = field.subfields.get(self.code, [])
        return values[self.number - 1 : self.number] if self.number else values


class Choice:
    """`$h $i | $j`: subfields h and i joined, or else j."""

    def __init__(self, text: str) -> None:
        self._alternatives = [[Subfield.parse(word) for word in part.split()] for part in text.split("|")]

    def values(self, field: Parsed) -> list[str]:
        for subfields in self._alternatives:
            if values := [value for subfield in subfields for value in subfield.values(field)]:
                return values
        return []

    def text(self, field: Parsed) -> str:
        return " ".join(self.values(field))


def leading_tags(text: str) -> tuple[list[str], str]:
    """The tags and ranges of tags that a text begins with, and the rest of it."""
    text = text.strip()
    end = found.end() if (found := _TAGS.match(text)) else 0
    tags = []
    for word in text[:end].split():
        first, _, last = word.partition("-")
        if last and last < first:
            raise ValueError(f"the tags {word!r} run backwards")
        tags += [f"{number:03}" for number in range(int(first), int(last) + 1)] if last else [word]
    return tags, text[end:]


def only_tags(text: str) -> list[str]:
    tags, rest = leading_tags(text)
    if rest:
        raise ValueError(f"{rest!r} is not a tag of three characters")
    return tags


class _Test:
    """`$q`, `no $q`, `$s = m | n`, `$7 != 0`, `$k = $l` or `ind = ff`."""

    def __init__(self, text: str) -> None:
        found = _TEST.fullmatch(text)
        if not found or (found[1] and found[3]) or (found[2] == "ind" and not found[3]):
            raise ValueError(f"{text!r} is not a test, such as '$q', 'no $q', '$s = m | n' or '$7 != 0'")
        self.absent, self._negated = bool(found[1]), found[3] == "!="
        self.subfield = None if found[2] == "ind" else Subfield.parse(found[2])
        wanted = found[4] or "*"
        self._other = Subfield.parse(wanted) if _SUBFIELD.fullmatch(wanted) else None
        patterns = (fnmatch.translate(pattern.strip()) for pattern in wanted.split("|"))
        self._pattern = re.compile("|".join(patterns), re.IGNORECASE)

    def holds(self, field: Parsed) -> bool:
        if self.subfield is None:
            values = [(field.field.indicators or "")[:2].ljust(2).replace(" ", "_")]
        else:
            values = self.subfield.values(field)
        if self.absent or not values:
            return self.absent and not values
        if self._other:
            return (values == self._other.values(field)) != self._negated
        return any(map(self._pattern.match, values)) != self._negated


class Condition:
    """Tests that one field must all pass, after its tags if they are not the usual ones."""

    def __init__(self, text: str, usual_tags: list[str]) -> None:
        tags, rest = leading_tags(text)
        self.tags = tags or usual_tags
        self._tests = [_Test(test) for test in _AND.split(rest)] if rest or not tags else []

    @property
    def needed_codes(self) -> list[str]:
        return sorted({test.subfield.code for test in self._tests if test.subfield and not test.absent})

    def holds(self, field: Parsed) -> bool:
        return field.tag in self.tags and all(test.holds(field) for test in self._tests)


def any_holds(conditions: list[Condition], field: Parsed) -> bool:
    return any(condition.holds(field) for condition in conditions)
