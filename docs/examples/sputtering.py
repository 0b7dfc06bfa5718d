"""Runs in.sputter under QEq and QTE+, and plots the energy and charge of what has left the slab.

python sputtering.py [FOLDER [LAMMPS'S ARGUMENTS, such as -var impacts 2]]
"""

import os
import subprocess
import sys
import sysconfig
from collections import Counter
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from ase import Atoms, units

import qte

INPUT = Path(__file__).resolve().with_name("in.sputter")
MODELS = {"QEq": ["--model", "qeq"], "QTE+": ["--model", "qte+", "--rate", "100"]}
ABOVE = 29.0  # Å, as in the input
APART = 11.0  # Å from any other atom, where the overlaps end


class Fragment(NamedTuple):
    formula: str
    energy: float  # eV, of its centre of mass
    charge: float


def simulate(folder: Path, arguments: list[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for old in folder.glob("after.*.dump"):
        old.unlink()
    wheel = find_spec("lammps")
    assert wheel, "install qte's `lammps` extra"
    environment = {"LAMMPS_POTENTIALS": str(Path(str(wheel.origin)).parent / "share/lammps/potentials")}
    environment |= os.environ | {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
    command = ["mpiexec", "-n", "2", "qte", "lmp", "-in", str(INPUT), "-screen", "none", *arguments]
    if subprocess.run(command, cwd=folder, env=environment).returncode:
        sys.exit(f"LAMMPS has failed: see {folder / 'log.lammps'}")


def fragments_in(dump: Path) -> list[Fragment]:
    """Those that have left the slab, and each other."""
    lines = dump.read_text().splitlines()
    rows = [line.split() for line in lines[9:] if line.split()[1] != "Ar"]
    numbers = np.array([row[2:] for row in rows], float)
    edges = np.diff(np.loadtxt(lines[5:8])).ravel()
    atoms = Atoms([row[1] for row in rows], numbers[:, :3], cell=edges, pbc=[True, True, False])
    atoms.set_velocities(numbers[:, 3:6] / units.fs)
    found = qte.fragments(atoms, numbers[:, 6], scale=1.5)  # hot molecules are stretched
    distances = atoms.get_all_distances(mic=True)
    members = [found.labels == label for label in range(len(found.charges))]
    return [
        Fragment(
            part.get_chemical_formula("metal"),
            np.sum(part.get_momenta().sum(axis=0) ** 2) / (2 * part.get_masses().sum()),
            charge,
        )
        for inside, charge in zip(members, found.charges, strict=True)
        if (part := atoms[inside]).positions[:, 2].min() > ABOVE
        and distances[inside][:, ~inside].min() > APART
    ]


def plot(left: dict[str, list[Fragment]], path: Path) -> None:
    formulas = sorted({fragment.formula for found in left.values() for fragment in found}, key=len)
    figure, panels = plt.subplots(
        1, len(left), sharex=True, sharey=True, figsize=(9, 3.8), layout="constrained"
    )
    for panel, (model, found) in zip(panels, left.items(), strict=True):
        panel.axhline(0, color="0.8", zorder=0)
        for place, formula in enumerate(formulas):
            if own := [fragment for fragment in found if fragment.formula == formula]:
                _, energies, charges = zip(*own, strict=True)
                style = {"color": f"C{place}", "marker": "osD^vP*X"[place % 8], "alpha": 0.8}
                panel.plot(energies, charges, linestyle="", label=f"{formula} ({len(own)})", **style)
        panel.set(title=model, xlabel="Kinetic energy (eV)", xscale="log")
        if found:
            panel.legend(title="Species (count)", fontsize="small")
    panels[0].set_ylabel("Charge far from the slab (e)")
    figure.savefig(path, dpi=110)


def main(folder: str = "sputtering", *arguments: str) -> None:
    left = {}
    for model, flags in MODELS.items():
        simulate(Path(folder, flags[1]), [*flags, *arguments])
        dumps = sorted(Path(folder, flags[1]).glob("after.*.dump"))
        left[model] = found = [fragment for dump in dumps for fragment in fragments_in(dump)]
        counts = ", ".join(f"{n} {formula}" for formula, n in Counter(f.formula for f in found).most_common())
        largest = max((abs(fragment.charge) for fragment in found), default=0)
        print(f"{model}: {counts or 'nothing'} left in {len(dumps)} impacts, with up to {largest:.4f} e")
    plot(left, Path(folder, "sputtering.png"))


if __name__ == "__main__":
    main(*sys.argv[1:])
