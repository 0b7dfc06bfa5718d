"""The command line's grammar."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

import qte

_EXAMPLES = """examples:
  qte charges crystal.cif --model qeq
  qte charges sputtering.xyz -o charged.xyz --save state.qte
  qte charges next.xyz -o charged2.xyz --restart state.qte
  mpiexec -n 4 qte charges run.dump --types C H O N --parameters ffield.reax -o charged.xyz
"""
_AXES = {"x": 0, "y": 1, "z": 2, "0": 0, "1": 1, "2": 2}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options)
        # argparse takes -1e-2 and -3: for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"qte: error: {message} (see '{self.prog} --help')\n")


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = _Parser(prog="qte", description="Variable atomic charges. Units: Å, eV, e and V.")
    parser.add_argument("--version", action="version", version=f"qte {qte.__version__}")
    summary = "compute the charges of a structure or a trajectory"
    charges = parser.add_subparsers(metavar="COMMAND", required=True).add_parser(
        "charges",
        usage="qte charges IN [-o OUT] [options]",
        help=summary,
        description=f"{summary.capitalize()}, whose frames form one history.",
        epilog=_EXAMPLES,
    )
    _add_run_flags(charges)
    settings = _add_settings(charges)

    arguments = parser.parse_args(argv)
    given = [flag.option_strings[0] for flag in settings if getattr(arguments, flag.dest) is not None]
    if arguments.restart is not None and given:
        charges.error(f"{given[0]} cannot go with --restart, whose file holds the settings")
    arguments.model = arguments.model or "qte+"
    for flag, allowed, needs in (
        ("--relaxation", arguments.model in ("qte", "qte+"), "--model qte or qte+"),
        ("--ledger", arguments.model == "qte+", "--model qte+"),
        ("--mirror-axis", "--mirror" in given, "--mirror"),
        ("--mirror-h-lo", "--mirror" in given, "--mirror"),
    ):
        if flag in given and not allowed:
            charges.error(f"{flag} needs {needs}")
    return arguments


def _add_run_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", metavar="IN", help="a structure or trajectory in a format that ASE reads")
    add("-o", "--output", metavar="OUT", help="write extended XYZ (.xyz, .extxyz) instead of a table")
    add("--format", help="ASE's name for the format of IN (default: guessed)")
    add("--index", type=_frames, default=slice(None), help="frames, from 0: 3, -1 or 10:100:5 (default: all)")
    add("--types", nargs="+", metavar="ELEMENT", help="the elements of LAMMPS's types 1, 2, ...")
    add("--threads", type=int, metavar="N", help="threads for each rank")
    add("--save", metavar="FILE", help="store the settings and the history after the last frame")
    add("--restart", metavar="FILE", help="go on from a file that --save wrote")


def _add_settings(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """The flags that a restart file replaces. All default to None, which leaves the choice to the library."""
    add = parser.add_argument_group("settings").add_argument
    return [
        add("--model", type=str.lower, choices=("qeq", "eem", "qte", "qte+"), help="default: qte+"),
        add("--parameters", metavar="FILE", help="a ReaxFF force field or LAMMPS table (default: built in)"),
        add("--total-charge", type=float, metavar="Q", help="default: the sum of the starting charges"),
        add("--tolerance", type=float, metavar="VOLTS", help="the largest charge force left"),
        add("--max-iterations", type=int, metavar="N", help="fail if a frame needs more"),
        add("--relaxation", type=float, metavar="TAU", help="solve QTE or QTE+ implicitly, with TAU in e/V"),
        add("--field", type=float, nargs=3, metavar=("X", "Y", "Z"), help="an electric field in V/Å"),
        add(
            "--coulomb",
            type=str.lower,
            metavar="KERNEL",
            help="slater or shielded (default: the parameters')",
        ),
        add(
            "--cutoff", type=float, metavar="R", help="of the Coulomb sum (default: the force field's, or 10)"
        ),
        add("--mirror", type=float, metavar="POSITION", help="mirror the atoms about this plane"),
        add("--mirror-axis", type=_axis, metavar="AXIS", help="the plane's normal: x, y or z (default: z)"),
        add("--mirror-h-lo", type=float, metavar="H", help="atoms this near lie on the plane (default: 0.1)"),
        add("--ledger", choices=("auto", "allgather", "migrate"), help="how ranks exchange the QTE+ ledger"),
    ]


def _frames(text: str) -> slice:
    try:
        if ":" not in text:
            return slice(int(text), int(text) + 1 or None)
        frames = slice(*(int(part) if part else None for part in text.split(":", 2)))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or START:STOP:STEP, not {text!r}") from None
    if frames.step is not None and frames.step < 1:
        raise argparse.ArgumentTypeError("the step must be positive")
    return frames


def _axis(text: str) -> int:
    if text.lower() not in _AXES:
        raise argparse.ArgumentTypeError(f"expected x, y or z, not {text!r}")
    return _AXES[text.lower()]
