"""The four orbitals of the overlap, and the fit of a 1s to an ns orbital."""

import numpy as np
import pytest
from integrals import R
from numpy.testing import assert_allclose

import qte
from qte.interactions.overlap import overlap_table
from qte.interactions.overlap_fit import clementi_exponent, fit_overlap
from qte.interactions.radial.slater import overlap_1s
from qte.interactions.radial.two_centre import overlap_pairs

BUILT_IN = qte.Parameters.default()


def overlaps(orbital, symbols, r, **options):
    return overlap_table(qte.Overlap(orbital, **options), BUILT_IN, symbols).function(r)


@pytest.mark.parametrize("orbital", ["1s", "ns", "sto-3g", "gaussian"])
def test_overlaps_are_normalised_and_end_where_negligible(orbital):
    table = overlap_table(qte.Overlap(orbital, taper=None), BUILT_IN, ["H", "Cl"])
    assert_allclose(table.function(np.array([0.0]))[..., 0].diagonal(), 1, rtol=0, atol=1e-9)
    assert (
        table.function(np.array([table.cutoff])).max()
        < 2e-10
        < table.function(np.array([0.8 * table.cutoff])).max()
    )


@pytest.mark.parametrize(("orbital", "allowed"), [("sto-3g", 0.004), ("ns", 0.05)])
def test_other_orbitals_resemble_the_1s_that_was_fitted_to_them(orbital, allowed):
    difference = overlaps(orbital, ["H", "O", "Al", "Cu"], R) - overlaps("1s", ["H", "O", "Al", "Cu"], R)
    assert allowed / 10 < np.abs(difference.diagonal()).max() < allowed


def test_closed_form_of_1s_orbitals_from_hydrogen_to_lawrencium():
    symbols, r = list(BUILT_IN), np.array([1e-4, 0.7, 3.0, 8.5])
    zeta = BUILT_IN.column("zeta_overlap", symbols)
    expected = overlap_pairs(r, zeta[:, None, None], 1, zeta[:, None], 1)
    assert_allclose(overlap_1s(r, zeta), expected, rtol=0, atol=1e-12)


def test_scaled_ns_orbitals_are_clementis():
    (zeta_a, n_a), (zeta_b, n_b), r = clementi_exponent("Si"), clementi_exponent("F"), R[R < 9]
    expected = overlap_pairs(1.8897 * r, zeta_a, n_a, zeta_b, n_b)
    assert_allclose(overlaps("ns", ["Si", "F"], r, scale=1.8897)[0, 1], expected, rtol=0, atol=1e-9)


def test_gaussian_overlap():
    """A product of three integrals along one axis each."""
    a, b = 2 * BUILT_IN.column("gaussian", ["H", "O"])
    x, r = np.arange(-12, 12, 0.05)[:, None], np.array([0.0, 0.96, 2.5])
    first, second = np.exp(-a * x**2), np.exp(-b * (x - r) ** 2)
    along = (first * second).sum(axis=0) / np.sqrt((first**2).sum() * (second**2).sum(axis=0))
    assert_allclose(overlaps("gaussian", ["H", "O"], r, scale=2)[0, 1], along * along[0] ** 2, atol=1e-9)


def test_fit_gives_table_one_of_the_paper():
    """Gergs et al., arXiv:2006.04157."""
    for symbol, printed in {"C": 1.036, "N": 1.239, "O": 1.447}.items():
        assert round(fit_overlap(*clementi_exponent(symbol)), 3) == printed
    for symbol, printed in {"Al": 0.668, "Ti": 0.469, "Ni": 0.564, "Cu": 0.578, "Zn": 0.591}.items():
        assert fit_overlap(*clementi_exponent(symbol)) == pytest.approx(printed, rel=0.025)


@pytest.mark.parametrize("symbol", ["He", "F", "Si", "K", "I", "Au", "U"])
def test_other_built_in_overlap_exponents_follow_the_fit(symbol):
    assert BUILT_IN[symbol]["zeta_overlap"] == pytest.approx(
        fit_overlap(*clementi_exponent(symbol)), rel=2e-4
    )


def test_fit_refuses_what_is_no_orbital():
    for call in lambda: fit_overlap(0, 2), lambda: fit_overlap(1, 2.5), lambda: clementi_exponent("Og"):
        with pytest.raises(qte.InputError):
            call()
