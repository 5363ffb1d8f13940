"""What `dansru harvest` does: which sources it takes, when, and what it prints."""

import gc
import json
import signal
import sys
from collections import Counter
from contextlib import closing
from itertools import count
from time import sleep
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

from dansru.app.errors import AppError
from dansru.app.service.harvesting import lease
from dansru.app.service.harvesting.harvest import Harvest, HarvestOptions, Outcome
from dansru.app.service.harvesting.source import Source, checked, configured
from dansru.app.settings import Settings
from dansru.store import Store, StoreError, harvests


class Command:
    def __init__(
        self, settings: Settings, url: str | None, database: str | None, given: dict[str, Any], as_json: bool
    ) -> None:
        """`given` are the keys of a source that the command line has set."""
        self._settings, self._database, self._given, self._as_json = settings, database, given, as_json
        self._console = Console(stderr=True)
        self._configured = {source.id: source for source in configured(settings)}
        self._named = None
        if url is not None:
            self._named = checked({"url": url, "database": database or "default", **given}, "--")

    def _open(self) -> closing[Store]:
        return closing(self._settings.open_store(create=bool(self._named or self._configured)))

    def _tell(self, line: str) -> None:
        self._console.out(line, highlight=False)

    def _is_asked_for(self, database: str) -> bool:
        return self._database is None or database.casefold() == self._database.casefold()

    def _sources(self, store: Store) -> tuple[list[Source], list[str]]:
        """Those to harvest, and why any other cannot be."""
        with store.reading() as connection:
            rows = harvests.sources(connection)
        if named := self._named:
            if known := self._configured.get(named.id):
                return [known.model_copy(update=self._given)], []
            before = json.loads(rows[named.id].definition or "{}") if named.id in rows else {}
            return [checked(before | named.model_dump(exclude_unset=True), "--")], []
        sources = [source for source in self._configured.values() if self._is_asked_for(source.database)]
        faults = []
        for row in rows.values():
            if row.id in self._configured or not self._is_asked_for(row.database):
                continue
            try:
                if not row.definition:
                    raise AppError("it came from the settings; give those with --config, or --forget it")
                source = checked(json.loads(row.definition), "")
                if source.id != row.id:
                    raise AppError("the environment variables in its URL now name another source")
                sources.append(source)
            except AppError as error:
                faults.append(f"{row.shown}: {error}")
        if not sources and not faults:
            where = f" for {self._database}" if self._database else ""
            raise AppError(f"{store.location} has no source{where}; `dansru harvest URL` adds one")
        return [source.model_copy(update=self._given) for source in sources], faults

    def _harvest(
        self, store: Store, source: Source, options: HarvestOptions, every: float | None
    ) -> Outcome | None:
        """None if it is not due, or another is at it."""
        definition = "" if source.id in self._configured else source.definition
        if not (held := lease.take(store, source, definition, every)):
            return None
        columns = (
            TextColumn(source.database, markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
        )
        hidden = not self._console.is_terminal
        with Progress(*columns, console=self._console, transient=True, disable=hidden) as bar:
            task = bar.add_task("", total=None)

            def show(done: int, size: int | None) -> None:
                bar.update(task, completed=done, total=size and max(size, done + 1))

            outcome = Harvest(store, self._settings, source, definition, held, self._tell, show).run(options)
        if outcome.read or outcome.tally.deleted or not outcome.error:
            self._tell(f"{source.database}: {outcome}" + f", from {source.shown}" * (not self._named))
        for number, what in (
            (outcome.tally.authorities, "Authority records, kept in a database of their own"),
            (outcome.tally.others, "Holdings and other records, kept apart from the titles"),
            (outcome.tally.not_found, "Deletes with nothing to delete"),
        ):
            if number:
                self._tell(f"{what}: {number:,}")
        if outcome.error:
            self._tell(f"Error: {source.shown}: {outcome.error}")
        return outcome

    def _print(self, outcomes: list[Outcome]) -> None:
        if self._as_json:
            total = Counter(Outcome().counts)
            for outcome in outcomes:
                total.update(outcome.counts)
            print(json.dumps(total), flush=True)

    def _begin(self, store: Store) -> tuple[list[Source], list[str]]:
        gc.freeze()
        gc.set_threshold(100_000)  # records are many objects, and in no cycle
        sources, faults = self._sources(store)
        for fault in faults:
            self._tell(f"Error: {fault}")
        return sources, faults

    def once(self, options: HarvestOptions) -> bool:
        """Whether all went well. One source's failure does not stop the next."""
        with self._open() as store:
            sources, faults = self._begin(store)
            outcomes = [done for source in sources if (done := self._harvest(store, source, options, None))]
        self._print(outcomes)
        return not faults and not any(outcome.error or outcome.rejected for outcome in outcomes)

    def follow(self, options: HarvestOptions, every: float) -> None:
        """Until it is stopped. The options hold for each source until its list has ended once."""
        handler = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
        try:
            with self._open() as store:
                sources, _ = self._begin(store)
                if not sources:
                    raise AppError("There is no source that can be followed")
                unmet = {source.id: options for source in sources}
                for turn in count():
                    try:
                        wait = self._turn(store, unmet, every, at_once=not turn)
                    except StoreError as error:
                        self._tell(f"Error: {error}")
                        wait = min(every, 60)
                    sleep(wait)
        finally:
            signal.signal(signal.SIGTERM, handler)

    def _turn(self, store: Store, unmet: dict[int, HarvestOptions], every: float, at_once: bool) -> float:
        """Harvests those that are due, and gives the time until the next is."""
        sources, _ = self._sources(store)  # anew, as one may have been added or forgotten
        for source in sources:
            if at_once or not lease.seconds_until_due(store, source, every):
                options = unmet.get(source.id, HarvestOptions())
                if outcome := self._harvest(store, source, options, None if at_once else every):
                    self._print([outcome])
                    if outcome.has_ended:
                        unmet.pop(source.id, None)
        wait = min((lease.seconds_until_due(store, source, every) for source in sources), default=every)
        # A URL that has never answered is not in the store, and so is always due.
        return wait or (every if self._named else 0)

    def forget(self) -> None:
        source = self._named
        assert source
        with closing(self._settings.open_store()) as store, store.writing() as connection:
            rows = harvests.sources(connection)
            # The address as `status` shows it will do, since the key may be lost.
            alike = (
                id
                for id in harvests.sources_of(connection, source.database)
                if rows[id].shown == source.shown and "***" in source.url
            )
            if not (ids := [source.id] if source.id in rows else list(alike)):
                raise AppError(f"{source.database} does not follow {source.shown}; see `dansru status`")
            for id in ids:
                harvests.forget(connection, id)
        self._tell(f"{source.database} no longer follows {source.shown}; its records stay")
