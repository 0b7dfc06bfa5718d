"""The flags and the steps of a scan. Rank 0 reads and writes; all ranks solve."""

from argparse import ArgumentTypeError, Namespace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from qte import Equilibrator
from qte._atomic import replacing
from qte._run.settings import MODELS
from qte._types import Floats, Ints
from qte.cli.arguments import Subparsers, UsageError
from qte.cli.inputs import add_input_flags, hints_of, input_frames, labels_of
from qte.cli.model_flags import add_settings_flags, make_equilibrators
from qte.cli.outputs import check_outputs
from qte.cli.progress import progress
from qte.cli.time_step import check_time_step
from qte.errors import InputError, warn
from qte.parallel.ranks import communicator

if TYPE_CHECKING:
    from ase import Atoms

_MODELS = ["qeq", "qtpie", "qte", "qte+"]
_DESCRIPTION = """\
Move some atoms rigidly from afar to where IN has them, and away again, and list their charges as CSV.

  qte scan co_on_ti.xyz --atoms 49 50 --plot scan.png"""


def add_parser(subparsers: Subparsers) -> None:
    summary = "move atoms in and out, and compare their charges under several models"
    parser = subparsers.add_parser("scan", help=summary, description=_DESCRIPTION)
    add = parser.add_argument
    add("input", metavar="IN", help="one structure, with the atoms at their closest")
    add("--atoms", type=_ids, nargs="+", required=True, metavar="ID", help="ids (from 1), or ranges like 5-8")
    away = "the way out (default: a slab's normal, or away from the centre of the other atoms)"
    add("--direction", type=float, nargs=3, metavar=("X", "Y", "Z"), help=away)
    add("--distance", type=float, default=12.0, metavar="D", help="how far out, in Å (default: 12)")
    add("--step", type=float, default=0.1, metavar="D", help="in Å (default: 0.1)")
    add("--dt", type=float, metavar="FS", help="the time of a step, for the models with --rate")
    models = f"of {', '.join(MODELS)} (default: {' '.join(_MODELS)}, and exqeq with --h-lo)"
    add("--models", type=str.lower, nargs="+", choices=MODELS, metavar="MODEL", help=models)
    add("-o", "--output", metavar="OUT", help="write the table to this .csv file instead of printing it")
    add("--plot", metavar="FILE", help="draw the models side by side: .png, .pdf or .svg")
    add_input_flags(parser)
    add_settings_flags(parser, model=False)
    parser.set_defaults(run=run)


def run(arguments: Namespace, world: Any) -> None:
    from qte.cli.scan import approach

    ranks = communicator(world)
    if arguments.output is not None and not arguments.output.lower().endswith(".csv"):
        raise UsageError(f"the table is CSV, so its name must end in .csv, unlike {arguments.output}")
    default = _MODELS if arguments.h_lo is None else [*_MODELS, "exqeq"]
    names = list(dict.fromkeys(arguments.models or default))
    offsets = approach.in_and_out(arguments.distance, arguments.step)
    equilibrators = make_equilibrators(arguments, names, world)
    check_time_step(arguments, equilibrators)
    atoms: Any = None
    with ranks.agree():
        if ranks.rank == 0:
            check_outputs(arguments)
            atoms = _structure(arguments, labels_of(equilibrators[0].settings))
    if world is not None:
        atoms = world.bcast(atoms)
    # No range can name more atoms than there are.
    moved = approach.find_rows(atoms, [tag for ids in arguments.atoms for tag in ids[: len(atoms) + 1]])
    direction = approach.outward_direction(atoms, moved, arguments.direction)
    _warn_of_return(atoms, moved, np.outer(offsets[:2], direction))
    with progress(len(offsets) * len(names), "solves", ranks.rank == 0) as advance:

        def charges(equilibrator: Equilibrator, frame: "Atoms") -> Floats:
            result = equilibrator.solve(frame, dt=arguments.dt)
            advance()
            return result.charges

        models = {name: partial(charges, solver) for name, solver in zip(names, equilibrators, strict=True)}
        found = approach.scan(atoms, moved, direction, offsets, models)
    with ranks.agree():
        if ranks.rank == 0:
            if arguments.output is None:
                print(found.table(), end="", flush=True)
            else:
                with replacing(arguments.output) as temporary:
                    temporary.write_text(found.table())
            if arguments.plot is not None:
                with replacing(arguments.plot) as temporary:
                    found.figure().savefig(temporary, dpi=150)


def _ids(text: str) -> range:
    first, dash, last = text.partition("-")
    if not (first.isdecimal() and (last.isdecimal() or not dash)) or int(last or first) < int(first):
        raise ArgumentTypeError(f"expected an id or a range such as 5-8, not {text!r}")
    return range(int(first), int(last or first) + 1)


def _structure(arguments: Namespace, labels: dict[str, str]) -> "Atoms":
    frames = list(islice(input_frames(arguments, hints_of(arguments, labels)), 2))
    if len(frames) != 1:
        raise InputError(f"a scan takes one frame of {arguments.input}: choose it with --index")
    return frames[0].atoms


def _warn_of_return(atoms: "Atoms", moved: Ints, last_shifts: Floats) -> None:
    from qte.cli.scan.approach import least_distance

    farthest, before = (least_distance(atoms, moved, shift) for shift in last_shifts)
    if farthest <= before:
        warn(
            f"at the far end the moved atoms are {farthest:.3g} Å from the others or their images, and "
            "getting no farther: check --direction, --distance and the vacuum"
        )
