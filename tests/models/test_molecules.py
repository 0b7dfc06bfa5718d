"""A stream of small molecules is solved densely, and gives what each gives alone."""

import numpy as np
import pytest
from ase.build import molecule
from numpy.testing import assert_allclose
from structures import dimer, random_structure, with_arrays

import qte


def stream():
    yield from map(
        molecule, ["H2O", "C6H6", "Na", "isobutane", "SiCl4", "AlF3", "PH3", "LiF", "SO2", "BF3", "NH3"]
    )
    yield with_arrays(
        molecule("CH3OH"), initial_charges=[1.0, 0, 0, 0, 0, 0], external_potential=np.arange(6) / 9
    )
    yield with_arrays(molecule("CO2", vacuum=4), chi=[5.0, 8.0, 9.0], hardness=[11.0, 14.0, 15.0])
    yield random_structure(1, 64, 14, False)
    yield molecule("OH", info={"charge": -1})


@pytest.mark.parametrize("summation", ["taper", "wolf"])
def test_stream(summation):
    settings = {"coulomb": qte.Coulomb(summation=summation, cutoff=7.0), "tolerance": 1e-9}
    eq = qte.Equilibrator("qeq", **settings)
    eq.solve(dimer("CO", 1.1))
    for atoms in stream():
        found, alone = (
            eq.solve(atoms, forces=True),
            qte.Equilibrator("qeq", **settings).solve(atoms, forces=True),
        )
        for name in "charges", "energy", "total_charge", "electronegativities", "dipole", "forces":
            assert_allclose(getattr(found, name), getattr(alone, name), rtol=0, atol=2e-8, err_msg=name)
        assert found.stress is alone.stress or np.allclose(found.stress, alone.stress, rtol=0, atol=1e-9)
    assert eq.profile["rebuilds"] == 1


@pytest.mark.parametrize(
    ("atoms", "error", "message"),
    [
        (dimer("NO", 0.0), qte.InputError, "coincide"),
        (with_arrays(dimer("NO", 1.1), id=[4, 4]), qte.InputError, "duplicate"),
        (with_arrays(dimer("N2", 1.1), hardness=[1.0, 1.0]), qte.UnstableSystemError, "minimum"),
        (with_arrays(dimer("NO", 1.1), chi=[0.0, 60.0]), UserWarning, "has a charge of"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_doubts_are_raised_as_for_any_system(atoms, error, message):
    eq = qte.Equilibrator("qeq")
    eq.solve(dimer("CO", 1.1))
    with pytest.raises(error, match=message):
        eq.solve(atoms)
