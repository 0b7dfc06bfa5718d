"""The models without a history: the dense reference, and what each of them is known for."""

import numpy as np
import pytest
from ase import Atoms
from ase.units import Bohr
from numpy.testing import assert_allclose
from reference import (
    BOUNDS,
    QTPIE,
    SQE,
    STATIC_MODELS,
    Dense,
    compact_hydrogen,
    dense,
    equilibrator,
    model_named,
    parameters_for,
    shielded_parameters,
)
from structures import (
    PBC_MIXES,
    by_tag,
    dimer,
    labelled,
    neutral,
    random_structure,
    rattled,
    scrambled,
    slab,
    sputtering,
    tagged,
    wandering,
    water,
    with_arrays,
)

import qte
from qte.equilibrator import run_of

EXACT = qte.Coulomb("slater", "exact")


def assert_as_dense(eq, expected, frames):
    for seed, atoms in enumerate(frames):
        given, charges = scrambled(atoms, seed, cells_away=seed % 2), expected.solve(atoms)
        result = eq.solve(given)
        assert_allclose(by_tag(given, result.charges), by_tag(atoms, charges), rtol=0, atol=1e-7)
        assert result.total_charge == pytest.approx(charges.sum(), abs=1e-10)
        assert result.energy == pytest.approx(expected.energy(atoms, charges), abs=1e-5)


def for_model(model, frames):
    """ACKS2 has no use for starting charges."""
    return [labelled(neutral(atoms) if model == "acks2" else atoms) for atoms in frames]


@pytest.mark.parametrize("model", STATIC_MODELS)
def test_narrow_slab_in_a_field_with_deposition_and_removal(model):
    frames, field = for_model(model, sputtering(slab((2, 2, 3)), frames=6)), (0, 0, 0.1)
    assert_as_dense(equilibrator(model, field=field), dense(model, field=field), frames)


@pytest.mark.parametrize("model", STATIC_MODELS)
def test_small_steps_between_rebuilds(model):
    frames = for_model(model, wandering(rattled(slab((2, 2, 4))), frames=6, amplitude=0.01))
    eq, expected = equilibrator(model), dense(model)
    for atoms in frames:
        assert_allclose(eq.solve(atoms).charges, expected.solve(atoms), rtol=0, atol=1e-7)
    assert eq.profile["rebuilds"] == 1


@pytest.mark.parametrize("model", [name for name in STATIC_MODELS if not name.startswith("exqeq")])
def test_random_systems(model):
    for seed, pbc in enumerate(PBC_MIXES):
        count, edge = [(3, 2.8), (14, 7.0), (14, 24.0)][(seed + len(model)) % 3]
        frames = for_model(model, [random_structure(seed, count, edge, pbc)])
        assert_as_dense(equilibrator(model), dense(model), frames)


@pytest.mark.parametrize("model", ["qtpie", "qtpie c1", "qeqr"])
def test_field_along_periodic_axes(model):
    frames, field = wandering(random_structure(4, 8, 5.5, True), drift=(2.0, 1.0, -3.0)), (0.2, -0.1, 0.3)
    assert_as_dense(equilibrator(model, field=field), dense(model, field=field), frames)
    assert abs(dense(model, field=field).solve(frames[0]) - dense(model).solve(frames[0])).max() > 1e-3


@pytest.mark.parametrize("model", ["exqeq", "acks2", "sqe", "fragments"])
def test_other_models_refuse_such_a_field(model):
    with pytest.raises(qte.InputError, match=r"field.*periodic|periodic.*field"):
        equilibrator(model, field=(0.1, 0, 0)).solve(labelled(slab((2, 2, 2))))


def test_values_by_pair_of_elements():
    """Either order of the two symbols names the pair."""
    atoms, built_in = rattled(slab((2, 2, 2))), qte.Parameters.default()
    values = {"Ti-Ti": 2.9, "Ti-N": 2.1, "N-N": 1.1}

    def value(a, b):
        return [1.1, 2.1, 2.9][[a, b].count(built_in["Ti"])]

    cases = [
        (qte.models.SQE(bond_hardness=values), SQE(bond_hardness=value)),
        (qte.models.QTPIE(normalisation="c1", bond_lengths=values), QTPIE(bond_length=value)),
    ]
    for model, expected in cases:
        assert_as_dense(qte.Equilibrator(model, tolerance=1e-10), expected, [atoms])
    with pytest.raises(qte.InputError, match=r"N-Ti|Ti-N"):
        qte.Equilibrator(qte.models.SQE(bond_hardness={"Ti-Ti": 2.9, "N-N": 1.1})).solve(atoms)


@pytest.mark.parametrize("axis", [0, 1])
def test_exqeq_along_another_axis(axis):
    atoms, order = rattled(slab((2, 2, 6))), np.roll([0, 1, 2], axis + 1)
    expected = dense("exqeq").solve(atoms)
    atoms.positions, atoms.pbc = atoms.positions[:, order], atoms.pbc[order]
    atoms.cell = atoms.cell.array[np.ix_(order, order)]
    charges = qte.Equilibrator(qte.models.ExQEq(*BOUNDS, axis=axis), tolerance=1e-10).solve(atoms).charges
    assert_allclose(charges, expected, rtol=0, atol=1e-7)


def test_exqeq_atom_loses_its_charge_smoothly():
    """Just below the upper bound, its hardness J / f is enormous."""
    eq, surface = equilibrator("exqeq"), rattled(slab((2, 2, 2)))
    del surface.arrays["id"]
    for below in 3.0, 1e-2, 1e-5, 1e-7, 0.0, -5.0:
        atoms = surface + Atoms("O", [(0, 0, BOUNDS[1] - below)])
        charges = eq.solve(atoms).charges
        assert_allclose(charges, dense("exqeq").solve(atoms), rtol=0, atol=1e-7)
        assert (charges[-1] == 0) == (below <= 0) or below < 1e-6


@pytest.mark.parametrize("model", ["qeq", "exqeq", "qtpie", "qeqr"])
def test_extended_lagrangian_reaches_the_same_charges_more_slowly(model):
    lagrangian = qte.Equilibrator(model_named(model, solver="lagrangian"), tolerance=1e-9, total_charge=0.5)
    for atoms in wandering(rattled(slab((2, 2, 6))), frames=2):
        result, direct = lagrangian.solve(atoms), equilibrator(model, total_charge=0.5).solve(atoms)
        assert_allclose(result.charges, direct.charges, rtol=0, atol=1e-7)
        assert result.charges.sum() == pytest.approx(0.5, abs=1e-10)
        assert result.energy == pytest.approx(direct.energy, abs=1e-7)
        assert result.iterations > direct.iterations


@pytest.mark.parametrize("name", ["qeq", "eem", "qte", "qte+", "qtpie", "qeqr", "acks2", "sqe"])
def test_one_word_chooses_the_model(name):
    atoms = rattled(slab((2, 2, 2)))
    expected = SQE(bond_hardness=1.0) if name == "sqe" else dense(name.replace("eem", "qeq"))
    charges = qte.Equilibrator(name, parameters_for(name, None)).solve(atoms).charges
    assert_allclose(charges, expected.solve(atoms), rtol=0, atol=1e-5)


@pytest.mark.parametrize(
    ("model", "charge"), [("qeq", 0.4030), ("qte+", 0), ("qtpie", 0), ("acks2", 0), ("sqe", 0)]
)
def test_sodium_and_chlorine_far_apart(model, charge):
    charges = equilibrator(model, coulomb=EXACT).solve(dimer("NaCl", 100.0)).charges
    assert_allclose(charges, [charge, -charge], rtol=0, atol=5e-5 if charge else 1e-12)


@pytest.mark.parametrize(("model", "stays"), [("qeq", False), ("qte+", True), ("acks2", True), ("sqe", True)])
def test_distant_molecules_in_a_field(model, stays):
    pair = water() + water()
    pair.positions[3:, 2] += 15
    polarised, plain = (equilibrator(model, field=(0, 0, f)).solve(pair).charges for f in (0.1, 0))
    assert (abs(polarised[:3].sum()) < 1e-10) == stays
    assert abs(polarised - plain).max() > 1e-3


def hydride(centre, count, length, angle):
    """Hydrogen atoms spread evenly on a cone, `angle` apart; a fourth lies on its axis."""
    around = min(count, 3)
    sine = np.sin(np.radians(angle) / 2) / np.sin(np.pi / around) if count > 1 else 0
    turns = 2 * np.pi * np.arange(around) / around
    bonds = [(sine * np.cos(t), sine * np.sin(t), (1 - sine**2) ** 0.5) for t in turns] + [(0, 0, -1)]
    return Atoms(f"{centre}H{count}", length * np.array([(0, 0, 0), *bonds[:count]]))


@pytest.mark.parametrize(
    ("shape", "charge"),
    [
        (("F", 1, 0.9168, 0), 0.462),
        (("O", 2, 0.9572, 104.52), 0.353),
        (("N", 3, 1.012, 106.7), 0.243),
        (("C", 4, 1.087, 109.4712), 0.149),
    ],
)
def test_rappe_and_goddards_hydrogen(shape, charge):
    eq = qte.Equilibrator(qte.models.QEq(hydrogen=True), coulomb=EXACT)
    assert_allclose(eq.solve(hydride(*shape)).charges[1:], charge, rtol=0, atol=0.003)
    with pytest.raises(qte.InputError, match="forces"):
        eq.solve(hydride(*shape), forces=True)


def test_charge_dependent_hydrogen_is_a_fixed_point():
    """Plain QEq gives the charges back, with the exponents and hardnesses that they imply."""
    atoms = rattled(water(), 0.04) + Atoms("O", [(0.3, 2.6, 0.2)])
    atoms.cell, atoms.pbc = [4.0, 5.5, 0], (True, True, False)
    charges = qte.Equilibrator(qte.models.QEq(hydrogen=True), tolerance=1e-9).solve(atoms).charges
    built_in, stand_ins = compact_hydrogen(), {"H": charges[1], "He": charges[2]}
    hydrogen, zeta = built_in["H"], built_in["H"]["zeta"] * Bohr
    parameters = {
        symbol: {**hydrogen, "zeta": (zeta + q) / Bohr, "hardness": hydrogen["hardness"] * (1 + q / zeta)}
        for symbol, q in stand_ins.items()
    }
    atoms.symbols[2] = "He"
    chi = Dense(qte.Parameters(parameters | {"O": built_in["O"]})).electronegativities(atoms, charges)
    assert np.ptp(chi) < 1e-4
    assert abs(charges[1] - charges[2]) > 1e-3


@pytest.mark.parametrize(
    ("model", "options", "named"),
    [
        ("QEq", {"solver": "newton"}, "solver"),
        ("ExQEq", {"h_lo": 3.0, "h_hi": 1.0}, "h_lo|h_hi"),
        ("ExQEq", {"h_lo": 1.0, "h_hi": np.nan}, "h_hi"),
        ("ExQEq", {"h_lo": 1.0, "h_hi": 3.0, "axis": 3}, "axis"),
        ("QTPIE", {"normalisation": "c3"}, "normalisation"),
        ("QTPIE", {"normalisation": "c1", "bond_lengths": -1.0}, "bond_lengths"),
        ("QTPIE", {"overlap": "1s"}, "overlap"),
        ("SQE", {"bond_hardness": 0.0}, "bond_hardness"),
        ("SQE", {"bond_hardness": {"CO": 1.0}}, "bond_hardness|CO"),
        ("FixedFragments", {"totals": {1: np.nan}}, "total"),
    ],
)
def test_senseless_model(model, options, named):
    with pytest.raises(qte.InputError, match=named):
        getattr(qte.models, model)(**options)


def test_combination_that_cannot_work_is_refused_at_once():
    with pytest.raises(qte.InputError, match="softness"):
        qte.Equilibrator("acks2")
    with pytest.raises(qte.InputError, match=r"hydrogen|slater"):
        qte.Equilibrator(qte.models.QEq(hydrogen=True), coulomb=qte.Coulomb("point", "cut"))


def test_exqeq_needs_an_open_axis():
    with pytest.raises(qte.InputError, match="periodic"):
        equilibrator("exqeq").solve(random_structure(0, 4, 5.0, True))


def test_exqeq_cannot_place_a_charge_above_its_bounds():
    with pytest.raises(qte.InputError):
        equilibrator("exqeq").solve(with_arrays(Atoms("O", [(0, 0, 20)]), initial_charges=[-1.0]))


@pytest.mark.parametrize("model", ["qeq", *STATIC_MODELS])
def test_guesses_stay_sound_along_a_long_smooth_path(model):
    """An error that the solver does not see, such as a constant in a potential, must not be extrapolated."""
    rng = np.random.default_rng(0)
    rest = labelled(tagged(water() + water() + water()))
    rest.positions += np.repeat([(0, 0, 0), (0.4, 2.9, 0), (14, 0, 0)], 3, axis=0)
    frequencies = rng.uniform(0.05, 0.2, rest.positions.shape)
    eq = equilibrator(model, shielded_parameters(), tolerance=1e-5)
    for step in range(400):
        atoms = with_arrays(rest, positions=rest.positions + 0.05 * np.sin(frequencies * step))
        result = eq.solve(atoms)
        assert all(abs(kept[:, 0]).max() < 20 for kept in run_of(eq).history.memory.columns.values())
    fresh = equilibrator(model, shielded_parameters()).solve(atoms)
    assert_allclose(result.charges, fresh.charges, rtol=0, atol=1e-4)
    assert result.energy == pytest.approx(fresh.energy, abs=1e-6)
