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
    format_frame: Callable[[Frame, Result, Provenance], Iterator[str]]
    format_end: Callable[[Provenance], str] = lambda _: ""
    holds_one_frame: bool = False
    holds_forces: bool = True


FORMATS = {
    "extxyz": Format(("xyz", "extxyz"), xyz.format_frame),
    "lammps-data": Format(
        ("data", "lmp"), lammps_data.format_frame, holds_one_frame=True, holds_forces=False
    ),
    "lammps-dump": Format(("dump", "lammpstrj"), lammps_dump.format_frame),
    "cif": Format(("cif",), cif.format_frame, holds_forces=False),
    "mol2": Format(("mol2",), mol2.format_frame, holds_forces=False),
    "csv": Format(("csv",), csv.format_frame),
    "json": Format(("json",), json.format_frame, json.format_end),
    "table": Format(("txt",), plain.format_frame),
}


def format_of(path: str | None, given: str | None) -> Format:
    """The format that is given, else that of the name's ending, or of its start as in data.water."""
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
