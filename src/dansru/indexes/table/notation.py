"""The notation for sources, as in `245:a+bc?ind2=0`. The head of table.toml explains it."""

import re
from dataclasses import dataclass

from dansru.marc.record import Field

_SOURCE = re.compile(
    r"(aut\.|dm3\.)?(\w{3})(?::(\*|\w+)(\+\w*)?)?(?:/(\d\d)(?:-(\d\d))?)?"
    r"(?:\?(has|ind[12]|\w)(=|\^|!\^|\$)(\S+))?"
)
_LETTERS = "abcdefghijklmnopqrstuvwxyzæø"
DANMARC3_MARK = "³"  # the code of an empty subfield that the analyzer adds to the fields of such a record

Condition = tuple[str, str, str]


@dataclass(frozen=True, slots=True)
class Source:
    authority: bool
    tag: str
    codes: str  # empty for a control field
    continuing: str | None  # the codes after `+`; None if there is no `+`
    span: tuple[int, int] | None
    condition: Condition | None
    normal: str = ""  # of the index that names it

    @property
    def tags(self) -> list[str]:
        return [f"{self.tag[0]}{n:02}" for n in range(100)] if self.tag[1:] == "XX" else [self.tag]


def parse_source(text: str) -> Source:
    match = _SOURCE.fullmatch(text)
    if not match:
        raise ValueError(f"{text!r} is not a source such as 245:abc")
    prefix, tag, codes, plus, first, last, *condition = match.groups()
    if prefix == "dm3.":
        condition = ["has", "=", DANMARC3_MARK]
    return Source(
        prefix == "aut.",
        tag,
        _LETTERS if codes == "*" else codes or "",
        plus[1:] if plus else None,
        (int(first), int(last or first) + 1) if first else None,
        (condition[0], condition[1], condition[2].casefold()) if condition[0] else None,
    )


def holds(condition: Condition, field: Field) -> bool:
    subject, test, text = condition
    if subject == "has":
        return bool(field.values(text))
    if subject.startswith("ind"):
        return (field.indicators or "")[int(subject[3]) - 1 :][:1] == text
    value = field.value(subject).strip().casefold()
    if test == "=":
        return value == text
    return value.endswith(text) if test == "$" else value.startswith(text) == (test == "^")
