"""Where qte's electrostatics replace ReaxFF's, what is left is ReaxFF without charges, plus qte's."""

import numpy as np
import pytest
from engines import by_id
from inputs import CHO, FILM, WORLD, box, reaxff, run
from numpy.testing import assert_allclose

import qte

PER_EV, SELF_PER_EV = 332.06371 / 14.4, 23.02
PARAMETERS = qte.Parameters.read(CHO)
SHORT = qte.Coulomb(**PARAMETERS.coulomb_form | {"cutoff": 4.0})
pytestmark = pytest.mark.filterwarnings("ignore:the equilibrator's", "ignore:the mirror reflects")


@pytest.mark.parametrize("types", ["C H O", "C H C"], ids=["own kinds", "two types of one kind"])
@pytest.mark.parametrize("has_mirror", [False, True])
@pytest.mark.parametrize("has_history", [False, True])
def test_only_qtes_electrostatics_are_left(types, has_mirror, has_history):
    """The equilibrator's cutoff is far shorter than ReaxFF's, and an atom lies on the mirror plane."""
    atoms = FILM.copy()
    atoms.positions[:, 2] += 4 - atoms.positions[:, 2].min()
    atoms.positions = atoms.positions.round(8)
    options = {
        "coulomb": SHORT,
        "mirror": qte.Mirror(position=4.0) if has_mirror else None,
        "tolerance": 1e-10,
    }
    script = box(atoms) + reaxff().replace("NULL", "NULL checkqeq no")
    kinds = dict(zip("CHO", types.split(), strict=True))

    def as_qte_sees_them():
        seen = atoms.copy()
        seen.symbols = [kinds[symbol] for symbol in atoms.symbols]
        return seen

    equilibrator = qte.Equilibrator("qeq", PARAMETERS, comm=WORLD, **options)
    if has_history:
        equilibrator.solve(as_qte_sees_them())
    with run(script) as charged, run(script) as neutral:
        qte.lammps.attach(charged, equilibrator, types.split())
        for symbol in "OC":  # the O of CO changes its type, and perhaps not its kind
            atoms.symbols[-2] = symbol
            for lmp in charged, neutral:
                for number, atom in enumerate(atoms, 1):
                    lmp.command(f"set atom {number} type {'CHO'.index(atom.symbol) + 1}")
                lmp.command("run 0")
            ours = qte.Equilibrator("qeq", PARAMETERS, **options).solve(as_qte_sees_them(), forces=True)
            q = ours.charges
            chi, hardness = (PARAMETERS.column(key, list(atoms.symbols)) for key in ("chi", "hardness"))
            rest = (SELF_PER_EV - PER_EV) * np.sum(q * (chi + hardness * q / 2))  # ReaxFF has two units
            assert_allclose(by_id(charged, "f") - by_id(neutral, "f"), PER_EV * ours.forces, atol=1e-5)
            added = charged.get_thermo("pe") - neutral.get_thermo("pe")
            assert added == pytest.approx(PER_EV * ours.energy + rest, abs=1e-5)
