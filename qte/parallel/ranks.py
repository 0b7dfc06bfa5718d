"""Makes qte's communicator from the caller's."""

from typing import Any

from qte.parallel.communicator import Communicator


def communicator(comm: Any) -> Communicator:
    """Wrap an mpi4py communicator; None is this process alone and needs no MPI library."""
    if comm is None:
        return Communicator()
    from qte.parallel.mpi import MpiCommunicator

    return MpiCommunicator(comm)
