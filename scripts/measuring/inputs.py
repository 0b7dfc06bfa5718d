"""The benchmark's LAMMPS inputs. They ask for LAMMPS's fastest styles, and run unchanged under qte."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms
from ase.data import atomic_masses, atomic_numbers
from ase.io import write
from ase.units import Bohr, fs

import qte
from measuring.materials import Material

IMPACT_ENERGY = 250.0  # eV, of the argon
IMPACT_DIRECTION = np.array([0.08, 0.06, -0.995])
FASTEST_FIXES = {
    "reaxff": "qeq/reaxff/omp 1 0 10 1e-6 reaxff maxiter 1000 dual",
    "comb3": "qeq/comb 1 1e-3",
}


@dataclass(frozen=True)
class Case:
    """Two runs from 300 K, of which the second is measured. `motion` is "nve", "impact" or "tfmc"."""

    material: Material
    atoms: Atoms
    steps: tuple[int, int]
    motion: str = "nve"
    fix: str = ""  # the charge fix's style and arguments, if not LAMMPS's fastest QEq
    repeats: int = 1  # along each axis
    most_runs: int = 1  # under qte, of which the median counts
    suffix: str = ""  # of the pair style
    before: str = ""  # commands ahead of the first run,
    between: str = ""  # ahead of the second,
    after: str = ""  # and at the end

    @property
    def style(self) -> str:
        return "comb3" if self.material.is_comb3 else "reaxff"

    @property
    def n_atoms(self) -> int:
        return len(self.atoms) * self.repeats**3 + (self.motion == "impact")

    def write(self, folder: Path) -> None:
        """Write the input `in.case`, and the files that it reads."""
        atoms, elements = self.atoms.copy(), sorted(set(self.atoms.symbols))
        if self.motion == "impact":
            atoms += Atoms("Ar", [(*(0.3 * atoms.cell.lengths()[:2]), atoms.positions[:, 2].max() + 2)])
        units = "metal" if self.material.is_comb3 else "real"
        order = elements + ["Ar"] * (self.motion == "impact")
        options: dict[str, Any] = {"atom_style": "charge", "specorder": order, "masses": True, "units": units}
        write(folder / "atoms.data", atoms, "lammps-data", parallel=False, **options)
        if self.fix.startswith("qtpie"):
            exponents = qte.Parameters.default().column("gaussian", elements) * Bohr**2
            (folder / "exponents").write_text("".join(f"{n} {a}\n" for n, a in enumerate(exponents, 1)))
        lines = [
            "package omp 0" if "/omp" in (self.fix or FASTEST_FIXES[self.style]) else "",
            f"units {units}",
            "atom_style charge",
            f"boundary p p {'p' if atoms.pbc[2] else 'f'}",
            "read_data atoms.data",
            f"replicate {self.repeats} {self.repeats} {self.repeats}" if self.repeats > 1 else "",
            *self._pair_commands(elements),
            f"group target type 1:{len(elements)}",
            f"fix q target {self.fix or FASTEST_FIXES[self.style]}",
            "neighbor 1 bin",
            "neigh_modify every 1 delay 0 check yes",
            "velocity all create 300 2718 loop geom",
            *self._motion_commands(),
            self.before,
            "thermo_modify format float %.15g",
            f"run {self.steps[0]}",
            self.between,
            f"run {self.steps[1]}",
            self.after,
        ]
        (folder / "in.case").write_text("".join(f"{line}\n" for line in lines if line))

    def _pair_commands(self, elements: list[str]) -> list[str]:
        style, names = self.style + self.suffix, f'"{self.material.force_field}" {" ".join(elements)}'
        options = "polar_off" if self.material.is_comb3 else "NULL safezone 2 mincap 200"
        if self.motion != "impact":
            tables = "" if self.material.is_comb3 else " tabulate 1000"
            return [f"pair_style {style} {options}{tables}", f"pair_coeff * * {names}"]
        argon = len(elements) + 1
        return [
            f"pair_style hybrid/overlay {style} {options} zbl 3 4",  # `tabulate` crashes beside a NULL type
            f"pair_coeff * * {style} {names} NULL",
            *(
                f"pair_coeff {n} {argon} zbl {atomic_numbers[e]} 18"
                for n, e in enumerate([*elements, "Ar"], 1)
            ),
        ]

    def _motion_commands(self) -> list[str]:
        per_fs = 1e-3 if self.material.is_comb3 else 1.0  # LAMMPS's unit of time
        if self.motion == "tfmc":
            return ["fix move all tfmc 0.19 600 3141"]
        if self.motion == "nve":
            return [f"timestep {self.material.timestep * per_fs}", "fix move all nve"]
        speed = np.sqrt(2 * IMPACT_ENERGY / atomic_masses[18]) * fs / per_fs
        return [
            "group argon subtract all target",
            f"velocity argon set {' '.join(map(str, speed * IMPACT_DIRECTION))}",
            f"timestep {0.25 * per_fs}",
            "fix move all nve",
        ]
