"""qte on COMB3's own electronegativities."""

import coupling
import numpy as np
import pytest
from ase.build import bulk
from coupling import CO_AND_O
from engines import MPI, attach, boxed, by_id, comb3, equilibrator, start, watch
from numpy.testing import assert_allclose

import qte

ALONE = MPI.COMM_SELF
TYPES = ["C", "O"]


def started(atoms, types=TYPES, polar="polar_off"):
    return start(atoms, comb3(types, polar), types=types, units="metal")


def test_carbon_monoxide_has_the_charges_of_fix_qeq_comb():
    charges = coupling.gives_the_charges_of_fix_qeq_comb(ALONE, boxed("CO", [[0, 0, 0], [1.12, 0, 0]]), TYPES)
    assert charges[0] == pytest.approx(0.210, abs=5e-4)


def test_a_periodic_wire_has_the_charges_of_fix_qeq_comb():
    wire = bulk("TiN", "rocksalt", a=4.24, cubic=True).repeat((3, 1, 1))
    wire.pbc = True, False, False
    wire.center(vacuum=5, axis=(1, 2))
    wire.rattle(0.05, seed=1)
    coupling.gives_the_charges_of_fix_qeq_comb(ALONE, wire, ["Ti", "N"])


@pytest.mark.parametrize(
    "go", ["fix move all nve\nrun 5", "fix move all tfmc 0.1 1000 1\nrun 5", "minimize 0 0 3 30"]
)
def test_charges_are_never_a_step_late(go):
    with started(CO_AND_O) as lmp:
        attach(lmp, "qeq", TYPES, parameters=None, tolerance=1e-7)
        lmp.commands_string(f"velocity all create 3000 1\n{go}")
        forces, moved = by_id(lmp, "f"), CO_AND_O.copy()
        moved.positions = by_id(lmp, "x")
    with started(moved) as native:
        native.commands_string("fix native all qeq/comb 1 1e-8\nrun 0\nrun 0\nrun 0")
        assert_allclose(forces, by_id(native, "f"), rtol=0, atol=1e-5)


def test_only_accepted_points_of_a_line_search_enter_the_history():
    with started(CO_AND_O) as lmp:
        attached = attach(lmp, "qte", TYPES, parameters=None)
        seen = watch(lmp, TYPES)
        lmp.commands_string("min_modify dmax 0.1\nminimize 0 0 4 100\nrun 0")
    accepted = {step: system for step, system, _ in seen}
    assert len(seen) > len(accepted) + 1
    with started(CO_AND_O) as lmp:
        replayed = attach(lmp, "qte", TYPES, parameters=None)
        for system in accepted.values():
            lmp.scatter_atoms("x", 1, 3, np.ctypeslib.as_ctypes(system.positions.ravel()))
            lmp.command("run 0")
    assert_allclose(attached.charges(), replayed.charges(), rtol=0, atol=1e-10)


def test_a_field_polarises_and_pulls():
    def energy_and_force(stretch):
        with started(boxed("CO", [[0, 0, 0], [1.2 + stretch, 0, 0]])) as lmp:
            attach(lmp, "qeq", TYPES, parameters=None, field=[1, 0, 0], tolerance=1e-8)
            lmp.command("run 0")
            return lmp.get_thermo("pe"), by_id(lmp, "f")[1, 0], by_id(lmp, "q")[0]

    _, force, charge = energy_and_force(0)
    assert force == pytest.approx((energy_and_force(-1e-3)[0] - energy_and_force(1e-3)[0]) / 2e-3, abs=5e-3)
    assert charge < 0.19


def test_fix_efield_polarises_as_the_equilibrators_field_does():
    found = []
    for field, fix in ([0, 0, 0], "fix e all efield 1 0 0"), ([1, 0, 0], ""):
        with started(CO_AND_O) as lmp:
            attach(lmp, "qeq", TYPES, parameters=None, field=field, tolerance=1e-8)
            lmp.commands_string(f"{fix}\nrun 0")
            found.append(np.column_stack([by_id(lmp, "q"), by_id(lmp, "f")]))
    assert_allclose(*found, rtol=0, atol=1e-6)


@pytest.mark.parametrize("go", ["run 0", "run 50"])
def test_an_error_stops_the_run_and_reaches_the_user(go):
    coupling.raises_and_recovers(ALONE, "comb3", go)


def test_goes_on_after_a_restart(tmp_path):
    coupling.goes_on_after_a_restart(ALONE, tmp_path, "comb3")


def test_a_deposited_ion_keeps_its_charge(tmp_path):
    (tmp_path / "ion").write_text("ion\n\n1 atoms\n\nCoords\n\n1 0 0 0\n\nTypes\n\n1 2\n\nCharges\n\n1 -1\n")
    with started(CO_AND_O) as lmp:
        attached = attach(lmp, "qte+", TYPES, parameters=None)
        lmp.commands_string(f"""
            molecule ion "{tmp_path / "ion"}"
            region corner block 1 2 1 2 1 2
            fix rain all deposit 1 0 1 1 region corner mol ion
            run 3
        """)
        assert attached.charges()[3] == -1


def test_dipoles_are_refused_as_soon_as_atoms_interact():
    with started(boxed("CO", [[-6, 0, 0], [6, 0, 0]]), polar="polar_on") as lmp:
        attach(lmp, "qte+", TYPES, parameters=None)
        lmp.commands_string("group o id 2\nfix in o move linear -800 0 0")
        with pytest.raises(qte.InputError, match="polar_off"):
            lmp.command("run 10")
        assert 2 <= lmp.extract_global("ntimestep") <= 8  # from 10.4 to 5.6 Å


def test_a_second_attachment_may_change_the_coupling():
    with start(CO_AND_O[:2], "pair_style zero 3\npair_coeff * *", types=TYPES, units="metal") as lmp:
        attach(lmp, "qeq", TYPES)
        lmp.commands_string(f"run 0\n{comb3(TYPES)}")
        attached = attach(lmp, "qeq", TYPES)
        lmp.command("run 2")
        assert by_id(lmp, "q")[0] == attached.charges()[0] > 0.1


def test_a_cell_within_the_cutoff_is_refused():
    atoms = CO_AND_O.copy()
    atoms.cell, atoms.pbc = [[16, 0, 0], [-8, 7, 0], [0, 0, 30]], True  # |a + b| = 10.6 Å
    with started(atoms) as lmp:
        attach(lmp, "qte+", TYPES, parameters=None)
        with pytest.raises(qte.InputError, match=r"repeats after 10\.6"):
            lmp.command("run 0")


def test_models_that_need_a_linear_gradient_are_refused():
    with started(CO_AND_O) as lmp:
        with pytest.raises(qte.InputError, match="mirror"):
            attach(lmp, "qeq", TYPES, mirror=qte.Mirror())
        attach(lmp, qte.models.QTE(relaxation=1), TYPES)
        with pytest.raises(qte.InputError, match="electronegativities"):
            lmp.command("run 0")


@pytest.mark.parametrize(
    ("name", "match"), [("MPICXX", "cannot compile"), ("QTE_LAMMPS_INCLUDE", "no fix.h")]
)
def test_a_missing_tool_is_named(monkeypatch, tmp_path, name, match):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv(name, str(tmp_path / "missing"))
    with started(CO_AND_O) as lmp, pytest.raises(qte.QteError, match=match):
        qte.lammps.attach(lmp, equilibrator(lmp, "qeq"), TYPES)
