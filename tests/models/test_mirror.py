"""The mirror boundary against its definition: the slab doubled about the plane."""

from itertools import cycle

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import MODELS, SAMPLE_MODELS, STATIC_MODELS, dense, equilibrator
from structures import (
    by_tag,
    doubled,
    labelled,
    polar_slab,
    rattled,
    scrambled,
    slab,
    sputtering,
    tagged,
    wandering,
    with_arrays,
)

import qte


def lifted(atoms, height):
    atoms = atoms.copy()
    atoms.translate((0, 0, height))
    return atoms


SLABS = {
    "TiN(001)": rattled(slab((2, 4, 4))),
    "thick TiN(001)": rattled(slab((2, 2, 9))),
    "polar": rattled(polar_slab()),
    "plane between layers": lifted(rattled(slab((2, 2, 3))), 1.1),
    "single layer": rattled(slab((4, 4, 1))),
}


def assert_equals_doubled(model, frames, mirror, **settings):
    half, whole = equilibrator(model, mirror=mirror, **settings), equilibrator(model, **settings)
    for seed, atoms in enumerate(frames):
        given = scrambled(atoms, seed)
        result, expected = half.solve(given), whole.solve(doubled(atoms, mirror.position, mirror.axis))
        assert_allclose(by_tag(given, result.charges), expected.charges[: len(atoms)], rtol=0, atol=1e-8)
        chi = expected.electronegativities[: len(atoms)]
        assert_allclose(by_tag(given, result.electronegativities), chi, rtol=0, atol=1e-7)
        assert result.energy == pytest.approx(expected.energy / 2, abs=1e-7)
        has_image = given.positions[:, mirror.axis] - mirror.position > mirror.h_lo
        assert result.total_charge == pytest.approx(result.charges @ (1 + has_image), abs=1e-10)
        assert result.total_charge == pytest.approx(expected.total_charge, abs=1e-8)


@pytest.mark.parametrize("model", SAMPLE_MODELS)
@pytest.mark.parametrize("name", SLABS)
def test_moving_slab(model, name):
    assert_equals_doubled(model, wandering(SLABS[name], frames=3, drift=(0.8, -0.6, 0)), qte.Mirror())


@pytest.mark.parametrize(("model", "name"), list(zip(MODELS, cycle(["polar", "TiN(001)"]))))
def test_deposition_and_removal(model, name):
    assert_equals_doubled(model, sputtering(SLABS[name], frames=6), qte.Mirror())


@pytest.mark.parametrize("model", STATIC_MODELS)
@pytest.mark.parametrize("name", ["TiN(001)", "polar"])
def test_static_models(model, name):
    """With a departing atom, frozen charges and a potential. exQEq's heights must be mirrored too."""
    eq = equilibrator(model, mirror=qte.Mirror())
    expected = dense(model, **{"doubled": True} if model.startswith("exqeq") else {})
    for k, atoms in enumerate(sputtering(SLABS[name], frames=4)[1:3]):
        held = (np.arange(len(atoms)) % 7 == 0) & (k > 0)
        potential = k * np.sin(np.arange(len(atoms)))
        atoms = with_arrays(
            labelled(atoms), frozen_charge=held, initial_charges=0.2 * held, external_potential=potential
        )
        result, charges = eq.solve(atoms), expected.solve(doubled(atoms))
        assert_allclose(result.charges, charges[: len(atoms)], rtol=0, atol=1e-7)
        assert result.total_charge == pytest.approx(charges.sum(), abs=1e-9)
        if not held.any():
            assert result.energy == pytest.approx(expected.energy(doubled(atoms), charges) / 2, abs=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_charged_plane_layer_against_the_dense_reference(model):
    atoms = polar_slab(layers=3)
    atoms.set_initial_charges(np.linspace(-0.05, 0.15, len(atoms)))
    charges = equilibrator(model, mirror=qte.Mirror()).solve(atoms).charges
    assert_allclose(charges, dense(model).solve(doubled(atoms))[: len(atoms)], rtol=0, atol=1e-7)
    assert charges[atoms.positions[:, 2] == 0].sum() > 0.5


@pytest.mark.parametrize("model", ["qeq", "qte+"])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_any_axis_and_position(model, axis):
    order = np.roll([0, 1, 2], axis + 1)
    frames = [lifted(atoms, -3.5) for atoms in wandering(SLABS["polar"], drift=(0.8, -0.6, 0))]
    for atoms in frames:
        atoms.positions, atoms.pbc = atoms.positions[:, order], atoms.pbc[order]
        atoms.cell = atoms.cell.array[np.ix_(order, order)]
    assert_equals_doubled(model, frames, qte.Mirror(position=-3.5, axis=axis))


@pytest.mark.parametrize("model", MODELS)
def test_cluster_in_a_field_along_the_plane(model):
    frames = wandering(rattled(slab((3, 2, 3))))
    for atoms in frames:
        atoms.pbc = False
    assert_equals_doubled(model, frames, qte.Mirror(), field=(0.1, -0.2, 0))


@pytest.mark.parametrize("model", MODELS)
def test_molecule_meets_its_own_image(model):
    heights = 9.0, 5.6, 5.4, 3.0, 1.0, 3.0, 7.0
    frames = [tagged(Atoms("CO", [(0, 0, z), (0.5, 0, z + 1.1)])) for z in heights]
    assert_equals_doubled(model, frames, qte.Mirror())


@pytest.mark.filterwarnings("ignore:.*total_charge:UserWarning")
@pytest.mark.parametrize("model", MODELS)
def test_total_charge_counts_the_images(model):
    assert_equals_doubled(model, wandering(SLABS["polar"]), qte.Mirror(), total_charge=1.5)


@pytest.mark.parametrize("model", MODELS)
def test_atoms_near_the_plane_lie_on_it(model):
    exact = SLABS["TiN(001)"]
    rough, on_plane = exact.copy(), exact.positions[:, 2] == 0
    rough.positions[on_plane, 2] = np.linspace(-0.29, 0.29, on_plane.sum())
    expected, charges = (
        equilibrator(model, mirror=qte.Mirror(h_lo=0.3)).solve(a).charges for a in (exact, rough)
    )
    assert_allclose(charges, expected, rtol=0, atol=1e-9)


def test_atom_may_leave_the_plane_within_the_skin():
    """It gains an image at once, without having moved far enough for a rebuild."""
    eq = equilibrator("qeq", mirror=qte.Mirror(h_lo=0.9), skin=4.0)
    for height, meant in (0.85, 0.0), (0.95, 0.95), (0.85, 0.0):
        given, exact = (tagged(Atoms("CO", [(0, 0, z), (0, 0, 2.5)])) for z in (height, meant))
        assert_allclose(eq.solve(given).charges, dense("qeq").solve(doubled(exact))[:2], rtol=0, atol=1e-7)


def test_atom_behind_the_plane_is_refused():
    atoms = slab((2, 2, 2))
    atoms.positions[2, 2] = -0.2
    with pytest.raises(qte.InputError, match=r"\b1015\b"):
        equilibrator("qeq", mirror=qte.Mirror()).solve(atoms)


def test_periodic_mirror_axis_is_refused():
    atoms = slab((2, 2, 2))
    atoms.pbc = True
    with pytest.raises(qte.InputError, match="periodic"):
        equilibrator("qeq", mirror=qte.Mirror()).solve(atoms)


def test_asymmetric_cell_is_refused():
    atoms = slab((2, 2, 2))
    atoms.cell[0, 2] = 0.3
    with pytest.raises(qte.InputError, match="cell"):
        equilibrator("qeq", mirror=qte.Mirror()).solve(atoms)


def test_field_along_the_normal_is_refused():
    with pytest.raises(qte.InputError, match="field"):
        equilibrator("qeq", mirror=qte.Mirror(), field=(0, 0, 0.1)).solve(slab((2, 2, 2)))


@pytest.mark.parametrize("setting", [{"axis": 3}, {"h_lo": -0.1}, {"position": np.nan}])
def test_senseless_mirror_is_refused(setting):
    with pytest.raises(qte.InputError, match=next(iter(setting))):
        equilibrator("qeq", mirror=qte.Mirror(**setting))
