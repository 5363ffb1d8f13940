"""The guard that keeps one SQLite file's write-ahead log from being applied to another.

SQLite finds a log by its name alone. After `mv new.db live.db` it would read the old file's log as the new
one's, and in the end write it there. So a note beside the store says which file the log was opened with.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_log = logging.getLogger("dansru")


def inode(path: Path | bytes) -> int:
    """0 if there is no such file."""
    try:
        return os.stat(path).st_ino
    except OSError:
        return 0


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """The folder, since closing the store's own file would drop SQLite's locks on it."""
    descriptor = None
    with suppress(ImportError, OSError):
        import fcntl  # not on Windows, where an open file cannot be replaced

        descriptor = os.open(folder, os.O_RDONLY)
        fcntl.flock(descriptor, fcntl.LOCK_EX)
    try:
        yield
    finally:
        if descriptor is not None:
            os.close(descriptor)


@contextmanager
def guarded(path: Path) -> Iterator[None]:
    """Around the opening or closing of a connection. Raises OSError if a foreign log cannot be moved."""
    path = path.resolve()
    wal, note = Path(f"{path}-wal"), Path(f"{path}-owner")
    with _locked(path.parent):
        noted: list[int] = []
        with suppress(OSError, ValueError):
            noted = [int(word) for word in note.read_text().split()]
        # In a copy of all the files, the log and the note are new too.
        if noted[1:] == [inode(wal), inode(note)] and noted[0] != inode(path):
            _set_aside(wal, path)
        owner = inode(path)
        yield
        with suppress(OSError):
            if not inode(wal):
                note.unlink()
            elif owner in (0, inode(path)) and noted != [inode(path), inode(wal), inode(note)]:
                note.touch()
                note.write_text(f"{inode(path)} {inode(wal)} {inode(note)}")


def _set_aside(wal: Path, path: Path) -> None:
    Path(f"{path}-shm").unlink(missing_ok=True)
    if wal.stat().st_size and path.exists():
        wal.replace(f"{wal}-replaced")
        _log.warning("%s has been replaced; the earlier file's last changes are in %s-replaced", path, wal)
    else:
        wal.unlink()
