"""The kernels of ReaxFF's bonded terms. A header has the formulas of each."""
