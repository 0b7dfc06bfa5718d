"""A slab with a gas above it."""

import numpy as np
from ase import Atoms
from ase.build import bulk

import qte
from qte.models import SQE, QTEPlus

MODELS = {"rate": QTEPlus(rate=100), "relaxation": QTEPlus(relaxation=100), "sqe": SQE(bond_hardness=0.01)}


def slab_under_a_plume(seed, count=24):
    """Atoms and dimers from 2.5 to 25 Å above the slab, and each atom's step."""
    random = np.random.default_rng(seed)
    atoms = bulk("ZnO", "wurtzite", 3.29, c=5.3, u=0.382, orthorhombic=True).repeat((5, 3, 3))
    atoms.pbc, top, n_slab = (True, True, False), atoms.positions[:, 2].max(), len(atoms)
    while len(atoms) < n_slab + count:
        place, bond = (
            random.random(3) * [*atoms.cell.lengths()[:2], 22] + [0, 0, top + 2.5],
            random.normal(size=3),
        )
        part = Atoms("ZnO", [place, place + 1.9 * bond / np.linalg.norm(bond)])[random.integers(2) :]
        trial = atoms + part
        distances = [trial.get_distances(-1 - n, range(len(atoms)), mic=True) for n in range(len(part))]
        atoms = trial if np.min(distances) > 2.2 else atoms
    speeds = np.where(np.arange(len(atoms)) < n_slab, 0.003, 0.02)[:, None]
    return atoms, speeds * random.normal(size=(len(atoms), 3))


def follow(model, atoms, steps, **settings):
    eq, atoms, results = qte.Equilibrator(MODELS[model], **settings), atoms.copy(), []
    for _ in range(6):
        results.append(eq.solve(atoms, dt=1.0))
        atoms.positions += steps
    return np.array([r.charges for r in results]), np.mean([r.iterations for r in results[1:]])
