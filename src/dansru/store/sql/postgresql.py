"""The PostgreSQL backend."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict
from sqlalchemy import LargeBinary, MetaData
from sqlalchemy.dialects.postgresql.psycopg import PGDialect_psycopg
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

from dansru.store.errors import (
    BUSY,
    DISK_FULL,
    NOT_PERMITTED,
    READ_ONLY,
    TIMED_OUT,
    StoreError,
    Unanswered,
    Unreachable,
)
from dansru.store.sql import tables
from dansru.store.sql.connection import Among, Backend, Compiled, Connection, Row, Statement
from dansru.store.sql.watchdog import Watchdog

_TEXTS = Compiled(PGDialect_psycopg(paramstyle="pyformat"))  # type: ignore[no-untyped-call]
_CAUSES = {
    "25006": READ_ONLY,
    "53100": DISK_FULL,
    "55P03": BUSY,
    "42501": NOT_PERMITTED,
    "57014": TIMED_OUT,
}
_LOCKS = 0x64737275  # our key among advisory locks
_UNLESS_GIVEN = {
    "application_name": "dansru",
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "tcp_user_timeout": 30_000,
}
# Every statement goes by a key. The planner cannot know that, as a load fills its tables in one transaction.
_SETTINGS = (
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off;"
    " SET plan_cache_mode = force_generic_plan; SET lock_timeout = {milliseconds}"
)
_OURS = "FROM pg_class WHERE relkind = 'r' AND starts_with(relname, 'dansru_') AND pg_table_is_visible(oid)"
_GRANTS = (
    "SELECT privilege_type::text, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END"
    " FROM pg_class, aclexplode(relacl) WHERE pg_class.oid = 'dansru_records'::regclass"
)


@compiles(Among, "postgresql")
def _among(among: Among, compiler: SQLCompiler, **_: Any) -> str:
    [column] = among.clauses
    kind = column.type.compile(compiler.dialect)
    return f"{compiler.process(column)} = ANY(%(among)s::{kind}[])"


class PostgreSQL(Backend):
    remote = True

    def __init__(self, url: str, patience: float, statement_seconds: float) -> None:
        """A writer waits `patience` seconds for another, and a reader `statement_seconds` for an answer."""
        try:
            given = conninfo_to_dict(re.sub(r"^[\w+]+", "postgresql", url))
        except psycopg.Error:
            given = {"host": "@"}  # libpq's own message would quote the password
        # A password with a bare @ or / in it ends up in the other parts, which messages show.
        parts = [str(given.get(part, "")) for part in ("user", "host", "port", "dbname")]
        if "@" in "".join(parts[1:]) or not re.fullmatch("[0-9,]*", parts[2]):
            raise StoreError(
                "The store's URL cannot be read: write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, "
                "and percent-encode any @, /, ? or % in the password"
            )
        user, host, port, database = parts
        self.shown = f"postgresql://{user and user + '@'}{host}{port and ':' + port}/{database}"
        self._parameters: dict[str, Any] = _UNLESS_GIVEN | given | {"client_encoding": "UTF8"}
        self._patience, self._watchdog = patience, Watchdog(statement_seconds)

    def connect(self, create: bool = False) -> Connection:
        return _Connection(self.shown, self._parameters, self._patience, self._watchdog)

    def for_result_sets(self) -> Backend:
        return self


class _Connection(Connection):
    def __init__(self, shown: str, parameters: dict[str, Any], patience: float, watchdog: Watchdog) -> None:
        self._shown, self._patience, self._watchdog, self._writing = shown, patience, watchdog, False
        try:
            self._driver = psycopg.connect(autocommit=True, prepare_threshold=0, **parameters)
        except psycopg.Error as error:
            raise self._explained(error) from None
        self._cursor, self._socket = self._driver.cursor(binary=True), self._driver.fileno()
        self._command(_SETTINGS.format(milliseconds=max(int(patience * 1000), 1)))

    def _explained(self, error: psycopg.Error) -> StoreError:
        cause = str(error).partition("\n")[0]
        if known := _CAUSES.get(error.sqlstate or ""):
            detail = f" ({cause})" if known in (NOT_PERMITTED, TIMED_OUT) else ""
            return StoreError(f"Store {self._shown}: {known}{detail}")
        if isinstance(error, psycopg.OperationalError) and (error.sqlstate or "57")[:2] in ("08", "57"):
            cause = cause.removeprefix("connection failed: ")
            return Unreachable(f"Store {self._shown}: PostgreSQL cannot be reached ({cause})")
        return StoreError(f"Store {self._shown}: {cause}")

    @contextmanager
    def _asking(self) -> Iterator[None]:
        self._watchdog.start(self._socket, self._patience if self._writing else 0)
        try:
            yield
        except psycopg.Error as error:
            if not self._watchdog.stop(self._socket):
                raise Unanswered(f"Store {self._shown}: PostgreSQL does not answer") from error
            lost = self._driver.closed and not error.sqlstate
            raise self._explained(psycopg.OperationalError(str(error)) if lost else error) from error
        finally:
            self._watchdog.stop(self._socket)

    def _command(self, text: str) -> None:
        """Past the cursor, which forgets its prepared statements at every ROLLBACK."""
        with self._asking():
            result = self._driver.pgconn.exec_(text.encode())
            if result.status == psycopg.pq.ExecStatus.FATAL_ERROR:
                raise psycopg.errors.error_from_result(result)

    def _run(self, text: str, values: dict[str, Any] | None = None) -> list[Row]:
        with self._asking():
            cursor = self._cursor.execute(text.encode(), values)
            return [] if cursor.rownumber is None else cursor.fetchall()

    def run(self, statement: Statement, **values: Any) -> list[Row]:
        return self._run(_TEXTS[statement], values)

    def among(self, statement: Statement, items: list[int] | list[str], **values: Any) -> list[Row]:
        if not items:
            return []
        values["among"] = f"{{{str(items)[1:-1]}}}" if isinstance(items[0], int) else items
        return self._run(_TEXTS[statement], values)

    def each(self, statement: Statement, rows: Iterable[dict[str, Any]]) -> None:
        with self._asking():
            self._cursor.executemany(_TEXTS[statement].encode(), rows)

    def begin(self) -> None:
        self._writing = False
        self._command("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")

    def begin_writing(self, turn: int) -> None:
        self._writing = True
        self._command(f"BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({_LOCKS}, {turn})")

    def commit(self) -> None:
        self._command("COMMIT")

    def rollback(self) -> None:
        if self._driver.closed:
            raise StoreError(f"Store {self._shown}: the connection has been lost")
        if self._driver.pgconn.transaction_status != psycopg.pq.TransactionStatus.IDLE:
            self._command("ROLLBACK")

    def table_names(self) -> set[str]:
        return {name for (name,) in self._run(f"SELECT relname::text {_OURS}")}

    def create(self, metadata: MetaData) -> None:
        """A new table is granted to the roles that have the records, so that an upgrade locks none out."""
        existing = self.table_names()
        grants = self._run(_GRANTS) if tables.records.name in existing else []
        for table in metadata.sorted_tables:
            if table.name in existing:
                continue
            for definition in _TEXTS.definitions(table):
                self._command(definition)
            for column in table.columns:
                if isinstance(column.type, LargeBinary):  # compressed already, or read too often for that
                    self._command(f"ALTER TABLE {table.name} ALTER {column.name} SET STORAGE EXTERNAL")
            for privilege, role in grants:
                self._command(f"GRANT {privilege} ON {table.name} TO {role}")

    def create_store(self) -> None:
        """With the table of result sets, which the role that serves may have no right to make."""
        super().create_store()
        self.create(tables.result_sets.metadata)

    def release_space(self) -> None:
        """Autovacuum does."""

    def damage(self) -> list[str]:
        """PostgreSQL has no such check built in."""
        return []

    def size(self) -> int:
        [(size,)] = self._run(f"SELECT sum(pg_total_relation_size(oid)) {_OURS}")
        return int(size)

    def copy_to(self, path: Path) -> None:
        raise StoreError("`backup` copies a SQLite store; for PostgreSQL use pg_dump")

    def close(self) -> None:
        self._driver.close()
