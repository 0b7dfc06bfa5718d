"""The formats that are left to ASE."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import ase.io
import numpy as np
from ase import Atoms
from ase.io.dlp4 import DLP4_LABELS_KEY
from ase.io.formats import ioformats
from ase.io.trajectory import TrajectoryReader

from qte._text.files import open_binary, open_text
from qte.errors import InputError, warn
from qte.io.frame import Frame
from qte.io.read.atom_names import numbers_from_names
from qte.io.read.elements import to_atomic_numbers
from qte.io.read.hints import Hints
from qte.io.read.stated_charges import stated_charge
from qte.parameters.elements import SYMBOLS
from qte.parameters.masses import symbol_of_mass

_PER_ATOM_RESULTS = ("forces", "stresses", "energies", "charges", "magmoms")


def split(path: str, format: str) -> Iterator[tuple[Atoms, float | None]]:
    """Yield each frame, and the fraction of the file that has been read where that is known."""
    with ExitStack() as stack:
        source: Any = os.path.abspath(path)  # ASE takes a bare name like mysql.db for a server
        if ioformats[format].acceptsfd:
            file, _ = stack.enter_context(open_binary(path))
            source = file if ioformats[format].isbinary else stack.enter_context(open_text(file))
        if format == "traj":
            try:
                frames = TrajectoryReader(source)
                yield from ((frames[number], (number + 1) / len(frames)) for number in range(len(frames)))
            except ValueError:
                raise InputError(
                    "the file is damaged or cut short; choose the whole frames with --index"
                ) from None
        else:
            charge = stated_charge(path, format)
            for atoms in ase.io.iread(source, ":", format, parallel=False, do_not_split_by_at_sign=True):
                if not len(atoms):
                    raise InputError(f"no atoms were found in it as {format}; is --format right?")
                if charge:
                    atoms.info["charge"] = charge
                yield atoms, None


def parse(atoms: Atoms, format: str, hints: Hints) -> Frame:
    for name, value in getattr(atoms.calc, "results", {}).items():
        if name in _PER_ATOM_RESULTS:
            atoms.arrays["charge" if name == "charges" else name] = np.asarray(value)
        else:
            atoms.info[name] = value
    atoms.calc = None
    if DLP4_LABELS_KEY in atoms.arrays and format.startswith("dlp"):  # ASE cuts CL into C and the label L
        names = np.char.add(atoms.get_chemical_symbols(), atoms.arrays[DLP4_LABELS_KEY].astype(str))
        atoms.numbers = numbers_from_names(
            names, np.full(len(atoms), ""), atoms.positions, hints, _error_without_line
        )
    sites = atoms.info.get("occupancy")  # {site: {symbol: share}}, with ? or . for unknown
    shares = [share for site in sites.values() for share in site.values()] if isinstance(sites, dict) else []
    occupancy = np.append(atoms.arrays.get("occupancy", []), [x for x in shares if not isinstance(x, str)])
    if np.any((occupancy > 0) & (occupancy < 0.999)):
        raise InputError("some sites are partly occupied; keep one atom a site")
    if "masses" in atoms.arrays:  # LAMMPS's CFG files, for one, call every atom C by default
        weighed = to_atomic_numbers(
            atoms.get_masses(),
            lambda mass: symbol_of_mass(mass) or SYMBOLS[0],
            _error_without_line,
        )
        if (differs := (weighed > 0) & (weighed != atoms.numbers)).any():
            atom = differs.argmax()
            cause = (
                f"atom {atom + 1} is {atoms.symbols[int(atom)]} but has the mass of {SYMBOLS[weighed[atom]]}"
            )
            if format == "cfg":
                raise InputError(f"{cause}; name the elements with LAMMPS's dump_modify element")
            warn(f"{cause}; check the file's elements", kind="mass of another element")
    return Frame(atoms)


def _error_without_line(_: int, cause: str) -> InputError:
    return InputError(cause)
