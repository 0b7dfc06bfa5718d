"""`qte charges`. Rank 0 reads and writes; all ranks solve."""

import os
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np
from ase import Atoms

from qte import Equilibrator, System
from qte.cli.arguments import Subparsers, UsageError
from qte.cli.inputs import add_input_flags, read_input
from qte.cli.output import open_output
from qte.cli.settings import add_settings_flags, given_settings, make_equilibrator
from qte.errors import InputError, QteError
from qte.io.atomic import check_writable
from qte.parallel.communicator import communicator


def add_parser(subparsers: Subparsers) -> None:
    parser = subparsers.add_parser("charges", help="compute the charges of a structure or a trajectory")
    add = parser.add_argument
    add("input", metavar="IN", help="a structure or trajectory in a format that ASE reads")
    add("-o", "--output", metavar="OUT", help="write extended XYZ (.xyz, .extxyz) instead of a table")
    add("--save", metavar="FILE", help="store the settings and the history after the last frame")
    add("--restart", metavar="FILE", help="go on from a file that --save wrote")
    add_input_flags(parser)
    add_settings_flags(parser)
    parser.set_defaults(run=run)


def run(arguments: Namespace, world: Any) -> None:
    ranks = communicator(world)
    if arguments.restart is None:
        equilibrator = make_equilibrator(arguments, world)
    elif flags := given_settings(arguments):
        raise UsageError(f"{flags[0]} cannot go with --restart, whose file holds the settings")
    else:
        equilibrator = Equilibrator.load(arguments.restart, world, threads=arguments.threads)
    with ExitStack() as output:
        with ranks.agree():
            if ranks.rank == 0:
                _check_save_path(arguments)
                write = output.enter_context(open_output(arguments.output))
        for number, atoms in _shared_frames(arguments, world):
            try:
                result = equilibrator.solve_local(_system(atoms))
            except QteError as error:
                raise QteError(f"{arguments.input}, frame {number}: {error}") from error
            with ranks.agree():
                if ranks.rank == 0:
                    _warn_of_unused_charge(atoms, result.total_charge)
                    write(number, atoms, result)
        if arguments.save is not None:
            equilibrator.save(arguments.save)
        with ranks.agree():
            output.close()


def _check_save_path(arguments: Namespace) -> None:
    if arguments.save is None:
        return
    check_writable(arguments.save)
    for path in (arguments.input, arguments.output, arguments.parameters):
        if path is not None and os.path.realpath(path) == os.path.realpath(arguments.save):
            raise InputError(f"--save would overwrite {path}")


def _shared_frames(arguments: Namespace, world: Any) -> Iterator[tuple[int, Atoms]]:
    """Each frame on rank 0, and its empty cell on the other ranks."""
    ranks = communicator(world)
    frames = _checked_frames(arguments) if ranks.rank == 0 else iter(())
    while True:
        with ranks.agree():
            number, atoms = next(frames, (-1, Atoms()))
        header = ranks.broadcast(np.concatenate([[number], atoms.pbc, atoms.cell.array.ravel()]))
        if header[0] < 0:
            return
        if ranks.rank > 0:
            atoms = Atoms(pbc=header[1:4] > 0, cell=header[4:].reshape(3, 3))
        yield int(header[0]), atoms


def _checked_frames(arguments: Namespace) -> Iterator[tuple[int, Atoms]]:
    """The input's frames, with a warning where the history may not be what the user means."""
    has_history = arguments.model not in ("qeq", "eem")
    previous = None
    for number, atoms in read_input(arguments.input, arguments):
        if previous is None:
            if arguments.restart is None and np.any(np.abs(atoms.get_initial_charges()) > 1e-6):
                total = atoms.get_initial_charges().sum()
                warnings.warn(
                    f"the input's charges (sum {total:z.6f} e) are the starting charges", stacklevel=1
                )
        elif has_history and "id" not in atoms.arrays and len(atoms) < len(previous):
            warnings.warn(
                "atoms vanish from a file without an id column: the history takes them to be the last ones",
                stacklevel=1,
            )
        previous = atoms
        yield number, atoms


def _warn_of_unused_charge(atoms: Atoms, total_charge: float) -> None:
    for key in ("charge", "total_charge"):
        stated = atoms.info.get(key)
        if isinstance(stated, int | float | np.number) and abs(stated - total_charge) > 1e-3:
            warnings.warn(f"the input's {key}={stated} is not used; --total-charge sets it", stacklevel=1)


def _system(atoms: Atoms) -> System:
    tags = atoms.arrays.get("id", np.arange(1, len(atoms) + 1))
    return System(
        atoms.numbers, atoms.positions, atoms.cell.array, atoms.pbc, atoms.get_initial_charges(), tags
    )
