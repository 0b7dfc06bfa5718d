"""The exact sum and the cores on several ranks, of which one may own nothing."""

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from ranks import WORLD, assert_same_as_one_rank, dealt
from structures import polar_slab, rattled, tagged, wandering

import qte
from qte.geometry.lattice import Lattice
from qte.interactions.long_range.exact import ExactSum
from qte.interactions.long_range.splitting import Splitting
from qte.parallel.ranks import communicator

pytestmark = pytest.mark.mpi

BOUNDARIES = [
    ((1, 1, 1), None),
    ((1, 1, 0), None),
    ((1, 1, 0), qte.Mirror()),
    ((1, 0, 0), None),
    ((0, 0, 0), qte.Mirror()),
]


def sputtered(pbc):
    atoms = rattled(polar_slab(2, 3)) + Atoms("N2", [(1, 2, 9), (2, 1, 70 if pbc == (1, 1, 0) else 20)])
    atoms.pbc = pbc
    return tagged(atoms)


def long_range(comm, atoms, mirror):
    weights = np.where((atoms.positions[:, 2] == 0) & bool(mirror), 0.5, 1)
    lattice = Lattice(atoms.cell.array, atoms.pbc)
    return ExactSum(
        Splitting(10, 1e-8, 14.4), communicator(comm), atoms.positions, weights, lattice, mirror, 1
    )


@pytest.mark.parametrize(("pbc", "mirror"), BOUNDARIES)
def test_long_range_part(pbc, mirror):
    atoms = sputtered(pbc)
    q = np.random.default_rng(0).normal(size=len(atoms))
    whole = long_range(None, atoms, mirror)
    forces, virial = whole.forces_and_virial(q)
    for held in dealt(len(q), 1), np.arange(WORLD.rank, len(q), WORLD.size):
        part = long_range(WORLD, atoms[held], mirror)
        potentials, (own_forces, share) = part(q[held]), part.forces_and_virial(q[held])
        assert_allclose(WORLD.allreduce(share), virial, rtol=0, atol=1e-9)
        assert_allclose(potentials, whole(q)[held], rtol=0, atol=1e-10)
        assert_allclose(own_forces, forces[held], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("pbc", "mirror"), BOUNDARIES)
def test_same_as_one_rank(pbc, mirror):
    parameters = qte.Parameters(
        {
            "Ti": {"chi": 0, "hardness": 12, "zeta": 1.5, "core_charge": 0.8},
            "N": {"chi": 6, "hardness": 14, "zeta": 2.0, "core_charge": 0.1},
        }
    )
    settings = {"parameters": parameters, "coulomb": qte.Coulomb("streitz", "exact"), "mirror": mirror}
    assert_same_as_one_rank(
        "qeq", wandering(sputtered(pbc), frames=2, amplitude=0.02), local=True, **settings
    )


def test_too_many_waves_are_refused_on_all_ranks():
    atoms = Atoms("NaCl", [(0, 0, 0), (0, 0, 2)], cell=[900] * 3, pbc=True)
    with pytest.raises(qte.InputError, match="too large"):
        long_range(WORLD, atoms[dealt(2, 0)], None)
