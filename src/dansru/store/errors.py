"""The store's errors."""

BUSY = "another process is writing to it; try again when that has finished"
DISK_FULL = "the disk is full; nothing was changed"
READ_ONLY = "it is read-only; nothing was changed"
NOT_PERMITTED = (
    "the PostgreSQL role lacks a grant (the manual's page on production lists them), or must own the tables"
)
TIMED_OUT = "PostgreSQL cancelled a statement, as it does at its statement_timeout"


class StoreError(Exception):
    """The base of this package's errors. The message is written for a librarian."""

    @property
    def cause(self) -> str:
        """What a client may be told, which is nothing of where the store is."""
        known = (
            cause for cause in (BUSY, DISK_FULL, READ_ONLY, NOT_PERMITTED, TIMED_OUT) if cause in str(self)
        )
        return next(known, "it cannot be used; the server's log says why")


class NoStore(StoreError):
    def __init__(self, shown: str) -> None:
        super().__init__(f"There is no store at {shown}; `dansru load FILE` makes one")


class NeedsUpgrade(StoreError):
    def __init__(self, shown: str) -> None:
        super().__init__(f"Store {shown}: it is of an earlier release, and has not been upgraded yet")


class Unreachable(StoreError):
    """The database is down, or cannot be connected to."""


class Unanswered(Unreachable):
    """The database is there, but hangs."""


class RecordRefused(StoreError):
    """One record cannot be stored; the writer can go on with the next."""
