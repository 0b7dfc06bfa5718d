"""COMB3's energy in plain NumPy, from closed forms. It shares only qte's readers."""

from functools import cache

import numpy as np
import reference
from engines import SHARE
from numpy.polynomial.polynomial import polyval, polyval3d
from scipy.interpolate import CubicHermiteSpline
from scipy.special import erfc

import qte
from qte.force_fields.comb3.file import read_comb3
from qte.force_fields.comb3.library import read_library

K, ALPHA, CUTOFF = 14.399645, 0.2, 11.0


def step(x, a, b):
    return (1 + np.cos(np.pi * np.clip((x - a) / (b - a), 0, 1))) / 2


def less_tangent(f, r):
    at_cutoff = f(np.full(len(r), CUTOFF + 1e-20j))
    return f(r) - at_cutoff.real - (r - CUTOFF) * at_cutoff.imag / 1e-20


def two_clouds(r, a, b):
    def part(a, b):
        gap = np.where(a == b, 1, a * a - b * b)
        return np.exp(-2 * a * r) * b**4 * (a / gap**2 + (3 * a * a - b * b) / (gap**3 * r))

    x = a * r
    return -np.where(
        a == b, np.exp(-2 * x) * (1 + 11 * x / 8 + 0.75 * x**2 + x**3 / 6) / r, part(a, b) + part(b, a)
    )


def spline(cubes, x, y, z, z_start=0):
    point = np.clip([x, y, z], [0, 0, z_start], np.add(cubes.shape[:3], [0, 0, z_start]))
    cube = np.minimum((point - [0, 0, z_start] + 1e-12).astype(int), np.subtract(cubes.shape[:3], 1))
    return polyval3d(*(point - cube - [0, 0, z_start]), cubes[tuple(cube)].reshape(4, 4, 4))


@cache
def files(path):
    return read_comb3(str(path)), the_library()


@cache
def the_library():
    return read_library(str(SHARE / "potentials/lib.comb3"))


class Reference:
    """U(q) at one geometry. It is analytic in q, so complex steps give its derivatives."""

    def __init__(self, atoms, path):
        whole, self.library = files(path)
        names = sorted(set(atoms.symbols))
        self.file, self.kinds = whole.select(names), np.array([names.index(s) for s in atoms.symbols])
        self.n, self.atom = len(atoms), cache(lambda name: self.file.atom(name)[self.kinds])
        i, j, _, r, d = reference.pairs_within(atoms, CUTOFF)
        w = step(r, self.pair("R", i, j) - self.pair("D", i, j), self.pair("R", i, j) + self.pair("D", i, j))
        self.counts = np.zeros((self.n, 3))
        np.add.at(self.counts, (i, self.atom("class")[j].astype(int) - 1), w)
        self._long_range(i, j, r)
        self._bonds(*(x[w > 0] for x in (i, j, r, d / r[:, None], w)))

    def pair(self, name, i, j):
        return self.file.pair(name)[self.kinds[i], self.kinds[j]]

    def matrix(self, i, j, values):
        return np.bincount(i * self.n + j, values, self.n**2).reshape(self.n, self.n)

    def _long_range(self, i, j, r):
        atom, xi, core = self.atom, self.atom("xi"), self.atom("Z")
        bare = step(self.counts[:, 2], atom("N_lo"), atom("N_hi"))
        core = core + (atom("Z0") - core) * bare * ((atom("class") == 2) & (core > atom("Z0")))
        clouds = less_tangent(lambda r: two_clouds(r, xi[i], xi[j]), r)
        cloud = less_tangent(lambda r: -np.exp(-2 * xi[i] * r) * (xi[i] + 1 / r), r)
        self.H = self.matrix(i, j, K * (erfc(ALPHA * r) / r - erfc(ALPHA * CUTOFF) / CUTOFF + clouds))
        first = self.pair("P1", j, i) * less_tangent(lambda r: r**3 / (r**6 + self.pair("a1", i, j) ** 3), r)
        second = self.pair("P2", j, i) * less_tangent(
            lambda r: r**5 / (r**10 + self.pair("a2", i, j) ** 5), r
        )
        self.c = np.bincount(i, K * core[j] * (cloud - clouds) + first, self.n)
        self.h = np.bincount(i, second, self.n)

        epsilon, sigma, kind, middle, half = (
            self.pair(k, i, j) for k in ("epsilon", "sigma", "vdw", "R", "D")
        )

        def outer(r):
            return less_tangent(lambda r: epsilon * ((sigma / r) ** 12 - (sigma / r) ** 6), r)

        start, end = middle + np.where(kind == 1, half, -half), 0.95 * sigma
        value, slope = outer(end), outer(end + 1e-10j).imag / 1e-10
        t = np.clip((r - start) / (end - start), 0, 1)
        inner = value * t * t * (3 - 2 * t) + slope * (end - start) * t * t * (t - 1)
        self.van_der_waals = np.bincount(i, (kind > 0) * np.where(r > end, outer(r), inner), self.n) / 2

    def _bonds(self, i, j, r, unit, w):
        library, classes, total = self.library, self.atom("class").astype(int), self.counts.sum(axis=1)
        cc_angle = CubicHermiteSpline(np.linspace(-1, 1, len(library.cc_angle)), *library.cc_angle.T)
        conjugated = w * step(total[j] - w, *library.windows[1]) * (classes[j] == 1) * (classes[i] == 1)
        kappa = np.bincount(i, conjugated, self.n)[i] - conjugated
        order, self.bending = np.zeros(len(r)), np.zeros(self.n)
        for b, (centre, end) in enumerate(zip(i, j, strict=True)):

            def p(name, centre=centre, end=end):
                return self.pair(name, centre, end)

            ks = np.flatnonzero((i == centre) & (np.arange(len(r)) != b))
            cos = unit[ks] @ unit[b]
            g = polyval(cos, [p(f"g{n}") for n in range(7)])
            if p("angular"):
                is_cc = p("angular") == 1
                low = cc_angle(cos) if is_cc else polyval(cos, library.ch_angle)
                g = low + step(total[centre], *library.windows[0 if is_cc else 2]) * (g - low)
            zeta = np.sum(w[ks] * g * np.exp(p("beta") * (r[b] - r[ks])))
            others = total[centre] - w[b]
            shift = p("c0") * others + p("c1") * np.exp(p("c2") * others) + p("c3")
            if table := int(p("P_table")):
                counts = np.clip(self.counts[centre] - w[b] * np.eye(3)[classes[end] - 1], 0, 4)
                most, value, slope = library.overflow[table - 1]
                is_over = counts.sum() > most
                shift = (
                    value + slope * (others - most)
                    if is_over
                    else spline(library.coordination[table - 1], *counts)
                )
            n = self.atom("n")[centre]
            order[b] = max(0.1, 1 + zeta**n + shift) ** (-0.5 / n)

            if p("R_table") or p("T_table"):
                (back,) = np.flatnonzero((i == end) & (j == centre) & (unit @ unit[b] < -1 + 1e-12))
                z = 1 + (kappa[b] ** 2 + kappa[back] ** 2 if p("R_table") else 0)
                place = others, total[end] - w[b], z, 1
                if p("R_table"):
                    order[b] += spline(library.radical[int(p("R_table")) - 1], *place)
                if p("T_table"):
                    ls = np.flatnonzero((i == end) & (np.arange(len(r)) != back))
                    (wk, nk), (wl, nl) = (self._planes(unit[b], unit[side], w[side]) for side in (ks, ls))
                    twist = wk @ (1 - (nk @ nl.T) ** 2) @ wl
                    order[b] += spline(library.torsion[int(p("T_table")) - 1], *place) * twist

            kinds = self.kinds
            bend = np.array([self.file.triple(f"l{n}")[kinds[centre], kinds[end]] for n in range(7)])
            angles = polyval(cos, bend[:, kinds[j[ks]]], tensor=False)
            self.bending[centre] += w[b] * (bend[:, kinds[end]].sum() + w[ks] @ angles) / 2

        attraction = sum(
            self.pair(f"B{n}", i, j) * np.exp(-self.pair(f"alpha{n}", i, j) * r) for n in (1, 2, 3)
        )
        self.a = self.matrix(i, j, w * self.pair("A", i, j) * np.exp(-self.pair("lambda", i, j) * r))
        self.b = self.matrix(i, j, w * order * attraction)

    @staticmethod
    def _planes(axis, units, w):
        normals = np.cross(axis, units)
        sines = np.linalg.norm(normals, axis=1)
        return w[sines > 0.1], normals[sines > 0.1] / sines[sines > 0.1, None]

    def by_atom(self, q):
        """Each term as [..., atom], like the charges."""
        atom, low, high = self.atom, self.atom("Q_L"), self.atom("Q_U")
        outside = q - np.clip(q.real, atom("q_min"), atom("q_max"))
        wall = 100 * outside**4 * (outside.real != 0)
        power = np.log(atom("D_U") / (atom("D_U") - atom("D_L"))) / np.log(high / (high - low))
        fall = (high - q) / (high - low)
        size = atom("D_U") + (atom("D_L") - atom("D_U")) * (fall * np.sign(fall.real)) ** power
        y = (1 - ((2 * q - high - low) / (high - low)) ** 10) / (1 - ((high + low) / (high - low)) ** 10)
        u, side = np.exp(atom("lambda_q") * size / 2), np.sign(y.real)
        v = np.sqrt(y * side) * np.exp(atom("alpha_q") * size / 2)
        attraction = self.b + self.b.T
        return {
            "self": q * (atom("chi") + q * (atom("J") + q * (atom("K") + q * atom("L")))) + wall,
            "coulomb": q @ self.H * q / 2,
            "polarisation": q * self.c + q**2 * self.h,
            "van_der_waals": self.van_der_waals,
            "repulsion": u @ self.a * u / 2,
            "attraction": -sum(part @ attraction * part for part in (v * (side > 0), v * (side < 0))) / 4,
            "bending": self.bending,
        }

    def terms(self, q):
        return {name: energies.sum(axis=-1) for name, energies in self.by_atom(q).items()}

    def energy(self, q):
        return sum(self.terms(q).values())

    def gradient(self, q):
        return self.energy(q[..., None, :] + 1e-30j * np.eye(self.n)).imag * 1e30

    def hessian(self, q):
        steps = 1e-5 * np.eye(self.n)
        return (self.gradient(q + steps) - self.gradient(q - steps)) / 2e-5


class Linearised:
    """Goes before a dense model of `reference`, whose `quadratic` becomes COMB3's expansion at `self.q`."""

    def quadratic(self, atoms):
        chi, hardness = super().quadratic(atoms)  # the model's own additions, and 2J
        hessian = self.comb3.hessian(self.q)
        chi = chi - self.column(atoms, "chi") + self.comb3.gradient(self.q) - hessian @ self.q
        return chi, hardness - np.diag(self.column(atoms, "hardness")) + hessian

    def coulomb(self, r, a, b):
        return 0 * r

    def solve(self, atoms):
        """Newton's method. Each round starts from the same history."""
        self.comb3 = Reference(atoms, self.path)
        history = dict(vars(self))
        q = history.pop("q", np.zeros(len(atoms)))
        for _ in range(40):
            vars(self).update(history, q=q)
            q = super().solve(atoms)
            if (distance := np.abs(q - self.q).max()) < 1e-9:
                return q
            q = self.q + (q - self.q) * min(1, 0.3 / distance)
        raise AssertionError("the dense solution did not converge")

    def relax(self, atoms, start, laplacian):
        if self.relaxation is not None:
            return super().relax(atoms, start, laplacian)
        shift = self.neutral_electronegativities(atoms) - self.column(atoms, "chi")
        u, v = np.zeros(len(atoms)), 0.0
        while (
            abs(laplacian @ (chi := shift + self.comb3.gradient(start - laplacian @ u))).max()
            >= self.tolerance
        ):
            v = (1 - reference.DAMPING) * v + reference.STEP * chi
            u = u + v
        return start - laplacian @ u, u

    def energy(self, atoms, charges):
        """The expansion lacks its constant."""
        q, comb3 = self.q, self.comb3
        constant = comb3.energy(q) - comb3.gradient(q) @ q + q @ comb3.hessian(q) @ q / 2
        return super().energy(atoms, charges) + constant


def dense_model(name, path, **settings):
    """One of `reference.ALL_MODELS` under COMB3."""
    file = files(path)[0]
    values = zip(file.elements, file.atom("chi"), file.atom("J"), strict=True)
    parameters = qte.Parameters({symbol: {"chi": chi, "hardness": 2 * half} for symbol, chi, half in values})
    model = reference.dense(name, parameters, **settings)
    model.__class__, model.path = type("Comb3Model", (Linearised, type(model)), {}), path
    return model
