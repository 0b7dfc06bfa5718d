"""The flags that say how to read a structure file."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ase import Atoms


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    """All but the file's name, which is each command's own argument."""
    add = parser.add_argument_group("input").add_argument
    add("--format", help="ASE's name for the file's format (default: guessed)")
    add("--index", type=_frames, default=slice(None), help="frames, from 0: 3, -1 or 10:100:5 (default: all)")
    add("--types", nargs="+", metavar="ELEMENT", help="the elements of LAMMPS's types 1, 2, ...")


def read_input(path: str, arguments: argparse.Namespace) -> Iterator[tuple[int, "Atoms"]]:
    """The chosen frames with their numbers, on this rank alone."""
    from qte.io.structures import read_frames

    return read_frames(path, arguments.format, arguments.index, arguments.types)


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
