"""LAMMPS's restart files with a history of 0.2.0 go on. They stand for users' files: never renew them.

Each is CLUSTER after 4 steps of MODEL, with the atom 1 an ion. Beside it, `.txt` has x, y, z and q of the
steps 0 to 6 of that run, and `-heat.txt` its heat after step 6.
"""

from pathlib import Path

import numpy as np
import pytest
from engines import by_id, comb3, lammps
from inputs import CHO, box, gas, logged, reaxff, run
from numpy.testing import assert_allclose
from reference import QTEPlus

import qte

SAMPLES = Path(__file__).parents[1] / "samples" / "restarts-0.2.0"
CLUSTER = gas(("CO", (12, 15, 15)), ("H2O", (15.1, 15.4, 15.6)), edges=(30, 30, 30))
RATE, FEMTOSECONDS = 0.05, 0.5
MODEL = f"qte+ rate {RATE} tolerance 1e-8"
FORCE_FIELDS = {"reaxff": (reaxff(), "real"), "comb3": (comb3(["C", "H", "O"]) + "\n", "metal")}


def placed(positions):
    atoms = CLUSTER.copy()
    atoms.positions = positions
    atoms.set_initial_charges(np.eye(len(atoms))[0] * -0.5)
    return atoms


class Replay(QTEPlus):
    """Keeps the dense ledger along given charges, and notes the u that leads to them."""

    def follow(self, frame):
        self.given = frame[:, 3]
        self.solve(placed(frame[:, :3]))

    def relax(self, atoms, start, laplacian):
        self.flow, self.last_laplacian = start - self.given, laplacian
        return self.given, np.linalg.lstsq(laplacian, self.flow, rcond=1e-12)[0]


def electronegativities(name, frame):
    """∂U/∂q in V: ReaxFF's from dense matrices, and COMB3's from differences of LAMMPS's own energy."""
    atoms, charges = placed(frame[:, :3]), frame[:, 3]
    if name == "reaxff":
        dense = QTEPlus(qte.Parameters.read(CHO), kernel="shielded", constant=14.4)
        return dense.electronegativities(atoms, charges)
    with run(box(atoms, units="metal") + FORCE_FIELDS[name][0]) as lmp:

        def energy(charges):
            lmp.commands_list([f"set atom {k} charge {q}" for k, q in enumerate(charges, 1)] + ["run 0"])
            return lmp.get_thermo("pe")

        return np.array([energy(charges + h) - energy(charges - h) for h in 1e-4 * np.eye(len(atoms))]) / 2e-4


@pytest.mark.parametrize("name", FORCE_FIELDS)
def test_the_run_goes_on(name):
    recorded = np.loadtxt(SAMPLES / f"{name}.txt").reshape(7, -1, 4)
    frames = list(recorded[:5])
    script = f'read_restart "{SAMPLES / name}.restart"\n{FORCE_FIELDS[name][0]}fix q all qte {MODEL}\n'
    with run(script + "fix move all nve") as lmp:
        for _ in range(2):
            lmp.command("run 1")
            frames.append(np.column_stack([by_id(lmp, "x"), by_id(lmp, "q")]))
        heat = lmp.extract_fix("q", lammps.LMP_STYLE_GLOBAL, lammps.LMP_TYPE_SCALAR)
        assert "goes on from step 4" in logged(lmp)
    assert_allclose(frames, recorded, rtol=0, atol=1e-6)
    assert heat == pytest.approx(np.loadtxt(SAMPLES / f"{name}-heat.txt"), rel=1e-4)

    replay = Replay()
    for step, frame in enumerate(frames):
        replay.follow(frame)
        if step > 4:  # backward Euler
            expected = RATE * FEMTOSECONDS * replay.last_laplacian @ electronegativities(name, frame)
            assert_allclose(replay.flow, expected, rtol=0, atol=1e-6)
            assert abs(expected).max() > 1e-4
