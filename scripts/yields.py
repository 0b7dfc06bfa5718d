"""The two studies of docs/impacts.md. A second call goes on where the first has stopped, or extends it.

python scripts/yields.py zno --count 100   # Ar on ZnO under three charge models
python scripts/yields.py cu --count 20     # Xe on three faces of Cu under COMB3, at two energies
"""

import argparse
import csv
import json
import os
import subprocess
import sys
from importlib.util import find_spec
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from ase import Atoms
from ase.build import fcc100, fcc110, fcc111
from ase.formula import Formula

MODELS = {
    "qeq": "--model qeq",
    "qte+": "--model qte+ --rate 100",
    "sqe": "--model sqe --bond-hardness 0.01",
}
# Slabs of about 28 × 28 × 14 Å and 33 × 33 × 17 Å, by energy in eV.
COPPER = {
    257: {fcc111: (11, 12, 7), fcc100: (11, 11, 8), fcc110: (8, 11, 11)},
    508: {fcc111: (13, 14, 9), fcc100: (13, 13, 10), fcc110: (9, 13, 14)},
}
ECKSTEIN = {257: 0.70, 508: 1.28}  # his fit for Xe on polycrystalline Cu, in the IAEA's plasma-wall database


def zinc_oxide() -> Atoms:
    """Wurtzite with its non-polar (10-10) face up."""
    zinc = np.array([(0, 0, 0), (0.5, 0, 0.5), (0, 0.5, 1 / 3), (0.5, 0.5, 5 / 6)]) + np.array([0, 0, 0.3])
    sites = np.vstack([zinc, zinc + np.array([0, 0.38, 0])]) % 1
    cell = Atoms("Zn4O4", scaled_positions=sites, cell=[3.29, 5.30, 5.70], pbc=[True, True, False])
    slab: Atoms = cell.repeat((6, 4, 3))
    return slab


def argon_flags(model: str) -> str:
    return f"--force-field ffield.reax.ZnOH --projectile Ar --energy 150 --angle 45 {MODELS[model]}"


def find_potentials() -> None:
    """Let LAMMPS find the force fields of its wheel, unless the user has a folder of them."""
    if wheel := find_spec("lammps"):
        potentials = Path(str(wheel.origin)).parent / "share/lammps/potentials"
        os.environ.setdefault("LAMMPS_POTENTIALS", str(potentials))


def run_campaign(name: str, slab: Atoms, flags: str, options: argparse.Namespace) -> Path:
    folder = Path(options.folder, name)
    folder.parent.mkdir(parents=True, exist_ok=True)
    if not options.only_report:
        slab.info = {}
        slab.write(f"{folder}.xyz")
        launcher = ["mpiexec", "-n", str(options.ranks)] if options.ranks > 1 else []
        command = [*launcher, sys.executable, "-m", "qte", "impacts", f"{folder}.xyz", *flags.split()]
        command += ["--count", str(options.count), "-o", str(folder), "--resume"]
        subprocess.run(command, check=True, stdout=sys.stderr)
    return folder


def read_campaign(folder: Path) -> tuple[dict[str, Any], list[dict[str, str]], dict[int, int]]:
    """The summary, the fragments, and the atoms sputtered in each impact that did not fail."""
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    with open(folder / "fragments.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    failed = {failure["impact"] for failure in summary["failed"]}
    counts = {number: 0 for number in range(1, summary["settings"]["count"] + 1) if number not in failed}
    for row in rows:
        counts[int(row["impact"])] += len(Formula(row["formula"])) - int(row["has_projectile"])
    return summary, rows, counts


def as_text(found: dict[str, float]) -> str:
    return f"{found['mean']:.2f} ± {found['error']:.2f}"


def mean_of(values: list[Any]) -> str:
    if len(values) < 2:
        return "–"
    return as_text({"mean": np.mean(values), "error": np.std(values, ddof=1) / np.sqrt(len(values))})


def study_zinc_oxide(options: argparse.Namespace) -> None:
    campaigns = {
        model: read_campaign(run_campaign(f"zno_{model}", zinc_oxide(), argon_flags(model), options))
        for model in MODELS
    }
    print("| Model | Impacts | Zn | O | Total | Heat, eV | Charge of O | Of Zn | Of ZnO | Energy of O, eV |")
    for model, (summary, rows, _) in campaigns.items():
        found = [*(summary["yields"][name] for name in ("Zn", "O")), summary["total_yield"], summary["heat"]]
        columns = ("O", "charge"), ("Zn", "charge"), ("ZnO", "charge"), ("O", "energy")
        means = [mean_of([float(r[name]) for r in rows if r["formula"] == kind]) for kind, name in columns]
        print("|", " | ".join([model, str(summary["impacts"]), *map(as_text, found), *means]), "|")
    for first, second in combinations(campaigns, 2):
        old, new = campaigns[first][2], campaigns[second][2]
        differences = [new[number] - old[number] for number in old.keys() & new.keys()]
        same = f"the same in {differences.count(0)} of {len(differences)}"
        print(f"{second} − {first}, impact by impact: {mean_of(differences)}; {same}")


def study_copper(options: argparse.Namespace) -> None:
    print("| eV | (111) | (100) | (110) | Their mean | Eckstein's fit |")
    for energy, sizes in COPPER.items():
        flags, found = f"--force-field ffield.comb3 --projectile Xe --energy {energy}", []
        for build, size in sizes.items():
            slab = build("Cu", size, a=3.615, vacuum=5, orthogonal=True)
            folder = run_campaign(f"cu_{build.__name__}_{energy}", slab, flags, options)
            found.append(read_campaign(folder)[0]["total_yield"])
        means, errors = np.transpose([(each["mean"], each["error"]) for each in found])
        found.append({"mean": means.mean(), "error": np.linalg.norm(errors) / len(errors)})
        print("|", " | ".join([str(energy), *map(as_text, found), f"{ECKSTEIN[energy]:.2f}"]), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["zno", "cu"])
    parser.add_argument("--count", type=int, default=100, help="impacts of each campaign, at least 2")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--folder", default="yields")
    parser.add_argument("--only-report", action="store_true", help="print the table of the last call")
    options = parser.parse_args()
    find_potentials()
    (study_zinc_oxide if options.study == "zno" else study_copper)(options)


if __name__ == "__main__":
    main()
