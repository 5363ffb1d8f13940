"""One harvest of one source: its rounds, committed in batches with the progress that each makes."""

from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from itertools import takewhile
from time import monotonic, time

from dansru.app.service.harvesting.client import Client
from dansru.app.service.harvesting.delivery import Delivery, delivery_of
from dansru.app.service.harvesting.errors import Displaced, HarvestError, Refused
from dansru.app.service.harvesting.lease import Lease
from dansru.app.service.harvesting.listing import LONG_LIST, Listing, get_record
from dansru.app.service.harvesting.pace import Pace
from dansru.app.service.harvesting.prefetch import prefetched
from dansru.app.service.harvesting.progress import Position, Progress, Round, Window
from dansru.app.service.harvesting.removal import match_deletes, remove_unlisted
from dansru.app.service.harvesting.repository import Repository, identify, marc_prefix
from dansru.app.service.harvesting.responses import Entry
from dansru.app.service.harvesting.source import Source
from dansru.app.service.harvesting.times import DAY, datestamp
from dansru.app.service.harvesting.transactions import Transactions
from dansru.app.service.loading import layout_note
from dansru.app.settings import Settings
from dansru.store import Store, StoreError, Tally, harvests

_MASS_DELETION = 1000  # records; fewer are never held back
_SAMPLE = 200  # records at the start of a first harvest, which tell what the source is like
_CONFIRMED = 500  # removals
_NAMED = 10  # unmatched deletes


@dataclass(slots=True)
class HarvestOptions:
    """What the command line asks of this harvest alone."""

    start: int | None = None
    full: bool = False
    force: bool = False


@dataclass(slots=True)
class Outcome:
    read: int = 0
    rejected: int = 0
    tally: Tally = field(default_factory=Tally)
    error: str = ""
    has_ended: bool = False  # whether a round has, even if it left something to report

    @property
    def counts(self) -> dict[str, int]:
        changes = {name: getattr(self.tally, name) for name in ("added", "replaced", "deleted")}
        return {"read": self.read, **changes, "rejected": self.rejected}

    def __str__(self) -> str:
        return ", ".join(f"{count:,} {what}" for what, count in self.counts.items())


class Harvest:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        source: Source,
        definition: str,
        lease: Lease,
        tell: Callable[[str], None],
        show: Callable[[int, int | None], None] = lambda done, size: None,
    ) -> None:
        """`definition` is what the store is to remember. `show` is told how far a list has come."""
        self._store, self._settings, self._source, self._definition = store, settings, source, definition
        self._lease, self._tell, self._show = lease, tell, show
        self._outcome, self._progress = Outcome(), Progress()
        self._notes = {""}  # that have been told
        self._pace = Pace(settings.writer_seconds)
        self._unavailable: set[str] = set()  # identifiers that the source has failed on just now
        self._before: harvests.SourceRow | None = None  # once the source has answered

    def run(self, options: HarvestOptions) -> Outcome:
        """A failure is in the outcome, and in the source's row. The lease is given back."""
        self._options, error = options, None
        try:
            with (
                self._lease.renewed(self._store),
                closing(Client(self._source.address, self._settings, self._tell)) as self._client,
            ):
                self._rounds()
            error = ""
        except (HarvestError, StoreError) as failure:
            self._outcome.error = str(failure)
            error = f"the store failed: {failure.cause}" if isinstance(failure, StoreError) else str(failure)
            is_refused = isinstance(failure, Refused) and self._outcome.read == self._outcome.rejected
            if is_refused or not self._before:
                self._take_back()
        except Exception:
            error = "the harvester failed; its log says why"
            raise
        finally:
            with suppress(StoreError):  # the lease runs out
                self._lease.release(self._store, error)
        return self._outcome

    def _take_back(self) -> None:
        """A wrong address, key, prefix or set is not remembered, and displaces none that worked."""
        with suppress(StoreError, Displaced), self._store.writing() as connection:
            row = self._lease.row(connection)
            if self._definition and self._lease.is_new:
                harvests.forget(connection, row.id)
            elif self._before:
                row.definition, row.progress = self._before.definition, self._before.progress
                row.save(connection)

    def _warn(self, words: str) -> None:
        self._tell(f"Warning: {self._source.shown}: {words}")

    def _rounds(self) -> None:
        repository = identify(self._client)
        self._read_progress()
        if self._goes_on(repository):
            self._round(repository)
            # What has changed since that round began comes in the next.
            repository, self._options = identify(self._client), HarvestOptions(force=self._options.force)
        self._begin(repository)
        self._round(repository)
        if self._outcome.read == 0 and self._progress.mark == 1 and not self._progress.after_dump:
            self._warn("it lists no records")
        if gaps := self._progress.gaps:
            raise HarvestError(
                f"it cannot give the records {', '.join(map(str, gaps))}; they are asked for again next time"
            )

    def _read_progress(self) -> None:
        source = self._source
        with self._store.reading() as connection:
            progress = Progress.read(self._lease.row(connection).progress)
            exists = "" in harvests.stamps(connection, source.database)
        prefix = source.prefix or source.address.arguments.get("metadataPrefix") or progress.prefix
        if not prefix:
            prefix, others = marc_prefix(self._client)
            also = f"; --prefix names another, such as {others[0]}" if others else ""
            self._tell(self._client.quoted(f"Taking the prefix {prefix}{also}"))
        if not exists:
            with self._store.writer(source.database):
                pass
        with self._store.writing() as connection:
            row, stamps = self._lease.row(connection), harvests.stamps(connection, source.database)
            self._before, self._rules = replace(row), harvests.rules_of(connection, source.database)
            if not progress.is_true_of(stamps):
                if progress.stamps:
                    self._warn(f"{source.database} has been replaced or identified anew; starting afresh")
                harvests.clear_claims(connection, row.id)
                progress, row.complete_to = Progress(prefix, {"": stamps.get("", -1)}), 0
            elif prefix != progress.prefix:
                progress = replace(progress, prefix=prefix, since=None, round=None, gaps=())
            row.definition, row.shown, row.progress = self._definition, source.shown, progress.written()
            row.save(connection)
        self._progress, tally, record_bytes = progress, self._outcome.tally, self._settings.record_bytes
        self._writes = Transactions(
            self._store, source.database, self._lease, progress, tally, self._pace, record_bytes, self._warn
        )

    def _goes_on(self, repository: Repository) -> bool:
        """Whether there is an unfinished round, which does what is asked."""
        round, options = self._progress.round, self._options
        if round is None:
            return False
        if options.full:
            # What it listed earlier may have gone since, without a word.
            is_sure = repository.keeps_deletes and not self._source.set_spec
            round.full = round.windows == (Window(),) and is_sure
            return round.full
        return options.start is None or round.windows[-1] == Window(options.start)

    def _begin(self, repository: Repository) -> None:
        progress, options = self._progress, self._options
        first = self._source.start if options.start is None and progress.mark == 0 else options.start
        if options.full:
            first = None
        elif first is not None:
            if first > repository.now + DAY:
                raise Refused(
                    f"{datestamp(first)} is later than its clock, {datestamp(repository.now)}", "badArgument"
                )
            progress.after_dump = True
        elif progress.since is not None:
            first = max(min(progress.since, repository.now) - int(self._source.overlap), 0)
        windows = (Window(),) if first is None else (*progress.gaps, Window(first))
        progress.mark += 1
        with self._store.reading() as connection:
            held = harvests.count_before(connection, self._lease.source, progress.mark)
        position = Position(repository.now, windows, progress.mark)
        progress.round = Round(position, windows, progress.mark, held, options.full, time())
        self._commit([])

    def _round(self, repository: Repository) -> None:
        progress, round, force = self._progress, self._progress.round, self._options.force
        assert round
        arguments = {"metadataPrefix": progress.prefix, "set": self._source.set_spec}
        arguments = {name: value for name, value in arguments.items() if value}
        while True:
            self._gather(
                round, Listing(self._client, repository, arguments, round.position, force, self._warn)
            )
            if not round.shifted or round.repeats >= (1 if round.pages > LONG_LIST else 5):
                break
            self._warn("records have moved in its list, which can hide others; reading it again")
            round.position = Position(round.position.started, round.windows, progress.mark + 1)
            round.shifted, round.repeats = False, round.repeats + 1
        if unmatched := match_deletes(self._writes):
            names, more = self._client.quoted(", ".join(unmatched[:_NAMED])), len(unmatched) > _NAMED
            self._warn(f"no record is known to be meant by the deletes of {names}" + " and more" * more)
        refusal = self._remove_unlisted(round) if round.full else ""
        # A size may be only an estimate, so the second short list in a row is believed.
        progress.was_short = bool(round.position.shortfall) and not (force or progress.was_short)
        if progress.was_short:
            self._warn("the next harvest asks for that list again")
            start = round.windows[-1].first
            progress.round, progress.since = None, start and start + int(self._source.overlap)
        else:
            progress.round, progress.since, progress.gaps = None, round.position.started, round.position.gaps
        self._writes.save(0 if progress.gaps or progress.was_short else round.began)
        self._outcome.has_ended = True
        for identifier in [each for each in progress.wanted if each not in self._unavailable]:
            entry = get_record(self._client, progress.prefix, identifier)
            self._commit([self._delivery(entry, progress.mark)])
        if refusal:
            raise HarvestError(refusal)

    def _remove_unlisted(self, round: Round) -> str:
        """A list can skip a record unseen, so each is asked for; but not in a set, which it may have left."""
        if not self._source.set_spec and not round.position.gaps:
            with self._store.reading() as connection:
                unlisted = harvests.identifiers_before(connection, self._lease.source, round.first_mark)
            asked = (get_record(self._client, self._progress.prefix, each) for each in unlisted[:_CONFIRMED])
            answered = takewhile(lambda entry: not entry.fault, asked)
            if skipped := [self._delivery(one, self._progress.mark) for one in answered if not one.deleted]:
                self._warn(f"records that its list left out, and that are kept: {len(skipped):,}")
                self._commit(skipped)
                round.position = replace(round.position, shortfall=max(len(unlisted) - _CONFIRMED, 0))
        return remove_unlisted(self._writes, round, self._options.force)

    def _gather(self, round: Round, listing: Listing) -> None:
        batch: list[Delivery] = []
        records, size, saved, heard = 0, 0, round.position, monotonic()

        def commit() -> None:
            nonlocal batch, records, size, saved
            began, taken, batch, saved = monotonic(), batch, [], round.position
            self._commit(taken)
            self._pace.committed(records, began)
            records, size = 0, 0

        with closing(prefetched(listing.steps())) as steps:
            try:
                for step in steps:
                    if step:
                        deliveries = [self._delivery(entry, step.position.mark) for entry in step.entries]
                        batch += deliveries
                        records += sum(delivery.count for delivery in deliveries)
                        size += sum(len(entry.metadata) for entry in step.entries)
                        round.position, round.pages = step.position, round.pages + 1
                        self._progress.mark = step.position.mark
                        round.shifted |= step.has_shrunk
                        self._show(step.position.received, step.size)
                        heard = monotonic()
                    if round.position != saved and self._pace.is_due(records, size, monotonic() - heard):
                        commit()
            except HarvestError:
                if round.position != saved:  # the source has failed, and not the commit
                    commit()
                raise
        commit()

    def _delivery(self, entry: Entry, mark: int) -> Delivery:
        delivery = delivery_of(entry, mark, self._progress.formats, self._rules.is_suppressed)
        outcome = self._outcome
        outcome.read += delivery.count
        if outcome.read <= _SAMPLE and self._progress.since is None:
            notes = {layout_note(record, self._rules, self._source.database) for record, _ in delivery.live}
            for note in sorted(notes - self._notes):
                self._tell(f"Note: {note}")
            self._notes |= notes
        for fault in delivery.faults:
            self._reject(delivery.identifier, fault)
        for warning in dict.fromkeys(delivery.warnings):
            self._tell(f"Warning: {self._client.quoted(delivery.identifier)}: {warning}")
        if outcome.read == outcome.rejected >= _SAMPLE and self._progress.since is None:
            raise Refused(
                f"none of its first records can be read; is {self._progress.prefix} MARC in XML?",
                "cannotDisseminateFormat",
            )
        return delivery

    def _reject(self, identifier: str, reason: str) -> None:
        self._outcome.rejected += 1
        self._tell(f"Rejected {self._client.quoted(identifier) or 'a record'}: {self._client.quoted(reason)}")

    def _commit(self, deliveries: list[Delivery]) -> None:
        progress, round = self._progress, self._progress.round
        named = [delivery for delivery in deliveries if delivery.identifier]
        if round:
            round.nameless += len(deliveries) - len(named)
        if not named:
            self._writes.save()
            return
        failing = {delivery.identifier: delivery.unavailable for delivery in named}
        self._unavailable |= {identifier for identifier, fails in failing.items() if fails}
        progress.wanted = [
            each for each, fails in (dict.fromkeys(progress.wanted, True) | failing).items() if fails
        ]
        with self._writes.batch() as batch:
            batch.deliver(named)
            if round:
                round.deleted += batch.withdrawn
                if round.deleted > max(round.held // 2, _MASS_DELETION) and not self._options.force:
                    raise HarvestError(
                        f"it deletes more than half of its {round.held:,} records, which may be a fault; "
                        "`dansru harvest --force` goes on"
                    )
        for identifier, reason in batch.refused:
            self._reject(identifier, reason)
