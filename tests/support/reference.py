"""Every model with dense matrices and explicit image sums. Shares no numerics with the library."""

from collections import namedtuple
from functools import cache, partial
from itertools import product
from math import factorial

import numpy as np
from ase.data import covalent_radii
from scipy.interpolate import make_interp_spline
from scipy.sparse.csgraph import connected_components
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
# These have no history. "fragments" needs atoms that are `labelled`.
STATIC_MODELS = ["exqeq", "exqeq following", "qtpie", "qtpie c1", "qeqr", "acks2", "sqe", "fragments"]
ALL_MODELS = [*MODELS, *STATIC_MODELS]
RELAXATION = 5.0
BOUNDS, FOLLOWING_BOUNDS = (1.5, 9.0), (-2.5, 4.0)  # Å, of exQEq
BOND_LENGTH, BOND_HARDNESS = 1.7, 2.5  # of QTPIE's c₁ and of SQE

Pairs = namedtuple("Pairs", "i j shift r d")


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
        vectors = d + offset @ lattice
        r = np.linalg.norm(vectors, axis=1)
        keep = (r < cutoff) & ((i != j) | offset.any())
        found.append((i[keep], j[keep], nearest[keep] + offset, r[keep], vectors[keep]))
    return Pairs(*map(np.concatenate, zip(*found, strict=True)))


def tags_of(atoms):
    return atoms.arrays.get("id", np.arange(len(atoms)) + 1)


def frozen(atoms):
    return atoms.arrays.get("frozen_charge", np.zeros(len(atoms), bool))


def bonded_groups(atoms, scale=1.25):
    radii = scale * covalent_radii[atoms.numbers]
    pairs, bonds = pairs_within(atoms, 2 * radii.max()), np.zeros((len(atoms),) * 2)
    np.add.at(bonds, (pairs.i, pairs.j), pairs.r < radii[pairs.i] + radii[pairs.j])
    return connected_components(bonds)[1]


def laplacian_of(atoms, pairs, weights):
    """No charge flows to or from a frozen atom."""
    matrix, free = np.zeros((len(atoms),) * 2), ~frozen(atoms)
    np.add.at(matrix, (pairs.i, pairs.j), weights * free[pairs.i] * free[pairs.j])
    return np.diag(matrix.sum(axis=1)) - matrix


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
        """∂U/∂q at q = 0, and H."""
        pairs = pairs_within(atoms, self.cutoff)
        hardness = np.diag(self.column(atoms, "hardness"))
        np.add.at(hardness, (pairs.i, pairs.j), self.over_pairs(atoms, pairs, self.coulomb))
        return self.neutral_electronegativities(atoms), hardness

    def neutral_electronegativities(self, atoms):
        potential = atoms.arrays.get("external_potential", 0) - atoms.positions @ self.field
        return self.column(atoms, "chi") + potential

    def overlaps(self, atoms):
        pairs = pairs_within(atoms, OVERLAP_TAPER[1])
        return pairs, self.over_pairs(atoms, pairs, self.overlap)

    def links(self, atoms):
        """The overlapping pairs, their weights a, and L."""
        pairs, overlap = self.overlaps(atoms)
        s = 1 + np.bincount(pairs.i, overlap**2, len(atoms))
        a = overlap * np.sqrt(2 / (s[pairs.i] + s[pairs.j]))
        return pairs, a, laplacian_of(atoms, pairs, a**2)

    def electronegativities(self, atoms, charges):
        chi, hardness = self.quadratic(atoms)
        return chi + hardness @ charges

    def energy(self, atoms, charges):
        chi, hardness = self.quadratic(atoms)
        return chi @ charges + charges @ hardness @ charges / 2


class QEq(Dense):
    def constraints(self, atoms):
        """The rows and right-hand sides of C q = c."""
        rows = np.vstack([self.groups(atoms), np.eye(len(atoms))[frozen(atoms)]])
        return rows, rows @ atoms.get_initial_charges()

    def groups(self, atoms):
        return np.ones((1, len(atoms)))

    def solve(self, atoms):
        (chi, hardness), (rows, totals) = self.quadratic(atoms), self.constraints(atoms)
        bordered = np.block([[hardness, rows.T], [rows, np.zeros((len(rows),) * 2)]])
        return np.linalg.solve(bordered, [*-chi, *totals])[: len(atoms)]


class FixedFragments(QEq):
    def groups(self, atoms):
        return atoms.arrays["fragment"] == np.unique(atoms.arrays["fragment"])[:, None]


class ExQEq(QEq):
    """With `doubled`, heights count from z = 0 in both directions."""

    def __init__(self, *args, following=False, doubled=False, **kwargs):
        super().__init__(*args, **kwargs)
        self.following, self.doubled = following, doubled

    def participation(self, atoms):
        heights, (lo, hi) = abs(atoms.positions[:, 2]) if self.doubled else atoms.positions[:, 2], BOUNDS
        if self.following:
            labels = bonded_groups(atoms)
            heights, (lo, hi) = (
                heights - heights[labels == np.bincount(labels).argmax()].max(),
                FOLLOWING_BOUNDS,
            )
        return (1 + np.cos(np.pi * np.clip((heights - lo) / (hi - lo), 0, 1))) / 2

    def quadratic(self, atoms):
        (chi, hardness), f = super().quadratic(atoms), self.participation(atoms)
        return chi, hardness + np.diag(self.column(atoms, "hardness") * (1 / np.where(f, f, 1) - 1))

    def constraints(self, atoms):
        rows, totals = super().constraints(atoms)
        outside = np.eye(len(atoms))[(self.participation(atoms) == 0) & ~frozen(atoms)]
        return np.vstack([rows, outside]), [*totals, *np.zeros(len(outside))]


class QTPIE(QEq):
    """With `bond_length`, a number or a function of two atoms' parameters, it has the normalisation c₁."""

    def __init__(self, *args, bond_length=None, **kwargs):
        super().__init__(*args, **kwargs)
        self.bond_length = bond_length

    def neutral_electronegativities(self, atoms):
        return self.averaged_differences(atoms, self.column(atoms, "chi"))

    def averaged_differences(self, atoms, values):
        """Of the values plus Φ, with the field taken along each pair's own vector."""
        pairs, overlap = self.overlaps(atoms)
        values = values + atoms.arrays.get("external_potential", 0)
        if self.bond_length is None:
            norm = 1 + np.bincount(pairs.i, overlap, len(atoms))[pairs.i]
        else:
            norm = self.over_pairs(
                atoms, pairs, lambda _, a, b: self.overlap(per_pair(self.bond_length, a, b), a, b)
            )
        terms = (values[pairs.i] - values[pairs.j] + pairs.d @ self.field) * overlap / norm
        return np.bincount(pairs.i, terms, len(atoms))


class QEqR(QTPIE):
    def neutral_electronegativities(self, atoms):
        return self.column(atoms, "chi") + self.averaged_differences(atoms, np.zeros(len(atoms)))


class SQE(Dense):
    """q = q_ref − L χ(q), which minimises U plus ½ κ p² / S² for the charge p moved along each pair."""

    def __init__(self, *args, bond_hardness=BOND_HARDNESS, **kwargs):
        super().__init__(*args, **kwargs)
        self.bond_hardness = bond_hardness

    def softness(self, r, a, b):
        return self.overlap(r, a, b) ** 2 / per_pair(self.bond_hardness, a, b)

    def reference_charges(self, atoms):
        return atoms.get_initial_charges()

    def laplacian(self, atoms):
        pairs = pairs_within(atoms, OVERLAP_TAPER[1])
        return laplacian_of(atoms, pairs, self.over_pairs(atoms, pairs, self.softness))

    def solve(self, atoms):
        (chi, hardness), laplacian = self.quadratic(atoms), self.laplacian(atoms)
        start = self.reference_charges(atoms) - laplacian @ chi
        return np.linalg.solve(np.eye(len(atoms)) + laplacian @ hardness, start)

    def energy(self, atoms, charges):
        chi = self.electronegativities(atoms, charges)
        return super().energy(atoms, charges) + chi @ self.laplacian(atoms) @ chi / 2


class ACKS2(SQE):
    def softness(self, r, a, b):
        x = np.minimum(2 * r / (a["bond_cutoff"] + b["bond_cutoff"]), 1)
        return self.parameters.bond_softness * x**3 * (1 - x) ** 6

    def reference_charges(self, atoms):
        return atoms.get_initial_charges() * frozen(atoms)


def per_pair(value, a, b):
    return value(a, b) if callable(value) else value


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
            u = self.relaxation * np.linalg.solve(np.eye(len(atoms)) + self.relaxation * response, force)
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
        a = a * ~(frozen(atoms)[pairs.i] | frozen(atoms)[pairs.j])
        p = np.array([self.ledger.get(key, 0.0) for key in keys])
        charges, u = self.relax(atoms, own + np.bincount(pairs.i, a * p, len(atoms)), laplacian)
        self.ledger = dict(zip(keys, p + a * (u[pairs.j] - u[pairs.i]), strict=True))
        self.charges = dict(zip(tags, own, strict=True))
        return charges


def at_rate(reference, atoms, rate, dt):
    """One backward-Euler step of a `QTE` or a `QTEPlus`."""
    reference.relaxation = rate * dt
    return reference.solve(atoms)


def model_named(name, ledger="auto", **options):
    models, relaxation = qte.models, RELAXATION if name.endswith("implicit") else None
    return {
        "qeq": lambda: models.QEq(**options),
        "qte": lambda: models.QTE(relaxation),
        "qte+": lambda: models.QTEPlus(relaxation, ledger=ledger),
        "exqeq": lambda: models.ExQEq(*BOUNDS, **options),
        "exqeq following": lambda: models.ExQEq(*FOLLOWING_BOUNDS, follow_surface=True, **options),
        "qtpie": lambda: models.QTPIE(**options),
        "qtpie c1": lambda: models.QTPIE(normalisation="c1", bond_lengths=BOND_LENGTH, **options),
        "qeqr": lambda: models.QEqR(**options),
        "acks2": lambda: models.ACKS2(),
        "sqe": lambda: models.SQE(bond_hardness=BOND_HARDNESS),
        "fragments": lambda: models.FixedFragments(),
    }[name.removesuffix(" implicit")]()


def equilibrator(name, parameters=None, *, ledger="auto", **settings):
    """The library's model: tightly converged, except where the stopping rule is part of the model."""
    if name not in ("qte", "qte+"):
        settings.setdefault("tolerance", 1e-10)
    return qte.Equilibrator(model_named(name, ledger), parameters_for(name, parameters), **settings)


def dense(name, parameters=None, **settings):
    model = {
        "qeq": QEq,
        "qte": QTE,
        "qte+": QTEPlus,
        "qte implicit": partial(QTE, relaxation=RELAXATION),
        "qte+ implicit": partial(QTEPlus, relaxation=RELAXATION),
        "exqeq": ExQEq,
        "exqeq following": partial(ExQEq, following=True),
        "qtpie": QTPIE,
        "qtpie c1": partial(QTPIE, bond_length=BOND_LENGTH),
        "qeqr": QEqR,
        "acks2": ACKS2,
        "sqe": SQE,
        "fragments": FixedFragments,
    }[name]
    return model(parameters_for(name, parameters), **settings)


def parameters_for(name, parameters):
    return shielded_parameters() if parameters is None and name == "acks2" else parameters


@cache
def shielded_parameters():
    """The built-in values with made-up shielding, and made-up bonds for ACKS2."""
    gammas = {"H": 0.8, "C": 0.55, "N": 0.6, "O": 0.7, "Na": 0.3, "Al": 0.35, "Cl": 0.4, "Ti": 0.32}
    built_in = qte.Parameters.default()
    elements = {
        s: {**built_in[s], "gamma": gamma, "bond_cutoff": 7 - 4 * gamma} for s, gamma in gammas.items()
    }
    return qte.Parameters(elements, bond_softness=300.0)


@cache
def compact_hydrogen():
    """The built-in values with Rappé and Goddard's exponent of hydrogen. H₂ then has no minimum."""
    built_in = qte.Parameters.default()
    elements = {symbol: built_in[symbol] for symbol in built_in}
    return qte.Parameters(elements | {"H": {**built_in["H"], "zeta": 1.069765 / 0.529177210903}})
