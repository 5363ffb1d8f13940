"""The walk through a round's lists: tokens, lists that must begin again, and windows that must be split."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from dansru.app.service.harvesting.client import LEFT_OUT, Client
from dansru.app.service.harvesting.errors import (
    BrokenPage,
    HarvestError,
    LostPlace,
    Refused,
    ServerFault,
    TooMany,
    Transient,
)
from dansru.app.service.harvesting.progress import Position, Window
from dansru.app.service.harvesting.repository import Repository
from dansru.app.service.harvesting.responses import Entry, Response
from dansru.app.service.harvesting.times import DAY, datestamp, parse_time

_EMPTY_PAGES = 2000  # in a row
_RESTARTS = 2  # of one list in one harvest
LONG_LIST = 100  # pages, which one failure does not throw away
_NEW_GAPS, _BAD_RECORDS = 3, 20  # more mean that the source is out of order, not one of its records
_EXPIRED = ("badResumptionToken", "badArgument", "400", "404", "410", "422")


class Step(NamedTuple):
    """Entries, and the position that holds once they are stored."""

    entries: list[Entry]
    position: Position
    size: int | None = None  # of the list, as announced
    has_shrunk: bool = False  # since the last page, so that others may have moved up past an offset


class _Seen:
    """What a list has had, if it was read from its start."""

    def __init__(self) -> None:
        self.identifiers, self.stamps = set[int](), set[str]()
        self.last_page = self.largest_page = 0

    def note(self, entries: list[Entry]) -> None:
        if entries:
            self.identifiers.update(hash(entry.identifier) for entry in entries)
            stamps = self.stamps | {entry.datestamp for entry in entries}
            self.stamps, self.last_page = {min(stamps), max(stamps)}, len(entries)
            self.largest_page = max(self.largest_page, len(entries))


def _anchor(entry: Entry) -> str:
    return f"{entry.identifier} {entry.datestamp}"


def get_record(client: Client, prefix: str, identifier: str) -> Entry:
    """One record. If the source fails on it, the entry says so."""
    try:
        found = client.ask("GetRecord", {"identifier": identifier, "metadataPrefix": prefix}, patient=False)
    except (BrokenPage, ServerFault, Refused) as failure:
        if isinstance(failure, Refused) and failure.code == "idDoesNotExist":
            return Entry(identifier, deleted=True)
        return Entry(identifier, fault=str(failure))
    if not found.entries:
        return Entry(identifier, fault="it answers with no record")
    return found.entries[0]._replace(identifier=identifier)


class Listing:
    def __init__(
        self,
        client: Client,
        repository: Repository,
        arguments: dict[str, str],
        position: Position,
        force: bool,
        warn: Callable[[str], None],
    ) -> None:
        """`arguments` are the prefix and the set."""
        self._client, self._repository, self._arguments = client, repository, arguments
        self._at, self._force, self._warn = position, force, warn
        self._patient, self._has_split = True, False
        self._fallback: Position | None = None  # from before a split that has not yet helped
        self._new_gaps = 0

    def steps(self) -> Iterator[Step]:
        while self._at.windows:
            try:
                yield from self._window()
                self._fallback = None
            except (BrokenPage, ServerFault) as failure:
                # Splitting finds a record that the source fails on, but gives up the place in the list.
                at, (low, high) = self._at, self._span()
                may_pass = isinstance(failure, BrokenPage) or at.pages > LONG_LIST
                if may_pass and self._patient and not at.stuck and low < high:
                    yield Step([], replace(at, stuck=True))
                    raise
                self._patient = False
                yield from self._narrowed(failure)
            except (TooMany, LostPlace) as failure:
                yield from self._narrowed(failure)

    def _window(self) -> Iterator[Step]:
        restarts = _RESTARTS + bool(self._at.pages)
        while True:
            try:
                yield from self._list()
                return
            except LostPlace as failure:
                self._at = replace(self._at.anew(self._at.windows), mark=self._at.mark + 1)
                if not restarts:
                    raise
                restarts -= 1
                if not self._has_split:
                    self._warn(f"{failure}; the list is begun again")

    def _list(self) -> Iterator[Step]:
        anchors, size, empty = self._at.anchors, None, 0
        seen, is_from_start = _Seen(), not self._at.pages
        for token, page in self._pages("ListRecords", self._at.token):
            at, entries = self._at, page.entries
            if anchors:
                # The last page is asked for again. A source that pages by offset has moved on if it differs.
                known = [place for place, entry in enumerate(entries) if _anchor(entry) in anchors]
                if not known:
                    raise LostPlace("the list has changed since the last harvest stopped")
                entries, anchors = entries[known[-1] + 1 :], ()
            # Some sources announce what is left, which is a page less each time.
            has_shrunk = size is not None and 0 < size - (page.size or size) != seen.last_page
            seen.note(page.entries)
            size, empty = page.size or size, 0 if page.entries else empty + 1
            at = replace(at, pages=at.pages + 1, received=at.received + len(entries))
            if page.entries:
                ends = _anchor(page.entries[0]), _anchor(page.entries[-1])
                at = replace(at, token=token, anchors=ends, stuck=at.stuck and not entries)
            elif empty > LONG_LIST:
                at = replace(at, token=page.token, anchors=())
            if not token and page.date:
                at = replace(at, started=min(at.started, page.date))
            if not page.token:
                missing = max((size or 0) - at.received, 0)
                said = f"the list ends after {at.received:,} of the {size or 0:,} records that it announced"
                if missing and token and not page.entries and not self._force:
                    raise LostPlace(f"{said} (--force accepts that)")
                if missing:
                    self._warn(said)
                elif token and not (page.entries or size) and is_from_start and self._has_others(seen):
                    raise LostPlace("the list ends with an empty page, though it has more records")
                paged = at.paged + (at.mark,) * bool(token)
                at = replace(at.anew(at.windows[1:]), paged=paged, shortfall=at.shortfall + missing)
            if LEFT_OUT in page.errors:
                entries = [*entries, Entry("", fault=self._client.quoted(page.errors[LEFT_OUT]) or LEFT_OUT)]
            self._at = at
            yield Step(entries, at, size, has_shrunk)

    def _has_others(self, seen: _Seen) -> bool:
        """After a full page, an empty one may be the end or a broken token. Its outer dates may tell."""
        times = sorted(filter(None, map(parse_time, seen.stamps)))
        if seen.last_page < seen.largest_page or not times:
            return False
        first, last = self._at.windows[0]
        return any(
            hash(entry.identifier) not in seen.identifiers
            and (parse_time(entry.datestamp) or 0) < self._at.started
            for window in (Window(times[-1], last), Window(first, times[0]))
            if (window.first or 0) <= (window.last or self._at.started)
            for entry in self._first_page("ListRecords", window).entries
        )

    def _pages(self, verb: str, token: str) -> Iterator[tuple[str, Response]]:
        """Each page, and the token that gave it."""
        seen, contents, empty, moving = set[int](), Counter[int](), 0, False
        while True:
            page = (
                self._next_page(verb, token, moving) if token else self._first_page(verb, self._at.windows[0])
            )
            content = hash(tuple(map(_anchor, page.entries)))
            contents[content] += bool(page.entries)
            if page.token and (hash((page.token, content)) in seen or contents[content] > 2):
                raise HarvestError("its resumption token loops: the same page comes again")
            seen.add(hash((page.token, content)))
            yield token, page
            if not page.token:
                return
            if (empty := 0 if page.entries else empty + 1) >= _EMPTY_PAGES:
                raise HarvestError(f"its list does not end: {empty:,} pages in a row are empty")
            token, moving = page.token, page.token == token

    def _first_page(self, verb: str, window: Window) -> Response:
        unit = self._repository.unit
        bounds = zip(("from", "until"), window, strict=True)
        dates = {name: datestamp(at, unit) for name, at in bounds if at is not None}
        try:
            return self._client.ask(verb, self._arguments | dates, patient=self._patient)
        except Refused as refusal:
            if refusal.code != "badArgument" or not dates or unit == DAY:
                raise
        self._repository.unit = DAY  # which all must take, whatever Identify says
        return self._first_page(verb, window)

    def _next_page(self, verb: str, token: str, moving: bool) -> Response:
        """A `moving` token gives a new page each time, so to repeat the request would pass one over."""
        patient = self._patient or self._at.pages > LONG_LIST
        try:
            return self._client.ask(verb, {"resumptionToken": token}, patient=patient, once=moving)
        except Refused as refusal:
            if refusal.code in _EXPIRED:
                raise LostPlace(f"{refusal} to its resumption token") from None
            raise
        except Transient as failure:
            if moving:
                raise LostPlace(str(failure)) from None
            raise

    def _span(self) -> tuple[int, int]:
        """The window's first and last second, or day if the source takes only days."""
        (first, last), unit = self._at.windows[0], self._repository.unit
        high, earliest = (
            (self._at.started if last is None else last) // unit,
            self._repository.earliest // unit,
        )
        return (earliest if earliest < high else 0) if first is None else first // unit, high

    def _narrowed(self, failure: HarvestError) -> Iterator[Step]:
        at, unit, (low, high) = self._at, self._repository.unit, self._span()
        window, rest = at.windows[0], at.windows[1:]
        self._fallback = self._fallback or replace(at, stuck=True)
        if low < high:
            if not self._has_split:
                self._warn(f"{failure}; asking for fewer records at a time")
            middle, self._has_split = ((low + high) // 2 + 1) * unit, True
            # The first half keeps its open start, since earliestDatestamp is often wrong.
            halves = Window(window.first, middle - 1), Window(middle, window.last)
            self._at = replace(at.anew((*halves, *rest)), mark=at.mark + 1)
            return
        self._at = at = replace(at.anew(at.windows), mark=at.mark + 1)
        try:
            yield from self._one_by_one()
            self._at, self._fallback = at.anew(rest), None
        except (BrokenPage, ServerFault, TooMany, LostPlace, Refused):
            self._new_gaps += self._has_split
            if self._new_gaps > _NEW_GAPS:
                yield Step([], replace(self._fallback or at, mark=at.mark))
                raise failure from None
            gap = Window(low * unit, (max(low, high) + 1) * unit - 1)
            self._warn(f"{failure} for the records {gap}")
            self._at = replace(at.anew(rest), gaps=tuple(sorted({*at.gaps, gap})))
        yield Step([], self._at)

    def _one_by_one(self) -> Iterator[Step]:
        bad = 0
        for _, page in self._pages("ListIdentifiers", ""):
            for entry in page.entries:
                if not entry.deleted:
                    entry = get_record(self._client, self._arguments["metadataPrefix"], entry.identifier)
                if (bad := bad + bool(entry.fault)) > _BAD_RECORDS:
                    raise ServerFault(entry.fault)
                yield Step([entry], self._at)
