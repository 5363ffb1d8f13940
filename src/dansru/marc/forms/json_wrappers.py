"""The JSON that stands around records: lists, and the wrappers of DBC's record service."""

import re
from dataclasses import dataclass

_TOKEN = re.compile(r'[][{}]|"deleted"\s*:\s*true|"(?:[^"\\]++|\\.)*+"(?:\s*:)?')


@dataclass(slots=True)
class Wrapper:
    """An object or list around a record. What it says may come after the record."""

    deleted: bool = False
    names_a_record: bool = False
    has_a_record: bool = False


class Wrappers:
    """Follows the text between records, which may be too much to parse as one."""

    def __init__(self) -> None:
        self.open: list[Wrapper] = []

    def around_record(self) -> Wrapper:
        for wrapper in self.open[-3:]:
            wrapper.has_a_record = True
        return self.open[-1] if self.open else Wrapper()

    def follow(self, text: str) -> int:
        """How many wrappers end here that name a record and hold none."""
        empty = 0
        for token in _TOKEN.findall(text):
            if token in ("{", "["):
                self.open.append(Wrapper())
            elif not self.open:
                continue
            elif token in ("}", "]"):
                closed = self.open.pop()
                empty += closed.names_a_record and not closed.has_a_record
            elif token.endswith("true"):
                self.open[-1].deleted = True
            elif token.startswith('"recordId"') and token.endswith(":"):
                self.open[-1].names_a_record = True
        return empty
