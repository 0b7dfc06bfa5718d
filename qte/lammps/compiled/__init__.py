"""The C++ part of the fix, which is compiled for the user's LAMMPS, and Python's view of it."""
