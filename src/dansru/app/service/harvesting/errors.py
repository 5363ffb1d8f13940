"""The ways in which a harvest fails, told apart by what may help."""

from dansru.app.errors import AppError


class HarvestError(AppError):
    """The base of this package's errors. The message holds no key or password."""


class Transient(HarvestError):
    """The same request may work later."""

    def __init__(self, message: str, wait: float | None = None) -> None:
        super().__init__(message)
        self.wait = wait  # that the source asked for


class BrokenPage(Transient):
    """The answer is cut off, or is no OAI-PMH."""


class ServerFault(Transient):
    """The source fails, perhaps on one record."""


class TooSlow(Transient):
    """A page took longer than the limit."""


class TooMany(HarvestError):
    """The source will not give so long a list."""


class LostPlace(HarvestError):
    """The list cannot go on from where it is, and must begin again."""


class Refused(HarvestError):
    """`code` is an error code of the protocol, or an HTTP status."""

    def __init__(self, message: str, code: str) -> None:
        super().__init__(message)
        self.code = code


class Displaced(HarvestError):
    """The source is no longer this harvest's to write about."""
