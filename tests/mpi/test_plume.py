import pytest
from mpi4py import MPI
from numpy.testing import assert_allclose
from plumes import follow, slab_under_a_plume

from qte.interactions import laplacian


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("model", ["rate", "sqe"])
def test_each_rank_preconditions_its_own_gas(model, monkeypatch):
    atoms, steps = slab_under_a_plume(2)
    charges, iterations = follow(model, atoms, steps, comm=MPI.COMM_WORLD)
    alone, _ = follow(model, atoms, steps)
    assert_allclose(charges, alone, rtol=0, atol=2e-4 if model == "rate" else 1e-5)
    monkeypatch.setattr(laplacian, "LEAST_GAS", 10**9)
    _, plain_iterations = follow(model, atoms, steps, comm=MPI.COMM_WORLD)
    assert iterations < plain_iterations / 2
