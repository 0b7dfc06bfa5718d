"""Atoms in one place, or in other units than Å, are refused before their pairs take the memory."""

import resource
from contextlib import contextmanager
from pathlib import Path

import pytest
from ase.build import bulk, molecule
from mpi4py import MPI
from reaxff_cases import reaxff

import qte

pytestmark = pytest.mark.mpi


@contextmanager
def little_memory():
    limits = resource.getrlimit(resource.RLIMIT_AS)
    size = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + 500_000_000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)


@pytest.mark.skipif(not Path("/proc/self/statm").exists(), reason="needs Linux's count of memory")
@pytest.mark.parametrize("has_force_field", [False, True])
@pytest.mark.parametrize("cell", ["none", "in Å", "scaled"])
@pytest.mark.parametrize("scale", [0, 1e-10, 0.1])
def test_a_heap_is_refused_in_little_memory(scale, cell, has_force_field):
    atoms = bulk("C", cubic=True).repeat(16)
    atoms.positions *= scale
    atoms.cell, atoms.pbc = atoms.cell * {"none": 0, "in Å": 1, "scaled": scale}[cell], cell != "none"
    settings = {"parameters": reaxff("cho")} if has_force_field else {}
    eq = qte.Equilibrator("qeq", comm=MPI.COMM_WORLD, threads=1, **settings)
    with little_memory(), pytest.raises(qte.InputError, match="in Å"):
        eq.solve(atoms)


def test_a_heap_is_refused_in_a_later_step_and_loses_nothing():
    atoms, eq = (
        bulk("TiN", "rocksalt", a=4.24, cubic=True).repeat(3),
        qte.Equilibrator("qeq", comm=MPI.COMM_WORLD),
    )
    charges, heap = eq.solve(atoms).charges, atoms.copy()
    heap.positions[:50] = 1
    with pytest.raises(qte.InputError, match="coincide"):
        eq.solve(heap)
    assert eq.solve(atoms).charges == pytest.approx(charges, abs=1e-5)


@pytest.mark.parametrize("atoms", [molecule("H2O"), molecule("C6H6"), bulk("K")], ids=str)
def test_a_small_system_in_nanometres_is_refused(atoms):
    small = atoms.copy()
    small.positions, small.cell = atoms.positions / 10, atoms.cell / 10
    with pytest.raises(qte.InputError, match="not nm"):
        qte.Equilibrator("qeq").solve(small)
