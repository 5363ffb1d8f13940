"""Do a database's postings agree with its records?"""

from dataclasses import dataclass, field

import numpy as np

from dansru.indexes.arrays import U32, Array, offsets
from dansru.indexes.table import IndexTable
from dansru.marc import linking
from dansru.marc.packing import pack, unpack
from dansru.marc.record import Record
from dansru.store.catalogue import Catalogue
from dansru.store.entries import SLOT_BITS, Run, bitmap
from dansru.store.indexing import Indexer
from dansru.store.segment import Segment
from dansru.store.shelf import Shelf, census
from dansru.store.sql import Connection


@dataclass(slots=True)
class Report:
    faults: list[str] = field(default_factory=list)  # in the store
    notes: list[str] = field(default_factory=list)  # about the records' own links


def check(
    connection: Connection, table: IndexTable, catalogue: Catalogue, authorities: Catalogue | None
) -> Report:
    """Index every record afresh, and compare a checksum of each one's postings with the stored ones'."""
    report, shelf = Report(connection.damage()), Shelf()
    if catalogue.fingerprint != table.fingerprint:
        report.faults.append(catalogue.stale_advice)
    stored_numbers, formats = census(connection, catalogue)
    if (stored_numbers, formats) != (catalogue.live, catalogue.formats):
        report.faults.append(
            f"it should have {len(catalogue.live):,} records, and {len(stored_numbers):,} are stored; "
            "run `dansru reindex`, and load any lost ones again"
        )
    if report.faults:
        return report

    numbers, indexer = list(catalogue.live), Indexer(table, catalogue.authority)
    find_head, find_authority = shelf.finder(connection, catalogue), shelf.finder(connection, authorities)
    try:
        for start in range(0, len(numbers), 500):
            part = numbers[start : start + 500]
            for number, stored in zip(part, shelf.records(connection, catalogue.id, part), strict=True):
                assert stored, "live and stored numbers were compared above"
                record = unpack(stored.packed)
                if not catalogue.authority:
                    report.notes += _broken_link(stored.identity, record, find_head)
                    report.notes += [
                        f"{stored.identity} names the authority {link}, which is missing"
                        for link in dict.fromkeys(linking.authorities(record))
                        if not find_authority(link)
                    ]
                    record = linking.expanded(record, find_head, find_authority)
                indexer.add(number, pack(record))
        expected = _checksums(indexer.runs(), catalogue.next_number)
    finally:
        indexer.close()
    segments = [Segment(connection, entry) for entry in catalogue.segments]
    found = _checksums([segment.run(connection) for segment in segments], catalogue.next_number)
    wrong = list(bitmap(np.flatnonzero(expected != found).astype(U32)) & catalogue.live)
    if wrong:
        named = ", ".join(
            record.identity for record in shelf.records(connection, catalogue.id, wrong[:10]) if record
        )
        report.faults.append(
            f"the postings of {len(wrong):,} records are wrong ({named}); run `dansru reindex`"
        )
    report.faults += [fault for segment in segments for fault in segment.faults(connection)]
    return report


def _broken_link(identity: str, record: Record, find: linking.Finder) -> list[str]:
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
                hash((t, labels[n])) for t, n in zip(entries.terms, entries.labels.tolist(), strict=True)
            ]
            slots = entries.positions >> SLOT_BITS
            places = entries.positions - starts[slots]
            np.add.at(
                sums, owners[slots], np.array(hashes, np.int64).repeat(entries.counts) * (2 * places + 1)
            )
    return sums
