"""The solver leaves room for the error of an H that is computed in float32."""

import numpy as np
from ase.build import bulk

import qte


def test_the_true_charge_forces_are_within_a_tolerance_that_the_solver_would_only_just_meet():
    atoms = bulk("ZnO", "wurtzite", a=3.25, c=5.2).repeat((9, 9, 7))
    atoms.rattle(0.1, seed=1)
    exact = qte.Equilibrator("qeq", tolerance=1e-9)
    for loose in 1e-2, 1e-3:
        tolerance = 1.0001 * qte.Equilibrator("qeq", tolerance=loose).solve(atoms).residual
        result = qte.Equilibrator("qeq", tolerance=tolerance).solve(atoms)
        frozen = np.ones(len(atoms), bool)
        held = qte.System(
            atoms.numbers, atoms.positions, atoms.cell, atoms.pbc, result.charges, frozen=frozen
        )
        chi = exact.solve(held).electronegativities
        error = abs(chi - result.electronegativities).max()
        assert error > 1e-8  # so H is in float32
        assert result.residual + error <= tolerance
