"""An index: one row of the index table."""

import re
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property


class DefinitionError(Exception):
    """A mistake in a library's own index."""


class Kind(StrEnum):
    TEXT = "text"
    CLASS = "class"
    IDENTIFIER = "identifier"
    URL = "url"
    CODE = "code"
    NUMBER = "number"
    YEAR = "year"
    DAY = "day"
    TIME = "time"


@dataclass
class Index:
    name: str
    kind: Kind
    word_code: str = ""
    phrase_code: str = ""
    aliases: list[str] = field(default_factory=list)
    authority: bool = False
    hidden: bool = False
    bib1: int | None = None
    dan1: int | None = None
    normal: str = ""  # a form of its own, which its values keep in any index that takes them in
    names: str = ""  # the key of the personal names among its fields
    added: bool = False  # after the first release, so that a library's own index may have its name or code
    sources: dict[str, str] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        return self.word_code or self.phrase_code or self.name

    @property
    def codes(self) -> list[str]:
        return [code for code in (self.word_code, self.phrase_code) if code]

    @property
    def use_attributes(self) -> list[str]:
        return [f"{name} {number}" for name, number in (("Bib-1", self.bib1), ("Dan-1", self.dan1)) if number]

    @property
    def title(self) -> str:
        return re.sub("(?<=[a-z])(?=[A-Z])", " ", self.name.partition(".")[2])
