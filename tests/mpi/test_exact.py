"""The exact sum and the cores on several ranks, of which one may own nothing."""

from unittest.mock import patch

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from ranks import WORLD, as_system, assert_raised_everywhere, assert_same_as_one_rank, dealt
from structures import polar_slab, random_structure, rattled, slab, tagged, wandering
from summing import METHODS, K, exact_qeq, long_range, summed_by

import qte
from qte.interactions.long_range import choice
from qte.interactions.long_range.splitting import Splitting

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


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("pbc", "mirror"), BOUNDARIES)
def test_long_range_part(pbc, mirror, method):
    atoms, splitting = sputtered(pbc), Splitting(10, 1e-4, K)
    q = np.random.default_rng(0).normal(size=len(atoms))
    with summed_by(method):
        whole = long_range(atoms, splitting, mirror)
        forces, virial = whole.forces_and_virial(q)
        for held in dealt(len(q), 1), np.arange(WORLD.rank, len(q), WORLD.size):
            part = long_range(atoms[held], splitting, mirror, comm=WORLD)
            potentials, (own_forces, share) = part(q[held]), part.forces_and_virial(q[held])
            assert_allclose(WORLD.allreduce(share), virial, rtol=0, atol=1e-9)
            assert_allclose(potentials, whole(q)[held], rtol=0, atol=1e-10)
            assert_allclose(own_forces, forces[held], rtol=0, atol=1e-10)


@pytest.mark.parametrize(("seed", "pbc"), [(0, True), (1, (1, 1, 0)), (2, (0, 1, 1)), (3, True)])
def test_mesh_against_the_waves_on_one_rank(seed, pbc):
    atoms, accuracy = tagged(random_structure(seed, 30, 10.0, pbc)), 1e-5
    held = dealt(len(atoms), seed)
    with summed_by("waves"):
        expected = exact_qeq(1e-8).solve(atoms, forces=True)
    with summed_by("mesh"):
        result = exact_qeq(accuracy, comm=WORLD).solve_local(as_system(atoms[held]), forces=True)
    assert_allclose(result.charges, expected.charges[held], rtol=0, atol=accuracy)
    assert_allclose(result.forces, expected.forces[held], rtol=0, atol=2 * accuracy)
    assert_allclose(result.stress, expected.stress, rtol=0, atol=accuracy)


def test_ranks_without_a_plane_or_a_line():
    atoms, splitting = random_structure(0, 3, 2.5, True), Splitting(30, 1e-2, K)
    q, held = atoms.get_initial_charges(), dealt(len(atoms), 0)
    with (
        summed_by("mesh"),
        patch.object(choice, "resolutions", lambda box: [choice.Resolution(4, (3, 3, 3))]),
    ):
        expected = long_range(atoms, splitting)(q)[held]
        assert_allclose(long_range(atoms[held], splitting, comm=WORLD)(q[held]), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("pbc", [True, (1, 1, 0)])
def test_no_rank_holds_more_than_its_share_of_a_slab(pbc):
    atoms = rattled(slab((24, 24, 2), height=90.0))
    atoms.pbc = pbc
    held = np.arange(WORLD.rank, len(atoms), WORLD.size)
    with summed_by("mesh"):
        whole, part = (
            long_range(own, Splitting(10, 1e-3, K), comm=comm)._sum.waves
            for own, comm in [(atoms, None), (atoms[held], WORLD)]
        )
    assert len(part._exchange.targets) < 1.2 * len(atoms) / WORLD.size
    assert part._planes.size < 1.2 * whole._planes.size / WORLD.size
    assert part._spectrum.weights.size < 1.2 * whole._spectrum.weights.size / WORLD.size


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


@pytest.mark.parametrize("model", ["qte+", "acks2"])
def test_models_on_a_mesh(model):
    frames = wandering(sputtered((1, 1, 1)), frames=2, amplitude=0.02)
    with summed_by("mesh"):
        assert_same_as_one_rank(model, frames, coulomb=qte.Coulomb("slater", "exact", accuracy=1e-3))


def test_a_mesh_too_large_is_refused_on_all_ranks():
    atoms = Atoms("NaCl", [(0, 0, 0), (0, 0, 2)], cell=[9000] * 3, pbc=True)
    assert_raised_everywhere(qte.InputError, "too large", long_range, atoms[dealt(2, 0)], comm=WORLD)
