"""The frames of a structure file, one at a time, as ASE atoms."""

import io
import os
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any, TextIO

import ase.io
import numpy as np
from ase import Atoms
from ase.io.formats import UnknownFileTypeError, filetype, ioformats, open_with_compression

from qte.errors import InputError
from qte.io import lammps_data, lammps_dump, xyz
from qte.parameters.elements import symbols_of_types
from qte.parameters.text import encoding_of

# How to split a file into frames and to parse one, where ASE's own reader would silently lose ids or
# frames, or guess elements.
_READERS: dict[str, tuple[Callable[[TextIO], Iterator[Any]], Callable[[Any, list[str] | None], Atoms]]] = {
    "xyz": (xyz.split_frames, xyz.parse_frame),
    "extxyz": (xyz.split_frames, xyz.parse_frame),
    "lammps-dump-text": (lammps_dump.split_frames, lammps_dump.parse_frame),
    "lammps-data": (lammps_data.split_frames, lammps_data.parse_frame),
}
# ASE takes the type numbers in these for atomic numbers.
_REFUSED = ("lammps-dump-binary", "netcdftrajectory")


def read_frames(
    path: str | os.PathLike[str],
    format: str | None = None,
    index: slice = slice(None),
    types: Sequence[str] | None = None,
) -> Iterator[tuple[int, Atoms]]:
    """Yield the frames that `index` selects, in the file's order, each with its number from 0.

    `format` is one of ASE's names, and `types` gives the elements of LAMMPS's types 1, 2, …
    """
    path = os.fspath(path)
    symbols = None if types is None else symbols_of_types(types)
    with _blaming(path):
        frames = partial(_unparsed_frames, path, _checked_format(path, format), symbols)
        if (index.start or 0) < 0 or (index.stop or 0) < 0:
            index = slice(*index.indices(sum(1 for _ in frames())))
    start, step = index.start or 0, index.step or 1
    unparsed = frames()
    found = False
    for number in count() if index.stop is None else range(index.stop):
        with _blaming(f"{path}, frame {number}"):
            parse = next(unparsed, None)
            if parse is None:
                break
            if number < start or (number - start) % step:
                continue
            atoms = parse()
            _refuse_partial_occupancy(atoms)
        found = True
        yield number, atoms
    if not found:
        raise InputError(f"{path} has no frame" + ("" if index == slice(None) else " at this index"))


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    except Exception as error:  # parsers meet a bad file with any kind of exception
        cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}".rstrip(": ")
        raise InputError(f"{place}: cannot be read ({cause})") from error


def _checked_format(path: str, format: str | None) -> str:
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError("a pipe or device cannot be read; save its contents to a file")
    format = format or _guess_format(path)
    if format not in ioformats or not ioformats[format].can_read:
        raise InputError("unknown format; give --format one of the names that 'ase info --formats' lists")
    if format in _REFUSED:
        raise InputError(f"the elements of a {format} file cannot be told; convert it to a text dump or XYZ")
    return format


def _guess_format(path: str) -> str | None:
    if not os.path.isdir(path):
        with _open_text(path) as file:
            start = file.read(10_000)
        if not start.strip():
            raise InputError("the file is empty")
        # LAMMPS's files have no customary names.
        if start.lstrip().startswith("ITEM:"):
            return "lammps-dump-text"
        if re.search(r"^\s*\d+\s+atom\s+types\s*(#.*)?$", start, re.MULTILINE):
            return "lammps-data"
    try:
        return filetype(os.path.abspath(path))  # ASE takes a bare name like mysql.xyz for a server
    except UnknownFileTypeError:
        return None


def _open_text(path: str) -> TextIO:
    with open_with_compression(path, "rb") as file:
        encoding = encoding_of(file.read(4))
    return io.TextIOWrapper(open_with_compression(path, "rb"), encoding, errors="replace")


def _unparsed_frames(path: str, format: str, types: list[str] | None) -> Iterator[Callable[[], Atoms]]:
    """For each frame a function that parses it, so that skipping one is cheap."""
    if format in _READERS:
        split, parse = _READERS[format]
        with _open_text(path) as file:
            yield from (partial(parse, frame, types) for frame in split(file))
    else:
        yield from (partial(lambda parsed: parsed, atoms) for atoms in _ase_frames(path, format))


def _ase_frames(path: str, format: str) -> Iterator[Atoms]:
    read = partial(ase.io.iread, index=":", format=format, parallel=False, do_not_split_by_at_sign=True)
    if format == "cif":  # text, but ASE wants it as Latin-1 bytes
        with _open_text(path) as file:
            yield from read(io.BytesIO(file.read().encode("latin-1", errors="replace")))
    elif ioformats[format].acceptsfd and not ioformats[format].isbinary:
        with _open_text(path) as file:
            yield from _mend_pdb(read(file)) if format == "proteindatabank" else read(file)
    else:
        yield from read(os.path.abspath(path))


def _mend_pdb(frames: Iterator[Atoms]) -> Iterator[Atoms]:
    """Follow the PDB standard: CRYST1 holds for all models, a 1 Å cube is no cell, and END is no frame."""
    cell = np.zeros((3, 3))
    for atoms in filter(len, frames):
        if atoms.cell.any():
            cell = atoms.cell.array * (not np.allclose(atoms.cell, np.eye(3)))
        atoms.set_cell(cell)
        atoms.set_pbc(cell.any())
        yield atoms


def _refuse_partial_occupancy(atoms: Atoms) -> None:
    sites = atoms.info.get("occupancy")  # CIF: {site: {symbol: share}}, with ? or . for unknown
    shares = [share for site in sites.values() for share in site.values()] if isinstance(sites, dict) else []
    known = [share for share in shares if not isinstance(share, str)]
    occupancy = np.append(atoms.arrays.get("occupancy", []), known)
    if np.any((occupancy > 0) & (occupancy < 0.999)):
        raise InputError("some sites are partly occupied; choose which atoms are there")
