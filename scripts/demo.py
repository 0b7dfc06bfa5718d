"""From a slab to a yield: argon of 150 eV sputters ZnO under ReaxFF, with QEq's charges and with QTE+'s."""

import argparse
import shutil
from pathlib import Path

import yields

MODELS = {"QEq": "qeq", "QTE+": "qte+"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5, help="impacts under each model (default: 5)")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("-o", "--folder", type=Path, default=Path("demo"), help="(default: demo)")
    options = parser.parse_args(namespace=argparse.Namespace(only_report=False))
    if not shutil.which("c++"):
        parser.error("qte's part in LAMMPS needs a C++ compiler, and there is no c++ on the PATH")
    yields.find_potentials()
    folders = {
        name: yields.run_campaign(model, yields.zinc_oxide(), yields.argon_flags(model), options)
        for name, model in MODELS.items()
    }
    for name, folder in folders.items():
        summary, fragments, _ = yields.read_campaign(folder)
        print(f"\n{name}: {yields.as_text(summary['total_yield'])} atoms leave for each argon")
        print("  impact  fragment  energy (eV)  charge (e)")
        for row in fragments:
            if not int(row["has_projectile"]):
                energy, charge = float(row["energy"]), float(row["charge"])
                print(f"  {row['impact']:>6}  {row['formula']:8}  {energy:11.2f}  {charge:z10.3f}")
    print("\nUnder QEq a sputtered atom stays charged however far it flies. Under QTE+ it leaves neutral.")
    print(f"The plots are {' and '.join(str(folder / 'impacts.png') for folder in folders.values())}.")


if __name__ == "__main__":
    main()
