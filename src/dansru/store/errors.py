"""What can go wrong in a store?"""


class StoreError(Exception):
    """The base of this package's errors. The message is written for a librarian."""


class RecordRefused(StoreError):
    """One record cannot be stored; the writer can go on with the next."""


class Costly(Exception):
    """A hurried snapshot met work that takes more than a few milliseconds."""
