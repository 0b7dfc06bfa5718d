"""A plume above a slab: few iterations, and the same charges."""

import pytest
from numpy.testing import assert_allclose
from plumes import MODELS, follow, slab_under_a_plume

import qte
from qte.interactions import laplacian, weak_links


@pytest.mark.parametrize("mirror", [None, qte.Mirror(-0.9)])
@pytest.mark.parametrize("model", MODELS)
def test_the_preconditioner_changes_only_the_iterations(model, mirror, monkeypatch):
    atoms, steps = slab_under_a_plume(0)
    charges, iterations = follow(model, atoms, steps, mirror=mirror)
    monkeypatch.setattr(weak_links, "BLOCK", 8)
    in_blocks, _ = follow(model, atoms, steps, mirror=mirror)
    monkeypatch.setattr(laplacian, "LEAST_GAS", 10**9)
    _, plain_iterations = follow(model, atoms, steps, mirror=mirror)
    converged, _ = follow(model, atoms, steps, mirror=mirror, tolerance=1e-10)
    for found in charges, in_blocks:
        assert_allclose(found, converged, rtol=0, atol=1e-4 if model == "rate" else 1e-5)
    assert iterations < plain_iterations / 2


@pytest.mark.parametrize("model", ["rate", "sqe"])
def test_a_plume_takes_few_iterations(model):
    assert follow(model, *slab_under_a_plume(1))[1] <= 25
