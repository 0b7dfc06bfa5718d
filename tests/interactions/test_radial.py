"""Radial functions and their tables, against published integrals and arbitrary-precision quadrature."""

import mpmath as mp
import numpy as np
import pytest
from integrals import R, precise_coulomb, precise_overlap
from numpy.testing import assert_allclose
from reference import compact_hydrogen
from scipy.special import erf, erfc

import qte
from qte.interactions import hydrogen
from qte.interactions.coulomb import KERNELS, SUMMATIONS
from qte.interactions.coulomb_terms import coulomb_terms
from qte.interactions.overlap import overlap_table
from qte.interactions.radial.slater import overlap_1s, slater_coulomb
from qte.interactions.radial.two_centre import overlap_pairs, slater_pairs

K = 14.399645
BUILT_IN = qte.Parameters.default()


@pytest.mark.parametrize(
    ("r", "orbitals", "coulomb", "overlap"),
    [
        (5, (1, 3, 2, 4), 0.1903871, 0.3145446),
        (5, (1, 2, 1, 3), 0.1879457, 0.3991235),
        (1, (5, 3, 4, 2), 0.9135013, None),
    ],
)
def test_chens_integrals(r, orbitals, coulomb, overlap):
    """J. Chen's values, in atomic units."""
    zeta, n = np.reshape(orbitals, (2, 2)).T
    assert slater_coulomb(np.array([r]), zeta, n)[0, 1, 0] == pytest.approx(coulomb, abs=1e-7)
    assert slater_pairs(r, *orbitals) == pytest.approx(coulomb, abs=1e-7)
    assert overlap is None or overlap_pairs(r, *orbitals) == pytest.approx(overlap, abs=1e-7)


@pytest.mark.parametrize(
    ("r", "orbitals"),
    [
        (1e-5, (2, 1, 2 + 1e-9, 1)),
        (1.3, (1, 2, 1 + 1e-6, 2)),
        (0.02, (0.3, 1, 4, 7)),
        (9.0, (4, 1, 0.2, 1)),
        (3, (2.5, 6, 0.9, 3)),
    ],
)
def test_integrals_where_closed_forms_cancel(r, orbitals):
    zeta, n = np.reshape(orbitals, (2, 2)).T
    with mp.workdps(22):
        coulomb, overlap = precise_coulomb(r, *orbitals), precise_overlap(r, *orbitals)
    assert slater_pairs(r, *orbitals) == pytest.approx(coulomb, abs=1e-12)
    assert slater_coulomb(np.array([r]), zeta, n)[0, 1, 0] == pytest.approx(coulomb, abs=1e-12)
    assert overlap_pairs(r, *orbitals) == pytest.approx(overlap, abs=1e-12)
    assert n.max() > 1 or overlap_1s(np.array([r]), zeta)[0, 1, 0] == pytest.approx(overlap, abs=1e-12)


def test_tables_from_hydrogen_to_lawrencium():
    """As the compiled kernels read them. They are integrals over k, the references over space."""
    rng, eq = np.random.default_rng(0), qte.Equilibrator("qeq", coulomb=qte.Coulomb(summation="cut"))
    r = np.array([0, 0.003, 0.05, 0.21, 0.5, 0.9, 1.5, 2.4, 3.3, 4.7, 6.2, 8.0, 9.9])
    for elements in np.array_split(rng.permutation(list(BUILT_IN)), 26):
        symbols = np.resize(elements, len(r)).tolist()
        probe = qte.System(symbols, np.outer(r, [0, 0.6, 0.8]), charges=1.0 * (r == 0), frozen=r >= 0)
        chi, zeta, n = (BUILT_IN.column(key, symbols) for key in ("chi", "zeta", "n"))
        eq.reset()
        expected = chi + K * slater_pairs(r, zeta[0], n[0], zeta, n)
        assert_allclose(eq.solve(probe).electronegativities[1:], expected[1:], rtol=0, atol=1e-9)


def test_streitz_terms_follow_the_closed_forms():
    a, b, r = 0.968438, 2.143957, R[R > 0.01]
    common = {"chi": 0, "hardness": 10}
    elements = {
        "Al": common | {"zeta": a, "core_charge": 0.75},
        "O": common | {"zeta": b, "core_charge": -0.5},
    }
    terms = coulomb_terms(qte.Coulomb("streitz", "cut"), qte.Parameters(elements), ["Al", "O"])

    def like(a):
        return -(1 / r + 11 * a / 8 + 3 * a**2 * r / 4 + a**3 * r**2 / 6) * np.exp(-2 * a * r)

    def half(a, b):
        return -np.exp(-2 * a * r) * b**4 / (a**2 - b**2) ** 2 * (a + (3 * a**2 - b**2) / (a**2 - b**2) / r)

    clouds = np.array([[like(a), half(a, b) + half(b, a)], [half(a, b) + half(b, a), like(b)]])
    points = np.array([[-(zeta + 1 / r) * np.exp(-2 * zeta * r)] for zeta in (a, b)])
    assert_allclose(terms.pairs.function(r), K * (1 / r + clouds), rtol=0, atol=1e-9)
    assert_allclose(terms.cores.function(r), K * (points - clouds) * [[0.75], [-0.5]], rtol=0, atol=1e-9)


def test_gaussian_kernel():
    a, b = BUILT_IN.column("gaussian", ["Na", "Cl"])
    table = coulomb_terms(qte.Coulomb("gaussian", "cut"), BUILT_IN, ["Na", "Cl"]).pairs
    assert_allclose(table.function(R)[0, 1], K * erf(R / np.sqrt(1 / a + 1 / b)) / R, rtol=0, atol=1e-9)


@pytest.mark.parametrize("alpha", [0.0, 0.2])
def test_summations_of_point_charges(alpha):
    terms = {
        name: coulomb_terms(qte.Coulomb("point", name, 10, alpha, 1), BUILT_IN, ["O"]) for name in SUMMATIONS
    }
    r = np.append(terms["cut"].closest, R[terms["cut"].closest < R])
    damped, at_cutoff, own = erfc(alpha * r) / r, erfc(10 * alpha) / 10, 2 * alpha / np.sqrt(np.pi)
    force = (at_cutoff + own * np.exp(-100 * alpha**2)) / 10
    x = r / 10
    expected = {
        "taper": ((1 - 35 * x**4 + 84 * x**5 - 70 * x**6 + 20 * x**7) / r, 0),
        "cut": (1 / r, 0),
        "wolf": (damped, -at_cutoff - own),
        "dsf": (damped - at_cutoff + force * (r - 10), -at_cutoff - 10 * force - own),
    }
    for name, (pairs, self_term) in expected.items():
        assert_allclose(terms[name].pairs.function(r)[0, 0], pairs, rtol=0, atol=1e-9, err_msg=name)
        assert terms[name].self_term == pytest.approx(self_term, abs=1e-14)


@pytest.mark.parametrize("kernel", KERNELS)
def test_dsf_ends_smoothly_for_diffuse_clouds(kernel):
    extra = {"gamma": 0.3, "core_charge": 1.0}
    parameters = qte.Parameters({symbol: {**BUILT_IN[symbol], **extra} for symbol in ("Na", "Cl")})
    terms = coulomb_terms(qte.Coulomb(kernel, "dsf", cutoff=6.0), parameters, ["Na", "Cl"])
    for table in filter(None, [terms.pairs, terms.cores]):
        assert (
            np.abs(table.function(np.array([6 - 1e-4]))).max()
            < 1e-8
            < np.abs(table.function(np.array([5.0]))).min()
        )


@pytest.mark.parametrize("summation", SUMMATIONS)
def test_hydrogen_pairs_are_the_entries_of_the_table(summation):
    coulomb, symbols = qte.Coulomb(summation=summation, cutoff=8.0), ["H", "O", "Na"]
    table = coulomb_terms(coulomb, BUILT_IN, symbols).pairs
    coulomb = qte.Coulomb(summation=summation, cutoff=table.cutoff)
    a, b = np.random.default_rng(0).integers(0, 3, (2, len(R)))
    zeta, n = BUILT_IN.column("zeta", symbols), BUILT_IN.column("n", symbols)
    expected = table.function(R)[a, b, range(len(R))] * (table.cutoff > R)
    assert_allclose(
        hydrogen.pair_values(coulomb, R, zeta[a], n[a], zeta[b], n[b]), expected, rtol=0, atol=1e-9
    )
    assert hydrogen.pair_values(coulomb, R[:0], [], [], [], []).shape == (0,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"kernel": "shielded", "summation": "exact"}, "cannot be summed exactly"),
        ({"kernel": "point", "cutoff": 0.2}, "needs a cutoff above 0.25"),
        ({"accuracy": 1e-14}, "accuracy must be from"),
        ({"summation": "wolf", "alpha": -0.2}, "must not be negative"),
    ],
)
def test_impossible_coulomb_is_refused(arguments, message):
    with pytest.raises(qte.InputError, match=message):
        qte.Coulomb(**arguments)


def test_endless_orbitals_are_refused():
    parameters = qte.Parameters({"H": {**BUILT_IN["H"], "zeta": 0.01, "zeta_overlap": 0.01}})
    with pytest.raises(qte.InputError, match="too far for an exact sum"):
        coulomb_terms(qte.Coulomb(summation="exact"), parameters, ["H"])
    with pytest.raises(qte.InputError, match="give it a taper"):
        overlap_table(qte.Overlap(taper=None), parameters, ["H"])


@pytest.mark.parametrize(
    ("partner", "distance", "angle", "expected"), [("F", 0.9168, None, 0.462), ("O", 0.9572, 104.52, 0.353)]
)
def test_hydrogen_formulas_give_rappe_and_goddards_charges(partner, distance, angle, expected):
    """HF and H₂O, where symmetry leaves one unknown."""
    h, x, count, q = compact_hydrogen()["H"], BUILT_IN[partner], 2 if angle else 1, 0.0
    for _ in range(40):
        zeta = hydrogen.exponent(q, h["zeta"])
        bond = K * slater_pairs(distance, zeta, 1, x["zeta"], x["n"])
        across = (
            K * slater_pairs(2 * distance * np.sin(np.radians(angle / 2)), zeta, 1, zeta, 1) if angle else 0
        )
        stiffness = (
            hydrogen.hardness(q, h["zeta"], h["hardness"]) + across + count * (x["hardness"] - 2 * bond)
        )
        q = (q + (x["chi"] - h["chi"]) / stiffness) / 2
    assert q == pytest.approx(expected, abs=0.003)
