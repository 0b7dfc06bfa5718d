"""Structures in LAMMPS, under the COMB3 that its wheel ships."""

import os
from pathlib import Path
from typing import Any

import lammps
import numpy as np
from ase import Atoms
from ase.data import atomic_masses, atomic_numbers
from mpi4py import MPI  # loads the MPI library, which LAMMPS needs to start

import qte
from qte._types import Floats

POTENTIALS = Path(lammps.__file__).parent / "share/lammps/potentials"


def parameters() -> qte.Parameters:
    """Of these QTPIE uses χ, and it and QTE the default overlaps. The rest comes from LAMMPS."""
    lines = map(str.split, (POTENTIALS / "ffield.comb3").read_text().splitlines())
    chi = {words[0]: float(words[25]) for words in lines if len(words) > 25 and len(set(words[:3])) == 1}
    built_in = qte.Parameters.default()
    return qte.Parameters({symbol: {**built_in[symbol], "chi": value} for symbol, value in chi.items()})


def started(atoms: Atoms) -> tuple[Any, list[str]]:
    """LAMMPS and its types. Periodic cell vectors must be lower triangular."""
    os.environ.setdefault("LAMMPS_POTENTIALS", str(POTENTIALS))  # for lib.comb3
    types = sorted(set(atoms.symbols))
    (_, _, _), (xy, _, _), (xz, yz, _) = atoms.cell.array
    edges = zip(atoms.cell.array.diagonal(), atoms.pbc, strict=True)
    bounds = " ".join(f"0 {edge}" if periodic else "-60 60" for edge, periodic in edges)
    lmp = lammps.lammps(cmdargs=["-log", "none", "-screen", "none", "-nocite"], comm=MPI.COMM_SELF)
    lmp.commands_string(f"""
        units metal
        atom_style charge
        atom_modify map yes
        boundary {" ".join("p" if periodic else "f" for periodic in atoms.pbc)}
        region box prism {bounds} {xy} {xz} {yz}
        create_box {len(types)} box
        neighbor 1 bin
    """)
    lmp.commands_list([f"mass {k} {atomic_masses[atomic_numbers[s]]}" for k, s in enumerate(types, 1)])
    kinds = [types.index(symbol) + 1 for symbol in atoms.symbols]
    lmp.create_atoms(len(atoms), list(range(1, len(atoms) + 1)), kinds, list(atoms.positions.flat))
    lmp.scatter_atoms("q", 1, 1, np.ctypeslib.as_ctypes(atoms.get_initial_charges()))
    lmp.commands_list(["pair_style comb3 polar_off", f"pair_coeff * * ffield.comb3 {' '.join(types)}"])
    return lmp, types


class Charges:
    """A function from the positions of `atoms` to their charges, which carries the model's history."""

    def __init__(self, atoms: Atoms, model: Any, **settings: Any) -> None:
        self._lmp, types = started(atoms)
        self._attached = qte.lammps.attach(
            self._lmp, qte.Equilibrator(model, parameters(), **settings), types
        )

    def __call__(self, atoms: Atoms) -> Floats:
        self._lmp.scatter_atoms("x", 1, 3, np.ctypeslib.as_ctypes(atoms.positions.flatten()))
        self._lmp.command("run 0 post no")
        return self._attached.charges()
