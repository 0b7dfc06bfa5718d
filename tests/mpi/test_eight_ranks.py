"""A 2×2×2 grid, where ghosts and atoms cross edges and corners. Run this file alone, on 8 ranks."""

import pytest
from ranks import WORLD, assert_same_as_one_rank
from structures import rattled, rocksalt, scrambled, wandering

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize(("model", "ledger", "count"), [("qeq", "auto", 1), ("qte+", "migrate", 3)])
def test_cube_drifts_along_its_diagonal(model, ledger, count):
    assert WORLD.size == 8
    frames = wandering(rattled(rocksalt((4, 4, 4))), count, drift=(1.5, 1.5, 1.5))
    frames = [scrambled(atoms[k:], k) for k, atoms in enumerate(frames)]
    eq = assert_same_as_one_rank(model, frames, ledger=ledger, local=model == "qte+")
    assert tuple(eq.profile["grid"]) == (2, 2, 2)
