"""A 2×2×2 grid, where ghosts and atoms cross edges and corners. Run this file alone, on 8 ranks."""

import numpy as np
import pytest
from ranks import WORLD, assert_same_as_one_rank
from structures import rattled, rocksalt, scrambled, wandering

from qte.parallel import balance

pytestmark = pytest.mark.mpi


@pytest.mark.parametrize(("model", "ledger", "count"), [("qeq", "auto", 1), ("qte+", "migrate", 3)])
def test_cube_drifts_along_its_diagonal(model, ledger, count, monkeypatch):
    assert WORLD.size == 8
    monkeypatch.setattr(
        balance, "_factorisations", lambda _: np.array([(2, 2, 2)])
    )  # others are as good here
    frames = wandering(rattled(rocksalt((4, 4, 4))), count, drift=(1.5, 1.5, 1.5))
    frames = [scrambled(atoms[k:], k) for k, atoms in enumerate(frames)]
    eq = assert_same_as_one_rank(model, frames, ledger=ledger, local=model == "qte+")
    assert tuple(eq.profile["grid"]) == (2, 2, 2)
