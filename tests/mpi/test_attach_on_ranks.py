"""LAMMPS and qte on the same ranks."""

import coupling
import pytest
from engines import NO_FORCES, TYPES, attach, boxed, start
from ranks import WORLD

import qte

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize("run", ["nve", "minimize"])
def test_follows_native_qeq(run):
    coupling.follows_native_qeq(WORLD, run)


def test_follows_atoms_that_come_and_go():
    coupling.follows_atoms_that_come_and_go(WORLD)


@pytest.mark.parametrize("pair", ["zero", "comb3"])
def test_an_error_is_raised_on_all_ranks(pair):
    coupling.raises_and_recovers(WORLD, pair, "run 50")


def test_a_fault_on_one_rank_is_raised_on_all():
    with start(boxed("CO", [[-9, -9, -9], [-9, -9, -9]]), NO_FORCES, comm=WORLD) as lmp:
        attach(lmp, "qeq")
        with pytest.raises(qte.InputError, match="coincide"):
            lmp.command("run 5")


def test_goes_on_after_a_restart(mpi_tmp_path):
    coupling.goes_on_after_a_restart(WORLD, mpi_tmp_path, 0.1)


def test_comb3_gives_the_charges_of_its_own_fix():
    coupling.gives_the_charges_of_fix_qeq_comb(WORLD, coupling.CO_AND_O, ["C", "O"])


@pytest.mark.mpi(min_size=2)
def test_a_serial_equilibrator_is_refused():
    with start(coupling.CO_AND_O, NO_FORCES, comm=WORLD) as lmp, pytest.raises(qte.InputError, match="comm="):
        qte.lammps.attach(lmp, qte.Equilibrator("qeq"), TYPES)


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize(
    ("odd_types", "message"), [(["C"], "4 atom types"), (["C", "H", "N", "O"], "different types")]
)
def test_bad_types_on_one_rank_are_refused_on_all(odd_types, message):
    with start(coupling.CO_AND_O, NO_FORCES, comm=WORLD) as lmp, pytest.raises(qte.InputError, match=message):
        attach(lmp, "qeq", odd_types if WORLD.rank == 1 else TYPES)
