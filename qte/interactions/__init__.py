"""Coulomb and overlap: their radial functions, and the operators H and L that sum them."""
