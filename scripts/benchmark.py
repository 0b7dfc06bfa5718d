"""Time qte against LAMMPS on frames of ReaxFF dynamics, and against itself. Needs qte[lammps,mpich].

Tables go to the standard output as Markdown, and to a JSON file as each part ends. The default parts
take a few minutes. All of them take 25, and as many again the first time, to compute frames for the cache.
"""

import argparse
import json
import sys
from pathlib import Path
from time import perf_counter

from measuring import report
from measuring.materials import MATERIALS
from measuring.parts import PARTS, Benchmark
from measuring.timing import Row

FEWEST_FRAMES = 16
QUICK = ["motions", "whole", "small"]
COLUMNS = {
    "system": "",
    "cores": "",
    "method": "",
    "kernel": "",
    "atoms": ",d",
    "tolerance (V)": "g",
    "mean ms": "ms",
    "median ms": "ms",
    "quartiles ms": "ms",
    "range ms": "ms",
    "best ms": "ms",
    "GB/s": ".1f",
    "of bandwidth": ".0%",
    "GFLOP/s": ".1f",
    "of arithmetic": ".0%",
    "doubled ms": "ms",
    "1 core ms": "ms",
    "iterations": ".1f",
    "rebuilds": "g",
    "rebuild ms": "ms",
    "error (e)": ".1e",
    "difference (e)": ".1e",
    "µs an atom": "ms",
    "KB an atom": ".2f",
    "ratio": ".2f",
    "limit": "g",
    "speed-up": ".2f",
    "target": "g",
}


def parse_arguments() -> argparse.Namespace:
    parts = "\n".join(f"  {name:10}{part.__doc__}" for name, part in PARTS.items())
    parser = argparse.ArgumentParser(
        description=__doc__, epilog=f"parts:\n{parts}", formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add(
        "--parts",
        nargs="+",
        choices=[*PARTS, "all"],
        default=QUICK,
        metavar="PART",
        help=f"or all (default: {' '.join(QUICK)})",
    )
    add("--systems", nargs="+", choices=MATERIALS, default=list(MATERIALS), help="default: all")
    add("--atoms", type=int, default=10_000, help="in each system, roughly (default: %(default)s)")
    add("--frames", type=int, default=160, help="in each trajectory (default: %(default)s)")
    add("--largest", type=float, default=1e6, help="most atoms in the part 'sizes' (default: %(default)g)")
    add("--cache", type=Path, default=".benchmark-cache", help="folder of the frames (default: %(default)s)")
    add(
        "--json",
        type=Path,
        default="benchmark.json",
        help="other parts in it are kept (default: %(default)s)",
    )
    arguments = parser.parse_args()
    if arguments.frames < FEWEST_FRAMES or arguments.atoms < 100:
        parser.error(f"the benchmark needs at least {FEWEST_FRAMES} frames and 100 atoms")
    return arguments


def main() -> int:
    given = parse_arguments()
    benchmark = Benchmark(given.systems, given.atoms, given.frames, given.largest, str(given.cache.resolve()))
    results = json.loads(given.json.read_text()) if given.json.exists() else {}
    failures = 0
    for name in PARTS if "all" in given.parts else given.parts:
        rows: list[Row] = []
        start = perf_counter()
        try:
            for row in PARTS[name](benchmark):
                rows.append(row)  # one at a time, so that a failed job loses only its own
        except RuntimeError as error:
            print(f"The part '{name}' is incomplete: {error}", file=sys.stderr)
            failures += 1
        if rows:
            phases = {key: ".1f" for row in rows for key in row if name == "phases" and key not in COLUMNS}
            print(
                f"## {name}\n\n{PARTS[name].__doc__}\n\n{report.table(rows, COLUMNS | phases)}\n", flush=True
            )
            results[name] = {"atoms": given.atoms, "frames": given.frames, "rows": rows}
            given.json.write_text(json.dumps(results, indent=1) + "\n")
        print(f"The part '{name}' took {perf_counter() - start:.0f} s.", file=sys.stderr)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
