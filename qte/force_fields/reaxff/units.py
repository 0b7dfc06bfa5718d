"""ReaxFF works in kcal/mol, and converts the charges' energies to it with two rounded factors."""

from qte.parameters.reaxff import REAXFF_COULOMB

KCAL_PER_MOL = 0.04336410390059322  # eV, as in ase.units, which `import qte` must not load
COULOMB_CONSTANT = 332.06371 * KCAL_PER_MOL  # eV Å/e²
# What one eV of the equations that the charges solve counts for in the energy, in eV.
COULOMB_ENERGY_PER_EV = COULOMB_CONSTANT / REAXFF_COULOMB["constant"]  # 0.99997
SELF_ENERGY_PER_EV = 23.02 * KCAL_PER_MOL  # 0.99824
