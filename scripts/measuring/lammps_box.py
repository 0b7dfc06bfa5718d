"""Puts ASE's atoms into an instance of LAMMPS."""

import lammps
import numpy as np
from ase import Atoms


def create(lmp: lammps.lammps, atoms: Atoms, units: str) -> list[str]:
    """Create the box, which must be orthogonal, and the atoms. Return the element of each type."""
    elements, kinds = (part.tolist() for part in np.unique(atoms.symbols, return_inverse=True))
    lmp.commands_string(f"""
        units {units}
        atom_style charge
        atom_modify map yes
        boundary {" ".join("p" if periodic else "f" for periodic in atoms.pbc)}
        region box block {" ".join(f"0 {length}" for length in atoms.cell.lengths())}
        create_box {len(elements)} box
    """)
    lmp.commands_list([f"mass {kind} {mass}" for kind, mass in enumerate(Atoms(elements).get_masses(), 1)])
    tags, positions = list(range(1, len(atoms) + 1)), atoms.get_positions(wrap=True).ravel().tolist()
    lmp.create_atoms(len(atoms), tags, [kind + 1 for kind in kinds], positions)
    return elements
