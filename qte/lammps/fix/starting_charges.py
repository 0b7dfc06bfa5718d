"""What becomes of the charges that new atoms bring."""

from qte._types import Bools, Floats
from qte.equations.model import Model
from qte.lammps.fix.identity import START, Identity
from qte.parallel.communicator import Communicator


def pool_or_advise(identity: Identity, model: Model, atoms: Bools) -> str | None:
    """Deal with charges of new `atoms` that an earlier solver seems to have left. All ranks must call this.

    A model that needs only their sum gets only that. Under another they stay, and a warning is returned.
    """
    if not identity.look_equilibrated(atoms):
        return None
    if not model.keeps_starting_charges:
        identity.pool(atoms)
    elif not model.needs_fragments:
        return (
            f"the starting charges look equilibrated, but under {model.names[0]} an atom that "
            "leaves takes its own along. To start from neutral atoms, use `set group all charge 0`"
        )
    return None


def starting_charges(identity: Identity, free: Bools, comm: Communicator) -> Floats:
    """Each atom's own in e, and an even part of what was pooled. All ranks must call this."""
    own = identity.columns[:, START]
    return own + identity.background / max(comm.total(free.sum()), 1) if identity.background else own
