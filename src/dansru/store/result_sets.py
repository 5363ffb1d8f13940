"""Where is a result set kept, so that every worker finds it until it expires?"""

import secrets
import time
from contextlib import suppress

import numpy as np
from sqlalchemy import bindparam, delete, func, insert, select

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.arrays import U32, Array
from dansru.store.catalogue import Catalogue
from dansru.store.entries import bitmap
from dansru.store.errors import NoStore, StoreError
from dansru.store.sql import Backend, Connection, Pool, Statement, by_ids
from dansru.store.tables import moves, row_id, row_number
from dansru.store.tables import result_sets as sets

_OVERHEAD = 100  # bytes reckoned for each set, so that empty ones count too
_MOVES = by_ids(moves, "successor")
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
    def __init__(self, backend: Backend) -> None:
        self._pool = Pool(backend)

    def keep(self, database: int, numbers: list[int], seconds: float, space: int) -> str | None:
        """The id of the new set; None if there is no room for it, or nowhere to write."""
        id, data = secrets.token_hex(12), np.array(numbers, U32).tobytes()
        try:
            with self._pool.writing(turn=1, create=True) as connection:
                if sets.name not in connection.table_names():
                    connection.create(sets.metadata)
                connection.run(_EXPIRE, now=time.time())
                [(count, taken)] = connection.run(_SPACE)
                if (taken or 0) + len(data) + (count + 1) * _OVERHEAD > space:
                    return None
                connection.run(_ADD, id=id, database=database, expires=time.time() + seconds, numbers=data)
        except StoreError:
            return None
        return id

    def find(self, database: int, id: str) -> Array:
        if id.isascii() and id.isalnum():
            with suppress(NoStore), self._pool.lent() as connection:
                if sets.name in connection.table_names():
                    for (data,) in connection.run(_FIND, id=id, database=database, now=time.time()):
                        return np.frombuffer(data, U32)
        raise Diagnostic(51, id)

    def close(self) -> None:
        self._pool.close()


def followed(connection: Connection, catalogue: Catalogue, numbers: Array) -> Array:
    """The numbers that these records have now. One that has been deleted keeps a dead number."""
    while gone := bitmap(numbers) - catalogue.live:
        rows = connection.among(_MOVES, [row_id(catalogue.id, number) for number in gone])
        if not rows:
            break
        old, new = np.array(sorted((row_number(id), successor) for id, successor in rows), U32).T
        place = old.searchsorted(numbers).clip(max=len(old) - 1)
        numbers = np.where(old[place] == numbers, new[place], numbers)
    return numbers
