"""Array types shared by all layers."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Float32s = NDArray[np.float32]
Stored = Floats | Float32s  # a pair matrix or the ledger
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.int32]
Images = NDArray[np.int16]  # rows of (a, b, c, mirrored); lattice shifts count modulo 2¹⁶
Records = NDArray[np.void]
