"""The store: all SQL lies below this face, and the application imports nothing else of it."""

from dansru.store import harvests
from dansru.store.accounts import Access, Account, access_key
from dansru.store.database import Database
from dansru.store.errors import DISK_FULL, NeedsUpgrade, NoStore, RecordRefused, StoreError, Unreachable
from dansru.store.records.meta import AUTHORITIES, main_name
from dansru.store.records.record_store import StoredRecord
from dansru.store.search.allocator import share_one_heap
from dansru.store.search.budget import LongSearch
from dansru.store.search.cache import CACHE_BYTES
from dansru.store.search.facets import Facet, FacetTerm
from dansru.store.search.hits import Held, Hits
from dansru.store.search.scan import ScanTerm
from dansru.store.search.spelling import near_words
from dansru.store.sql.tables import MOVE_SECONDS
from dansru.store.store import Snapshot, Store
from dansru.store.write.indexer import CORES, end_with_parent
from dansru.store.write.transaction import Tally
from dansru.store.write.writer import Writer

__all__ = [
    "AUTHORITIES",
    "CACHE_BYTES",
    "CORES",
    "DISK_FULL",
    "MOVE_SECONDS",
    "Access",
    "Account",
    "Database",
    "Facet",
    "FacetTerm",
    "Held",
    "Hits",
    "LongSearch",
    "NeedsUpgrade",
    "NoStore",
    "RecordRefused",
    "ScanTerm",
    "Snapshot",
    "Store",
    "StoreError",
    "StoredRecord",
    "Tally",
    "Unreachable",
    "Writer",
    "access_key",
    "end_with_parent",
    "harvests",
    "main_name",
    "near_words",
    "share_one_heap",
]
