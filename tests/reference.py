"""QEq, QTE and QTE+ with dense matrices and explicit image sums. Shares no numerics with the library."""

from collections import namedtuple
from functools import cache
from itertools import product
from math import factorial

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.special import gammainc

import qte

NODES, WEIGHTS = np.polynomial.legendre.leggauss(64)
OVERLAP_TAPER = 9.0, 11.0
STEP, DAMPING = 0.0625, 0.5

# The names under which `equilibrator` and `dense` build the same model and solver.
HISTORY_MODELS = ["qte", "qte+", "qte implicit", "qte+ implicit"]
CONVERGED_MODELS = ["qeq", "qte implicit", "qte+ implicit"]
MODELS = ["qeq", *HISTORY_MODELS]
# One model for each solver and each kind of history, for tests of what all models share.
SAMPLE_MODELS = ["qeq", "qte+", "qte implicit"]
RELAXATION = 5.0

Pairs = namedtuple("Pairs", "i j shift r")


def slater_coulomb(r, zeta_a, n_a, zeta_b, n_b):
    """Coulomb integral of two ns densities: the potential of a, averaged over the shells of b."""

    def primitive(s):  # of s times the potential of a
        terms = ((1 - k / (2 * n_a)) * gammainc(k + 1, 2 * zeta_a * s) for k in range(2 * n_a))
        return s - sum(terms) / (2 * zeta_a)

    r = np.asarray(r, float)[..., None]
    total = 0.0
    for lo, hi in (0, r), (r, r + 30 / zeta_b):
        s = lo + (hi - lo) * (NODES + 1) / 2
        shell = 2 * zeta_b * (2 * zeta_b * s) ** (2 * n_b) * np.exp(-2 * zeta_b * s) / factorial(2 * n_b)
        potential = (primitive(r + s) - primitive(abs(r - s))) / (2 * r * s)
        total = total + (shell * potential * (hi - lo) / 2) @ WEIGHTS
    return total


def overlap_1s(r, zeta_a, zeta_b):
    """Overlap of two 1s orbitals in prolate coordinates: ξ in closed form, η by quadrature."""
    r = np.asarray(r, float)[..., None]
    p, t = r * (zeta_a + zeta_b) / 2, r * (zeta_a - zeta_b) / 2
    integrand = np.exp(-p - t * NODES) * ((1 - NODES**2) / p + 2 / p**2 + 2 / p**3)
    return ((zeta_a * zeta_b) ** 1.5 * r**3 / 4 * integrand) @ WEIGHTS


@cache
def tabulated(function, reach, *arguments):
    r = np.linspace(0.1, reach**0.5, 250) ** 2
    return make_interp_spline(r, function(r, *arguments), k=7)


def pairs_within(atoms, cutoff):
    """All ordered pairs (i, image of j). The shift counts cells from the positions as given."""
    lattice = atoms.cell.array[atoms.pbc]
    dual = np.linalg.pinv(lattice) if len(lattice) else np.zeros((3, 0))
    i, j = np.indices((len(atoms),) * 2).reshape(2, -1)
    d = atoms.positions[j] - atoms.positions[i]
    nearest = -np.rint(d @ dual).astype(int)
    d += nearest @ lattice
    found = []
    reach = (cutoff * np.linalg.norm(dual, axis=0) + 0.5).astype(int)
    for offset in product(*(range(-n, n + 1) for n in reach)):
        offset = np.array(offset, int)
        r = np.linalg.norm(d + offset @ lattice, axis=1)
        keep = (r < cutoff) & ((i != j) | offset.any())
        found.append((i[keep], j[keep], nearest[keep] + offset, r[keep]))
    return Pairs(*map(np.concatenate, zip(*found, strict=True)))


def tags_of(atoms):
    return atoms.arrays.get("id", np.arange(len(atoms)) + 1)


class Dense:
    """The terms of the energy and of the charge transfer."""

    def __init__(self, parameters=None, *, kernel="slater", cutoff=10.0, constant=14.399645, field=(0, 0, 0)):
        self.parameters = qte.Parameters.default() if parameters is None else parameters
        self.kernel, self.cutoff, self.constant, self.field = kernel, cutoff, constant, np.array(field)

    def column(self, atoms, key):
        return np.array([self.parameters[symbol][key] for symbol in atoms.symbols])

    def over_pairs(self, atoms, pairs, function):
        symbols, values = np.array(atoms.get_chemical_symbols()), np.zeros(len(pairs.r))
        for a, b in product(set(symbols), repeat=2):
            these = (symbols[pairs.i] == a) & (symbols[pairs.j] == b)
            values[these] = function(pairs.r[these], *(self.parameters[s] for s in sorted([a, b])))
        return values

    def coulomb(self, r, a, b):
        if self.kernel == "shielded":
            bare = (r**3 + (a["gamma"] * b["gamma"]) ** -1.5) ** (-1 / 3)
        else:
            bare = tabulated(slater_coulomb, self.cutoff, a["zeta"], int(a["n"]), b["zeta"], int(b["n"]))(r)
        x = r / self.cutoff
        return self.constant * bare * (1 - 35 * x**4 + 84 * x**5 - 70 * x**6 + 20 * x**7)

    def overlap(self, r, a, b):
        lo, hi = OVERLAP_TAPER
        taper = np.cos(np.pi / 2 * np.clip((r - lo) / (hi - lo), 0, 1)) ** 2
        return taper * tabulated(overlap_1s, hi, a["zeta_overlap"], b["zeta_overlap"])(r)

    def quadratic(self, atoms):
        """χ⁰ + Φ and H."""
        pairs = pairs_within(atoms, self.cutoff)
        hardness = np.diag(self.column(atoms, "hardness"))
        np.add.at(hardness, (pairs.i, pairs.j), self.over_pairs(atoms, pairs, self.coulomb))
        return self.column(atoms, "chi") - atoms.positions @ self.field, hardness

    def links(self, atoms):
        """The overlapping pairs, their weights a, and L."""
        pairs = pairs_within(atoms, OVERLAP_TAPER[1])
        overlap = self.over_pairs(atoms, pairs, self.overlap)
        s = 1 + np.bincount(pairs.i, overlap**2, len(atoms))
        a = overlap * np.sqrt(2 / (s[pairs.i] + s[pairs.j]))
        weights = np.zeros((len(atoms),) * 2)
        np.add.at(weights, (pairs.i, pairs.j), a**2)
        return pairs, a, np.diag(weights.sum(axis=1)) - weights

    def electronegativities(self, atoms, charges):
        chi, hardness = self.quadratic(atoms)
        return chi + hardness @ charges

    def energy(self, atoms, charges):
        chi, hardness = self.quadratic(atoms)
        return chi @ charges + charges @ hardness @ charges / 2


class QEq(Dense):
    def solve(self, atoms):
        chi, hardness = self.quadratic(atoms)
        ones = np.ones((len(atoms), 1))
        bordered = np.block([[hardness, ones], [ones.T, 0]])
        return np.linalg.solve(bordered, [*-chi, atoms.get_initial_charges().sum()])[:-1]


class QTE(Dense):
    """Needs unwrapped positions and an unflipped cell, so that a shift always names the same image."""

    def __init__(self, *args, relaxation=None, tolerance=1e-3, **kwargs):
        super().__init__(*args, **kwargs)
        self.relaxation, self.tolerance = relaxation, tolerance
        self.charges, self.ledger = {}, {}

    def solve(self, atoms):
        start = self.remembered(atoms)
        charges, _ = self.relax(atoms, start, self.links(atoms)[2])
        self.charges = dict(zip(tags_of(atoms), charges, strict=True))
        return charges

    def remembered(self, atoms):
        given = zip(tags_of(atoms), atoms.get_initial_charges(), strict=True)
        return np.array([self.charges.get(tag, charge) for tag, charge in given])

    def relax(self, atoms, start, laplacian):
        """The charges, and the u that leads to them from `start`."""
        chi, hardness = self.quadratic(atoms)
        force, response = chi + hardness @ start, hardness @ laplacian
        if self.relaxation is not None:
            u = np.linalg.solve(np.eye(len(atoms)) / self.relaxation + response, force)
            return start - laplacian @ u, u
        assert STEP * np.linalg.eigvals(response).real.max() < 2, "the library may shorten its step here"
        u, v, self.iterations = np.zeros(len(atoms)), 0.0, 0
        while abs(laplacian @ (force - response @ u)).max() >= self.tolerance:
            v = (1 - DAMPING) * v + STEP * (force - response @ u)
            u = u + v
            self.iterations += 1
        return start - laplacian @ u, u


class QTEPlus(QTE):
    def solve(self, atoms):
        tags, own = tags_of(atoms), self.remembered(atoms)
        pairs, a, laplacian = self.links(atoms)
        keys = list(map(tuple, np.column_stack([tags[pairs.i], tags[pairs.j], pairs.shift]).tolist()))
        p = np.array([self.ledger.get(key, 0.0) for key in keys])
        charges, u = self.relax(atoms, own + np.bincount(pairs.i, a * p, len(atoms)), laplacian)
        self.ledger = dict(zip(keys, p + a * (u[pairs.j] - u[pairs.i]), strict=True))
        self.charges = dict(zip(tags, own, strict=True))
        return charges


def equilibrator(name, parameters=None, *, ledger="auto", **settings):
    """The library's model: tightly converged, except where the stopping rule is part of the model."""
    if name in CONVERGED_MODELS:
        settings.setdefault("tolerance", 1e-10)
    relaxation = RELAXATION if name.endswith("implicit") else None
    if name == "qeq":
        model = qte.models.QEq()
    elif name.startswith("qte+"):
        model = qte.models.QTEPlus(relaxation, ledger=ledger)
    else:
        model = qte.models.QTE(relaxation)
    return qte.Equilibrator(model, parameters, **settings)


def dense(name, parameters=None, **settings):
    if name == "qeq":
        return QEq(parameters, **settings)
    model = QTEPlus if name.startswith("qte+") else QTE
    return model(parameters, relaxation=RELAXATION if name.endswith("implicit") else None, **settings)


def shielded_parameters():
    """The built-in values with made-up shielding."""
    gammas = {"C": 0.55, "N": 0.6, "O": 0.7, "Al": 0.35, "Ti": 0.32}
    built_in = qte.Parameters.default()
    return qte.Parameters({symbol: {**built_in[symbol], "gamma": gamma} for symbol, gamma in gammas.items()})
