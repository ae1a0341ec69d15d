"""One exception for each failure status of the C API."""


class Error(Exception):
    """`status` is the command line's exit code for the same failure. `hint` is advice, or empty."""

    status: int

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message, hint)
        self.message = message
        self.hint = hint

    def __str__(self) -> str:
        return f"{self.message}\n{self.hint}" if self.hint else self.message


class QueryError(Error):
    """The query is invalid, or failed as it ran."""

    status = 1


class UsageError(Error):
    """A wrong argument, or a call at the wrong time."""

    status = 2


class InputError(Error):
    """A bad file or row in an import."""

    status = 3


class StorageError(Error):
    """The database is missing, locked, damaged or of a newer format, or the disk is full."""

    status = 4


class LimitError(Error):
    """The timeout, the memory, the temp limit or a stated size limit."""

    status = 5


class UnsupportedError(Error):
    """Valid Cypher that this release cannot run."""

    status = 6


class Interrupted(Error):
    """Another thread interrupted or closed the connection."""

    status = 130


_BY_STATUS = {kind.status: kind for kind in Error.__subclasses__()}


def failure(status: int, message: str, hint: str) -> Error:
    return _BY_STATUS[status](message, hint)
