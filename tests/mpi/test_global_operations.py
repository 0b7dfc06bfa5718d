"""What limits strong scaling: the global operations of a step without a rebuild."""

import numpy as np
import pytest
from ranks import WORLD, as_system
from structures import rattled, rocksalt, tagged

import qte

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("model", ["qeq", "qte+", qte.models.QTEPlus(rate=100)], ids=str)
def test_five_global_operations_and_two_an_iteration(model):
    atoms = tagged(rattled(rocksalt((8, 4, 4))))
    velocities = np.random.default_rng(0).normal(0, 1e-4, (len(atoms), 3))
    eq = qte.Equilibrator(model, comm=WORLD)
    for step in range(6):
        atoms.positions += velocities
        before = eq.profile["collectives"]
        result = eq.solve_local(as_system(atoms[WORLD.rank :: WORLD.size]), forces=True, dt=1.0)
        if step > 1:
            assert eq.profile["collectives"] - before <= 5 + 2 * result.iterations
    assert eq.profile["rebuilds"] == 1
