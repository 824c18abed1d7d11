"""The errors that a user can cause and mend. Each is shown as one line, without a traceback."""

from typing import Any


class QsatError(Exception):
    """Something went wrong that the message alone explains."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle and copy without `__init__`, whose parameters a subclass may have changed."""
        return _restored, (type(self), self.args), vars(self)


def _restored(kind: type[QsatError], args: tuple[object, ...]) -> QsatError:
    return kind.__new__(kind, *args)


class InputError(QsatError):
    """A file cannot be read as what it should be."""

    def __init__(self, name: str, cause: str, line: int | None = None) -> None:
        super().__init__(f"{name}: {cause}" if line is None else f"{name}, line {line}: {cause}")


class StrictnessError(InputError):
    """It has one sensible reading, and would be read with a warning unless that is forbidden."""


class OutputError(QsatError):
    """A file cannot be written."""


class ClusterError(QsatError):
    """The cluster cannot do what was asked."""


class UnreachableError(ClusterError):
    """The cluster does not answer, which may pass."""


class FullError(UnreachableError):
    """The server has no memory or disk left, which may pass too."""


class PermissionDeniedError(ClusterError):
    """The server refuses the password, or the account lacks a right. Trying again is no use."""


class NoSuchJobError(ClusterError):
    """It never existed, was deleted, or was lost with the server's data."""


class UnreadableFormulaError(ClusterError):
    """A stored formula is gone or damaged."""

    def __init__(self, message: str, digest: str) -> None:
        super().__init__(message)
        self.digest = digest


class IncompatibleError(ClusterError):
    """The cluster runs a version of qsat that this one cannot work with."""


class WrongAnswerError(QsatError):
    """A model failed its check. It is withheld."""


class ProofError(QsatError):
    """There is no proof. The answer stands all the same."""
