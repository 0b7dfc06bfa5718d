"""qte inside ASE."""

import copy
import pickle

import numpy as np
import pytest
from ase import Atoms, units
from ase.calculators.calculator import PropertyNotImplementedError
from ase.calculators.fd import calculate_numerical_forces, calculate_numerical_stress
from ase.calculators.mixing import SumCalculator
from ase.calculators.morse import MorsePotential
from ase.filters import FrechetCellFilter, StrainFilter
from ase.io import read
from ase.md import VelocityVerlet
from ase.optimize import BFGS, FIRE, BFGSLineSearch
from numpy.testing import assert_allclose
from structures import rattled, rocksalt

import qte
from qte.ase import Calculator
from qte.models import QTE, QEq


def carbon_monoxide(bond=1.3):
    return Atoms("CO", [[0, 0, 0], [0, 0, bond]])


def bonded(atoms, calculator):
    atoms.calc = SumCalculator([calculator, MorsePotential(epsilon=5, r0=1.2, rho0=2.5, rcut1=8, rcut2=9)])
    return atoms


def test_forces_and_stress_are_derivatives_of_the_energy():
    atoms = rattled(rocksalt((2, 2, 2)))
    atoms.calc = Calculator(qte.Equilibrator("qeq", tolerance=1e-10))
    assert_allclose(atoms.get_forces()[:2], calculate_numerical_forces(atoms, 1e-4, [0, 1]), atol=1e-6)
    assert_allclose(atoms.get_stress(), calculate_numerical_stress(atoms, 1e-5), atol=1e-7)


def test_the_dipole_is_the_energy_s_response_to_a_field():
    def calculated(field):
        atoms = carbon_monoxide()
        atoms.calc = qte.ase.Calculator(qte.Equilibrator("qeq", field=[0, 0, field], tolerance=1e-10))
        return atoms

    slope = (calculated(0.01).get_potential_energy() - calculated(-0.01).get_potential_energy()) / 0.02
    assert_allclose(calculated(0).get_dipole_moment(), [0, 0, -slope], atol=1e-9)


def test_a_geometry_enters_the_history_once_whatever_is_asked():
    replay, atoms = qte.Equilibrator(QTE(relaxation=0.05)), carbon_monoxide()
    atoms.calc = Calculator(qte.Equilibrator(QTE(relaxation=0.05)))
    for _ in range(3):
        atoms.positions[1, 2] += 0.1
        atoms.get_charges(), atoms.get_forces(), atoms.get_potential_energy(force_consistent=True)
        with pytest.raises(PropertyNotImplementedError):
            atoms.get_stress()
        assert_allclose(atoms.get_charges(), replay.solve(atoms).charges, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("name", "values"), [("external_potential", [1.0, 0.0]), ("frozen_charge", [True, False])]
)
def test_a_change_of_per_atom_input_is_noticed(name, values):
    atoms = carbon_monoxide()
    atoms.calc = Calculator(qte.Equilibrator("qeq"))
    before = atoms.get_charges()
    atoms.set_array(name, np.array(values))
    assert atoms.get_charges()[0] < before[0] - 0.05


def test_a_failure_leaves_no_stale_result():
    atoms = carbon_monoxide()
    atoms.calc = Calculator(qte.Equilibrator("qeq"))
    atoms.get_charges()
    atoms.positions[1] = 0
    for _ in range(2):
        with pytest.raises(qte.InputError, match="coincide"):
            atoms.get_charges()


def test_a_model_without_forces_still_gives_charges():
    atoms = Atoms(
        "HF", [[0, 0, 0], [0, 0, 0.92]], calculator=Calculator(qte.Equilibrator(QEq(hydrogen=True)))
    )
    assert atoms.get_charges()[0] > 0.2
    with pytest.raises(PropertyNotImplementedError):
        atoms.get_forces()


def test_an_optimiser_finds_the_minimum_of_the_sum():
    atoms = bonded(carbon_monoxide(), Calculator(qte.Equilibrator("qeq")))
    assert BFGS(atoms, logfile=None).run(fmax=1e-4, steps=30)
    bond, lowest = atoms.get_distance(0, 1), atoms.get_potential_energy()
    assert bond < 1.195  # the charges attract
    for other in bond - 1e-3, bond + 1e-3:
        atoms.set_distance(0, 1, other)
        assert atoms.get_potential_energy() > lowest


def test_only_accepted_points_of_a_line_search_enter_the_history():
    solver, replay = qte.Equilibrator(QTE(relaxation=0.5)), qte.Equilibrator(QTE(relaxation=0.5))
    atoms = bonded(carbon_monoxide(1.6), Calculator(solver, remember=False))
    optimiser = BFGSLineSearch(atoms, logfile=None)
    optimiser.attach(solver.solve, 1, atoms)
    optimiser.attach(replay.solve, 1, atoms)
    optimiser.run(fmax=0.01, steps=3)
    assert atoms.get_distance(0, 1) < 1.4
    assert_allclose(solver.solve(atoms).charges, replay.solve(atoms).charges, rtol=0, atol=1e-12)


def test_dynamics_conserves_energy_and_writes_a_trajectory(tmp_path):
    atoms = bonded(carbon_monoxide(), Calculator(qte.Equilibrator("qeq")))
    with VelocityVerlet(atoms, 0.1 * units.fs, trajectory=str(tmp_path / "md.traj")) as dynamics:
        dynamics.run(60)
    frames = read(tmp_path / "md.traj", ":")
    assert np.ptp([frame.get_potential_energy() for frame in frames]) > 0.1
    assert np.ptp([frame.get_total_energy() for frame in frames]) < 2e-4


def calculated(model, atoms=None, **options):
    atoms = carbon_monoxide() if atoms is None else atoms
    atoms.calc = Calculator(qte.Equilibrator(model), **options)
    atoms.get_charges()
    return atoms


@pytest.mark.parametrize(
    "ionise",
    [
        lambda atoms: atoms.calc.set(total_charge=1),
        lambda atoms: setattr(atoms.calc, "total_charge", 1),
        lambda atoms: setattr(atoms.calc.equilibrator, "total_charge", 1),
        lambda atoms: setattr(atoms.calc, "equilibrator", qte.Equilibrator("qeq", total_charge=1)),
        lambda atoms: atoms.info.update(charge=1),
        lambda atoms: atoms.set_initial_charges([1, 0]),
    ],
)
def test_every_way_to_an_ion_acts(ionise):
    atoms = calculated("qeq")
    ionise(atoms)
    assert atoms.calc.calculation_required(atoms, ["charges"])
    assert atoms.get_charges().sum() == pytest.approx(1)


@pytest.mark.parametrize("name", ["model", "cutoff", "parameters", "tolerance"])
def test_other_settings_are_refused(name):
    calculator = calculated("qeq").calc
    with pytest.raises(qte.InputError, match=name):
        calculator.set(**{name: 1}, total_charge=1)
    with pytest.raises(qte.InputError, match=name):
        setattr(calculator, name, 1)
    assert calculator.equilibrator.total_charge is None


def test_a_reset_outdates_the_results():
    atoms = calculated("qte")
    atoms.positions[1, 2] = 14
    assert atoms.get_charges()[0] > 0.3
    with pytest.warns(UserWarning, match="history stays"):
        atoms.calc.reset()
    assert atoms.get_charges()[0] > 0.3
    atoms.calc.equilibrator.reset()
    assert not atoms.calc.get_charges().any()


def test_an_accepted_step_outdates_a_trial():
    atoms = calculated(QTE(relaxation=0.05), remember=False)
    first = atoms.calc.equilibrator.solve(atoms).charges
    assert atoms.get_charges()[0] > first[0] + 0.01


@pytest.mark.parametrize("twin_of", [copy.deepcopy, lambda atoms: pickle.loads(pickle.dumps(atoms))])
def test_copied_atoms_have_a_history_of_their_own(twin_of):
    model = QTE(relaxation=0.05)
    atoms, unbroken = calculated(model), calculated(model)
    twin = twin_of(atoms)
    assert_allclose(twin.get_charges(), atoms.get_charges(), rtol=0, atol=0)  # no further step
    for each in twin, atoms, unbroken:
        each.positions[1, 2] = 2
    assert_allclose([twin.get_charges(), atoms.get_charges()], [unbroken.get_charges()] * 2, atol=1e-6)


def test_time_step_and_heat():
    model = QTE(rate=0.1)
    atoms, replay, heat = calculated(model, dt=0.5), qte.Equilibrator(model), 0.0
    replay.solve(atoms, dt=0.5)
    for dt in 0.25, 2.0:
        atoms.calc.dt = dt
        atoms.get_potential_energy()  # the last geometry has had its step
        atoms.positions[1, 2] += 0.1
        expected = replay.solve(atoms, dt=dt)
        heat += expected.heat
        assert_allclose(atoms.get_charges(), expected.charges, atol=1e-12)
    assert atoms.calc.heat == pytest.approx(heat) != 0
    with pytest.raises(qte.InputError, match="dt"):
        calculated(model)


WARM = {"timestep": units.fs, "temperature_K": 300}
BERENDSEN = WARM | {"taut": 10, "pressure_au": 0, "taup": 10, "compressibility_au": 1}
MTK = WARM | {"pressure_au": 0, "tdamp": 10, "pdamp": 100}
DYNAMICS = {
    "verlet.VelocityVerlet": {"timestep": units.fs},
    "langevin.Langevin": WARM | {"friction": 0.01},
    "andersen.Andersen": WARM | {"andersen_prob": 0.01},
    "bussi.Bussi": WARM | {"taut": 10},
    "nvtberendsen.NVTBerendsen": WARM | {"taut": 10},
    "nose_hoover_chain.NoseHooverChainNVT": WARM | {"tdamp": 10},
    "nptberendsen.NPTBerendsen": BERENDSEN,
    "nptberendsen.Inhomogeneous_NPTBerendsen": BERENDSEN,
    "nose_hoover_chain.IsotropicMTKNPT": MTK,
    "nose_hoover_chain.MTKNPT": MTK,
    "melchionna.MelchionnaNPT": WARM | {"externalstress": 0, "ttime": 10, "pfactor": 100},
    "langevinbaoab.LangevinBAOAB": WARM
    | {"externalstress": 0.0, "T_tau": 10, "P_tau": 100, "rng": np.random.default_rng(0)},
}


def slow_crystal(model=None):
    """The charges of a slow model are far from settled, so they grow in proportion to the time."""
    atoms = rattled(rocksalt((2, 2, 2)))
    atoms.calc = Calculator(qte.Equilibrator(model or QTE(rate=1e-4), tolerance=1e-10), dt=1.0)
    return atoms, np.abs(atoms.get_charges()).sum()


@pytest.mark.filterwarnings("ignore:Using heuristic", "ignore::FutureWarning")
@pytest.mark.parametrize("kind", DYNAMICS)
@pytest.mark.parametrize("wraps", [False, True])
def test_each_step_of_dynamics_takes_dt_once(kind, wraps):
    atoms, first = slow_crystal()
    atoms.set_velocities(np.random.default_rng(0).normal(0, 0.01, (len(atoms), 3)))
    module, name = kind.split(".")
    dynamics = getattr(pytest.importorskip(f"ase.md.{module}"), name)(atoms, **DYNAMICS[kind])
    if wraps and name != "MelchionnaNPT":  # which allows no change of its atoms
        dynamics.attach(lambda: (atoms.wrap(), atoms.get_potential_energy()))
    dynamics.run(5)
    assert np.abs(atoms.get_charges()).sum() / first == pytest.approx(1 + 5, abs=0.3)


@pytest.mark.parametrize("through", [lambda atoms: atoms, FrechetCellFilter, StrainFilter])
@pytest.mark.parametrize("kind", [BFGS, FIRE])
def test_each_step_of_an_optimiser_takes_dt_once(kind, through):
    atoms, first = slow_crystal()
    calculator = atoms.calc
    kind(through(bonded(atoms, calculator)), logfile=None, maxstep=0.001).run(fmax=0, steps=5)
    assert np.abs(calculator.get_charges(atoms)).sum() / first == pytest.approx(1 + 5, abs=0.3)


@pytest.mark.parametrize("model", [QTE(rate=0.1), QTE(relaxation=0.1), QEq()])
def test_wrapping_moves_no_charge(model):
    atoms, _ = slow_crystal(model)
    charges = atoms.get_charges()
    atoms.positions[0] += atoms.cell[0]
    assert_allclose(atoms.get_charges(), charges, rtol=0, atol=1e-9)


def test_qeq_follows_a_barostat():
    atoms, _ = slow_crystal(QEq())
    atoms.set_velocities(np.ones((len(atoms), 3)))
    atoms.set_cell(1.02 * atoms.cell, scale_atoms=True)
    assert_allclose(
        atoms.get_charges(), qte.Equilibrator("qeq", tolerance=1e-10).solve(atoms).charges, atol=1e-8
    )
