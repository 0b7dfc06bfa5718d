"""The frames of a structure file, one at a time."""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import count
from types import ModuleType

import numpy as np
from ase import Atoms

from qte._text.files import open_binary, open_text
from qte._text.lines import LineError, Lines
from qte.errors import InputError
from qte.io.frame import Frame
from qte.io.read import (
    biosym,
    cif,
    gaussian,
    gromacs,
    gromos,
    lammps_data,
    lammps_dump,
    mol2,
    molfile,
    others,
    pdb,
    poscar,
    xdatcar,
    xyz,
)
from qte.io.read.close_atoms import check_distances
from qte.io.read.formats import format_of
from qte.io.read.hints import Hints
from qte.io.read.kinds import assign_kinds

_READERS: dict[str, ModuleType] = {
    "extxyz": xyz,
    "lammps-dump-text": lammps_dump,
    "lammps-data": lammps_data,
    "cif": cif,
    "vasp": poscar,
    "vasp-xdatcar": xdatcar,
    "proteindatabank": pdb,
    "gromacs": gromacs,
    "gromos": gromos,
    "dmol-car": biosym,
    "sdf": molfile,
    "mol2": mol2,
    "gaussian-in": gaussian,
}


def read_frames(
    path: str | os.PathLike[str],
    hints: Hints | None = None,
    index: slice = slice(None),
    keep_collisions: bool = False,
) -> Iterator[Frame]:
    """The frames that `index` selects, in the file's order.

    A frame whose atoms are too close is an error, which `keep_collisions` hands over in `Frame.collision`.
    """
    path, hints = os.fspath(path), hints or Hints()
    with _locate_errors(path):
        frames = partial(_split_frames, path, format_of(path, hints.format), hints)
        if (index.start or 0) < 0 or (index.stop or 0) < 0:
            index = slice(*index.indices(sum(1 for _ in frames())))
    start, step = index.start or 0, index.step or 1
    found, last_molecule = False, None
    with closing(frames()) as unparsed:
        for number in count() if index.stop is None else range(index.stop):
            with _locate_errors(path, number):
                parse, progress = next(unparsed, (None, None))
                if parse is None:
                    break
                if number < start or (number - start) % step:
                    continue
                frame = parse()
                _apply_boundaries(frame.atoms, hints)
                assign_kinds(frame.atoms, hints)
            try:
                with _locate_errors(path, number):
                    check_distances(frame)
            except InputError as error:
                if not keep_collisions:
                    raise
                frame.collision = error
            molecule = _molecule_signature(frame) if frame.is_molecule else None
            frame.is_unrelated = found and molecule != last_molecule
            found, last_molecule = True, molecule
            frame.number, frame.progress = number, progress
            if index.stop is not None:
                frame.progress = max(progress or 0, (number + 1) / index.stop)
            yield frame
    if not found:
        raise InputError(f"{path} has no frame" + ("" if index == slice(None) else " at this --index"))


def _molecule_signature(frame: Frame) -> tuple[object, ...]:
    """The charges, elements and bonds, which the conformers of a molecule have in common."""
    atoms = frame.atoms
    arrays = atoms.numbers, atoms.get_initial_charges(), *(frame.bonds or ())
    return atoms.info.get("charge"), *(array.tobytes() for array in arrays)


def _split_frames(
    path: str, format: str, hints: Hints
) -> Generator[tuple[Callable[[], Frame], float | None], None, None]:
    """Yield for each frame a function that parses it, so that skipping is cheap, and the fraction read."""
    if reader := _READERS.get(format):
        with open_binary(path) as (binary, progress), open_text(binary, newline="") as file:
            for text in reader.split(Lines(file)):
                yield partial(reader.parse, text, hints), progress()
    else:
        for atoms, share in others.split(path, format):
            yield partial(others.parse, atoms, format, hints), share


@contextmanager
def _locate_errors(path: str, frame: int = 0) -> Iterator[None]:
    """Turn any exception into an InputError that names the file, the frame and the line."""
    place = f"{path}, frame {frame}" if frame else path
    try:
        yield
    except LineError as error:
        raise error.with_place(place) from None
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except MemoryError:
        raise InputError(f"{place}: it does not fit in memory; is its header right?") from None
    except Exception as error:  # parsers meet a bad file with any kind of exception
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}".rstrip(": ")
        raise InputError(f"{place}: cannot be read ({cause[:200]})") from error


def _apply_boundaries(atoms: Atoms, hints: Hints) -> None:
    if hints.cell is not None:
        if atoms.cell.any():
            raise InputError("the file has a cell of its own, and --cell is for files without one")
        atoms.set_cell(hints.cell)
        atoms.pbc = atoms.pbc if atoms.pbc.any() else True
    if hints.pbc is not None:
        atoms.pbc = hints.pbc
    if np.any(atoms.pbc & ~atoms.cell.array.any(axis=1)):
        raise InputError("a periodic axis has no cell vector; give --cell, or --pbc none")
