"""The flags that say how to read a structure file, and the frames they give."""

import argparse
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from qte._run.checks import CHARGE_KEYS, stated_charge
from qte.cli.arguments import UsageError, as_flag
from qte.errors import InputError
from qte.parameters import Parameters
from qte.parameters.elements import symbols_of_types

if TYPE_CHECKING:
    from ase import Atoms

    from qte.io.frame import Frame
    from qte.io.read import Hints

# The arrays that `solve` reads, by the flag that fills each from another column.
_COLUMNS = {
    "charges_from": ("initial_charges", "the starting charges (default: initial_charges, or LAMMPS's q)"),
    "frozen_from": (
        "frozen_charge",
        "not 0 where an atom keeps its starting charge (default: frozen_charge)",
    ),
    "potential_from": ("external_potential", "each atom's potential in V (default: external_potential)"),
    "fragments_from": ("fragment", "the labels of the model fragments, such as mol (default: fragment)"),
    "chi_from": ("chi", "each atom's electronegativity in V, in the place of its element's (default: chi)"),
    "hardness_from": ("hardness", "likewise its hardness in V/e (default: hardness)"),
}


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags for reading a file. Its name is each command's own argument."""
    group = parser.add_argument_group("input")
    add_structure_flags(group)
    add = group.add_argument
    add("--index", type=_frames, default=slice(None), help="frames, from 0: 3, -1 or 10:100:5 (default: all)")
    add("--neutral", action="store_true", help="start from neutral atoms, whatever charges the file holds")
    for name, (_, meaning) in _COLUMNS.items():
        add(as_flag(name), metavar="COLUMN", help=meaning)


def add_structure_flags(group: argparse._ArgumentGroup) -> None:
    """Add the flags that give what a file may lack: its format, its elements and its cell."""
    add = group.add_argument
    add(
        "--format",
        help="xyz, data, dump, cif, poscar, pdb, gro, sdf, mol2 or a name of ASE's (default: guessed)",
    )
    add(
        "--types",
        nargs="+",
        metavar="ELEMENT",
        help="of the types 1, 2, ..., as in C H O, or of labels, as in OW=O; also labels of the parameters",
    )
    styles = ("atomic", "charge", "molecular", "bond", "angle", "full")
    add("--atom-style", choices=styles, metavar="STYLE", help=f"of a LAMMPS data file: {', '.join(styles)}")
    add(
        "--pbc",
        nargs="+",
        metavar="AXES",
        help="the periodic axes: xyz, xy, none, or p p f (default: the file's)",
    )
    add(
        "--cell",
        nargs="+",
        type=float,
        metavar="R",
        help="if the file has none: a b c [α β γ], or three vectors",
    )


def numbered_types(arguments: argparse.Namespace) -> list[str]:
    """The elements or labels that --types gives for the types 1, 2, …"""
    return [word for word in _type_words(arguments) if "=" not in word]


def labels_of(settings: dict[str, Any]) -> dict[str, str]:
    """The element of each label of an Equilibrator's parameters."""
    return Parameters.from_dict(settings["parameters"]).labels


def hints_of(arguments: argparse.Namespace, labels: dict[str, str]) -> "Hints":
    """The flags as hints. A label of the parameters stands for its element in the file and in --types."""
    from qte.io.read import Hints

    if arguments.neutral and arguments.charges_from:
        raise UsageError("--neutral cannot go with --charges-from")
    if arguments.cell and len(arguments.cell) not in (3, 6, 9):
        raise UsageError("--cell takes three lengths, three lengths and three angles, or nine components")

    def elements(names: Iterable[str]) -> list[str]:
        return symbols_of_types([labels.get(name, name) for name in names])

    types = numbered_types(arguments)
    named = {label: label for label in labels}
    named |= dict(word.rsplit("=", 1) for word in _type_words(arguments) if "=" in word)
    kinds = named | {str(number): name for number, name in enumerate(types, start=1)}
    return Hints(
        format=arguments.format,
        types=elements(types),
        labels=dict(zip(named, elements(named.values()), strict=True)),
        kinds={key: name if name in labels else name.capitalize() for key, name in kinds.items() if labels},
        atom_style=arguments.atom_style,
        cell=np.reshape(arguments.cell, (3, 3)) if len(arguments.cell or ()) == 9 else arguments.cell,
        pbc=arguments.pbc and _pbc(arguments.pbc),
    )


def input_frames(
    arguments: argparse.Namespace, hints: "Hints", keep_collisions: bool = False
) -> Iterator["Frame"]:
    """The chosen frames, on this rank alone."""
    from qte.io.read import read_frames

    for frame in read_frames(arguments.input, hints, arguments.index, keep_collisions):
        _assign_columns(frame.atoms, arguments.input, arguments)
        if arguments.neutral:
            _neutralise(frame.atoms)
        yield frame


def _assign_columns(atoms: "Atoms", path: str, arguments: argparse.Namespace) -> None:
    known = {"q": "initial_charges", "mol": "mol-id"}  # ASE's names
    for flag, (target, _) in _COLUMNS.items():
        if name := getattr(arguments, flag):
            column = atoms.arrays.get(name, atoms.arrays.get(known.get(name, name)))
            if column is None:
                others = ", ".join(name for name in atoms.arrays if name not in ("numbers", "positions"))
                raise InputError(
                    f"{path} has no column {name}; beside the positions it has {others or 'none'}"
                )
            atoms.arrays[target] = column.copy()
        if target in atoms.arrays:
            column = atoms.arrays[target]
            if column.ndim > 1 or column.dtype.kind not in "biuf":
                raise InputError(f"{path}: the column {name or target} must hold one number for each atom")
            if target == "frozen_charge":
                atoms.arrays[target] = column != 0


def _neutralise(atoms: "Atoms") -> None:
    """Set the starting charges to 0, but for those of frozen atoms."""
    drop_stated_charge(atoms)
    if "initial_charges" in atoms.arrays:
        frozen = atoms.arrays.get("frozen_charge", False)
        atoms.arrays["initial_charges"] = np.where(frozen, atoms.arrays["initial_charges"], 0.0)


def drop_stated_charge(atoms: "Atoms") -> bool:
    """Remove the total charge from `atoms.info`, and return whether there was one."""
    if not stated_charge(atoms):
        return False
    atoms.info = {key: value for key, value in atoms.info.items() if key not in CHARGE_KEYS}
    return True


def _type_words(arguments: argparse.Namespace) -> list[str]:
    return " ".join(getattr(arguments, "types", None) or ()).replace(",", " ").split()


def _pbc(words: list[str]) -> list[bool]:
    text = re.sub(r"[\s,]", "", "".join(words).lower()).replace("true", "t").replace("false", "f")
    if re.fullmatch("x?y?z?|none", text):
        return [axis in text for axis in "xyz"]
    if re.fullmatch("[ptfsm01]{3}", text):
        return [letter in "pt1" for letter in text]
    raise UsageError(
        f"--pbc takes axes such as xy, none, or three flags such as p p f, not {' '.join(words)!r}"
    )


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
