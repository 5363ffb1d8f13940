"""Where is a result set kept, so that every worker finds it until it expires?"""

import secrets
import time
from contextlib import closing
from pathlib import Path

import numpy as np
from sqlalchemy import bindparam, delete, func, insert, select

from dansru.cql.diagnostics import Diagnostic
from dansru.store.entries import U32, Array
from dansru.store.errors import StoreError
from dansru.store.sql import Statement, connect
from dansru.store.tables import result_sets as sets

_OVERHEAD = 100  # bytes reckoned for each set, so that empty ones count too
_ADD = Statement(insert(sets))
_EXPIRE = Statement(delete(sets).where(sets.c.expires < bindparam("now")))
_SPACE = Statement(select(func.count(), func.sum(func.length(sets.c.numbers))).select_from(sets))
_FIND = Statement(
    select(sets.c.numbers).where(
        sets.c.id == bindparam("id"),
        sets.c.database == bindparam("database"),
        sets.c.expires >= bindparam("now"),
    )
)


class ResultSets:
    def __init__(self, store_location: str) -> None:
        self._location = store_location + "-sets"

    def keep(self, database: int, numbers: list[int], seconds: float, space: int) -> str | None:
        """The id of the new set; None if there is no room for it, or nowhere to write."""
        id, data = secrets.token_hex(12), np.array(numbers, U32).tobytes()
        try:
            with (
                closing(connect(self._location, patience=2)) as connection,
                connection.creating(sets.metadata),
            ):
                connection.run(_EXPIRE, now=time.time())
                [(count, taken)] = connection.run(_SPACE)
                if (taken or 0) + len(data) + (count + 1) * _OVERHEAD > space:
                    return None
                connection.run(_ADD, id=id, database=database, expires=time.time() + seconds, numbers=data)
        except StoreError:
            return None
        return id

    def find(self, database: int, id: str) -> Array:
        if id.isascii() and Path(self._location).exists():
            with closing(connect(self._location, patience=2)) as connection:
                if sets.name in connection.table_names():
                    for (data,) in connection.run(_FIND, id=id, database=database, now=time.time()):
                        return np.frombuffer(data, U32)
        raise Diagnostic(51, id)
