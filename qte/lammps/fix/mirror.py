"""A pair style of LAMMPS's own knows no mirror images, so the atoms that would feel them must stand still."""

import numpy as np

from qte._types import Bools
from qte.errors import QteWarning
from qte.geometry.mirror import Mirror, heights
from qte.lammps.compiled.host import Host
from qte.lammps.setup import Setup


def mirror_warnings(host: Host, setup: Setup, mirror: Mirror) -> list[QteWarning]:
    """One warning for each such style that reaches the plane from a free atom. All ranks must call this."""
    distances, is_free, found = heights(mirror, host.rows("x")), _free_atoms(host, setup), []
    for pair in setup.pairs:
        if pair.cutoffs and not pair.style.startswith("zero"):
            is_near = distances < np.array(pair.cutoffs)[host.types - 1]
            if count := int(host.comm.sum([np.count_nonzero(is_near & is_free)])[0]):
                found.append(
                    QteWarning(
                        "the mirror reflects the electrostatics, but no other term of LAMMPS's "
                        f"{pair.style}. {count} atoms within its cutoff of {max(pair.cutoffs):g} Å from the "
                        "plane are free to move: hold them",
                        kind=f"free atoms at the mirror, under {pair.style}",
                    )
                )
    return found


def _free_atoms(host: Host, setup: Setup) -> Bools:
    """The atoms that an integrator or a minimiser moves. Without either, all forces are there to be read."""
    movers = [fix.group_bit for fix in setup.fixes if fix.moves_atoms and not host.view.is_minimising]
    holders = [fix.group_bit for fix in setup.fixes_like("setforce") if "NULL" not in fix.words]
    return host.in_group(sum(set(movers)) or 1) & ~host.in_group(sum(set(holders)))
