"""The pair styles that qte provides, reaxff/qte and comb3/qte. They evaluate a force field for LAMMPS."""
