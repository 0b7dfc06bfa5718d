"""Times whole steps of the same inputs under `lmp` and under `qte lmp`. Needs qte[lammps,mpich].

Run it alone on a quiet machine. It prints Markdown tables. The default parts take about five minutes, and
all of them about fifteen, with 8 GB of memory.
"""

import argparse
import sys
from time import perf_counter

from measuring import report
from measuring.parts import PARTS, Benchmark
from measuring.programs import QTE
from measuring.timing import Row

from qte._kernels.simd import INSTRUCTION_SETS

DEFAULT_PARTS = ["steps", "small", "plugin", "phases"]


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
        default=DEFAULT_PARTS,
        metavar="PART",
        help=f"or all (default: {' '.join(DEFAULT_PARTS)})",
    )
    add(
        "--program",
        default=QTE,
        help="the command under test, in all parts but 'phases' and 'charges'. Without {flags}, a model "
        "other than QEq is written into the input (default: %(default)s)",
    )
    add("--scale", type=float, default=1.0, help="of the numbers of atoms and steps, for a quick trial")
    return parser.parse_args()


def table(rows: list[Row]) -> str:
    """Counts are printed whole, and other numbers with three digits."""
    formats = {int: ",d", str: ""}
    columns = {
        name: formats.get(type(cell), "ms") for row in rows for name, cell in row.items() if cell is not None
    }
    return report.table(rows, columns)


def main() -> int:
    given = parse_arguments()
    benchmark, has_failed = Benchmark(given.program, given.scale), False
    print(f"`{given.program.format(flags='…')}` on the vector path {INSTRUCTION_SETS[0]}\n", flush=True)
    for name in PARTS if "all" in given.parts else given.parts:
        rows, start = [], perf_counter()
        try:
            for row in PARTS[name](benchmark):
                rows.append(row)  # one at a time, so that a failed job does not lose the earlier ones
        except RuntimeError as error:
            print(f"The part '{name}' is incomplete: {error}", file=sys.stderr)
            has_failed = True
        if rows:
            print(f"## {name}\n\n{PARTS[name].__doc__}\n\n{table(rows)}\n", flush=True)
        print(f"The part '{name}' took {perf_counter() - start:.0f} s.", file=sys.stderr)
    return int(has_failed)


if __name__ == "__main__":
    sys.exit(main())
