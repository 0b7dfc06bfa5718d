"""The formats that can be written, and their file names."""

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from qte.errors import InputError
from qte.io.frame import Frame
from qte.io.write import cif, csv, json, lammps_data, lammps_dump, mol2, plain, xyz
from qte.io.write.provenance import Provenance
from qte.result import Result


@dataclass(frozen=True)
class Format:
    endings: tuple[str, ...]
    text: Callable[[Frame, Result, Provenance], Iterator[str]]
    closing: Callable[[Provenance], str] = lambda _: ""
    holds_one_frame: bool = False
    holds_forces: bool = True


FORMATS = {
    "extxyz": Format(("xyz", "extxyz"), xyz.text),
    "lammps-data": Format(("data", "lmp"), lammps_data.text, holds_one_frame=True, holds_forces=False),
    "lammps-dump": Format(("dump", "lammpstrj"), lammps_dump.text),
    "cif": Format(("cif",), cif.text, holds_forces=False),
    "mol2": Format(("mol2",), mol2.text, holds_forces=False),
    "csv": Format(("csv",), csv.text),
    "json": Format(("json",), json.text, json.closing),
    "table": Format(("txt",), plain.text),
}


def format_of(path: str | None, given: str | None) -> Format:
    """By default from the name's ending, or from its start as in LAMMPS's data.water; else a table."""
    if given is not None:
        for name, format in FORMATS.items():
            if given.lower() in (name, *format.endings):
                return format
        raise InputError(f"the output format must be one of {', '.join(FORMATS)}, not {given!r}")
    if path is None:
        return FORMATS["table"]
    start, *others = re.sub(r"\.(gz|bz2|xz)$", "", os.path.basename(path).lower()).split(".")
    telling = others[-1:]
    if start in ("data", "dump"):
        telling.append(start)
    for word in telling:
        for format in FORMATS.values():
            if word in format.endings:
                return format
    endings = ", ".join(f".{ending}" for format in FORMATS.values() for ending in format.endings)
    raise InputError(f"the name {path} tells no format: end it in one of {endings}, or give --output-format")
