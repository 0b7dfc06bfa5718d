"""Values from the literature, and the CO scan of an independent dense prototype."""

import numpy as np
import pytest
from ase.units import Bohr
from numpy.testing import assert_allclose
from reference import slater_coulomb
from structures import dimer

import qte

# Rappé and Goddard, J. Phys. Chem. 95, 3358 (1991).
# Table II: bond length in Å, and the metal's charge for λ = 0.4913 and for λ = ½.
ALKALI_HALIDES = {
    "LiF": (1.563864, 0.791, 0.803),
    "LiBr": (2.170427, 0.902, 0.921),
    "NaCl": (2.360795, 0.766, 0.776),
    "NaI": (2.711452, 0.709, 0.720),
    "KF": (2.171457, 0.662, 0.667),
    "KBr": (2.82078, 0.768, 0.777),
    "RbCl": (2.786736, 0.763, 0.771),
    "CsI": (3.315192, 0.763, 0.773),
}
# Table I: the exponents for λ = 0.4913, in 1/bohr.
EXPONENTS = {
    "Li": 0.4174,
    "F": 0.9206,
    "Na": 0.4364,
    "Cl": 0.9154,
    "K": 0.4524,
    "Br": 1.0253,
    "Rb": 0.5162,
    "I": 1.0726,
    "Cs": 0.5663,
}

# Distance in Å, then the charge of C under QEq, QTE, QTE+, and the last two with τ = 10.
CO_SCAN = np.array(
    [
        (12, 0.144657, 0.000, 0.000, 0.000000, 0.000000),
        (8, 0.145400, 0.000, 0.000, 0.000259, 0.000259),
        (6, 0.153762, 0.014, 0.014, 0.010501, 0.011832),
        (5, 0.164864, 0.140, 0.140, 0.054531, 0.067714),
        (4, 0.184767, 0.180, 0.190, 0.140499, 0.175715),
        (3, 0.222440, 0.221, 0.224, 0.212820, 0.240859),
        (2, 0.303726, 0.304, 0.304, 0.299211, 0.310942),
        (1.12, 0.454466, 0.454, 0.454, 0.448720, 0.454061),
        (2, 0.303726, 0.304, 0.304, 0.310927, 0.304451),
        (3, 0.222440, 0.223, 0.221, 0.232828, 0.215498),
        (4, 0.184767, 0.190, 0.180, 0.201103, 0.155894),
        (5, 0.164864, 0.190, 0.140, 0.190766, 0.094739),
        (6, 0.153762, 0.190, 0.057, 0.188297, 0.046401),
        (8, 0.145400, 0.190, 0.009, 0.188221, 0.007369),
        (12, 0.144657, 0.190, 0.000, 0.188221, 0.000000),
    ]
)


@pytest.mark.parametrize("formula", ALKALI_HALIDES)
def test_alkali_halides(formula):
    length, with_fitted_exponents, with_default_exponents = ALKALI_HALIDES[formula]
    molecule, exact = dimer(formula, length), qte.Coulomb(summation="exact")
    built_in = qte.Parameters.default()
    fitted = qte.Parameters({s: {**built_in[s], "zeta": EXPONENTS[s] / Bohr} for s in molecule.symbols})
    for parameters, expected in (fitted, with_fitted_exponents), (built_in, with_default_exponents):
        charges = qte.Equilibrator("qeq", parameters, coulomb=exact).solve(molecule).charges
        assert_allclose(charges, [expected, -expected], rtol=0, atol=1e-3)


@pytest.mark.parametrize(("model", "expected"), [("qeq", 1.389580), ("qtpie", 0.725229)])
def test_chens_sodium_chloride(model, expected):
    if model == "qtpie":
        model = qte.models.QTPIE(overlap=qte.Overlap("gaussian", taper=None))
    eq = qte.Equilibrator(model, coulomb=qte.Coulomb("gaussian", "exact"))
    assert eq.solve(dimer("NaCl", 2.361)).charges[0] == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("column", "model", "allowed"),
    [
        (1, "qeq", 1e-6),
        (1, "eem", 1e-6),
        (2, "qte", 0.01),
        (3, "qte+", 0.01),
        (4, qte.models.QTE(relaxation=10), 1e-6),
        (5, qte.models.QTEPlus(relaxation=10), 1e-6),
    ],
)
def test_carbon_monoxide_scan(column, model, allowed):
    eq = qte.Equilibrator(model)
    charges = [eq.solve(dimer("CO", distance)).charges[0] for distance in CO_SCAN[:, 0]]
    assert_allclose(charges, CO_SCAN[:, column], rtol=0, atol=allowed)


@pytest.mark.parametrize(
    ("distance", "orbitals", "integral"),
    [(5, (1, 3, 2, 4), 0.1903871), (5, (1, 2, 1, 3), 0.1879457), (1, (5, 3, 4, 2), 0.9135013)],
)
def test_reference_gives_chens_coulomb_integrals(distance, orbitals, integral):
    """J. Chen's values, in atomic units."""
    assert slater_coulomb(distance, *orbitals) == pytest.approx(integral, abs=1e-7)
