"""Functions of the distance r between two atoms. Those of element parameters return [a, b, r]."""
