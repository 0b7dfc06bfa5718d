"""What a solve needs of LAMMPS's present state. All ranks call these functions together."""

import numpy as np

from qte._types import Bools, Floats
from qte.lammps.compiled.host import Host
from qte.lammps.fix.fields import Polarisation, find_polarisation
from qte.lammps.fix.identity import Identity
from qte.lammps.fix.plan import Plan
from qte.lammps.fix.starting_charges import starting_charges
from qte.system import System


def find_participants(host: Host, identity: Identity, plan: Plan) -> tuple[Bools, Bools]:
    """Which of this rank's atoms are in the solve, and which of those have free charges."""
    in_group = host.in_group(host.view.group_bit)
    included = plan.kinds.find_included(host.types, in_group | (identity.charges != 0), host.comm)
    return included, included & in_group


def find_fields(host: Host, plan: Plan, free: Bools) -> tuple[Polarisation, Floats | None]:
    """All that polarises the atoms, and the part that is the fix's `potential`, in V at each atom."""
    fixes, may_be_periodic = plan.setup.fixes_like("efield"), plan.run.settings.model.averages_potential
    outer = find_polarisation(host, fixes, free, may_be_periodic).times(plan.field_scale)
    if not plan.potential:
        return outer, None
    outer.add_potential(potential := host.variable(plan.potential))
    return outer, potential


def make_system(
    host: Host, identity: Identity, plan: Plan, included: Bools, free: Bools, any_frozen: bool
) -> System:
    """A copy of the included atoms. The free ones have their starting charges, and the others their q."""
    start = starting_charges(identity, free, host.comm) if plan.counts_starting_charges else 0.0
    if plan.keeps_net_charge:
        start = identity.charges
    has_fragments = plan.run.settings.model.needs_fragments
    return System(
        plan.kinds.of(host.types[included]),
        host.rows("x").compress(included, axis=0),
        *host.box(),
        charges=np.where(free, start, identity.charges)[included],
        tags=identity.keys[included],
        frozen=~free[included] if any_frozen else None,
        fragments=host.array("molecule", host.ids.dtype)[included] if has_fragments else None,
    )
