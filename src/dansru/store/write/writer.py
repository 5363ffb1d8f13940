"""The writer: adds and deletes by identity, in one transaction with authorities, holdings and postings."""

from collections.abc import Callable

from pyroaring import BitMap
from sqlalchemy import delete, func, select

from dansru.indexes.plan import TermList
from dansru.indexes.table.index_table import AUTHORITY_LINK
from dansru.indexes.table.options import holdings_rules
from dansru.indexes.text.values import identifier_key
from dansru.marc.forms.packing import pack, unpack
from dansru.marc.holdings import HoldingsRules
from dansru.marc.identity import (
    SYSTEM_NAMES,
    identity,
    is_authority,
    is_deletion,
    is_of_other_type,
    number,
    other_type,
    system_numbers,
)
from dansru.marc.record import Record
from dansru.store.errors import RecordRefused
from dansru.store.records.aliases import Aliases
from dansru.store.records.linker import Linker, authority_numbers, title_numbers
from dansru.store.records.meta import AUTHORITIES, OTHERS, DatabaseMeta, Indexing, check_name, main_name
from dansru.store.records.record_store import StoredRecord, count_stored, stored_identity
from dansru.store.segments.segment import Segment
from dansru.store.sql import tables
from dansru.store.sql.connection import Among, Connection, Statement, owned
from dansru.store.sql.tables import owned_by, row_number
from dansru.store.write.change import CLEAR_LINKS, Change, Displaced
from dansru.store.write.identities import identify_again
from dansru.store.write.merge_policy import remove_segments
from dansru.store.write.transaction import Transaction

_records, _links = tables.records, tables.links
_REMOVE_DICTIONARY = Statement(delete(tables.dictionaries).where(Among(tables.dictionaries.c.id)))
_CLEAR_RECORDS = Statement(delete(_records).where(owned(_records.c.id)))
_HIGHEST_VERSION = Statement(select(func.max(_records.c.version)).where(owned(_records.c.id)))
_LINKS = Statement(select(_links.c.record, _links.c.target).where(owned(_links.c.record)))
_AGENCIES = 1000  # that are remembered


def _has_number(stored: StoredRecord, wanted: str) -> bool:
    record = unpack(stored.packed)
    return wanted in (number(record), *(own for _, own in system_numbers(record)))


class Writer:
    def __init__(
        self, transaction: Transaction, name: str, batch: int, record_bytes: int, displaced: Displaced | None
    ) -> None:
        check_name(name)
        self._transaction, self._connection = transaction, transaction.connection
        self.tally = transaction.tally
        self._batch, self._record_bytes, self._displaced = batch, record_bytes, displaced
        self._name, self._main = name, main_name(name)
        self._authorities = name if name != self._main else name + AUTHORITIES
        self._others = self._main + OTHERS
        kept = main.indexing.options if (main := transaction.meta(self._main)) else {}
        self._options = transaction.options(self._main).over(kept)
        self._changes: dict[str, Change] = {}
        self._outdated: dict[int, set[int]] = {}  # record numbers, by database
        self._touched: dict[str, set[str]] = {self._authorities: set(), self._others: set()}  # link targets
        self._agencies: set[str] = set()  # of the records added
        self._to_replace: set[str] = set()

    @property
    def connection(self) -> Connection:
        """For other parts of the store, whose rows must be committed with the records."""
        return self._connection

    @property
    def holdings_rules(self) -> HoldingsRules:
        return holdings_rules(self._options.holdings or "{}")

    def limit_merging(self, records: int) -> None:
        """For one of many large changes in a row, each of which would otherwise merge all before it."""
        self._transaction.merge_limit = records

    def identity(self, record: Record) -> str:
        """What this database knows the record by."""
        return stored_identity(identity(record, self._options.identity_field))

    def _home(self, record: Record) -> str:
        return (
            self._others if other_type(record) else self._authorities if is_authority(record) else self._name
        )

    def add(self, record: Record) -> None:
        """Add the record, or replace the one with its identity; or delete that, if it is a delete record."""
        key = self.identity(record)
        if is_deletion(record):
            self.tally.not_found += not self.delete(key, record)
            return
        name, packed = self._home(record), pack(record)
        if len(packed) > self._record_bytes:
            raise RecordRefused(
                f"record {key} has {len(packed):,} bytes, and the limit is {self._record_bytes:,}"
            )
        self.tally.authorities += name == self._authorities
        self.tally.others += name == self._others
        if len(self._agencies) < _AGENCIES:
            self._agencies.add(key.partition(":")[0] if ":" in key else "")
        self._change(name).add(key, record, packed)

    def supersede(self, former: Record, record: Record) -> None:
        """Before the record is added: it takes the place of another reading of itself, if that is stored."""
        old, new = self.identity(former), self.identity(record)
        if old != new and self._change(name := self._home(record)).delete(old, record.format):
            Aliases(self._connection, name).rename([(old, new)])
            if not self.having(new, record):
                self.tally.added -= 1
                self.tally.replaced += 1

    def put(self, record: Record) -> StoredRecord:
        """Add or replace at once, with a new version even if the record is the same."""
        self.add(record)
        self._change(self._home(record)).flush(always=True)
        [stored] = self.having(self.identity(record), record)
        return stored

    def delete(self, identity: str, like: Record | None = None) -> bool:
        """Delete the records that `having` gives."""
        deleted = 0
        for name, stored in self._located(identity, like):
            # A delete record alone must not set off the replacing of a database.
            if name in self._changes or name not in self._to_replace:
                deleted += self._change(name).delete(stored.identity, like.format if like else None)
        self.tally.deleted += deleted
        return bool(deleted)

    def having(self, identity: str, like: Record | None = None) -> list[StoredRecord]:
        """The record with this identity of the same kind as `like`; or any that has it, or has had it."""
        return [stored for _, stored in self._located(identity, like)]

    def _located(self, identity: str, like: Record | None) -> list[tuple[str, StoredRecord]]:
        if like:
            return self._stored(self._home(like), identity, like)
        return self._anywhere(identity) or [
            found
            for now in Aliases(self._connection, self._name).identities(stored_identity(identity))
            for found in self._anywhere(now)
        ]

    def _anywhere(self, identity: str) -> list[tuple[str, StoredRecord]]:
        homes = [self._name, self._others] if is_of_other_type(identity) else [self._name]
        return [found for name in homes for found in self._stored(name, identity)]

    def _stored(self, name: str, identity: str, like: Record | None = None) -> list[tuple[str, StoredRecord]]:
        if name in self._changes:
            self._changes[name].flush()
        found = self._transaction.record_store.having(
            self._connection, self._transaction.meta(name), identity
        )
        return [(name, record) for format, record in found.items() if like is None or format is like.format]

    def numbered(self, number: str) -> list[StoredRecord]:
        """The titles that have this number, from any agency or library system."""
        found = self.having(number)
        if meta := self._transaction.meta(self._name):
            indexed = self._having_terms(meta, "id", {identifier_key(number)}) & meta.live
            pages = self._transaction.record_store.pages(self._connection, meta.id, indexed)
            found += [stored for page in pages for _, stored in page if _has_number(stored, number)]
        for agency in {*self._agencies, *SYSTEM_NAMES} - {""}:  # those just added are not indexed yet
            found += self.having(f"{agency}:{number}")
        return list(dict.fromkeys(found))

    def open(self, replace: bool) -> None:
        """Only what is given records is replaced: the named database, its authorities, its holdings."""
        self._to_replace = {self._name, self._authorities, self._others} if replace else set()
        if not replace or not self._transaction.meta(self._name):
            self._change(self._name)

    def drop(self) -> None:
        """The holdings go with their titles."""
        self._drop(self._name)
        if self._name == self._main and self._transaction.meta(self._others):
            self._drop(self._others)
        Aliases(self._connection, self._name).clear()

    def _drop(self, name: str) -> None:
        transaction, connection = self._transaction, self._connection
        meta = transaction.existing(name)
        rows = owned_by(meta.id)
        del transaction.metas[name.casefold()]
        [(highest,)] = connection.run(_HIGHEST_VERSION, **rows)
        transaction.first_version = max(transaction.first_version, meta.first_version, (highest or 0) + 1)
        if name in self._touched:
            self._touched[name].update(target for _, target in connection.run(_LINKS, **rows))
        remove_segments(connection, meta)
        connection.run(CLEAR_LINKS, **rows)
        connection.run(_CLEAR_RECORDS, **rows)
        connection.among(_REMOVE_DICTIONARY, [meta.dictionary])
        meta.remove(connection)
        if meta.authority and (main := transaction.meta(self._main)):
            self._outdate(main, [row_number(id) for id, _ in connection.run(_LINKS, **owned_by(main.id))])

    def reindex(self, tell: Callable[[str], None]) -> None:
        """By the settings in force, which may give records other identities."""
        meta = self._transaction.existing(self._name)
        from_format_1 = not meta.indexing.built_in
        for each in filter(None, (meta, self._transaction.meta(self._name + OTHERS))):
            each.live, each.formats = count_stored(self._connection, each)
            each.save(self._connection)
        self._transaction.take_settings(meta)
        change = self._change(self._name)
        identify_again(self._transaction, change, lambda: self._change(self._others), from_format_1, tell)
        change.index_all_again()

    def _change(self, name: str) -> Change:
        transaction = self._transaction
        if name not in self._changes:
            meta = transaction.meta(name)
            if meta is None or name in self._to_replace:
                meta = transaction.metas[name.casefold()] = self._anew(name, meta)
            self._changes[name] = Change(transaction, meta, self._batch, self._changed, self._displaced)
        return self._changes[name]

    def _anew(self, name: str, old: DatabaseMeta | None) -> DatabaseMeta:
        if old:
            self.tally.swapped_out += len(old.live)
            self._drop(name)
        transaction = self._transaction
        meta = DatabaseMeta(transaction.new_id(), name, "", first_version=transaction.first_version)
        meta.indexing = old.indexing if old else Indexing()
        transaction.take_settings(meta)
        return meta

    def _changed(self, identities: list[str]) -> None:
        """Note that whatever drew terms from these danMARC2 records must be indexed again."""
        if identities and (main := self._transaction.meta(self._main)):
            linker = Linker(self._connection, self._transaction.record_store, main, self._transaction.metas)
            self._outdate(main, [n for own in linker.linked_numbers(main, identities).values() for n in own])

    def _outdate(self, main: DatabaseMeta, numbers: list[int] | BitMap) -> None:
        if numbers:
            self._outdated.setdefault(main.id, set()).update(numbers)

    def _having_terms(self, meta: DatabaseMeta, key: str, identifiers: set[str]) -> BitMap:
        terms, found = [TermList.IDENTIFIER + identifier for identifier in identifiers], BitMap()
        for entry in meta.segments if terms else ():
            found |= Segment(self._connection, entry).having(self._connection, key, terms)
        return found

    def _outdate_linking(self, main: DatabaseMeta) -> None:
        """The titles whose holdings or authorities have changed: by their terms, or new ones as stored."""
        of_titles, of_authorities = self._touched[self._others], self._touched[self._authorities]
        self._outdate(main, self._having_terms(main, "id", set(map(identifier_key, of_titles))))
        self._outdate(main, self._having_terms(main, AUTHORITY_LINK, of_authorities))
        if (of_titles or of_authorities) and (change := self._changes.get(self._main)):
            for page in self._transaction.record_store.pages(self._connection, main.id, change.indexed_early):
                self._outdate(
                    main,
                    [
                        number
                        for number, stored in page
                        if (of_titles and not of_titles.isdisjoint(title_numbers(stored.packed)))
                        or (
                            of_authorities and not of_authorities.isdisjoint(authority_numbers(stored.packed))
                        )
                    ],
                )

    def finish(self, progress: Callable[[int, int], None] | None = None) -> None:
        for name, change in list(self._changes.items()):
            change.flush()
            if name in self._touched:
                self._touched[name] |= change.touched
        if main := self._transaction.meta(self._main):
            self._outdate_linking(main)
            if main.id in self._outdated:
                self._to_replace.clear()
                self._change(self._main).outdated.update(self._outdated[main.id])
        # Titles last, as they are indexed with what the others have by then.
        for _, change in sorted(self._changes.items(), key=lambda item: item[0] == self._main):
            change.finish(progress)

    def close(self) -> None:
        for change in self._changes.values():
            change.close()
