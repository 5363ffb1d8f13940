"""How far a source has been harvested. It is stored with each batch of records.

A round takes all that has changed since the last one began. It asks for one window of datestamps, which
is split if the source refuses it; the answer to a window is a list, which comes in pages.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pydantic import TypeAdapter

from dansru.app.service.harvesting.times import datestamp


class Window(NamedTuple):
    """Both bounds are inclusive."""

    first: int | None = None
    last: int | None = None

    def __str__(self) -> str:
        bounds = (("from", self.first), ("until", self.last))
        return " ".join(f"{name} {datestamp(at)}" for name, at in bounds if at is not None) or "of all time"


@dataclass(frozen=True, slots=True)
class Position:
    """The place in a round's lists."""

    started: int  # by the source's clock
    windows: tuple[Window, ...]  # that are left; the first is being listed
    mark: int  # the number of this list, which rises when it is begun again
    token: str = ""  # that gave the last page; empty for the first
    anchors: tuple[str, ...] = ()  # that page's first and last header, to know it again
    pages: int = 0
    received: int = 0
    stuck: bool = False  # whether an earlier harvest failed here
    gaps: tuple[Window, ...] = ()  # that the source cannot give, however small
    paged: tuple[int, ...] = ()  # the marks of the lists that have ended, and had several pages
    shortfall: int = 0  # of the lists, against the sizes that they announced

    def anew(self, windows: tuple[Window, ...]) -> "Position":
        return replace(self, windows=windows, token="", anchors=(), pages=0, received=0, stuck=False)


@dataclass(slots=True)
class Round:
    position: Position
    windows: tuple[Window, ...]  # as they were at the start
    first_mark: int
    held: int  # the source's records at the start
    full: bool  # whether what it does not list is to be removed
    began: float  # by our own clock
    pages: int = 0
    nameless: int = 0  # rejected records that had no identifier
    deleted: int = 0
    shifted: bool = False  # whether a record has moved within a list
    repeats: int = 0


@dataclass(slots=True)
class Progress:
    prefix: str = ""
    # By the kinds of record that it has brought, the stamps of their databases; 0 until that is known.
    stamps: dict[str, int] = field(default_factory=dict)
    after_dump: bool = False  # whether the database has records of this source that came by a load
    formats: dict[str, int] = field(default_factory=dict)  # of the records that left no doubt of theirs
    since: int | None = None  # when the last finished round began
    mark: int = 0
    gaps: tuple[Window, ...] = ()
    wanted: list[str] = field(default_factory=list)  # identifiers to ask for one by one
    was_short: bool = False  # whether the last round had fewer records than it announced
    round: Round | None = None

    def is_true_of(self, stamps: dict[str, int]) -> bool:
        return bool(self.stamps) and all(own in (0, stamps.get(kind)) for kind, own in self.stamps.items())

    @staticmethod
    def read(text: str) -> "Progress":
        return _JSON.validate_json(text) if text else Progress()

    def written(self) -> str:
        return _JSON.dump_json(self).decode()


_JSON = TypeAdapter(Progress)
