"""Result sets, kept where every worker finds them until they expire."""

import logging
import secrets
import time
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from pyroaring import AbstractBitMap
from sqlalchemy import bindparam, delete, func, insert, select, update

from dansru.cql.diagnostics import Diagnostic
from dansru.indexes.arrays import U32, Array
from dansru.store.errors import NoStore, StoreError
from dansru.store.records.meta import DatabaseMeta
from dansru.store.search.hits import Held, Hits
from dansru.store.search.index_reader import IndexReader
from dansru.store.segments.bitmaps import bitmap, members
from dansru.store.sql.connection import Backend, Connection, Pool, Statement, by_ids
from dansru.store.sql.tables import moves, row_id, row_number
from dansru.store.sql.tables import result_sets as sets

_log = logging.getLogger("dansru")
_ID_DIGITS = 24
_OVERHEAD = 100  # bytes reckoned for each set, so that empty ones count too
_MOVES = by_ids(moves, "successor")
_ADD = Statement(insert(sets))
_EXPIRE = Statement(delete(sets).where(sets.c.expires < bindparam("now")))
_PROLONG, _RENUMBER = (
    Statement(update(sets).where(sets.c.id == bindparam("set")).values({column: bindparam(column)}))
    for column in ("expires", "numbers")
)
_SPACE = Statement(select(func.count(), func.sum(func.length(sets.c.numbers))).select_from(sets))
_FIND = Statement(
    select(sets.c.numbers).where(
        sets.c.id == bindparam("id"),
        sets.c.database == bindparam("database"),
        sets.c.expires >= bindparam("now"),
    )
)


class ResultSetTable:
    """The id of a set that lives from its last use ends in its idle time, in hexadecimal."""

    def __init__(self, backend: Backend) -> None:
        self._pool, self._last_warning = Pool(backend), ""

    def keep(self, database: int, numbers: list[int], seconds: int, idle: bool, space: int) -> str | None:
        """The id of the new set; None if there is no room for it, or nowhere to write."""
        id, data = (
            secrets.token_hex(_ID_DIGITS // 2) + f"{seconds:x}" * idle,
            np.array(numbers, U32).tobytes(),
        )
        try:
            with self._pool.writing(turn=1, create=True) as connection:
                if sets.name not in connection.table_names():
                    connection.create(sets.metadata)
                connection.run(_EXPIRE, now=time.time())
                [(count, taken)] = connection.run(_SPACE)
                if (taken or 0) + len(data) + (count + 1) * _OVERHEAD > space:
                    raise StoreError("they take all of result_set_bytes")
                connection.run(_ADD, id=id, database=database, expires=time.time() + seconds, numbers=data)
        except StoreError as error:
            self._warn(f"A result set could not be made: {error}")
            return None
        self._last_warning = ""
        return id

    def _warn(self, text: str) -> None:
        if text != self._last_warning:
            self._last_warning = text
            _log.warning("%s", text)

    def find(self, database: int, id: str) -> Array:
        if id.isascii() and id.isalnum():
            with suppress(NoStore), self._pool.lent() as connection:
                if sets.name in connection.table_names():
                    for (data,) in connection.run(_FIND, id=id, database=database, now=time.time()):
                        return np.frombuffer(data, U32)
        raise Diagnostic(51, id)

    def note_use(self, id: str, moved: Array | None) -> None:
        """`moved` are its records' new numbers, if any have some: it may now outlive the table of moves."""
        if idle_time := id[_ID_DIGITS:]:
            try:
                with self._pool.writing(turn=1) as connection:
                    connection.run(_PROLONG, set=id, expires=time.time() + int(idle_time, 16))
                    if moved is not None:
                        connection.run(_RENUMBER, set=id, numbers=moved.astype(U32).tobytes())
            except StoreError as error:
                self._warn(f"A result set could not be kept longer: {error}")

    def close(self) -> None:
        self._pool.close()


class ResultSets:
    """Those of one database: SRU's, which lie in the table, and those that a Z39.50 connection holds."""

    def __init__(self, reader: IndexReader, meta: DatabaseMeta, table: ResultSetTable) -> None:
        self._reader, self._meta, self._table = reader, meta, table

    def keep(self, hits: Hits, seconds: int, space_bytes: int, *, idle: bool) -> str | None:
        """Make a result set and give its id, or None. If `idle`, the seconds count from its last use."""
        return self._table.keep(self._meta.stamp, hits.page(0, len(hits)), seconds, idle, space_bytes)

    def hold(self, hits: Hits) -> Held:
        meta = self._meta
        if hits.between is None:
            return Held(meta.name, meta.stamp, hits.found, hits.found.__sizeof__())
        numbers = np.array(hits.page(0, len(hits)), U32)
        return Held(meta.name, meta.stamp, numbers, numbers.nbytes)

    def numbers(self, id: str, held: Mapping[str, Held] | None) -> Array:
        """Of the set among those `held`, if that is given, and otherwise in the table."""
        self._reader.budget.check()
        if held is None:
            self._reader.budget.expect_long()
            stored = self._table.find(self._meta.stamp, id)
            numbers = _followed(self._reader.connection, self._meta, stored)
            self._table.note_use(id, None if numbers is stored else numbers)
            return numbers
        if id not in held or held[id].stamp != self._meta.stamp:
            raise Diagnostic(51, id)
        numbers = members(kept) if isinstance(kept := held[id].numbers, AbstractBitMap) else kept
        return _followed(self._reader.connection, self._meta, numbers)

    def page(self, held: Held, offset: int, count: int) -> list[int]:
        """As `Hits.page`, with the numbers that the records have now."""
        kept = held.numbers
        numbers = (
            Hits(kept).page(offset, count)
            if isinstance(kept, AbstractBitMap)
            else kept[offset : offset + count].tolist()
        )
        if not all(map(self._meta.live.__contains__, numbers)):
            numbers = _followed(self._reader.connection, self._meta, np.array(numbers, U32)).tolist()
        return numbers


def _followed(connection: Connection, meta: DatabaseMeta, numbers: Array) -> Array:
    """The numbers that these records have now. One that has been deleted keeps a dead number."""
    while gone := bitmap(numbers) - meta.live:
        rows = connection.among(_MOVES, [row_id(meta.id, number) for number in gone])
        if not rows:
            break
        old, new = np.array(sorted((row_number(id), successor) for id, successor in rows), U32).T
        place = old.searchsorted(numbers).clip(max=len(old) - 1)
        numbers = np.where(old[place] == numbers, new[place], numbers)
    return numbers
