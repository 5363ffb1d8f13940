"""The record reader: one database's records, as one snapshot sees them."""

from collections.abc import Callable, Iterator
from functools import cached_property

from dansru.indexes.table.options import holdings_rules
from dansru.marc.forms.packing import unpack
from dansru.marc.holdings import Holding
from dansru.marc.identity import is_of_other_type
from dansru.marc.record import Record
from dansru.store.records.aliases import Aliases
from dansru.store.records.linker import Linker
from dansru.store.records.meta import DatabaseMeta
from dansru.store.records.privacy import Privacy
from dansru.store.records.record_store import RecordStore, StoredRecord, stored_identity
from dansru.store.sql.connection import Connection

_USUAL_BYTES = 4000  # of a record


class RecordReader:
    def __init__(
        self,
        connection: Connection,
        record_store: RecordStore,
        meta: DatabaseMeta,
        metas: dict[str, DatabaseMeta],
        privacy: Privacy | None,
        before_fetching: Callable[[int], None],
    ) -> None:
        """`before_fetching` is told how many records are about to be read, and may raise."""
        self._connection, self._record_store, self._before_fetching = (
            connection,
            record_store,
            before_fetching,
        )
        self._meta, self._metas, self._privacy = meta, metas, privacy

    @cached_property
    def _linker(self) -> Linker:
        return Linker(self._connection, self._record_store, self._meta, self._metas)

    def fetch(self, numbers: list[int]) -> list[StoredRecord]:
        return [record for record in self.fetch_with_gaps(numbers) if record]

    def fetch_with_gaps(self, numbers: list[int]) -> list[StoredRecord | None]:
        """None for a record that has gone since its result set was made."""
        self._before_fetching(len(numbers))
        found = self._record_store.records(self._connection, self._meta.id, numbers)
        if self._privacy and self._privacy.marked:  # a title with thousands of items takes long to censor
            self._before_fetching(sum(len(one.packed) for one in found if one) // _USUAL_BYTES)
        return self._privacy.titles(found) if self._privacy else found

    def having(self, identity: str) -> list[StoredRecord]:
        """The records with this identity, of which each format may have one; or those that have had it."""
        return self._having(identity) or [
            record
            for now in Aliases(self._connection, self._meta.name).identities(stored_identity(identity))
            for record in self._having(now)
        ]

    def _having(self, identity: str) -> list[StoredRecord]:
        homes = [self._meta, self._linker.others] if is_of_other_type(identity) else [self._meta]
        found = [
            one
            for meta in homes
            for one in self._record_store.having(self._connection, meta, identity).values()
        ]
        return list(filter(None, map(self._privacy.shown, found))) if self._privacy else found

    def holdings(self, title: StoredRecord) -> tuple[list[Holding], str]:
        """Its public holdings, and the time at which the oldest word on their status was loaded."""
        self._before_fetching(1)
        meta, linker, rules = (
            self._meta,
            self._linker,
            holdings_rules(self._meta.indexing.options.get("holdings", "{}")),
        )
        if is_of_other_type(title.identity):
            return [], meta.modified
        if not title.version:  # a status may go by a private subfield
            title = self._record_store.records(self._connection, meta.id, [title.number])[0] or title
        [attached], record = linker.holdings_records([title.packed]), linker.expanded(unpack(title.packed))
        self._before_fetching(len(attached))
        times = [linker.others.loaded_at(one.number) for one in attached if linker.others]
        holdings = rules.holdings(record, [unpack(one.packed) for one in attached])
        return holdings, min(times or [meta.loaded_at(title.number)])

    @property
    def count_of_others(self) -> int:
        return len(others.live) if (others := self._linker.others) else 0

    def others(self) -> Iterator[StoredRecord]:
        """The records that are no titles: holdings, classification and community information."""
        if others := self._linker.others:
            for page in self._record_store.pages(self._connection, others.id, others.live):
                yield from (record for _, record in page)

    def parts(self, identity: str) -> list[int]:
        """The numbers of the sections and volumes below a record."""
        return self._linker.linked_numbers(self._meta, [identity])[identity]

    def expanded(self, record: Record) -> Record:
        """The record with what its head, its section and its authorities add to it."""
        self._before_fetching(1)
        whole = self._linker.expanded(record)
        return self._privacy.rules.public(whole) if self._privacy and whole is not record else whole
