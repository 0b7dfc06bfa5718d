"""Takes in what the ranks pass to a solve, so that a fault on any of them is raised on all."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from qte._run.checks import ASE_ARRAYS, checked
from qte._run.settings import Settings
from qte._types import Floats
from qte.errors import InputError
from qte.geometry.mirror import snapped
from qte.parallel.batch import Batch
from qte.parallel.communicator import Communicator
from qte.parallel.placement import Placement
from qte.solvers.protocols import Operator
from qte.system import System

if TYPE_CHECKING:
    from ase import Atoms

Electronegativities = Callable[[Floats], ArrayLike]


def agreed_batch(
    comm: Communicator, atoms: "Atoms | System", settings: Settings, is_whole: bool, request: list[float]
) -> Batch:
    """`request` holds whatever else the ranks must have in common."""
    with comm.agree():
        batch = checked(atoms, settings.parameters, needs_tags=not is_whole and comm.size > 1)
        if mirror := settings.mirror:
            batch = replace(batch, positions=snapped(mirror, batch.positions, batch.tags, batch.lattice))
    if comm.size == 1:
        return batch
    given = comm.max([int(name in batch.extras) for name in ASE_ARRAYS])
    for name in (name for name, somewhere in zip(ASE_ARRAYS, given, strict=True) if somewhere):
        if not len(batch.tags):
            batch.extras[name] = np.empty(0, np.int64 if name == "fragments" else np.float64)
    common = batch if is_whole else batch[:0]
    if differences := comm.differing(
        positions=common.positions,
        elements=common.numbers,
        tags=common.tags,
        charges=common.charges,
        cell=batch.lattice.cell,
        pbc=batch.lattice.pbc,
        request=request,
        **{name: np.append(common.extras.get(name, []), name in common.extras) for name in ASE_ARRAYS},
    ):
        raise InputError(
            f"the ranks passed different systems (they differ in: {', '.join(differences)}). Each rank must "
            "pass the same whole system to solve, or its own atoms and the same cell to solve_local"
        )
    return batch


def on_owned_atoms(
    function: Electronegativities, placement: Placement, whole_share: slice | None
) -> Operator:
    """The caller's ∂U/∂q, whose arrays are in the caller's order: all atoms if a `whole_share` is ours."""
    comm = placement.layout.comm

    def operator(q: Floats) -> Floats:
        charges = placement.returned(q) if whole_share is None else comm.allgather(placement.returned(q))
        with comm.agree():
            chi = np.array(function(charges))
            if chi.shape != charges.shape or chi.dtype.kind not in "fiu" or not np.isfinite(chi).all():
                raise InputError(
                    f"the electronegativities function must return {len(charges)} finite numbers"
                )
        return placement.route.forward(chi[whole_share or slice(None)].astype(np.float64))

    return operator
