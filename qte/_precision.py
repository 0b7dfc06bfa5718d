"""When the pair matrices are stored and computed as float32, and what that may cost in accuracy.

Storing a matrix as float32 halves the memory traffic of its products. Computing it so also doubles the width
of the vectors. docs/internals.md says why each model still meets its tolerance.
"""

from typing import NamedTuple

# When float32 is used.
FLOAT32_STORAGE_FROM = 2000  # atoms; smaller matrices stay in the cache, so float32 would gain little
FLOAT32_MATH_FROM = 1e-4  # the tightest tolerance at which the elements are computed in float32 too
# The tightest tolerances at which QTE and QTE+ store float32. No later pass corrects their overlaps.
FLOAT32_DAMPED_FROM = 1e-4  # V
FLOAT32_RATE_FROM = 1e-5  # e

# The error of a tabulated function: absolute for values under 1, else relative.
FLOAT64_TABLE_ERROR = 3e-11
FLOAT32_TABLE_ERROR = 1.2e-7
JUMP = 10 * FLOAT32_TABLE_ERROR  # a function that ends at a larger value gets no float32 table
PAIR_SUM_ERROR = 1e-10  # V; about what the float64 table leaves in a sum over an atom's pairs

# The error of a product.
HARDNESS_STORAGE_ERROR = 2e-6  # V of χ for each e that moves through an H stored as float32
HARDNESS_MATH_ERROR = 3e-5  # the same, if the product is summed in float32 too
LAPLACIAN_MATH_ERROR = 3e-7  # of L x summed in float32, at most, for each unit of the largest |x|
FLOAT64_ERROR = 1e-15  # relative, of a few operations in float64

# The fractions of a tolerance that rounding may use up.
MOVE_ALLOWANCE = 0.02  # by H times a move of the charges, before a solver starts again from an exact χ
RATE_MOVE_ALLOWANCE = 0.1  # the same at a rate, whose tolerance is on the charges
ELEMENT_ALLOWANCE = 0.1  # by elements of H that were computed in float32
LAPLACIAN_ALLOWANCE = 0.05  # by a product with L


class Precision(NamedTuple):
    float32_storage: bool
    float32_math: bool


def choose_precision(
    n_atoms: float, allows_float32: bool, tolerance: float | None, is_transfer: bool
) -> Precision:
    """The precision of the matrices. Only QTE and QTE+ (`is_transfer`) default to a loose tolerance."""
    float32_storage = allows_float32 and n_atoms >= FLOAT32_STORAGE_FROM
    is_loose = is_transfer if tolerance is None else tolerance >= FLOAT32_MATH_FROM
    return Precision(float32_storage, float32_storage and is_loose)


def transfer_allows_float32(tolerance: float, is_at_rate: bool) -> bool:
    """Whether QTE or QTE+, damped or at a rate, meets this tolerance with float32 overlaps and ledger."""
    return tolerance >= (FLOAT32_RATE_FROM if is_at_rate else FLOAT32_DAMPED_FROM)
