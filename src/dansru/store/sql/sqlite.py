"""The SQLite backend."""

import json
import os
import sqlite3
import time
from collections.abc import Iterable
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from typing import Any

from sqlalchemy import MetaData
from sqlalchemy.dialects import sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler

from dansru.store.errors import BUSY, DISK_FULL, READ_ONLY, NoStore, StoreError
from dansru.store.sql import wal_owner
from dansru.store.sql.connection import Among, Backend, Compiled, Connection, Row, Statement

_TEXTS = Compiled(sqlite.dialect(paramstyle="named"))
_CAUSES = {
    "SQLITE_BUSY": BUSY,
    "SQLITE_CANTOPEN": "it cannot be opened; check the path, and the permissions of the file and its folder",
    "SQLITE_CORRUPT": "it is damaged; restore a backup or load the catalogue into a new store",
    "SQLITE_FULL": DISK_FULL,
    "SQLITE_IOERR": "the disk failed to read or write, as a full one may; nothing was changed",
    "SQLITE_NOTADB": "this file is not a dansru store",
    "SQLITE_READONLY": f"{READ_ONLY} (its folder and its -wal and -shm files must be writable too)",
}
_READING_CACHE, _WRITING_CACHE = "cache_size = -8192", "cache_size = -49152"  # in KB
_SETTINGS = (
    "synchronous = FULL",
    "secure_delete = OFF",
    _READING_CACHE,
    "journal_size_limit = 33554432",
)
_WAL_BYTES = 4 << 20
_AFTER_UPDATES, _AFTER_A_LOAD = 2, 12  # seconds to wait for readers of the log
_LIST, _FEW = "SELECT value FROM json_each(:among)", 20  # fewer are bound one by one, which is quicker
_NEW_FILE = ("page_size = 8192", "auto_vacuum = INCREMENTAL", "journal_mode = WAL")


@compiles(Among, "sqlite")
def _among(among: Among, compiler: SQLCompiler, **_: Any) -> str:
    return f"{compiler.process(among.clauses)} IN ({_LIST})"


@cache
def _with_places(statement: Statement, count: int) -> str:
    return _TEXTS[statement].replace(_LIST, ",".join("?" * count))


class SQLite(Backend):
    remote = False

    def __init__(self, path: str, patience: float) -> None:
        """A writer waits `patience` seconds for another."""
        self.shown, self._path, self._patience = path, Path(path).absolute(), patience

    def connect(self, create: bool = False) -> Connection:
        if not create and not self._path.exists():
            raise NoStore(self.shown)
        return _Connection(self.shown, self._path, self._patience)

    def for_result_sets(self) -> Backend:
        return SQLite(f"{self._path}-sets", patience=2)


class _Connection(Connection):
    def __init__(self, shown: str, path: Path, patience: float) -> None:
        self._shown, self._path, self._name, self._patience = shown, path, bytes(path), patience
        self._wal_bound = _WAL_BYTES
        try:
            with wal_owner.guarded(path):
                self._open()
        except OSError as error:
            raise StoreError(
                f"Store {shown}: its file has been replaced, and the -wal beside it is the earlier file's; "
                f"stop the server, and remove the -wal and -shm files ({error.strerror})"
            ) from error

    def _open(self) -> None:
        try:
            self._driver = sqlite3.connect(
                self._path,
                timeout=self._patience,
                isolation_level=None,
                check_same_thread=False,
                cached_statements=256,
            )
        except sqlite3.Error as error:
            raise self._explained(error) from error
        try:
            self._file = wal_owner.inode(self._name)
            is_new = self._run("PRAGMA page_count") == [(0,)]
            for pragma in (*_SETTINGS, *_NEW_FILE, "page_count") if is_new else _SETTINGS:
                self._run(f"PRAGMA {pragma}")
        except StoreError:
            self._driver.close()
            raise

    def _check_file(self) -> None:
        """SQLite would go on with a file that has been removed, and what it wrote there would be lost."""
        if wal_owner.inode(self._name) != self._file:
            raise StoreError(
                f"Store {self._shown}: its file has been removed or replaced; nothing was changed"
            )

    def _explained(self, error: sqlite3.Error) -> StoreError:
        name = "_".join(getattr(error, "sqlite_errorname", "").split("_")[:2])
        return StoreError(f"Store {self._shown}: {_CAUSES.get(name, error)}")

    def _run(self, text: str, values: dict[str, Any] | None = None) -> list[Row]:
        try:
            return self._driver.execute(text, values or ()).fetchall()
        except sqlite3.Error as error:
            raise self._explained(error) from error

    def run(self, statement: Statement, **values: Any) -> list[Row]:
        return self._run(_TEXTS[statement], values)

    def among(self, statement: Statement, items: list[int] | list[str], **values: Any) -> list[Row]:
        if not items:
            return []
        if len(items) <= _FEW and not values:
            try:
                return self._driver.execute(_with_places(statement, len(items)), items).fetchall()
            except sqlite3.Error as error:
                raise self._explained(error) from error
        values["among"] = str(items) if isinstance(items[0], int) else json.dumps(items)
        return self._run(_TEXTS[statement], values)

    def each(self, statement: Statement, rows: Iterable[dict[str, Any]]) -> None:
        try:
            self._driver.executemany(_TEXTS[statement], rows)
        except sqlite3.Error as error:
            raise self._explained(error) from error

    def begin(self) -> None:
        self._check_file()
        self._run("BEGIN")

    def begin_writing(self, turn: int) -> None:
        self._run(f"PRAGMA {_WRITING_CACHE}")
        self._run("BEGIN IMMEDIATE")

    def commit(self) -> None:
        self._check_file()
        self._run("COMMIT")

    def rollback(self) -> None:
        if self._driver.in_transaction:
            self._run("ROLLBACK")

    def table_names(self) -> set[str]:
        return {name for (name,) in self._run("SELECT name FROM sqlite_master WHERE type = 'table'")}

    def create(self, metadata: MetaData) -> None:
        for table in metadata.sorted_tables:
            for definition in _TEXTS.definitions(table):
                self._run(definition)

    def release_space(self) -> None:
        """Shrink the file if a good part of it is free. Smaller gaps are filled by later changes."""
        self._run(f"PRAGMA {_READING_CACHE}")
        [(free,)], [(pages,)] = self._run("PRAGMA freelist_count"), self._run("PRAGMA page_count")
        if free > max(pages // 4, 256):
            with suppress(sqlite3.OperationalError):  # the change is committed; the next writer tries again
                self._driver.executescript("PRAGMA incremental_vacuum")
        with suppress(OSError, StoreError):
            self._empty_wal(os.stat(f"{self._path.resolve()}-wal").st_size)

    def _empty_wal(self, size: int) -> None:
        """So that the store's own file has every change, whoever renames or replaces it.

        SQLite does this only when nobody reads, which on a busy server is never. A small log gets one try.
        """
        if size < _WAL_BYTES:
            self._wal_bound = _WAL_BYTES
        is_due = size >= self._wal_bound
        deadline = time.monotonic() + is_due * (
            _AFTER_A_LOAD if size > 2 * self._wal_bound else _AFTER_UPDATES
        )
        self._run("PRAGMA busy_timeout = 20")  # each try looks anew at which readers are in the way
        try:
            while (
                busy := self._run("PRAGMA wal_checkpoint(TRUNCATE)")[0][0]
            ) and time.monotonic() < deadline:
                time.sleep(0.005)
        finally:
            self._run(f"PRAGMA busy_timeout = {int(self._patience * 1000)}")
        # Beside an export or a backup it cannot be done, and not every update shall wait to find that out.
        if is_due:
            self._wal_bound = size * busy + _WAL_BYTES

    def damage(self) -> list[str]:
        return [line for (line,) in self._run("PRAGMA quick_check") if line != "ok"]

    def size(self) -> int:
        files = (self._path, Path(f"{self._path}-wal"))
        return sum(file.stat().st_size for file in files if file.exists())

    def copy_to(self, path: Path) -> None:
        """The file appears only once it is whole."""
        partial = path.absolute().with_name(f".{path.name}.partial")
        partial.unlink(missing_ok=True)
        try:
            partial.touch(self._path.stat().st_mode & 0o666 | 0o600)  # it holds the accounts too
            self.rollback()
            self._run("VACUUM INTO :path", {"path": str(partial)})
            with closing(_Connection(str(path), partial, 0)) as copy:
                copy._run("PRAGMA journal_mode = WAL")
            partial.replace(path)
        except OSError as error:
            raise StoreError(f"Cannot write {path}: {error.strerror}") from error
        except StoreError as error:
            raise StoreError(f"Cannot write {path}: {str(error).partition(': ')[2]}") from error
        finally:
            partial.unlink(missing_ok=True)

    def close(self) -> None:
        with suppress(OSError), wal_owner.guarded(self._path):
            self._driver.close()
        self._driver.close()
