"""Adds qte's energy, forces and virial to those of a pair style."""

from qte._run.totals import Totals
from qte._types import Bools
from qte.lammps.compiled.host import Host, selection

_COMPONENTS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]  # the rows and columns of LAMMPS's xx yy zz xy xz yz


def add_to_pair_style(host: Host, totals: Totals, included: Bools, per_ev: float, coulomb: float) -> None:
    """Add the totals of the `included` atoms. `coulomb` eV of the energy count in ecoul, not evdwl."""
    view, atoms = host.view, selection(included)
    host.rows("f")[atoms] += per_ev * totals.forces
    if host.comm.rank == 0:  # LAMMPS sums over the ranks
        host.array("evdwl", shape=(1,))[0] += per_ev * (totals.energy - coulomb)
        host.array("ecoul", shape=(1,))[0] += per_ev * coulomb
        host.array("virial", shape=(6,))[:] += per_ev * totals.virial[_COMPONENTS]
    if view.wants_energy_per_atom:
        host.array("energy_per_atom")[atoms] += per_ev * totals.energies
    if view.wants_virial_per_atom and totals.virials is not None:
        host.rows("virial_per_atom", 6)[atoms] += per_ev * totals.virials[:, *_COMPONENTS]
