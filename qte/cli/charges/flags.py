"""The flags of `qte charges`. ASE and SciPy load only when it runs, so that --help is quick."""

from argparse import Namespace
from typing import Any

from qte.cli.arguments import Subparsers, axis
from qte.cli.inputs import add_input_flags
from qte.cli.model_flags import add_settings_flags

_DESCRIPTION = """Compute the charges of a structure, or of a trajectory whose frames form one history.
Units: Å, eV, e and V."""
_EXAMPLES = """examples:
  qte charges crystal.cif --model qeq --summation exact
  qte charges sputtering.xyz -o charged.xyz --plot charges.png
  qte charges slab.data --pbc xy --neutral -o charged.data
  qte charges water.xyz --model acks2 --parameters ffield.acks2 --field 0 0 0.1 --forces -o water.json
  mpiexec -n 4 qte charges run.dump --types C H O N --parameters ffield.reax -o charged.dump.gz --resume
"""


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser(
        "charges",
        usage="qte charges IN [-o OUT] [options]",
        help="compute the charges of a structure or a trajectory",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
    )
    parser.add_argument(
        "input", metavar="IN", help="XYZ, LAMMPS data or dump, CIF, POSCAR, PDB, mol2, SDF, or what ASE reads"
    )
    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        metavar="OUT",
        help=".xyz, .data, .dump, .cif, .mol2, .csv or .json, also .gz (default: print)",
    )
    add(
        "--output-format",
        metavar="NAME",
        help="extxyz, lammps-data, lammps-dump, cif, mol2, csv, json or table",
    )
    add("--forces", action="store_true", help="also write the forces, and in XYZ and JSON the stress")
    add("--summary", action="store_true", help="print only the summary by element and fragment")
    add("--plot", metavar="FILE", help="draw the last frame's profile and the history, as .png, .pdf or .svg")
    add("--plot-axis", type=axis, metavar="AXIS", help="of the profile: x, y or z (default: z)")
    add_input_flags(parser)
    add = parser.add_argument_group("history").add_argument
    add("--dt", type=float, metavar="FS", help="the time between two frames of IN, for a model with --rate")
    add("--independent", action="store_true", help="the frames are unrelated: carry no history")
    add(
        "--resume",
        action="store_true",
        help="go on from the checkpoint of an interrupted run, if there is one",
    )
    add("--checkpoint-every", type=float, default=60.0, metavar="SECONDS", help="default: 60")
    add("--save", metavar="FILE", help="store the settings and the history after the last frame")
    add("--restart", metavar="FILE", help="take them from such a file, to go on with the frames of IN")
    add_settings_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace, world: Any) -> None:
    from qte.cli.charges.command import run

    run(arguments, world)
