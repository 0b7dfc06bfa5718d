"""A run saved on some ranks goes on unchanged on others."""

import pytest
from ranks import WORLD, as_system, assert_raised_everywhere, assert_same_result, dealt, quick
from structures import polar_slab, scrambled, slab, sputtering

import qte

pytestmark = pytest.mark.mpi

CASES = [
    ("qeq", None),
    ("qte", None),
    ("qte+", None),
    ("qte+ implicit", qte.Mirror()),
    ("qte+", qte.Mirror()),
]


@pytest.mark.parametrize(("model", "mirror"), CASES)
def test_from_two_ranks_to_three_to_one(model, mirror, mpi_tmp_path):
    """In a world of two ranks, the three are two."""
    path, undisturbed = mpi_tmp_path / "run", quick(model, mirror=mirror)
    surface = polar_slab(layers=3) if mirror else slab((6, 2, 2))
    frames = [scrambled(atoms, k) for k, atoms in enumerate(sputtering(surface, 4, drift=(1.7, -0.9, 0)))]
    for size, stretch in (2, frames[:2]), (3, frames[2:3]), (1, frames[3:]):
        expected = [undisturbed.solve(atoms, forces=True) for atoms in stretch]
        comm = WORLD.Split(WORLD.rank < size)
        if WORLD.rank < size:
            eq = quick(model, mirror=mirror, comm=comm) if size == 2 else qte.Equilibrator.load(path, comm)
            for seed, (atoms, result) in enumerate(zip(stretch, expected, strict=True)):
                held = dealt(len(atoms), seed, comm)
                assert_same_result(eq.solve_local(as_system(atoms[held]), forces=True), result, held)
            eq.save(path)
        comm.Free()
        WORLD.Barrier()


def test_damage_in_a_block_that_one_rank_reads(mpi_tmp_path):
    path, eq = mpi_tmp_path / "run", quick("qte+", comm=WORLD)
    eq.solve(slab((8, 2, 2)))
    eq.save(path)
    if WORLD.rank == 0:
        content = bytearray(path.read_bytes())
        content[content.index(b"ledger/1.npy") + 400] ^= 1
        path.write_bytes(content)
    WORLD.Barrier()
    assert_raised_everywhere(qte.InputError, "damaged", qte.Equilibrator.load, path, WORLD)


def test_only_rank_0_meets_the_unwritable_path(mpi_tmp_path):
    eq = quick("qeq", comm=WORLD)
    assert_raised_everywhere(qte.QteError, "cannot write", eq.save, mpi_tmp_path / "missing/run")
