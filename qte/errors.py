"""The errors qte raises. Under MPI each is raised on all ranks together."""


class QteError(Exception):
    """Base of every qte error."""


class InputError(QteError, ValueError):
    """The atoms, the settings or a file cannot be used as given."""


class ConvergenceError(QteError):
    """The solver did not reach its tolerance."""


class UnstableSystemError(QteError):
    """The energy has no minimum in the charges."""
