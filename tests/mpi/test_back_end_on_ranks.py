"""Values for each atom, and derivatives, on several ranks against one."""

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from ranks import WORLD, assert_same_result, dealt
from reference import equilibrator
from structures import labelled, rattled, slab, tagged

import qte

pytestmark = pytest.mark.mpi

SURFACE = labelled(tagged(rattled(slab((6, 2, 2))) + Atoms("CO", [(0.4, 0.7, 5.1), (0.9, 1.0, 6.1)])))


def test_values_for_each_atom_beside_an_empty_rank():
    parallel, serial, rng = equilibrator("qeq", comm=WORLD), equilibrator("qeq"), np.random.default_rng(0)
    atoms, held = SURFACE.copy(), dealt(len(SURFACE), 0)
    for _ in range(2):
        atoms.set_array("chi", rng.uniform(3, 8, len(atoms)))
        atoms.set_array("hardness", rng.uniform(12, 20, len(atoms)))
        mine = atoms[held] if len(held) else qte.System([], [], atoms.cell.array, atoms.pbc)
        assert_same_result(parallel.solve_local(mine, forces=True), serial.solve(atoms, forces=True), held)
    assert parallel.profile["rebuilds"] == 1


@pytest.mark.parametrize("model", ["qeq", "exqeq following", "qtpie", "sqe", "fragments"])
def test_pullback(model):
    weights, settings = np.cos(np.arange(len(SURFACE))), {"mirror": qte.Mirror()}
    if model == "qeq":
        settings["coulomb"] = qte.Coulomb(summation="exact")
    found, expected = (
        equilibrator(model, comm=comm, **settings).pullback(SURFACE, weights) for comm in (WORLD, None)
    )
    for name, values in vars(expected).items():
        assert_allclose(getattr(found, name), values, rtol=0, atol=1e-7, err_msg=name)
