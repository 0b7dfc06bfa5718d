"""A run behind an Equilibrator: what goes into a solve, stays between solves, and comes out."""
