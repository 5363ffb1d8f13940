"""The backend that a store's location names."""

import re

from dansru.store.errors import StoreError
from dansru.store.sql.connection import Backend
from dansru.store.sql.sqlite import SQLite


def backend_at(location: str, patience: float, statement_seconds: float) -> Backend:
    scheme, is_url, _ = location.partition("://")
    if not is_url:
        if re.search(r"^postgres(?:ql)?[:+]|\b(?:dbname|host|password)=", location):
            raise StoreError("A PostgreSQL store is written postgresql://USER@HOST:PORT/DATABASE")
        return SQLite(location, patience)
    if scheme.partition("+")[0] not in ("postgresql", "postgres"):
        raise StoreError(f"A store is the path of a SQLite file or a postgresql:// URL, not {scheme}://")
    from dansru.store.sql.postgresql import PostgreSQL  # here, as psycopg is slow to import

    return PostgreSQL(location, patience, statement_seconds)
