"""Measure the forms of charge transfer against each other: the plot and the tables of docs/transfer.md."""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qte
from qte._types import Floats
from qte.models import QTE, QTEPlus

NEAREST, FARTHEST, SPEED = 1.12, 12.0, 0.1  # Å and Å/fs
SETTLING = 100.0  # fs, the first step
FORMS = {
    "Damped, 0.1 V (the paper's)": (QTEPlus(), 0.1),
    "Damped, 1e-3 V (the default)": (QTEPlus(), None),
    "`relaxation=10`": (QTEPlus(relaxation=10), None),
    "`rate=1`": (QTEPlus(rate=1), None),
    "`rate=10`": (QTEPlus(rate=10), None),
    "`rate=100`": (QTEPlus(rate=100), None),
}


def distances(steps: int) -> Floats:
    return NEAREST + (FARTHEST - NEAREST) * np.abs(np.linspace(-1, 1, steps + 1))


def carbon(model: QTE, tolerance: float | None, steps: int, with_bystander: bool = False) -> Floats:
    """A carbon's charge as it meets an oxygen and leaves. The bystander is a water vibrating 100 Å away."""
    eq, dt = qte.Equilibrator(model, tolerance=tolerance), 2 * (FARTHEST - NEAREST) / SPEED / steps
    charges = []
    for step, distance in enumerate(distances(steps)):
        elements, positions = ["C", "O"], [(0.0, 0.0, 0.0), (0.0, 0.0, distance)]
        if with_bystander:
            stretch = 0.2 * np.sin(0.7 * step * dt)
            one, other = 0.96 + stretch, 0.96 - stretch
            elements += ["O", "H", "H"]
            positions += [(100, 0, 0), (100, 0.79 * one, 0.61 * one), (100, -0.79 * other, 0.61 * other)]
        charges.append(eq.solve(qte.System(elements, positions), dt=dt).charges[0])
    return np.array(charges)


def collision_table() -> None:
    print("| QTE+ | By the bystander (e) | By a quarter of the time step (e) |\n|---|---:|---:|")
    for name, form in FORMS.items():
        alone = carbon(*form, 800)
        disturbed, finer = carbon(*form, 800, with_bystander=True), carbon(*form, 3200)[::4]
        print(f"| {name} | {np.abs(disturbed - alone).max():.2g} | {np.abs(finer - alone).max():.2g} |")


def plot(path: Path) -> None:
    figure, r = Figure(figsize=(9, 3.6), layout="constrained"), distances(800)
    for axes, model, title in zip(
        figure.subplots(1, 2, sharey=True), (QTE, QTEPlus), ("QTE", "QTE+"), strict=True
    ):
        for name, form in ("the paper's rule, 1e-3 V", model()), ("rate = 10 e/(V fs)", model(rate=10)):
            q = carbon(form, None, 800)
            (inbound,) = axes.plot(r[:401], q[:401], label=f"{name}, in")
            axes.plot(r[400:], q[400:], "--", color=inbound.get_color(), label="out")
        axes.set(title=title, xlabel="C to O (Å)")
    figure.axes[0].set_ylabel("charge of C (e)")
    figure.axes[1].legend(frameon=False)
    figure.savefig(path, dpi=80)


def slab_table(size: int, length: int) -> None:
    """Each form follows the same frames of ReaxFF dynamics. The first third is left out of the means."""
    from measuring.materials import MATERIALS
    from measuring.trajectories import thermal_frames

    material = MATERIALS["ZnO"]
    frames = thermal_frames(material, size, length)
    qeq, counted = qte.Equilibrator("qeq", material.force_field, tolerance=1e-8), slice(length // 3, None)
    equalised = np.array([qeq.solve(atoms).charges for atoms in frames])
    print(f"\n{len(frames[0])} atoms\n\n| QTE+ | Iterations | RMS from QEq (e) | Heat (meV an atom and ps) |")
    print("|---|---:|---:|---:|")
    for name, (model, tolerance) in FORMS.items():
        eq = qte.Equilibrator(model, material.force_field, tolerance=tolerance)
        results = [
            eq.solve(atoms, dt=material.timestep if n else SETTLING) for n, atoms in enumerate(frames)
        ][counted]
        iterations = np.mean([result.iterations for result in results])
        gap = np.std([result.charges for result in results] - equalised[counted])
        heat = 1e6 * np.mean([result.heat for result in results]) / material.timestep / len(frames[0])
        print(f"| {name} | {iterations:.1f} | {gap:.0e} | {heat:.2g} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--plot", type=Path, default=Path(__file__).resolve().parents[1] / "docs/transfer.png"
    )
    parser.add_argument("--atoms", type=int, default=900, help="in the slab, which needs LAMMPS; 0 skips it")
    parser.add_argument("--frames", type=int, default=450)
    arguments = parser.parse_args()
    plot(arguments.plot)
    collision_table()
    if arguments.atoms:
        slab_table(arguments.atoms, arguments.frames)


if __name__ == "__main__":
    main()
