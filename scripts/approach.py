"""A nitrogen atom approaches an AlN surface and leaves again, under QEq, QTE and QTE+."""

import argparse
from pathlib import Path

import numpy as np
import workloads
from ase import Atoms
from matplotlib.figure import Figure
from numpy.typing import NDArray

import qte

MODELS = {"QEq": "qeq", "QTE": "qte", "QTE+": "qte+"}
VERDICTS = {
    "QEq": "charged at any distance",
    "QTE": "arrives neutral, leaves charged",
    "QTE+": "arrives and leaves neutral",
}
HEIGHTS = np.linspace(12, 1.5, 43)  # Å above the top layer

Curves = dict[str, NDArray[np.float64]]


def scan(model: str) -> NDArray[np.float64]:
    """The atom's charge at HEIGHTS: one row for the way in, one for the way out."""
    slab = workloads.aluminium_nitride(width=4, height=3)
    top = slab.positions[:, 2].max()
    eq = qte.Equilibrator(model)  # carries the history from call to call
    frames = (slab + Atoms("N", [(0, 0, top + height)]) for height in [*HEIGHTS, *HEIGHTS[::-1]])
    way_in, way_out = np.reshape([eq.solve(atoms).charges[-1] for atoms in frames], (2, -1))
    return np.array([way_in, way_out[::-1]])


def print_table(curves: Curves) -> None:
    print("Charge (e) of a nitrogen atom above AlN\n")
    print(f"{'height (Å)':>14}", *(f"{name:>8}" for name in curves))
    shown = range(0, len(HEIGHTS), 6)
    for way, direction, points in (0, "in", shown), (1, "out", shown[-2::-1]):
        for k in points:
            print(
                f"{direction:3}{HEIGHTS[k]:11.1f}", *(f"{curve[way, k]:z8.3f}" for curve in curves.values())
            )


def plot(curves: Curves, path: Path) -> None:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for panel, (name, (way_in, way_out)) in zip(panels, curves.items(), strict=True):
        panel.axhline(0, color="0.75", linewidth=0.8)
        panel.plot(HEIGHTS, way_in, color="#0072b2", linewidth=2, label="← approaching")
        panel.plot(HEIGHTS, way_out, "--", color="#d55e00", linewidth=2, label="→ leaving")
        panel.set_title(f"{name}: {VERDICTS[name]}", fontsize=11)
        panel.set_xlabel("height above the surface (Å)")
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("charge of the atom (e)")
    panels[0].legend(frameon=False, loc="center right")
    figure.suptitle("A nitrogen atom approaches an AlN surface and leaves again")
    figure.savefig(path, dpi=150)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("approach.png"), help="the plot (default: approach.png)"
    )
    args = parser.parse_args()
    curves = {name: scan(model) for name, model in MODELS.items()}
    print_table(curves)
    plot(curves, args.output)
    print(f"\nPlot saved to {args.output}")


if __name__ == "__main__":
    main()
