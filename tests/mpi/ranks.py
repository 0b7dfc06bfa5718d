"""Runs on several ranks against runs on one. Every rank checks its own share of a result."""

import numpy as np
import pytest
from mpi4py import MPI
from numpy.testing import assert_allclose
from reference import equilibrator

import qte

WORLD = MPI.COMM_WORLD


def quick(model, **settings):
    if model in ("qte", "qte+"):
        settings.setdefault("tolerance", 0.02)  # few iterations, and the same ones on any number of ranks
    return equilibrator(model, **settings)


def as_system(atoms):
    charges, tags = atoms.get_initial_charges(), atoms.arrays["id"]
    further = {"frozen": "frozen_charge", "potential": "external_potential", "fragments": "fragment"}
    given = {name: atoms.arrays[key] for name, key in further.items() if key in atoms.arrays}
    return qte.System(atoms.numbers, atoms.positions, atoms.cell.array, atoms.pbc, charges, tags, **given)


def dealt(count, seed, comm=WORLD):
    """This rank's atoms, drawn at random. One rank, another for each seed, gets none."""
    holders = (seed + np.random.default_rng(seed).integers(0, max(comm.size - 1, 1), count)) % comm.size
    return np.flatnonzero(holders == comm.rank)


def assert_raised_everywhere(error, match, function, *args, **kwargs):
    with pytest.raises(error, match=match) as caught:
        function(*args, **kwargs)
    assert len(set(WORLD.allgather(str(caught.value)))) == 1


def assert_same_result(result, expected, held=slice(None)):
    assert_allclose(result.charges, expected.charges[held], rtol=0, atol=1e-8)
    assert_allclose(result.electronegativities, expected.electronegativities[held], rtol=0, atol=1e-7)
    assert_allclose(result.forces, expected.forces[held], rtol=0, atol=1e-7)
    assert_allclose(result.energy, expected.energy, rtol=0, atol=1e-7)
    assert_allclose(result.total_charge, expected.total_charge, rtol=0, atol=1e-8)
    assert_allclose(result.dipole, expected.dipole, rtol=0, atol=1e-6)
    if expected.stress is None:
        assert result.stress is None
    else:
        assert_allclose(result.stress, expected.stress, rtol=0, atol=1e-8)


def assert_same_as_one_rank(model, frames, *, local=False, comm=WORLD, **settings):
    """Returns the parallel equilibrator."""
    parallel = quick(model, comm=comm, **settings)
    serial = quick(model, **settings | {"threads": 1})
    for seed, atoms in enumerate(frames):
        expected = serial.solve(atoms, forces=True)
        if local:
            held = dealt(len(atoms), seed, comm)
            assert_same_result(parallel.solve_local(as_system(atoms[held]), forces=True), expected, held)
        else:
            assert_same_result(parallel.solve(atoms, forces=True), expected)
    return parallel
