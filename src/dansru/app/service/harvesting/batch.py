"""One batch's change to a database: which claims come and go, and so which records do.

A record stays while any source of the database has a claim on it. One that is deleted in so many words
goes even if it came along with others, as a head does with its volumes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable

from dansru.app.service.harvesting.delivery import Delivery
from dansru.app.service.harvesting.progress import Progress
from dansru.app.service.harvesting.times import DAY, parse_time
from dansru.marc.identity import is_authority, other_type
from dansru.marc.record import Field, Format, Record
from dansru.store import RecordRefused, Writer, harvests

Key = tuple[str, str, str]  # as a claim's
_TYPES = {"": "a", "authority": "z", "holdings": "x", "classification": "w", "community": "q"}  # leader/06


def _like(key: Key) -> Record:
    """A record of that format and kind, to tell the writer which is meant."""
    format, kind = Format(key[1]), key[2]
    fields = [Field.of("008", "00", [("t", "h")])] if kind and format is Format.DANMARC2 else []
    return Record(format, f"00000n{_TYPES[kind]}", fields)


class Batch:
    def __init__(
        self, writer: Writer, database: str, source: int, progress: Progress, warn: Callable[[str], None]
    ) -> None:
        self._writer, self._database, self._source = writer, database, source
        self._progress, self._warn = progress, warn
        self._claims: dict[str, list[harvests.Claim]] = defaultdict(list)  # by identifier
        self._adding: dict[Key, tuple[str, Record]] = {}  # with the identifier that it came under
        self._released: dict[Key, bool] = {}  # and whether it only came along
        self._deleting: set[Key] = set()  # of those, the ones deleted in so many words
        self._held: set[Key] = set()  # before this batch
        self.refused: list[tuple[str, str]] = []  # identifiers, and why
        self.withdrawn = 0  # records that the source had, and has deleted

    def deliver(self, deliveries: list[Delivery]) -> None:
        self._read_claims([delivery.identifier for delivery in deliveries])
        for delivery in deliveries:
            self._take(delivery)
        self._write()

    def remove(self, identifiers: list[str]) -> None:
        """Give up what the source no longer lists."""
        self._read_claims(identifiers)
        for claims in self._claims.values():
            self._release(claims)
            claims.clear()
        self._write()

    def delete_unclaimed(self, keys: Iterable[Key]) -> None:
        self._released = dict.fromkeys(keys, False)
        self._write()

    def _read_claims(self, identifiers: list[str]) -> None:
        for claim in harvests.claims_under(self._writer.connection, self._source, identifiers):
            self._claims[claim.identifier].append(claim)
            self._held.add(claim.key)

    def _key(self, record: Record) -> Key:
        kind = other_type(record) or "authority" * is_authority(record)
        return self._writer.identity(record), str(record.format), kind

    def _release(self, claims: list[harvests.Claim]) -> None:
        for claim in claims:
            if claim.identity:
                self._released[claim.key] = claim.along and self._released.get(claim.key, True)

    def _take(self, delivery: Delivery) -> None:
        identifier, stamp, mark = delivery.identifier, delivery.datestamp, delivery.mark
        old = self._claims[identifier]
        if old:
            self._note_if_moved(old[0], delivery)
        new: dict[Key, bool] = {}
        if delivery.faults:  # what cannot be read may be any of those that were there
            new = {claim.key: claim.along for claim in old if claim.identity}
        for record, along in delivery.live:
            key = self._key(record)
            self._writer.tally.replaced += key in self._adding
            if not along and (twin := self._adding.get(key)) and twin[0] != identifier and twin[1] != record:
                self._warn(f"{identifier} replaces {twin[0]}, as both are the record {key[0]}")
            self._adding[key], new[key] = (identifier, record), along
            self._deleting.discard(key)
            self._progress.stamps.setdefault(key[2] if key[2] in ("", "authority") else "other", 0)
        gone = {self._key(record) for record in delivery.gone} - {self._key(r) for r, _ in delivery.live}
        if delivery.deleted and not delivery.faults:
            gone |= {claim.key for claim in old if claim.identity and not claim.along} - new.keys()
        for key in gone:
            new.pop(key, None)
            self._released[key] = False
        self._deleting |= gone
        self._release([claim for claim in old if claim.key not in new])
        if not new and (delivery.deleted or gone):
            # A stub's own number may not be what the whole record was known by.
            is_matched = any(claim.identity or claim.along for claim in old)
            is_matched |= any(self._writer.having(key[0], _like(key)) for key in gone if not is_matched)
            new = {("", "", ""): is_matched}
        self._claims[identifier] = [
            harvests.Claim(self._source, identifier, place, *key, along, stamp, mark)
            for place, (key, along) in enumerate(new.items())
        ]

    def _note_if_moved(self, before: harvests.Claim, delivery: Delivery) -> None:
        """A record that comes again, changed, has left its place in a list, and others may have moved up."""
        round, stamp = self._progress.round, delivery.datestamp
        if round and (before.mark == delivery.mark or before.mark in round.position.paged):
            started = round.position.started
            is_recent = (parse_time(stamp) or 0) >= (started - 1 if "T" in stamp else started // DAY * DAY)
            round.shifted |= stamp != before.datestamp or is_recent

    def _claims_on(self, keys: Iterable[Key]) -> dict[Key, list[harvests.Claim]]:
        found = defaultdict(list)
        for claim in harvests.claims_on(self._writer.connection, self._database, [key[0] for key in keys]):
            found[claim.key].append(claim)
        return found

    def _write(self) -> None:
        writer, tally = self._writer, self._writer.tally
        fresh = [key for key in self._adding if key not in self._held]
        others = self._claims_on(fresh)
        claims = (claim for claims in self._claims.values() for claim in claims)
        harvests.replace_claims(writer.connection, self._source, list(self._claims), claims)
        loose = self._delete()
        for key, (identifier, record) in self._adding.items():
            try:
                writer.add(record)
            except RecordRefused as error:
                self.refused.append((identifier, str(error)))
            if key in others:
                self._warn_of_twins(identifier, key, others[key])
        for like in {key[2]: _like(key) for key in self._adding}.values():
            writer.having("", like)  # which stores those that wait, so that they are counted
        unclaimed = sum(key in self._adding and key not in others for key in fresh) - len(self.refused)
        self._progress.after_dump |= tally.added < unclaimed
        while loose and (free := self._unlinked(loose)):  # a section, and then its head
            for key in free:
                writer.delete(key[0], _like(key))
            loose -= free

    def _delete(self) -> set[Key]:
        """Gives the heads and authorities that have lost their last claim, which others may yet draw on."""
        remaining, loose = self._claims_on(self._released), set()
        for key, along in self._released.items():
            claims = [claim for claim in remaining[key] if not (claim.along and key in self._deleting)]
            if claims:
                self._want_twin(key, along, claims)
                continue
            self._adding.pop(key, None)
            if along and key[1] == Format.DANMARC2:
                loose.add(key)
            elif self._writer.delete(key[0], _like(key)):
                self.withdrawn += key in self._deleting and key in self._held and not along
        return loose

    def _unlinked(self, keys: set[Key]) -> set[Key]:
        linked = harvests.linked_to(self._writer.connection, self._database, [key[0] for key in keys])
        return {key for key in keys if key[0] not in linked}

    def _want_twin(self, key: Key, along: bool, claims: list[harvests.Claim]) -> None:
        """Of two records with one identity the stored one may be the one that has gone: ask for the other."""
        twins = [claim.identifier for claim in claims if claim.source == self._source and not claim.along]
        if twins and not along and self._adding.get(key, ("",))[0] not in twins:
            self._progress.wanted += {twins[-1]} - set(self._progress.wanted)

    def _warn_of_twins(self, identifier: str, key: Key, claims: list[harvests.Claim]) -> None:
        if any(claim.key == key and not claim.along for claim in self._claims[identifier]):
            for other in claims:
                is_twin = other.source == self._source and not other.along and other.identifier != identifier
                if is_twin and other.identifier not in self._claims:
                    self._warn(f"{identifier} replaces {other.identifier}, as both are the record {key[0]}")
