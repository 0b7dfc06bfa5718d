"""What must not change the charges, and seeded random systems against the dense reference."""

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose, assert_array_equal
from reference import (
    ALL_MODELS,
    CONVERGED_MODELS,
    HISTORY_MODELS,
    MODELS,
    SAMPLE_MODELS,
    STATIC_MODELS,
    dense,
    equilibrator,
)
from structures import (
    PBC_MIXES,
    by_tag,
    dimer,
    labelled,
    neutral,
    random_structure,
    rattled,
    rocksalt,
    scrambled,
    slab,
    sputtering,
    tagged,
    wandering,
)

import qte

BOXES = {"tiny": (3, 2.8), "crowded": (14, 7.0), "sparse": (14, 24.0)}  # atoms, edge in Å


def history(eq, frames):
    return np.concatenate([by_tag(atoms, eq.solve(atoms).charges) for atoms in frames])


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("seed", range(len(PBC_MIXES)))
def test_random_systems(box, seed):
    frames = wandering(random_structure(seed, *BOXES[box], PBC_MIXES[seed]), drift=(0.3, -0.2, 0.25))
    given = [scrambled(atoms, k, cells_away=1000 * (seed % 2)) for k, atoms in enumerate(frames)]
    for model in "qeq", HISTORY_MODELS[(seed + len(box)) % len(HISTORY_MODELS)]:
        reference = dense(model)
        expected = np.concatenate([reference.solve(atoms) for atoms in frames])
        assert_allclose(history(equilibrator(model), given), expected, rtol=0, atol=1e-7, err_msg=model)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("pbc", [False, True])
def test_vast_empty_box(model, pbc):
    """One cluster lies across a corner, and the other far from it."""
    atoms = rattled(rocksalt((2, 2, 2)))
    atoms = tagged(atoms + atoms[:5])
    atoms.cell, atoms.pbc = [1e5, 2e5, 3e5], pbc
    atoms.positions[8:] += 4e4
    given = scrambled(atoms, 0)
    assert_allclose(history(equilibrator(model), [given]), dense(model).solve(atoms), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
def test_open_axes_need_no_cell_vectors(model):
    wire = rattled(rocksalt((2, 2, 4), pbc=(False, False, True)))
    wire.cell[:2] = 0
    assert_allclose(equilibrator(model).solve(wire).charges, dense(model).solve(wire), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("pbc", [False, True])
def test_no_atom_and_one_atom(model, pbc):
    eq, atom = equilibrator(model), Atoms("O", charges=[-0.5], cell=[3, 4, 5], pbc=pbc)
    for _ in range(2):
        nothing = eq.solve(atom[:0], forces=True)
        assert nothing.charges.shape == (0,)
        assert nothing.forces.shape == (0, 3)
        assert nothing.energy == nothing.total_charge == 0
        one = eq.solve(atom)
        assert_allclose(one.charges, [-0.5], rtol=0, atol=1e-12)
        assert one.energy == pytest.approx(dense(model).energy(atom, one.charges), abs=1e-6)


@pytest.mark.parametrize("model", SAMPLE_MODELS)
def test_skin(model):
    frames = sputtering(slab((2, 2, 3)), frames=12, drift=(0.1, 0.15, 0))
    frames += wandering(frames[-1], frames=6, amplitude=0.03, drift=(0.1, 0, 0))
    equilibrators = [equilibrator(model, skin=skin) for skin in (0.0, 1.0, 4.0)]
    expected, *others = (history(eq, frames) for eq in equilibrators)
    for charges in others:
        assert_allclose(charges, expected, rtol=0, atol=1e-8)
    assert equilibrators[-1].profile["rebuilds"] < equilibrators[0].profile["rebuilds"]


@pytest.mark.parametrize("model", SAMPLE_MODELS)
def test_threads_and_order(model):
    frames = wandering(rattled(rocksalt((8, 8, 10))), frames=2, amplitude=0.12)
    expected = history(equilibrator(model, threads=1), frames)
    for threads in 2, 3:
        given = [scrambled(atoms, threads + k) for k, atoms in enumerate(frames)]
        assert_allclose(history(equilibrator(model, threads=threads), given), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", SAMPLE_MODELS)
@pytest.mark.parametrize("repeats", [(1, 3, 2), (5, 5, 3)])
def test_supercell(model, repeats):
    small, large = equilibrator(model), equilibrator(model)
    for atoms in wandering(random_structure(3, 6, 4.5, True), drift=(0.4, 0.5, -0.3)):
        one, many = small.solve(atoms), large.solve(tagged(atoms.repeat(repeats)))
        assert_allclose(many.charges, np.tile(one.charges, np.prod(repeats)), rtol=0, atol=1e-8)
        assert many.energy / np.prod(repeats) == pytest.approx(one.energy, abs=1e-7)


@pytest.mark.parametrize("model", ALL_MODELS)
def test_rotation_translation_and_permutation(model):
    """exQEq measures heights along z, so it allows only the motions that keep them."""
    frames = [labelled(neutral(atoms)) for atoms in sputtering(slab((2, 2, 3)), frames=3)]
    axis, shift = ("z", (300, -200, 0)) if model.startswith("exqeq") else ((1, 2, 3), (300, -200, 100))
    moved = [scrambled(atoms, seed) for seed, atoms in enumerate(frames)]
    for atoms in moved:
        atoms.rotate(71, axis, rotate_cell=True)
        atoms.translate(shift)
    expected = history(equilibrator(model), frames)
    assert_allclose(history(equilibrator(model), moved), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", STATIC_MODELS)
def test_static_models_in_a_supercell_on_threads(model):
    small = labelled(rattled(slab((2, 2, 4))))
    one = equilibrator(model, threads=1).solve(small, forces=True)
    many = equilibrator(model, threads=3, skin=0.3).solve(tagged(small.repeat((5, 6, 1))), forces=True)
    assert_allclose(many.charges, np.tile(one.charges, 30), rtol=0, atol=1e-8)
    assert many.energy / 30 == pytest.approx(one.energy, abs=1e-7)
    if model != "exqeq following":  # whose force on the highest atom has thirty candidates here
        assert_allclose(many.forces, np.tile(one.forces, (30, 1)), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", [*CONVERGED_MODELS, "qtpie", "acks2", "sqe", "exqeq", "fragments"])
def test_default_tolerance_gives_five_decimals(model):
    frames = wandering(labelled(rattled(slab((2, 4, 6)))), frames=5, amplitude=0.01)
    reference = dense(model)
    expected = np.concatenate([reference.solve(atoms) for atoms in frames])
    assert_allclose(history(equilibrator(model, tolerance=None), frames), expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_plain_arrays_and_local_solve(model):
    frames = [scrambled(atoms, k) for k, atoms in enumerate(sputtering(slab((2, 2, 3)), frames=4))]
    from_ase, from_symbols, from_numbers = (equilibrator(model) for _ in range(3))
    for atoms in frames:
        expected = from_ase.solve(atoms).charges
        rest = atoms.cell.array, atoms.pbc, atoms.get_initial_charges(), atoms.arrays["id"]
        by_symbol = qte.System(atoms.get_chemical_symbols(), atoms.positions.tolist(), *rest)
        by_number = qte.System(atoms.numbers, np.asfortranarray(atoms.positions), *rest)
        assert_allclose(from_symbols.solve(by_symbol).charges, expected, rtol=0, atol=1e-9)
        assert_allclose(from_numbers.solve_local(by_number).charges, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("model", SAMPLE_MODELS)
def test_no_array_is_shared_with_the_caller(model):
    """Users move atoms in place, keep results, and write into them."""
    eq, undisturbed, atoms = equilibrator(model), equilibrator(model), dimer("CO", 1.2, [0.1, 0])
    kept = []
    for distance in 1.2, 1.3, 3.0, 14.0, 6.0:
        atoms.positions[1, 2] = distance
        result = eq.solve(atoms)
        assert atoms == dimer("CO", distance)
        assert_array_equal(atoms.get_initial_charges(), [0.1, 0])
        expected = undisturbed.solve(atoms.copy()).charges
        assert_allclose(result.charges, expected, rtol=0, atol=1e-12)
        result.charges[:] = result.electronegativities[:] = 99
        kept.append(result.charges)
    assert_array_equal(kept, 99)


def test_layer_numbers_of_ase_are_not_tags():
    eq, reference = equilibrator("qte+"), dense("qte+")
    for distance, layers in (1.2, [1, 2]), (6.0, [2, 1]), (7.0, [0, 0]):
        atoms = dimer("CO", distance)
        atoms.set_tags(layers)
        assert_allclose(eq.solve(atoms).charges, reference.solve(atoms), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", ["qeq", "qte+"])
def test_tags_beyond_32_bits(model):
    frames = sputtering(slab((2, 2, 3)), frames=4)
    expected = history(equilibrator(model), frames)
    for atoms in frames:
        atoms.arrays["id"] <<= 40
    assert_allclose(history(equilibrator(model), frames), expected, rtol=0, atol=1e-8)
