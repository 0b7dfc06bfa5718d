"""Per-atom input: frozen charges, an external potential, and fragments with fixed totals."""

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose, assert_array_equal
from reference import ALL_MODELS, HISTORY_MODELS, FixedFragments, compact_hydrogen, dense, equilibrator
from structures import by_tag, dimer, labelled, rattled, scrambled, slab, wandering, with_arrays

import qte

SLAB = labelled(rattled(slab((2, 2, 3))))


def frozen_at(atoms, indices, charges):
    start, held = np.zeros(len(atoms)), np.isin(np.arange(len(atoms)), indices)
    start[indices] = charges
    return with_arrays(atoms, frozen_charge=held, initial_charges=start)


@pytest.mark.parametrize("model", ALL_MODELS)
def test_frozen_charges_and_a_potential(model):
    """The potential changes from frame to frame, with and without a list rebuild."""
    eq, expected = equilibrator(model), dense(model)
    for k, atoms in enumerate(wandering(frozen_at(SLAB, [0, 4, 9], [0.5, -0.2, -0.3]), amplitude=0.02)):
        atoms = with_arrays(atoms, external_potential=np.sin(k + np.arange(len(atoms))))
        given = scrambled(atoms, k) if k == 2 else atoms
        charges = by_tag(given, eq.solve(given).charges)
        assert_array_equal(charges[[0, 4, 9]], [0.5, -0.2, -0.3])
        assert_allclose(charges, expected.solve(atoms), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", ["qeq", "qtpie", "sqe", "fragments"])
def test_other_atoms_are_frozen_from_call_to_call(model):
    eq = equilibrator(model)
    for atoms in (
        SLAB,
        frozen_at(SLAB, [1], 0.4),
        frozen_at(SLAB, [1], -0.4),
        frozen_at(SLAB, [2, 3], 0.1),
        SLAB,
    ):
        assert_allclose(eq.solve(atoms).charges, dense(model).solve(atoms), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", HISTORY_MODELS)
@pytest.mark.parametrize("seed", range(3))
def test_freezing_along_a_history_conserves_charge(model, seed):
    """Atoms are frozen at their present charge, at 0 or at any other, and are thawed again."""
    eq, rng = equilibrator(model), np.random.default_rng(seed)
    charges, was_frozen = eq.solve(SLAB).charges, np.zeros(len(SLAB), bool)
    for atoms in wandering(SLAB, frames=6):
        chosen = np.flatnonzero(rng.random(len(SLAB)) < 0.4)
        wanted = np.choose(rng.integers(3, size=len(SLAB)) * ~was_frozen, [charges, 0.0, 0.3])[chosen]
        given = frozen_at(atoms, chosen, wanted)
        charges, was_frozen = eq.solve(given).charges, given.arrays["frozen_charge"]
        assert_array_equal(charges[chosen], wanted)
        assert charges.sum() == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("model", [qte.models.QTE, qte.models.QTEPlus])
def test_freezing_and_thawing_at_the_present_charge_move_nothing(model):
    eq = qte.Equilibrator(model(rate=1))
    before = eq.solve(SLAB, dt=1).charges
    for atoms in frozen_at(SLAB, [0, 1, 7], before[[0, 1, 7]]), frozen_at(SLAB, [1, 2], before[[1, 2]]), SLAB:
        assert_allclose(eq.solve(atoms, dt=0).charges, before, rtol=0, atol=1e-12)


@pytest.mark.parametrize("model", ["qte", "qte+"])
def test_a_frozen_atom_hands_its_charge_to_its_own_molecule(model):
    eq, atoms = equilibrator(model), dimer("CO", 1.2) + Atoms("TiN", [(30, 0, 0), (30, 0, 1.9)])
    eq.solve(atoms)
    charges = eq.solve(frozen_at(atoms, [0], 0.1)).charges
    assert_allclose([charges[1], charges[2:].sum()], [-0.1, 0], rtol=0, atol=1e-10)


@pytest.mark.parametrize("model", ["qeq", "exqeq", "qtpie", "qeqr", "fragments"])
def test_freezing_an_equalised_atom_changes_nothing(model):
    eq = equilibrator(model)
    before = eq.solve(SLAB).charges
    frozen = with_arrays(SLAB, initial_charges=before, frozen_charge=np.arange(len(SLAB)) % 5 == 0)
    for atoms in frozen, SLAB:
        charges = eq.solve(atoms).charges
        assert charges.sum() == pytest.approx(0, abs=1e-10)
        assert_allclose(charges, before, rtol=0, atol=1e-8)


@pytest.mark.parametrize("model", ["qeq", "qte", "qte+", "acks2", "sqe"])
def test_free_atoms_between_frozen_charges(model):
    row = frozen_at(Atoms("NaC2Cl", [(0, 0, z) for z in (-3.5, -0.8, 0.8, 3.5)]), [0, 3], [1, -1])
    charges = equilibrator(model).solve(row).charges
    assert charges[1] < -0.01
    assert_allclose(charges, [1, charges[1], -charges[1], -1], rtol=0, atol=1e-10)


@pytest.mark.parametrize("model", ["qeq", "qte+", "qtpie", "acks2", "fragments"])
def test_all_atoms_frozen(model):
    atoms = frozen_at(SLAB, np.arange(12), np.linspace(-0.3, 0.4, 12))
    result = equilibrator(model).solve(atoms)
    assert_array_equal(result.charges, atoms.get_initial_charges())
    assert result.energy == pytest.approx(dense(model).energy(atoms, result.charges), abs=1e-5)


def test_total_charge_goes_to_the_free_atoms():
    atoms = frozen_at(SLAB, [0], 0.5)
    charges = equilibrator("qeq", total_charge=-1.0).solve(atoms).charges
    atoms.arrays["initial_charges"][1] = -1.5
    assert_allclose(charges, dense("qeq").solve(atoms), rtol=0, atol=1e-7)
    with pytest.raises(qte.InputError, match=r"frozen|total_charge"):
        equilibrator("qeq", total_charge=-1.0).solve(frozen_at(dimer("CO", 1.2), [0, 1], 0.0))


def test_frozen_atom_cannot_make_the_energy_unstable():
    """Free, this molecule has no minimum."""
    atoms = frozen_at(dimer("H2", 0.5) + Atoms("CO", [(4, 0, 0), (5.2, 0, 0)]), [0, 1], [0.1, -0.1])
    charges = equilibrator("qeq", compact_hydrogen()).solve(atoms).charges
    assert_allclose(charges, dense("qeq", compact_hydrogen()).solve(atoms), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", ["qeq", "qte+", "qtpie", "qeqr", "acks2"])
def test_linear_potential_is_a_field(model):
    linear = with_arrays(SLAB, external_potential=-0.2 * SLAB.positions[:, 2])
    result, expected = equilibrator(model).solve(linear), equilibrator(model, field=(0, 0, 0.2)).solve(SLAB)
    assert_allclose(result.charges, expected.charges, rtol=0, atol=1e-8)
    assert result.energy == pytest.approx(expected.energy, abs=1e-7)


def test_given_fragment_totals():
    totals, labels = {2: 1.0, 7: -0.25, 12: 0.0}, SLAB.arrays["fragment"]
    charges = qte.Equilibrator(qte.models.FixedFragments(totals), tolerance=1e-10).solve(SLAB).charges
    spread = with_arrays(SLAB, initial_charges=[totals[label] / 4 for label in labels])
    assert_allclose(charges, FixedFragments().solve(spread), rtol=0, atol=1e-7)
    assert_allclose(
        [charges[labels == label].sum() for label in totals], [*totals.values()], rtol=0, atol=1e-10
    )


def test_fragments_may_change_from_call_to_call():
    eq, atoms = equilibrator("fragments"), with_arrays(SLAB, initial_charges=np.linspace(-0.2, 0.3, 12))
    for labels in np.arange(12) // 6, np.arange(12) % 4 - 2, np.arange(12) << 40, np.zeros(12, int):
        atoms.arrays["fragment"] = labels
        assert_allclose(eq.solve(atoms).charges, FixedFragments().solve(atoms), rtol=0, atol=1e-7)


def test_system_takes_the_same_arrays():
    atoms = with_arrays(frozen_at(SLAB, [3], 0.3), external_potential=np.linspace(0, 2, 12))
    given = [atoms.arrays[name].tolist() for name in ("frozen_charge", "external_potential", "fragment")]
    system = qte.System(
        atoms.numbers,
        atoms.positions,
        atoms.cell.array,
        atoms.pbc,
        atoms.get_initial_charges(),
        **dict(zip(["frozen", "potential", "fragments"], given, strict=True)),
    )
    charges = equilibrator("fragments").solve(system).charges
    assert_allclose(charges, FixedFragments().solve(atoms), rtol=0, atol=1e-7)


@pytest.mark.parametrize(
    "arrays",
    [
        {"frozen": [True]},
        {"frozen": ["yes", "no"]},
        {"frozen": [0.5, 0.0]},
        {"potential": [0.0, np.nan]},
        {"potential": [[0.0], [1.0]]},
        {"fragments": [0.5, 1.0]},
        {"fragments": [1, 2, 3]},
    ],
    ids=str,
)
def test_malformed_arrays(arrays):
    system = qte.System(["C", "O"], [(0, 0, 0), (0, 0, 1.2)], **{"fragments": [1, 1]} | arrays)
    with pytest.raises(qte.InputError, match=next(iter(arrays)).removesuffix("s")):
        equilibrator("fragments").solve(system)
