"""The exact sum by a method of the test's choice, whatever it costs."""

import math
from unittest.mock import patch

import numpy as np

import qte
from qte.geometry.lattice import Lattice
from qte.interactions.long_range import choice
from qte.interactions.long_range.exact import ExactSum
from qte.interactions.long_range.splitting import Splitting
from qte.parallel.ranks import communicator

K = 14.399645
DEFAULT = Splitting(10.0, 1e-8, K)
METHODS = ["waves", "mesh"]


def summed_by(method):
    """A context in which periodic systems are summed wave by wave, or on a mesh."""
    return patch.object(choice, *{"waves": ("MESH_OVERHEAD", math.inf), "mesh": ("MAX_WAVES", 0)}[method])


def long_range(atoms, splitting=DEFAULT, mirror=None, threads=1, comm=None):
    """The long-range part on its own."""
    weights = np.where(atoms.positions[:, 2] == mirror.position, 0.5, 1) if mirror else np.ones(len(atoms))
    lattice = Lattice(atoms.cell.array, atoms.pbc)
    return ExactSum(splitting, communicator(comm), atoms.positions, weights, lattice, mirror, threads)


def exact_qeq(accuracy, **settings):
    coulomb = qte.Coulomb(summation="exact", accuracy=accuracy)
    return qte.Equilibrator("qeq", coulomb=coulomb, tolerance=max(accuracy / 100, 1e-9), **settings)
