"""A job that times the main kernels alone, beside what BLAS gets from one core of the same machine."""

from collections.abc import Callable
from functools import partial
from timeit import repeat
from typing import Any

import numpy as np

from measuring.replays import equilibrator
from measuring.timing import Row
from measuring.trajectories import Trajectory
from qte.equilibrator import run_of

LANES = 8  # pairs in a segment
COLUMN, VALUES = 4, 4 * LANES  # bytes in a segment
DISTANCE, CUBIC = 14, 6  # operations for a pair; a fused multiply-add counts as two
SIDE = 600  # of the dense matrices


def against_limits(source: dict[str, Any]) -> list[Row]:
    trajectory = Trajectory(**source)
    eq = equilibrator(trajectory.material, "qte+", 0.1)
    eq.solve(trajectory.frames[0])
    history: Any = run_of(eq).history
    if history.network.companion is None:
        raise RuntimeError("these kernels serve only systems that are large enough for single precision")
    h, a, ledger = history.hardness._matrix, history.network._matrix, history.ledger.values
    x = np.ones(history.placement.layout.n_sites)

    def fill(run: Callable[[], object], *matrices: Any) -> tuple[Callable[[], object], int, int]:
        listed, kept = len(a.values), sum(map(_kept, matrices))
        return run, COLUMN * listed + (COLUMN + VALUES) * kept, DISTANCE * listed + (CUBIC + 2) * kept

    def sweep(run: Callable[[], object], matrix: Any, arrays: int, operations: int) -> tuple[Any, int, int]:
        return run, (COLUMN + arrays * VALUES) * _kept(matrix), operations * _kept(matrix)

    kernels = {
        "fill of H and the overlaps": fill(partial(a.rough_fill_squares, h), a, h),
        "first product with H": sweep(partial(h.product, x), h, 1, 4),
        "product with H": sweep(partial(h.rough_product, x, 1.0), h, 1, 4),
        "product with L": sweep(partial(a.rough_laplacian, x, 1.0), a, 1, 5),
        "normalise, read the ledger": sweep(partial(a.normalise, x / 2, ledger), a, 2, 14),
        "write the ledger": sweep(partial(a.record, x, ledger), a, 2, 4),
    }
    return [{"kernel": name} | _row(*kernel) for name, kernel in kernels.items()]


def _kept(matrix: Any) -> int:
    starts, stops = matrix.ranges
    return int((stops - starts).sum())


def _row(run: Callable[[], object], size: int, operations: int) -> Row:
    """The three take turns, and the best time of each counts."""
    stream, square = np.ones((2, size // 16)), np.ones((SIDE, SIDE))
    jobs = run, partial(np.dot, *stream), partial(np.matmul, square, square)
    ours, reading, multiplying = np.min(
        [[min(repeat(j, number=1, repeat=4)) for j in jobs] for _ in range(8)], 0
    )
    rate, peak = LANES * operations / ours, 2 * SIDE**3 / multiplying
    return {
        "best ms": 1e3 * ours,
        "GB/s": size / ours / 1e9,
        "of bandwidth": reading / ours,
        "GFLOP/s": rate / 1e9,
        "of arithmetic": rate / peak,
    }
