"""Arrays that start on a cache line, so that no vector load straddles two."""

import math

import numpy as np

from qte._types import Floats


def aligned_zeros(*shape: int) -> Floats:
    size = math.prod(shape)
    raw = np.zeros(size + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + size].reshape(shape)
