"""Extended XYZ, frame by frame. ASE parses and formats each frame."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, TextIO

import numpy as np
from ase import Atoms
from ase.calculators.calculator import all_properties
from ase.io.extxyz import key_val_str_to_dict, read_xyz, write_xyz

from qte._types import Floats
from qte.errors import InputError

_NUMERIC_SPECIES = re.compile(r"^[ \t]*\d+(?=\s)", re.MULTILINE)


def split_frames(file: TextIO) -> Iterator[list[str]]:
    """The lines of each frame. Blank lines between frames, at which ASE would stop, are skipped."""
    filled = filter(str.strip, file)
    line = next(filled, "")
    while line:
        if not line.strip().isdecimal():
            raise InputError(f"expected the number of atoms, found {line.strip()[:60]!r}")
        frame = [line, *islice(file, int(line) + 1)]
        while (line := next(filled, "")).lstrip().startswith("VEC"):
            frame.append(line)
        if line and not line.strip().isdecimal():
            raise InputError(f"expected {int(frame[0])} atoms, but {line.strip()[:60]!r} follows them")
        yield frame


def parse_frame(lines: list[str], types: list[str] | None) -> Atoms:
    n_atoms = int(lines[0])
    if len(lines) < n_atoms + 2:
        raise InputError(f"the file ends after {max(len(lines) - 2, 0)} of {n_atoms} atoms")
    info = _parse_comment(lines[1].strip())
    body = "".join(lines[2:])
    if str(info.get("Properties", "species:")).startswith("species:"):
        body = _NUMERIC_SPECIES.sub(lambda match: _element_of_type(int(match[0]), types), body)
    frame = io.StringIO(lines[0] + lines[1] + body)
    try:
        return next(read_xyz(frame, 0, properties_parser=lambda _: info))
    except KeyError as error:
        raise InputError(f"{error} is not an element symbol") from None


def _parse_comment(line: str) -> dict[str, Any]:
    if "=" not in line:
        return {"comment": line}
    # ASE would overlook a lower-case lattice, and the crystal would become a cluster.
    for keyword in ("Lattice", "Properties", "pbc"):
        line = re.sub(rf"(?<!\S){keyword}(?=\s*=)", keyword, line, flags=re.IGNORECASE)
    return key_val_str_to_dict(line)


def _element_of_type(number: int, types: list[str] | None) -> str:
    if types is None:
        raise InputError("the atoms have numbers, not symbols: give the elements of 1, 2, … with --types")
    if not 1 <= number <= len(types):
        raise InputError(f"--types gives no element for type {number}")
    return types[number - 1]


def format_frame(atoms: Atoms, charges: Floats) -> str:
    """One frame, whose only calculator result is `charges`. Earlier results get the prefix input_."""
    atoms, results = atoms.copy(), getattr(atoms.calc, "results", {})
    for name, value in results.items():
        per_atom = name in ("forces", "stresses", "energies", "charges", "magmoms")
        (atoms.arrays if per_atom else atoms.info)[name] = value
    for store in (atoms.arrays, atoms.info):
        for name in [name for name in store if name in all_properties]:
            store[f"input_{name}"] = store.pop(name)
    if "charge" in atoms.arrays:
        atoms.arrays["input_charge"] = atoms.arrays.pop("charge")
    atoms.arrays = {re.sub(r"[^\w.-]", "_", name): _as_columns(array) for name, array in atoms.arrays.items()}
    atoms.info = {key: _as_value(value) for key, value in atoms.info.items() if str(value).strip()}

    # ASE rounds numbers to 8 decimals but leaves text alone.
    atoms.arrays["charge"] = np.char.mod("%19.16f", charges).astype(str)
    text = io.StringIO()
    write_xyz(text, atoms)
    return text.getvalue().replace(":charge:S:1", ":charge:R:1", 1)


def _as_columns(array: np.ndarray) -> np.ndarray:
    """Empty text, or text with blanks, would shift the columns behind it."""
    if array.ndim > 2:
        array = array.reshape(len(array), np.prod(array.shape[1:]))
    if array.dtype.kind in "OSU" and array.size:
        words = np.char.replace(np.char.strip(array.astype(str)), " ", "_")
        return np.where(words == "", "_", words)
    return array


def _as_value(value: Any) -> Any:
    """A line break or a backslash would damage the rest of the comment line."""
    return " ".join(value.split()).replace("\\", "\\\\") if isinstance(value, str) else value
