import pytest
from mpi4py import MPI
from numpy.testing import assert_allclose
from plumes import follow, slab_under_a_plume


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("model", ["rate", "sqe"])
def test_each_rank_preconditions_its_own_gas(model):
    atoms, steps = slab_under_a_plume(2)
    charges, iterations = follow(model, atoms, steps, comm=MPI.COMM_WORLD)
    alone, serial_iterations = follow(model, atoms, steps)
    assert_allclose(charges, alone, rtol=0, atol=2e-4 if model == "rate" else 1e-5)
    assert iterations < 2 * serial_iterations
