"""Spreading and gathering against SciPy's B-splines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import BSpline

from qte._kernels.splines import ORDERS, Splines


def dense_weights(places, size, order, derivative=0):
    """[atom, point], wrapped around."""
    spline = BSpline.basis_element(np.arange(order + 1), extrapolate=False)
    weights = np.nan_to_num(spline(places[:, None] + order - 1 - np.arange(8 * size), derivative))
    return weights.reshape(len(places), 8, size).sum(axis=1)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("count", [0, 1, 40])
def test_against_dense_weights(instruction_set, order, count):
    rng, shape = np.random.default_rng(order), (order + 8, 5, order + 2)
    places, q, field = rng.random((count, 3)) * (9, 5, 3), rng.normal(size=count), rng.normal(size=shape)

    def weights(derivatives):
        return [dense_weights(x, n, order, d) for x, n, d in zip(places.T, shape, derivatives, strict=True)]

    meshes = np.ones((2, *shape))
    for threads, mesh in zip((1, 3), meshes, strict=True):
        splines = Splines(places, shape, order, threads)
        splines.spread(q, mesh)
        assert_allclose(mesh, np.einsum("n,ni,nj,nk->ijk", q, *weights((0, 0, 0))), atol=1e-14)
        gathered = np.column_stack([splines.values(field), splines.gradients(field)])
        expected = [np.einsum("ijk,ni,nj,nk->n", field, *weights(d)) for d in np.eye(4, 3, -1, int)]
        assert_allclose(gathered.T, expected, atol=1e-14)
    assert_array_equal(*meshes)


@pytest.mark.parametrize("place", [(-0.1, 0, 0), (5, 0, 0), (0, 8, 0), (0, 0, 5), (np.nan, 0, 0)])
def test_an_atom_outside_the_mesh_is_refused(place):
    with pytest.raises(ValueError, match="outside"):
        Splines(np.array([place], float), (8, 8, 8), 4, 1)
