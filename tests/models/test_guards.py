"""What is kept from call to call must be dropped when it no longer holds."""

import pytest
from numpy.testing import assert_allclose
from structures import dimer, rattled, rocksalt, with_arrays

import qte


def test_list_follows_a_cell_that_shrinks_without_moving_an_atom_in_it():
    wide = rattled(rocksalt((6, 6, 6), spacing=2.45), amplitude=0.02)
    narrow = wide.copy()
    narrow.set_cell(0.8 * wide.cell, scale_atoms=True)
    eq = qte.Equilibrator("qeq")
    eq.solve(wide)
    assert_allclose(
        eq.solve(narrow).charges, qte.Equilibrator("qeq").solve(narrow).charges, rtol=0, atol=2e-5
    )


def test_thawed_atoms_are_tested_for_a_minimum():
    too_soft = qte.Parameters({"H": {"chi": 4.5, "hardness": 10.0, "zeta": 2.0, "n": 1}})
    eq, molecule = qte.Equilibrator("qeq", too_soft), dimer("H2", 0.5)
    eq.solve(with_arrays(molecule, frozen_charge=[True, True]))
    with pytest.raises(qte.UnstableSystemError):
        eq.solve(molecule)
