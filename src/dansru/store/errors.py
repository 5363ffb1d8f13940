"""The store's errors."""

BUSY = "another process is writing to it; try again when that has finished"
DISK_FULL = "the disk is full; nothing was changed"
READ_ONLY = "it is read-only; nothing was changed"


class StoreError(Exception):
    """The base of this package's errors. The message is written for a librarian."""

    @property
    def cause(self) -> str:
        """What a client may be told, which is nothing of where the store is."""
        known = (cause for cause in (BUSY, DISK_FULL, READ_ONLY) if cause in str(self))
        return next(known, "it cannot be used; the server's log says why")


class NoStore(StoreError):
    def __init__(self, shown: str) -> None:
        super().__init__(f"There is no store at {shown}; `dansru load FILE` makes one")


class Unanswered(StoreError):
    """The database is there, but hangs."""


class RecordRefused(StoreError):
    """One record cannot be stored; the writer can go on with the next."""
