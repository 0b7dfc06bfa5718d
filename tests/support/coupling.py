"""What qte.lammps must do on any number of ranks. Both test_attach files run these."""

import numpy as np
import pytest
from engines import (
    FORCE_FIELD,
    NATIVE,
    NO_FORCES,
    REAXFF,
    TYPES,
    WARM,
    attach,
    blank,
    boxed,
    by_id,
    comb3,
    equilibrator,
    petn,
    pressure,
    snapshot,
    start,
    watch,
)
from numpy.testing import assert_allclose

import qte
from qte.equilibrator import run_of
from qte.models import QTEPlus

RUNS = {
    "nve": "fix move all nve\nrun 20",
    "nvt": "fix move all nvt temp 300 300 10\nrun 4",
    "npt": "fix move all npt temp 300 300 10 tri 1 1 50\nrun 4",
    "tfmc": "fix move all tfmc 0.02 300 7\nrun 4",
    "minimize": "minimize 0 0 3 100",
}
CO_AND_O = boxed("COO", [[0, 0, 0], [1.2, 0.1, 0], [4.5, 0, 0.3]])


def follows_native_qeq(comm, run):
    atoms = petn(sheared=run in ("npt", "minimize"))
    *fixes, go = RUNS[run].split("\n")
    with start(atoms, comm=comm) as native, start(atoms, comm=comm) as lmp:
        native.commands_list([NATIVE, *WARM.split("\n"), *fixes, go])
        lmp.commands_list([*WARM.split("\n"), *fixes])  # a barostat may come before the attachment
        attached = attach(lmp, "qeq", tolerance=1e-10)
        lmp.command(go)
        assert np.abs(by_id(lmp, "x") - atoms.get_positions(wrap=True)).max() > 0.005
        assert_allclose(by_id(lmp, "x"), by_id(native, "x"), rtol=0, atol=1e-7)
        assert_allclose(attached.charges(), by_id(native, "q"), rtol=0, atol=1e-7)
        assert_allclose(lmp.get_thermo("pe"), native.get_thermo("pe"), rtol=0, atol=1e-5)
        assert_allclose(pressure(lmp), pressure(native), rtol=0, atol=0.01)


def follows_atoms_that_come_and_go(comm):
    """The ion leaves. A later atom takes its ID, but not its charge."""
    atoms = boxed("COO", [[0, 0, 0], [1.2, 0, 0], [0, 0, 15.5]], charges=[0, 0, -1])
    with start(atoms, NO_FORCES, comm=comm) as lmp:
        attached = attach(lmp, "qte+")
        seen = watch(lmp)
        lmp.commands_string("""
            thermo_modify lost ignore
            neigh_modify every 1 delay 0 check no
            group ion id 3
            velocity ion set 0 0 0.4
            region source block 12 16 12 16 16 17
            fix move all nve
            fix rain all deposit 2 3 4 5 region source near 1.5
            run 0
            run 9
        """)
        replay = qte.Equilibrator("qte+", FORCE_FIELD)
        for _, system, charges in seen:
            system.charges = np.where(system.positions[:, 2] > 25, -1.0, 0.0)
            assert_allclose(charges, replay.solve(system).charges, rtol=0, atol=1e-9)
        assert [len(system.tags) for _, system, _ in seen] != [3] * len(seen)
        assert seen[0][2].sum() == pytest.approx(-1)
        assert attached.charges().sum() == pytest.approx(0, abs=1e-12)
        assert len(attached.charges()) == 4


def raises_and_recovers(comm, pair, go):
    """The third solve fails, or that of the set-up."""
    types = ["C", "O"]
    with start(
        CO_AND_O, comb3(types) if pair == "comb3" else NO_FORCES, types=types, units="metal", comm=comm
    ) as lmp:
        solver = equilibrator(lmp, "qte+")
        attached = qte.lammps.attach(lmp, solver, types)
        solve, steps = run_of(solver).attempt, []

        def failing(*arguments, **options):
            steps.append(lmp.extract_global("ntimestep"))
            if len(steps) == (1 if go == "run 0" else 3):
                raise qte.ConvergenceError("on purpose")
            return solve(*arguments, **options)

        run_of(solver).attempt = failing
        with pytest.raises(qte.ConvergenceError, match="on purpose"):
            lmp.commands_string(f"fix move all nve\n{go}\nrun 50")
        assert lmp.extract_global("ntimestep") <= steps[-1] + 1
        assert np.isnan(by_id(lmp, "d_qte")).all()
        with pytest.raises(qte.QteError, match="failed"):
            attached.charges()

        before = lmp.extract_global("ntimestep")
        lmp.command("run 3")
        assert lmp.extract_global("ntimestep") == before + 3
        assert attached.charges()[0] > 0


def goes_on_after_a_restart(comm, folder, kind):
    """In one piece, in several, and through files."""
    types, model = (["C", "O"], "qte+") if kind == "comb3" else (TYPES, QTEPlus(relaxation=kind))
    pair, units = (comb3(types), "metal") if kind == "comb3" else (REAXFF, "real")
    atoms = CO_AND_O.copy()
    atoms.set_initial_charges([0, 0, -0.5])
    dynamics = f"fix move all nve\ntimestep {0.0005 if kind == 'comb3' else 0.5}"
    ends = []
    for pieces in ["run 10"], ["run 0", "run 3", "run 0", "run 0", "run 7"], ["run 4", "restart", "run 6"]:
        lmp = start(
            atoms, f"{pair}\nvelocity all create 3000 1 loop geom", types=types, units=units, comm=comm
        )
        solver = equilibrator(lmp, model)
        attached = qte.lammps.attach(lmp, solver, types)
        lmp.commands_string(dynamics)
        for piece in pieces:
            if piece != "restart":
                lmp.command(piece)
                continue
            lmp.command(f'write_restart "{folder / "lammps"}"')
            solver.save(folder / "qte")
            lmp.close()
            lmp = blank(comm)
            lmp.commands_string(f'read_restart "{folder / "lammps"}"\n{pair}')
            attached = qte.lammps.attach(lmp, qte.Equilibrator.load(folder / "qte", comm), types)
            lmp.commands_string(dynamics)
        ends.append(np.column_stack([snapshot(lmp, types).positions, attached.charges()]))
        lmp.close()
    assert ends[0][:, 3].sum() == pytest.approx(-0.5)
    assert_allclose(ends[1], ends[0], rtol=0, atol=1e-10)
    assert_allclose(ends[2], ends[0], rtol=0, atol=1e-10)


def gives_the_charges_of_fix_qeq_comb(comm, atoms, types):
    with start(atoms, comb3(types), types=types, units="metal", comm=comm) as native:
        native.commands_string("fix native all qeq/comb 1 1e-7\nrun 0\nrun 0\nrun 0")
        expected = by_id(native, "q"), by_id(native, "f"), native.get_thermo("pe")
    with start(atoms, comb3(types), types=types, units="metal", comm=comm) as lmp:
        attached = attach(lmp, "qeq", types, parameters=None, tolerance=1e-6)
        lmp.command("run 0")
        for found, wanted in zip(
            (by_id(lmp, "q"), by_id(lmp, "f"), lmp.get_thermo("pe")), expected, strict=True
        ):
            assert_allclose(found, wanted, rtol=0, atol=1e-5)
        assert_allclose(by_id(lmp, "d_qte"), attached.charges(), rtol=0, atol=0)
        return attached.charges()
