"""QTE and QTE+: the dense reference along trajectories, and what the history must remember."""

import numpy as np
import pytest
from ase import Atoms
from numpy.testing import assert_allclose
from reference import (
    HISTORY_MODELS,
    MODELS,
    RELAXATION,
    SAMPLE_MODELS,
    Dense,
    QEq,
    dense,
    equilibrator,
    shielded_parameters,
)
from structures import (
    by_tag,
    dimer,
    polar_slab,
    rattled,
    rocksalt,
    scrambled,
    slab,
    sputtering,
    strained,
    tagged,
    wandering,
)

import qte

TABLES = 1e-10  # V; what the interpolation of the pair terms may add to a residual


def assert_follows_reference(model, true_frames, given_frames, **settings):
    eq, expected = equilibrator(model, **settings), dense(model, **settings)
    for true, given in zip(true_frames, given_frames, strict=True):
        result, charges = eq.solve(given), expected.solve(true)
        assert_allclose(by_tag(given, result.charges), by_tag(true, charges), rtol=0, atol=1e-7)
        assert result.charges.sum() == pytest.approx(charges.sum(), abs=1e-10)
        assert result.energy == pytest.approx(expected.energy(true, charges), abs=1e-5)
        chi = expected.electronegativities(true, charges)
        assert_allclose(by_tag(given, result.electronegativities), by_tag(true, chi), rtol=0, atol=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_narrow_slab_with_deposition_and_removal(model):
    frames = sputtering(slab((2, 2, 4)), frames=10)
    given = [scrambled(atoms, seed, cells_away=40 * (seed > 4)) for seed, atoms in enumerate(frames)]
    assert_follows_reference(model, frames, given, field=(0, 0, 0.05))


@pytest.mark.parametrize("model", SAMPLE_MODELS)
def test_wrapping_between_list_rebuilds(model):
    """Whole layers sit on the cell's faces, and cross them back and forth in tiny steps."""
    frames = wandering(polar_slab(), frames=8, amplitude=0.02)
    given = [atoms.copy() for atoms in frames]
    for atoms in given:
        atoms.wrap()
    assert_follows_reference(model, frames, given)


@pytest.mark.parametrize("model", SAMPLE_MODELS)
def test_changing_cell(model):
    strain = np.array([(0.02, 0, 0.01), (0.03, -0.01, 0), (0, -0.02, 0.015)])
    walk = wandering(rattled(rocksalt((2, 2, 4))), frames=7, drift=(0.5, 0.4, -1.1))
    frames = [strained(atoms, k * strain) for k, atoms in zip([0, 1, 2, 4, 6, 3, -1], walk, strict=True)]
    assert_follows_reference(model, frames, [scrambled(atoms, seed) for seed, atoms in enumerate(frames)])


@pytest.mark.parametrize(
    ("model", "tilted", "along"), [("qeq", 1, 0), ("qte+", 1, 0), ("qte+", 2, 0), ("qte+ implicit", 2, 1)]
)
def test_box_flip(model, tilted, along):
    """Under steady shear, LAMMPS takes one cell vector from another once the tilt passes a half."""
    frames, given = [], []
    walk = wandering(rattled(rocksalt((2, 2, 2), spacing=2.3)), frames=6, drift=(0.3, -0.4, 0.2))
    for seed, (tilt, atoms) in enumerate(zip([0.42, 0.48, 0.52, 0.58, 0.53, 0.47], walk, strict=True)):
        shear = np.zeros((3, 3))
        shear[tilted, along] = tilt
        frames.append(strained(atoms, shear))
        flipped = frames[-1].copy()
        flipped.cell[tilted] -= round(tilt) * flipped.cell[along]
        given.append(scrambled(flipped, seed))
    assert_follows_reference(model, frames, given)


@pytest.mark.parametrize("model", ["qte+", "qte+ implicit"])
@pytest.mark.parametrize("turning_point", [10.99, 11.01])
def test_ledger_entry_ends_exactly_at_the_overlap_cutoff(model, turning_point):
    """Both turning points lie within one skin, so no rebuild tells them apart."""
    frames = [tagged(dimer("TiO", r)) for r in (2.0, 10.9, turning_point, 10.9, 8.0)]
    assert_follows_reference(model, frames, frames)


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_removed_atom_returns_as_a_new_one(model):
    whole = rattled(rocksalt((2, 2, 2), pbc=False))
    frames = [whole, whole[1:], whole, whole[:-1], whole[1:]]
    assert_follows_reference(model, frames, frames)


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_separated_molecule(model):
    """It leaves neutral under QTE+, and keeps charge under QTE."""
    eq, surface = equilibrator(model), slab((2, 2, 3))
    for height in 2.0, 3.0, 5.0, 8.0, 11.5:
        molecule = Atoms("CO", [(0, 0, 4.24 + height), (0, 0, 5.4 + height)])
        charges = eq.solve(tagged(surface + molecule)).charges
        assert abs(charges.sum()) < 1e-10
    assert charges[-2] > 0.1
    if model.startswith("qte+"):
        assert abs(charges[-2:].sum()) < 1e-10
    else:
        assert abs(charges[-2:].sum()) > 0.01


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_distant_ions_keep_their_charges(model):
    ions = dimer("CO", 1.2, charges=[1, 0]) + dimer("TiN", 1.9, charges=[0, -2])
    ions.positions[2:, 0] += 11.2
    charges = equilibrator(model).solve(ions).charges
    assert_allclose(charges.reshape(2, 2).sum(axis=1), [1, -2], rtol=0, atol=1e-10)


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_charge_is_conserved_over_many_steps(model):
    eq, start = equilibrator(model), rattled(rocksalt((2, 2, 2)))
    start.set_initial_charges(np.full(8, 0.125))
    for atoms in wandering(start, frames=50, amplitude=0.01, drift=(0.2, 0.1, 0.3)):
        assert eq.solve(atoms).charges.sum() == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("model", ["qte", "qte+"])
@pytest.mark.parametrize("tolerance", [1e-1, 1e-3, 1e-10])
def test_damped_dynamics_stop_where_the_reference_does(model, tolerance):
    parameters = shielded_parameters()
    eq = equilibrator(model, parameters, coulomb=qte.Coulomb("shielded"), tolerance=tolerance)
    expected = dense(model, parameters, kernel="shielded", tolerance=tolerance)
    for atoms in wandering(rattled(rocksalt((2, 2, 4)))):
        result = eq.solve(atoms)
        expected.solve(atoms)
        left = abs(expected.links(atoms)[2] @ expected.electronegativities(atoms, result.charges)).max()
        assert left <= tolerance + TABLES
        assert result.residual == pytest.approx(left, abs=tolerance / 100 + TABLES)
        assert result.iterations == pytest.approx(expected.iterations, rel=0.02 if tolerance < 1e-8 else 0)


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-10])
def test_implicit_equation_is_truly_solved(tolerance):
    parameters = shielded_parameters()
    eq = equilibrator("qte implicit", parameters, coulomb=qte.Coulomb("shielded"), tolerance=tolerance)
    terms, start = Dense(parameters, kernel="shielded"), 0
    for atoms in wandering(rattled(rocksalt((2, 4, 4))), frames=5, amplitude=0.01):
        charges, laplacian = eq.solve(atoms).charges, terms.links(atoms)[2]
        left = (charges - start) / RELAXATION + laplacian @ terms.electronegativities(atoms, charges)
        assert abs(left).max() <= tolerance * np.linalg.norm(laplacian, np.inf) + 1e-12
        start = charges


@pytest.mark.parametrize("model", [qte.models.QTE, qte.models.QTEPlus])
@pytest.mark.parametrize(("relaxation", "allowed"), [(None, 1e-7), (1e7, 1e-5)])
def test_full_relaxation_is_qeq(model, relaxation, allowed):
    atoms = rattled(slab((2, 2, 4)))
    charges = qte.Equilibrator(model(relaxation), tolerance=1e-9).solve(atoms).charges
    assert_allclose(charges, QEq().solve(atoms), rtol=0, atol=allowed)


@pytest.mark.parametrize("stiffness", [2, 10])
def test_damped_dynamics_survive_stiff_parameters(stiffness):
    built_in, atoms = qte.Parameters.default(), rattled(rocksalt((2, 2, 4)))
    stiff = qte.Parameters(
        {s: {**built_in[s], "hardness": 3 * stiffness * built_in[s]["hardness"]} for s in ("Ti", "N")}
    )
    charges = qte.Equilibrator("qte+", stiff, tolerance=1e-8).solve(atoms).charges
    assert_allclose(charges, QEq(stiff).solve(atoms), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_starting_charge_is_read_once(model):
    """So a user may write each result back into the atoms."""
    eq, expected, charges = equilibrator(model), dense(model), [0.25, 0]
    for distance in 1.2, 3.0, 12.0:
        charges = eq.solve(dimer("CO", distance, charges)).charges
        assert_allclose(charges, expected.solve(dimer("CO", distance, [0.25, 0])), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_total_charge_is_spread_with_a_warning(model):
    eq = equilibrator(model, total_charge=1.0)
    with pytest.warns(UserWarning, match="total_charge"):
        assert_allclose(eq.solve(dimer("CO", 12.0, [0.4, 0])).charges, [0.7, 0.3], rtol=0, atol=1e-12)
    assert eq.solve(dimer("CO", 1.2, [0.4, 0])).charges.sum() == pytest.approx(1, abs=1e-10)
    with pytest.warns(UserWarning, match="total_charge"):
        assert_allclose(eq.solve(Atoms("C")).charges, [1], rtol=0, atol=1e-10)


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_tag_with_another_element_is_a_new_atom(model):
    eq, expected = equilibrator(model), dense(model)
    before, after = tagged(dimer("CO", 1.2)), tagged(dimer("CN", 1.2, [0, -0.5]))
    eq.solve(before)
    expected.solve(before)
    with pytest.warns(UserWarning, match="element"):
        charges = eq.solve(after).charges
    after.arrays["id"][1] = 5
    assert_allclose(charges, expected.solve(after), rtol=0, atol=1e-7)


@pytest.mark.parametrize("model", HISTORY_MODELS)
def test_reset_forgets_the_history(model):
    eq = equilibrator(model)
    eq.solve(dimer("CO", 1.2))
    remembered = eq.solve(dimer("CO", 7.0)).charges
    eq.reset()
    fresh = eq.solve(dimer("CO", 7.0)).charges
    assert_allclose(fresh, dense(model).solve(dimer("CO", 7.0)), rtol=0, atol=1e-7)
    assert remembered[0] > fresh[0] + 1e-3


# A regression table. It comes from our own dense prototype, and so from the same reading of the paper.
# Distance in Å, then the charge of C under QEq, QTE, QTE+, and the last two with τ = 10.
CO_SCAN = np.array(
    [
        (12, 0.144657, 0.000, 0.000, 0.000000, 0.000000),
        (8, 0.145400, 0.000, 0.000, 0.000259, 0.000259),
        (6, 0.153762, 0.014, 0.014, 0.010501, 0.011832),
        (5, 0.164864, 0.140, 0.140, 0.054531, 0.067714),
        (4, 0.184767, 0.180, 0.190, 0.140499, 0.175715),
        (3, 0.222440, 0.221, 0.224, 0.212820, 0.240859),
        (2, 0.303726, 0.304, 0.304, 0.299211, 0.310942),
        (1.12, 0.454466, 0.454, 0.454, 0.448720, 0.454061),
        (2, 0.303726, 0.304, 0.304, 0.310927, 0.304451),
        (3, 0.222440, 0.223, 0.221, 0.232828, 0.215498),
        (4, 0.184767, 0.190, 0.180, 0.201103, 0.155894),
        (5, 0.164864, 0.190, 0.140, 0.190766, 0.094739),
        (6, 0.153762, 0.190, 0.057, 0.188297, 0.046401),
        (8, 0.145400, 0.190, 0.009, 0.188221, 0.007369),
        (12, 0.144657, 0.190, 0.000, 0.188221, 0.000000),
    ]
)


@pytest.mark.parametrize(
    ("column", "model", "allowed"),
    [
        (1, "qeq", 1e-6),
        (1, "eem", 1e-6),
        (2, "qte", 0.01),
        (3, "qte+", 0.01),
        (4, qte.models.QTE(relaxation=10), 1e-6),
        (5, qte.models.QTEPlus(relaxation=10), 1e-6),
    ],
)
def test_carbon_monoxide_scan(column, model, allowed):
    eq = qte.Equilibrator(model)
    charges = [eq.solve(dimer("CO", distance)).charges[0] for distance in CO_SCAN[:, 0]]
    assert_allclose(charges, CO_SCAN[:, column], rtol=0, atol=allowed)
