"""The check that a database's postings agree with its records."""

from dataclasses import dataclass, field

import numpy as np

from dansru.indexes.arrays import U32, Array, offsets
from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.table.options import Options
from dansru.marc import linking
from dansru.marc.forms.packing import unpack
from dansru.marc.identity import other_type
from dansru.marc.record import Record
from dansru.store.records.linker import Linker, link_targets, title_numbers
from dansru.store.records.meta import DatabaseMeta
from dansru.store.records.record_store import RecordStore, StoredRecord, count_stored
from dansru.store.segments.bitmaps import bitmap
from dansru.store.segments.column_maker import column_faults
from dansru.store.segments.entries import SLOT_BITS, Run
from dansru.store.segments.segment import Segment
from dansru.store.sql.connection import Connection
from dansru.store.write.indexer import Indexer


@dataclass(slots=True)
class Report:
    faults: list[str] = field(default_factory=list)  # in the store
    notes: list[str] = field(default_factory=list)  # about the records' own links


def check(
    connection: Connection,
    table: IndexTable,
    options: Options,
    meta: DatabaseMeta,
    metas: dict[str, DatabaseMeta],
) -> Report:
    """Index every record afresh, and compare a checksum of each one's postings with the stored ones'."""
    report, record_store = Report(connection.damage()), RecordStore()
    linker = Linker(connection, record_store, meta, metas)
    if meta.is_stale(table, options):
        report.faults.append(meta.stale_advice)
    for each in filter(None, (meta, linker.others)):
        stored_numbers, formats = count_stored(connection, each)
        if (stored_numbers, formats) != (each.live, each.formats):
            report.faults.append(
                f"it should have {len(each.live):,} records, and {len(stored_numbers):,} are stored; "
                "run `dansru reindex`, and load any lost ones again"
            )
    if report.faults:
        return report

    indexer, titles = Indexer(meta.indexes(table)), set[str]()
    try:
        for page in record_store.pages(connection, meta.id, meta.live):
            documents = linker.documents([stored for _, stored in page])
            for (number, stored), (document, asked) in zip(page, documents, strict=True):
                indexer.add(number, document)
                report.notes += _broken_links(stored, linker, meta) if asked else []
                titles.update(title_numbers(stored.packed) if document.holdings_records else ())
        expected = _checksums(indexer.runs(), meta.next_number)
    finally:
        indexer.close()
    for page in record_store.pages(connection, linker.others.id, linker.others.live) if linker.others else ():
        report.notes += [note for _, stored in page if (note := _without_title(stored, titles))]
    segments = [Segment(connection, entry) for entry in meta.segments]
    found = _checksums([segment.run(connection) for segment in segments], meta.next_number)
    wrong = list(bitmap(np.flatnonzero(expected != found).astype(U32)) & meta.live)
    if wrong:
        named = ", ".join(
            record.identity for record in record_store.records(connection, meta.id, wrong[:10]) if record
        )
        report.faults.append(
            f"the postings of {len(wrong):,} records are wrong ({named}); run `dansru reindex`"
        )
    report.faults += [fault for segment in segments for fault in segment.faults(connection)]
    if not report.faults:
        report.faults += [fault for segment in segments for fault in column_faults(connection, segment)]
    return report


def _without_title(stored: StoredRecord, titles: set[str]) -> str:
    record = unpack(stored.packed)
    if other_type(record) != "holdings" or link_targets(record) & titles:
        return ""
    named = record.control("004").strip()
    return f"{stored.identity} has no title: " + (f"{named} is missing" if named else "it has no 004")


def _broken_links(stored: StoredRecord, linker: Linker, meta: DatabaseMeta) -> list[str]:
    record, find_authority = unpack(stored.packed), linker.finder(linker.authorities)
    return _broken_chain(stored.identity, record, linker.finder(meta)) + [
        f"{stored.identity} names the authority {link}, which is missing"
        for link in dict.fromkeys(linking.authorities(record))
        if not find_authority(link)
    ]


def _broken_chain(identity: str, record: Record, find: linking.Finder) -> list[str]:
    above, chain = linking.parent(record), [identity]
    while above and above not in chain and (parent := find(above)):
        chain.append(above)
        above = linking.parent(parent)
    trouble = "in a cycle" if above in chain else "which is missing"
    return [f"{identity} is a part of {', of '.join([*chain[1:], above])}, {trouble}"] if above else []


def _checksums(runs: list[Run], size: int) -> Array:
    """For each record number, a sum over its terms, their labels and their places in the record."""
    sums = np.zeros(size, np.int64)
    for run in runs:
        owners, starts = (
            run.numbers.repeat(run.slots),
            (offsets(run.slots)[:-1] << SLOT_BITS).repeat(run.slots),
        )
        labels = [hash(label) for label in run.labels]
        for entries in run.chunks:
            hashes = [
                hash((t, labels[n]))
                for t, n in zip(entries.terms.tolist(), entries.labels.tolist(), strict=True)
            ]
            slots = entries.positions >> SLOT_BITS
            places = entries.positions - starts[slots]
            np.add.at(
                sums, owners[slots], np.array(hashes, np.int64).repeat(entries.counts) * (2 * places + 1)
            )
    return sums
