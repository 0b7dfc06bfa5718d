"""Charge transfer at a rate: against dense backward Euler, and what it is meant to achieve."""

import pytest
import reference
from numpy.testing import assert_allclose
from reference import at_rate
from structures import by_tag, scrambled, slab, sputtering

import qte
from qte.models import QTE, QTEPlus

FORMS = [(QTE, reference.QTE), (QTEPlus, reference.QTEPlus)]
STEPS = [100.0, 0.25, 0.25, 0.0, 1.0, 0.01, 3.0, 0.0, 0.0, 0.5]  # fs


@pytest.mark.parametrize(("model", "dense"), FORMS)
@pytest.mark.parametrize(("rate", "tolerance"), [(0.1, 1e-8), (100, 1e-8)])
def test_unequal_steps_with_deposition_and_removal(model, dense, rate, tolerance):
    eq, expected = qte.Equilibrator(model(rate=rate), tolerance=tolerance), dense()
    for seed, (atoms, dt) in enumerate(zip(sputtering(slab((2, 2, 4)), frames=10), STEPS, strict=True)):
        given, charges = scrambled(atoms, seed), at_rate(expected, atoms, rate, dt)
        result = eq.solve(given, dt=dt)
        assert_allclose(by_tag(given, result.charges), by_tag(atoms, charges), rtol=0, atol=1e-6)
        assert result.energy == pytest.approx(expected.energy(atoms, charges), abs=1e-5)
