"""The errors and warnings of qte. Under MPI an error is raised on all ranks together."""

import warnings
from collections.abc import Iterable, Sequence


class _Message(Exception):
    """A message that names atoms has `{}` in the place of each one's tag, and keeps the `tags` as data."""

    def __init__(self, *args: object, tags: Iterable[int] = ()) -> None:
        super().__init__(*args)
        self.tags = tuple(map(int, tags))
        if self.tags:
            self._template = str(self)
            renumber_atoms(self, self.tags)


class QteError(_Message):
    """Base of every qte error."""


class InputError(QteError, ValueError):
    """The atoms, the settings or a file cannot be used as given."""


class ConvergenceError(QteError):
    """The solver did not reach its tolerance."""


class UnstableSystemError(QteError):
    """The energy has no minimum in the charges."""


class QteWarning(_Message, UserWarning):
    """The category of every warning of qte.

    Warnings of the same `kind` differ only in their numbers and atoms. By default the kind is the text.
    """

    def __init__(self, message: str, *, kind: str | None = None, tags: Iterable[int] = ()) -> None:
        super().__init__(message, tags=tags)
        self.kind = kind or message


def as_warning(message: Warning | str) -> QteWarning:
    return message if isinstance(message, QteWarning) else QteWarning(str(message))


def warn(message: QteWarning | str, *, kind: str | None = None, stacklevel: int = 1) -> None:
    """Issue a warning. A text whose numbers vary from frame to frame or step to step needs a `kind`."""
    warning = QteWarning(message, kind=kind) if isinstance(message, str) else message
    warnings.warn(warning, stacklevel=stacklevel + 1)


def renumber_atoms(message: _Message, tags: Sequence[int]) -> None:
    """Make an error or a warning name its atoms by these numbers."""
    message.tags, message.args = tuple(tags), (message._template.format(*tags),)
