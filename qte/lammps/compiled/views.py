"""What is typed in both languages. The compiler compares every size and offset with these."""

import ctypes
from ctypes import c_double, c_int64, c_void_p
from enum import IntEnum
from typing import Any

COLUMNS = 9  # that travel with each atom under fix qte; identity.py names them
SPECIES_COLUMNS = 7  # likewise under fix reaxff/species; averages.py names them

Status = IntEnum("Status", "LOCAL_FAILURE SUCCESS COMMON_FAILURE", start=0)


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class View(ctypes.Structure):
    """LAMMPS's arrays and flags during an event, as view.h declares them."""

    _fields_ = (
        *_fields(c_int64, "serial owned with_ghosts id_bytes step group_bit threads is_in_run"),
        *_fields(c_int64, "is_new_run is_set_up is_minimising wants_energy_per_atom wants_virial_per_atom"),
        ("periodic", c_int64 * 3),
        ("timestep", c_double),
        ("cell", c_double * 9),
        *_fields(c_void_p, "x f q type mask id molecule columns chi"),
        *_fields(c_void_p, "evdwl ecoul extra_energies virial energy_per_atom virial_per_atom"),
        *_fields(c_int64, "status adds_terms clears_charges"),
        ("heat", c_double),
        ("summary", c_double * 3),
    )


class OutputView(ctypes.Structure):
    """What the bond output needs besides, as bond_output_link.h declares it."""

    _fields_ = (
        *_fields(c_int64, "pair_serial types is_between_runs"),
        ("origin", c_double * 3),
        *_fields(c_void_p, "mass_by_type mass_by_atom molecule_numbers"),
        *_fields(c_int64, "interval lists_bonds next_sample next_deletion"),
    )


def assertions() -> str:
    """C++ that compiles only if its side agrees. It is part of the name by which a library is loaded."""
    facts = {"COLUMNS": COLUMNS, "FixSpecies::WIDTH": SPECIES_COLUMNS, **{s.name: s.value for s in Status}}
    for view in View, OutputView:
        facts[f"sizeof({view.__name__})"] = ctypes.sizeof(view)
        for name, kind, *_ in view._fields_:
            facts[f"offsetof({view.__name__}, {name})"] = getattr(view, name).offset
            facts[f"sizeof({view.__name__}::{name})"] = ctypes.sizeof(kind)
    return "".join(f'static_assert({a} == {b}, "{a} is {b} in views.py");' for a, b in facts.items())
