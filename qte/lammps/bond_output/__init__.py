"""`fix reaxff/bonds`, `fix reaxff/species` and `compute reaxff/atom` for qte's own ReaxFF."""

from qte.lammps.bond_output.bonds import AtomCompute, BondsFix
from qte.lammps.bond_output.earlier_files import EarlierFiles
from qte.lammps.bond_output.species import SpeciesFix
from qte.lammps.compiled.bridge import Makers

OUTPUT_MAKERS: Makers = {
    "reaxff/bonds": BondsFix,
    "reaxff/species": SpeciesFix,
    "reaxff/atom": AtomCompute,
    "reaxff/files": EarlierFiles,
}
