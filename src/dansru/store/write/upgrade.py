"""The upgrade of a store that an earlier release has written. It is one transaction: all of it, or none."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from time import monotonic

from dansru.indexes.table.index_table import ANALYSIS_VERSION, IndexTable
from dansru.indexes.table.options import Options
from dansru.store.errors import StoreError
from dansru.store.records.meta import DatabaseMeta
from dansru.store.write.indexer import BATCH
from dansru.store.write.transaction import Transaction
from dansru.store.write.writer import Writer

Tell = Callable[[str], None]

_FORMAT_1_TABLE = "e49c7b429b18bcc9"  # its fingerprint, with no local indexes
_PROGRESS_SECONDS = 5


def is_due(meta: DatabaseMeta, table: IndexTable, shown: str) -> bool:
    """Whether the database must be indexed again, and can be.

    Format 1 did not keep a library's own indexes, so a database that had some waits for settings with some.
    """
    if meta.indexing.version > ANALYSIS_VERSION:
        raise StoreError(f"Store {shown}: a later dansru has indexed {meta.name}; upgrade dansru")
    if not meta.is_indexed or meta.indexing.built_in == table.built_in:
        return False
    return bool(meta.indexing.built_in or meta.fingerprint == _FORMAT_1_TABLE or table.local)


def reindex(transaction: Transaction, name: str, tell: Tell) -> None:
    told = monotonic()

    def progress(done: int, total: int) -> None:
        nonlocal told
        if monotonic() > told + _PROGRESS_SECONDS:
            told = monotonic()
            tell(f"{name}: {done:,} of {total:,} records indexed")

    with closing(Writer(transaction, name, BATCH, 0, None)) as writer:
        writer.reindex(tell)
        writer.finish(progress)


def _always(options: Options) -> Callable[[str], Options]:
    return lambda _: options


def upgrade_databases(transaction: Transaction, shown: str, tell: Tell) -> None:
    """Each with the settings that it has kept, whatever this command was given."""
    table, options = transaction.table, transaction.options
    due = [meta for meta in transaction.metas.values() if is_due(meta, table, shown)]
    for meta in sorted(due, key=lambda meta: not meta.authority):  # titles draw on their authorities
        transaction.table, transaction.options = table, options
        if meta.indexing.built_in:
            kept = replace(Options(), **meta.indexing.options)
            transaction.table, transaction.options = IndexTable(meta.indexing.local), _always(kept)
        tell(f"Upgrading {meta.name}: {len(meta.live):,} records to index again")
        reindex(transaction, meta.name, tell)
    for meta in transaction.metas.values():
        if meta.is_indexed and not meta.indexing.built_in:
            tell(
                f"{meta.name} has local indexes, and is upgraded by the first command that is given --config"
            )
