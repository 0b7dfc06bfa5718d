"""Which format a file has."""

import os
import re

from ase.io.formats import UnknownFileTypeError, filetype, ioformats

from qte._text.files import open_binary, open_text
from qte.errors import InputError

_ALIASES = {
    "xyz": "extxyz",
    "data": "lammps-data",
    "dump": "lammps-dump-text",
    "lammps-dump": "lammps-dump-text",
    "pdb": "proteindatabank",
    "poscar": "vasp",
    "xdatcar": "vasp-xdatcar",
    "gro": "gromacs",
    "g96": "gromos",
    "car": "dmol-car",
    "arc": "dmol-car",
    "dmol-arc": "dmol-car",
    "mol": "sdf",
    "sd": "sdf",
    "gjf": "gaussian-in",
    "com": "gaussian-in",
    "mmcif": "cif",
}
# Contents decide before names: LAMMPS's files have no customary ones, and editors add .txt.
_MARKS = {
    "lammps-dump-text": r"\A\s*ITEM:",
    "lammps-data": r"^[ \t]*\d+[ \t]+atom[ \t]+types\s*(#.*)?$",
    "lammps-dump-binary": r"\A(?s:.{0,8})DUMP(ATOM|CUSTOM)",
    "traj": r"\A- of UlmASE-Trajectory",
    "mol2": r"^[ \t]*@<TRIPOS>MOLECULE",
    "dmol-car": r"\A\s*!BIOSYM archive",
    "sdf": r"\A(.*\n){2,4}[ \d]{6,40}V[23]000",
    "vasp-xdatcar": r"^[ \t]*Direct configuration=",
}
_WEAK_MARKS = {
    "extxyz": r"\A\s*\d+[ \t]*\n.*\n[ \t]*\w+([ \t]+[-+.\d]\S*){3}",
    "cif": r"(?<!\S)_atom_site[_.](fract|Cartn)_x",
    "proteindatabank": r"^(ATOM  |HETATM).{24}[ \d-]{4}\.\d{3}",
    "vasp": r"\A(.*\n){6,8}[ \t]*([Dd]irect|[Cc]artesian)[ \t]*$",
    "gromacs": r"\A.*\n[ \t]*\d+[ \t]*\n[ \d]{5}.{10}[ \d]{5} *-?\d+\.\d",
    "gromos": r"\A\s*TITLE\s*\n(?s:.*)^POSITION",
    "gaussian-in": r"\A([ \t]*[%!].*\n)*[ \t]*#.*\n(.*\n){2,20}[ \t]*[+-]?\d+[ \t,]+\d+[ \t\d,+-]*$",
}
# ASE takes the type numbers in these for atomic numbers.
_REFUSED = ("lammps-dump-binary", "netcdftrajectory")


def format_of(path: str, given: str | None) -> str:
    """The file's format, under ASE's name where ASE has one. `given` is the user's choice."""
    if os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path)):
        raise InputError("a pipe or device cannot be read; save its contents to a file")
    if os.path.isdir(path):
        if given is None and not os.path.exists(os.path.join(path, "metadata.json")):  # an ASE bundle
            raise InputError("it is a directory")
        start = ""
    else:
        with open_binary(path) as (binary, _), open_text(binary) as file:
            start = file.read(100_000)
        if not start.strip() and len(start) < 100_000:
            raise InputError("the file is empty")
    if start.startswith("LammpS RestartT"):
        raise InputError("a LAMMPS restart file cannot be read; convert it with 'lmp -restart2data'")
    name = _reader_name(given.lower()) if given else _guess_format(path, start)
    if name is None:
        names = "xyz, data, dump, cif, poscar, pdb, gro, sdf, mol2 or another that 'ase info --formats' lists"
        raise InputError(f"unknown format; give --format {names}")
    if name in _REFUSED:
        raise InputError(f"the elements of a {name} file cannot be told; convert it to a text dump or XYZ")
    return name


def _guess_format(path: str, start: str) -> str | None:
    def find_mark(marks: dict[str, str]) -> str | None:
        return next((name for name, mark in marks.items() if re.search(mark, start, re.MULTILINE)), None)

    def by_ase(name: str, read: bool) -> str | None:
        try:
            return _reader_name(filetype(name, read))
        except (UnknownFileTypeError, OSError):
            return None

    path = os.path.abspath(path)  # ASE takes a bare name like mysql.xyz for a server
    plain = re.sub(r"\.(gz|bz2|xz)$", "", os.path.basename(path).lower())
    # An ending outranks the rest of the name, as in POSCAR.xyz.
    ending = _reader_name(plain.rpartition(".")[2]) if "." in plain else None
    is_own = ending in (*_WEAK_MARKS, "mol2", "sdf")
    named = ending if is_own else by_ase(path, True) or by_ase(f"./{plain.upper()}", False)
    if named in _WEAK_MARKS or named is None:
        return find_mark(_MARKS) or named or find_mark(_WEAK_MARKS)
    return find_mark(_MARKS) or (find_mark(_WEAK_MARKS) if plain.endswith(".txt") else None) or named


def _reader_name(name: str) -> str | None:
    name = _ALIASES.get(name, name)
    return name if name == "mol2" or (name in ioformats and ioformats[name].can_read) else None
