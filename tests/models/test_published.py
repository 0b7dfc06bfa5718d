"""Values from the literature."""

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
    ("distance", "orbitals", "integral"),
    [(5, (1, 3, 2, 4), 0.1903871), (5, (1, 2, 1, 3), 0.1879457), (1, (5, 3, 4, 2), 0.9135013)],
)
def test_reference_gives_chens_coulomb_integrals(distance, orbitals, integral):
    """J. Chen's values, in atomic units."""
    assert slater_coulomb(distance, *orbitals) == pytest.approx(integral, abs=1e-7)
