"""The linker: what other records add to a title, as it is indexed and shown."""

import re
from collections import defaultdict
from collections.abc import Iterable

from sqlalchemy import select

from dansru.indexes.analysis.document import Document
from dansru.marc import authority_links, linking
from dansru.marc.forms.packing import pack, packed_format, unpack, unpack_some
from dansru.marc.identity import other_type, system_numbers, without_blanks
from dansru.marc.record import Field, Format, Record
from dansru.store.records.aliases import Aliases
from dansru.store.records.meta import AUTHORITIES, OTHERS, DatabaseMeta
from dansru.store.records.record_store import RecordStore, StoredRecord, stored_identity
from dansru.store.sql.connection import Among, Connection, Statement
from dansru.store.sql.tables import links, row_number, row_owner

_LINKED = Statement(select(links.c.record, links.c.target).where(Among(links.c.target)))
_MAY_LINK = re.compile(rb"[\x06\x1f][03]\x02|\A[\[=]")  # a $0 or $3, or a record that is packed otherwise
_NUMBER_TAGS = dict.fromkeys(Format, "001 901 907 999")


def link_targets(record: Record) -> set[str]:
    """The numbers that tie a holdings record, or an authority, to titles."""
    if other_type(record):
        numbers = {without_blanks(record.control("004"))} if other_type(record) == "holdings" else set()
    else:
        numbers = {link.number for link in authority_links.names_of(record)}
    return {stored_identity(number) for number in numbers if number}


def title_numbers(packed: bytes) -> list[str]:
    """What a holdings record's 004 may call this title: its 001 or, with none, its system's number."""
    record = unpack_some(packed, _NUMBER_TAGS)
    own = without_blanks(record.control("001"))
    return [stored_identity(number) for number in ([own] if own else (n for _, n in system_numbers(record)))]


def authority_numbers(packed: bytes) -> list[str]:
    named = authority_links.links(unpack(packed)) if _MAY_LINK.search(packed) else []
    return [stored_identity(link.number) for _, link in named]


class Linker:
    def __init__(
        self,
        connection: Connection,
        record_store: RecordStore,
        meta: DatabaseMeta,
        metas: dict[str, DatabaseMeta],
    ) -> None:
        self._connection, self._record_store, self._meta, self._metas = connection, record_store, meta, metas
        self._key = meta.name.casefold()

    @property
    def authorities(self) -> DatabaseMeta | None:
        return self._metas.get(self._key + AUTHORITIES)

    @property
    def others(self) -> DatabaseMeta | None:
        return self._metas.get(self._key + OTHERS)

    def draws_on_others(self, record: Record, packed: bytes) -> bool:
        """Whether the title may take terms from records that are in the store, or for danMARC2 may come."""
        if self._meta.authority or not self._meta.is_indexed:
            return False
        if record.format is Format.DANMARC2:
            return bool(linking.parent(record) or linking.authorities(record))
        return bool(self.others or (self._has_authorities(record.format) and _MAY_LINK.search(packed)))

    def _has_authorities(self, format: Format) -> bool:
        return bool((authorities := self.authorities) and authorities.formats.get(format))

    def finder(self, meta: DatabaseMeta | None, asked: set[str] | None = None) -> linking.Finder:
        """Finds the record that a danMARC2 link names, and notes the link in `asked`."""

        def find(identity: str) -> Record | None:
            if asked is not None:
                asked.add(stored_identity(identity))
            found = self._record_store.having(self._connection, meta, identity).get(Format.DANMARC2)
            return unpack(found.packed) if found else None

        return find

    def expanded(self, record: Record, asked: set[str] | None = None) -> Record:
        if record.format is not Format.DANMARC2 or self._meta.authority:
            return record
        return linking.expanded(record, self.finder(self._meta, asked), self.finder(self.authorities, asked))

    def linked_numbers(self, meta: DatabaseMeta | None, targets: Iterable[str]) -> dict[str, list[int]]:
        """For each target, the records of a database that have it in the table of links."""
        found = defaultdict(list)
        for id, target in sorted(self._connection.among(_LINKED, list(set(targets)))) if meta else ():
            if meta and row_owner(id) == meta.id:
                found[target].append(row_number(id))
        return found

    def _linked(self, meta: DatabaseMeta | None, targets: list[list[str]]) -> list[list[StoredRecord]]:
        by_target = self.linked_numbers(meta, (target for own in targets for target in own))
        numbers = sorted({number for own in by_target.values() for number in own})
        fetched = self._record_store.records(self._connection, meta.id, numbers) if meta else []
        records = dict(zip(numbers, fetched, strict=True))
        return [
            [
                found
                for target in dict.fromkeys(own)
                for n in by_target.get(target, ())
                if (found := records[n])
            ]
            for own in targets
        ]

    def holdings_records(self, titles: list[bytes]) -> list[list[StoredRecord]]:
        """For each packed title, those whose 004 names it."""
        return self._linked(self.others, [title_numbers(packed) if self.others else [] for packed in titles])

    def _see_from(self, titles: list[bytes]) -> list[list[Field]]:
        named = [
            authority_numbers(packed) if self._has_authorities(packed_format(packed)) else []
            for packed in titles
        ]
        forms: list[list[Field]] = []
        for packed, candidates in zip(titles, self._linked(self.authorities, named), strict=True):
            forms.append([])
            headings = authority_links.links(unpack(packed)) if candidates else []
            for authority in (unpack(each.packed) for each in candidates):
                own = headings if authority.format is packed_format(packed) else []
                for heading in {one[0]: None for one in own if authority_links.is_named(authority, *one)}:
                    forms[-1] += authority_links.see_from(heading, authority)
        return forms

    def documents(self, records: list[StoredRecord]) -> list[tuple[Document, set[str]]]:
        """Each record as it is indexed, with the danMARC2 identities that went into that."""
        aliases = Aliases(self._connection, self._meta.name).of([stored.identity for stored in records])
        titles, found = [stored.packed for stored in records], []
        for (identity, packed, *_), holdings, forms in zip(
            records, self.holdings_records(titles), self._see_from(titles), strict=True
        ):
            asked: set[str] = set()
            if packed_format(packed) is Format.DANMARC2:
                record = unpack(packed)
                packed = packed if (whole := self.expanded(record, asked)) is record else pack(whole)
            identities = (identity, *aliases.get(identity, ()))
            found.append(
                (Document(packed, identities, tuple(one.packed for one in holdings), tuple(forms)), asked)
            )
        return found
