"""`qte fit-overlap`: the 1s exponent whose overlap is closest to that of an ns orbital."""

from argparse import Namespace
from typing import Any

from qte import Parameters
from qte.cli.arguments import Subparsers, UsageError
from qte.interactions.overlap_fit import clementi_exponent, fit_overlap
from qte.parameters.elements import symbols_of_types

_DESCRIPTION = """Fit the exponent of a 1s orbital to the overlap of two like ns orbitals.

The result has the unit of the exponent: 1/bohr for the Clementi-Raimondi exponents of elements. The
built-in zeta_overlap, shown beside it, follows the QTE paper in reading that number as 1/Å."""
_EXAMPLES = """examples:
  qte fit-overlap C N O Ti
  qte fit-overlap --zeta 1.6083 --n 2
"""


def add_parser(subparsers: Subparsers) -> None:
    summary = "fit a 1s overlap exponent to an ns orbital"
    parser = subparsers.add_parser("fit-overlap", help=summary, description=_DESCRIPTION, epilog=_EXAMPLES)
    parser.add_argument("elements", nargs="*", metavar="ELEMENT")
    parser.add_argument("--zeta", type=float, help="the ns orbital's exponent (default: the element's)")
    parser.add_argument("--n", type=int, help="its principal quantum number (default: the element's)")
    parser.set_defaults(run=run)


def run(arguments: Namespace, world: Any) -> None:
    if not arguments.elements and None in (arguments.zeta, arguments.n):
        raise UsageError("name elements, or give both --zeta and --n")
    lines = [f"# element  n {'zeta':>10} {'fitted 1s':>10} {'built in':>10}"]
    for symbol in symbols_of_types(arguments.elements) or ["-"]:
        zeta, n = clementi_exponent(symbol) if arguments.elements else (0.0, 0)
        zeta = zeta if arguments.zeta is None else arguments.zeta
        n = n if arguments.n is None else arguments.n
        built_in = f"{Parameters.default()[symbol]['zeta_overlap']:.4f}" if arguments.elements else "-"
        lines.append(f"{symbol:<9} {n:2} {zeta:10.4f} {fit_overlap(zeta, n):10.4f} {built_in:>10}")
    print(*lines, sep="\n")
