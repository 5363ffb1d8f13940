"""The error that stops a command before it has begun."""


class AppError(Exception):
    """A wrong setting, or a server that cannot start. The message names the cause."""
