"""A job that times QEq on small molecules, each one new, beside a dense solve in NumPy."""

from collections.abc import Callable
from time import perf_counter

import numpy as np
from ase import Atoms
from ase.build import molecule

import qte
from measuring.materials import SHARE
from measuring.reaxff import Array
from measuring.timing import Row

NAMES = "C6H6", "CH3CH2OH", "C3H8", "CH3CONH2", "C5H5N", "isobutane", "C4H4O"
TAPER = 20, -70, 84, -35, 0, 0, 0, 1  # ReaxFF's, in r / 10 Å


def against_numpy(rounds: int) -> list[Row]:
    """The two take turns, and the best round of each counts."""
    molecules = [molecule(name) for name in NAMES] * 30
    parameters = qte.Parameters.read(SHARE / "potentials/ffield.reax.rdx")
    eq = qte.Equilibrator("qeq", parameters)
    values = {s: [parameters[s][key] for key in ("chi", "hardness", "gamma")] for s in "CHNO"}

    def dense(atoms: Atoms) -> Array:
        chi, hardness, gamma = np.array([values[symbol] for symbol in atoms.symbols]).T
        r = np.linalg.norm(atoms.positions[:, None] - atoms.positions, axis=2)
        shielded = np.cbrt(r**3 + np.outer(gamma, gamma) ** -1.5)
        matrix = 14.4 * np.polyval(TAPER, np.minimum(r / 10, 1)) / shielded
        np.fill_diagonal(matrix, hardness)
        free, uptake = np.linalg.solve(matrix, np.c_[-chi, np.ones(len(atoms))]).T
        return free - uptake * free.sum() / uptake.sum()

    def milliseconds(solve: Callable[[Atoms], object]) -> float:
        start = perf_counter()
        for atoms in molecules:
            solve(atoms)
        return 1e3 * (perf_counter() - start) / len(molecules)

    theirs, ours = np.min([[milliseconds(dense), milliseconds(eq.solve)] for _ in range(rounds)], 0).tolist()
    difference = max(float(abs(eq.solve(atoms).charges - dense(atoms)).max()) for atoms in molecules)
    return [
        {"method": "dense NumPy", "best ms": theirs},
        {"method": "qeq", "best ms": ours, "difference (e)": difference, "ratio": ours / theirs, "limit": 3},
    ]
