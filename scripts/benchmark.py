"""Time qte on one core: against LAMMPS on ReaxFF frames of PETN, and the mirror against the doubled slab."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # read when the libraries load

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median
from time import perf_counter
from typing import Any

import numpy as np
import workloads
from ase import Atoms

import qte

Row = dict[str, Any]

WARM_UP = 10  # untimed steps, in which the extrapolated guesses settle
CHECKED_FRAMES = 5
QEQ_TOLERANCES = [1e-2, 5e-3, 2e-3, 1e-3, 5e-4, 2e-4, 1e-4, 5e-5, 2e-5, 1e-5, 5e-6, 2e-6, 1e-6]
COLUMNS = {
    "method": "",
    "mean ms": ".1f",
    "median ms": ".1f",
    "iterations": ".1f",
    "rebuilds": "d",
    "ms with rebuild": ".1f",
    "error (e)": ".1e",
    "mirror ms": ".1f",
    "doubled ms": ".1f",
    "difference (e)": ".1e",
    "speed-up": ".2f",
    "target": "g",
}


def timed(eq: qte.Equilibrator, atoms: Atoms) -> tuple[qte.Result, float]:
    start = perf_counter()
    result = eq.solve(atoms)
    return result, perf_counter() - start


def cost(seconds: Sequence[float], iterations: Sequence[float]) -> Row:
    return {
        "mean ms": 1e3 * mean(seconds),
        "median ms": 1e3 * median(seconds),
        "iterations": mean(iterations),
    }


def replay(eq: qte.Equilibrator, frames: Sequence[Atoms]) -> tuple[Row, list[qte.Result]]:
    """The cost of the steps after the warm-up, and the results of all."""
    results = [eq.solve(atoms) for atoms in frames[:WARM_UP]]
    rebuilds = eq.profile["rebuilds"]
    window, seconds = zip(*(timed(eq, atoms) for atoms in frames[WARM_UP:]), strict=True)
    row = cost(seconds, [result.iterations for result in window])
    return row | {"rebuilds": eq.profile["rebuilds"] - rebuilds}, [*results, *window]


def cost_with_rebuild(eq: qte.Equilibrator, frames: Sequence[Atoms], skin: float) -> float:
    """Milliseconds a step when a rigid shift, which changes no charge, outdates the list at every step."""
    shifted = [atoms.copy() for atoms in frames[: WARM_UP + 5]]
    for step, atoms in enumerate(shifted):
        atoms.translate((skin * step, 0, 0))
    eq.reset()
    row, _ = replay(eq, shifted)
    if row["rebuilds"] != len(shifted) - WARM_UP:
        raise RuntimeError("the shift did not force a rebuild at every step")
    return row["median ms"]


def against_lammps(repeats: Sequence[int], steps: int) -> list[Row]:
    import reaxff  # only this part needs LAMMPS

    runs = {variant: reaxff.dynamics(repeats, variant, WARM_UP + steps) for variant in reaxff.VARIANTS}
    peers = {
        variant: {"method": f"LAMMPS {variant}"}
        | cost([step.seconds for step in run[WARM_UP:]], [step.iterations for step in run[WARM_UP:]])
        for variant, run in runs.items()
    }
    fastest = min(peers, key=lambda variant: peers[variant]["mean ms"])
    peer, frames = peers[fastest], [step.atoms for step in runs[fastest]]
    checked = set(np.linspace(WARM_UP, len(frames) - 1, CHECKED_FRAMES, dtype=int))
    converged = {k: reaxff.converged_charges(repeats, frames[k]) for k in checked}
    parameters = qte.Parameters.read(reaxff.FORCE_FIELD)

    def error(results: Sequence[qte.Result | reaxff.Step]) -> float:
        return max(float(abs(results[k].charges - charges).max()) for k, charges in converged.items())

    def equilibrator(model: str, tolerance: float | None) -> qte.Equilibrator:
        return qte.Equilibrator(model, parameters, tolerance=tolerance, skin=reaxff.SKIN, threads=1)

    def measure(model: str, tolerance: float | None, target: float | None) -> Row:
        eq = equilibrator(model, tolerance)
        row, results = replay(eq, frames)
        return row | {
            "method": label(model, tolerance),
            "ms with rebuild": cost_with_rebuild(eq, frames, reaxff.SKIN),
            "error (e)": error(results) if model == "qeq" else None,  # QTE+ is another model
            "speed-up": peer["mean ms"] / row["mean ms"],
            "target": target,
        }

    peer |= {"error (e)": error(runs[fastest]), "speed-up": 1.0}
    errors = (
        (tolerance, error(replay(equilibrator("qeq", tolerance), frames)[1])) for tolerance in QEQ_TOLERANCES
    )
    matching = next((tolerance for tolerance, size in errors if size <= peer["error (e)"]), None)
    if matching is None:
        raise RuntimeError("no tolerance makes QEq as accurate as LAMMPS")
    cases = [("qeq", None, None), ("qeq", matching, 5), ("qte+", 0.1, 2), ("qte+", None, None)]
    return [*peers.values(), *(measure(*case) for case in cases)]


def against_doubled(slab: Atoms, steps: int, model: str, tolerance: float | None) -> Row:
    """The two take turns, so that a busy machine slows both."""
    half = qte.Equilibrator(model, tolerance=tolerance, mirror=qte.Mirror(), threads=1)
    whole = qte.Equilibrator(model, tolerance=tolerance, threads=1)
    samples = []
    for atoms in workloads.vibrating(slab, WARM_UP + steps):
        result, half_seconds = timed(half, atoms)
        expected, whole_seconds = timed(whole, workloads.doubled(atoms))
        samples.append(
            (half_seconds, whole_seconds, abs(result.charges - expected.charges[: len(slab)]).max())
        )
    half_times, whole_times, differences = np.transpose(samples[WARM_UP:])
    return {
        "method": label(model, tolerance),
        "mirror ms": 1e3 * half_times.mean(),
        "doubled ms": 1e3 * whole_times.mean(),
        "difference (e)": differences.max(),
        "speed-up": whole_times.mean() / half_times.mean(),
        "target": 1.7,
    }


def label(model: str, tolerance: float | None) -> str:
    return f"{model}, default" if tolerance is None else f"{model}, {tolerance:g} V"


def print_table(title: str, rows: Sequence[Row]) -> None:
    names = [name for name in COLUMNS if any(name in row for row in rows)]
    lines = [
        names,
        *([format(row[n], COLUMNS[n]) if row.get(n) is not None else "" for n in names] for row in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    print(title)
    for first, *rest in lines:
        print(first.ljust(widths[0]), *map(str.rjust, rest, widths[1:]), sep="  ")
    print(flush=True)


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("--part", choices=["lammps", "mirror", "all"], default="all", help="what to time")
    parser.add_argument(
        "--steps", type=positive, default=40, help=f"timed steps, after {WARM_UP} untimed ones"
    )
    parser.add_argument(
        "--cells", type=positive, nargs=3, default=[5, 5, 7], help="PETN cells, of 58 atoms each"
    )
    parser.add_argument(
        "--side", type=positive, default=30, help="width and height of the mirrored slab, in Å"
    )
    parser.add_argument("--json", type=Path, help="also write the tables to this file")
    args = parser.parse_args()

    report = {}
    if args.part != "mirror":
        count, rows = 58 * int(np.prod(args.cells)), against_lammps(args.cells, args.steps)
        report["lammps"] = {"atoms": count, "steps": args.steps, "rows": rows}
        print_table(
            f"PETN, {count} atoms, {args.steps} steps, one core. Only qte's times include its lists.", rows
        )
    if args.part != "lammps":
        width = 2 * max(1, round(args.side / workloads.TITANIUM_NITRIDE_CELL))
        slab = workloads.titanium_nitride(width, width)
        rows = [
            against_doubled(slab, args.steps, *case)
            for case in [("qeq", None), ("qte+", 0.1), ("qte+", None)]
        ]
        report["mirror"] = {"atoms": len(slab), "steps": args.steps, "rows": rows}
        print_table(f"TiN(001), {len(slab)} atoms above a mirror, {args.steps} steps, one core.", rows)
    if args.json:
        args.json.write_text(json.dumps(report, indent=2) + "\n")


if __name__ == "__main__":
    main()
