"""LAMMPS as one instance of the fix sees it."""

import ctypes
import json
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from qte._types import Bools, Floats
from qte.errors import InputError
from qte.lammps.setup import Setup
from qte.parallel.communicator import Communicator

COLUMNS = 7


def _fields(kind: Any, names: str) -> list[tuple[str, Any]]:
    return [(name, kind) for name in names.split()]


class View(ctypes.Structure):
    """As in view.h."""

    _fields_ = (
        *_fields(c_int64, "serial owned with_ghosts id_bytes step group_bit threads"),
        *_fields(c_int64, "is_new_run is_set_up is_minimising wants_energy_per_atom wants_virial_per_atom"),
        ("periodic", c_int64 * 3),
        ("timestep", c_double),
        ("cell", c_double * 9),
        *_fields(c_void_p, "x f q type mask id molecule columns chi energy virial energy_per_atom"),
        *_fields(c_int64, "status adds_terms clears_charges"),
        ("heat", c_double),
        ("summary", c_double * 3),
    )


CALLBACK = ctypes.CFUNCTYPE(None, c_void_p, POINTER(View), c_void_p, c_int)
_SIGNATURES: dict[str, tuple[Any, ...]] = {  # the result, then the arguments
    "qte_install": (None, c_void_p, CALLBACK, c_int),
    "qte_is_living": (c_int, c_int64),
    "qte_communicator": (c_int, c_void_p),
    "qte_text": (c_char_p, c_void_p),
    "qte_describe": (c_char_p, c_void_p),
    "qte_reply": (None, c_void_p, c_char_p, c_int64),
    "qte_restored": (c_void_p, c_void_p, POINTER(c_int64)),
    "qte_log": (None, c_void_p, c_char_p, c_int),
    "qte_update_ghosts": (None, c_void_p),
    "qte_variable": (c_char_p, c_void_p, c_char_p, c_void_p),
    "qte_field": (c_char_p, c_void_p, c_char_p, c_void_p),
    "qte_comb3": (c_void_p, c_void_p),
    "qte_comb3_cutoff": (c_double, c_void_p),
    "qte_comb3_evaluate": (c_char_p, c_void_p, c_void_p),
}
_MEMORY: Any = ctypes.c_char * 2**46  # one type for arrays of any length, since ctypes never frees a type


def declare_functions(library: ctypes.CDLL) -> None:
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments


class Host:
    """The arrays are views of LAMMPS's own, for this rank's atoms, and good until the event is over."""

    def __init__(self, library: ctypes.CDLL, fix: int, view: View, instance: int, comm: Communicator) -> None:
        self.library, self.fix, self.view, self._instance, self.comm = library, fix, view, instance, comm

    def array(self, name: str, dtype: DTypeLike = np.float64, shape: tuple[int, ...] = ()) -> NDArray[Any]:
        """By default one number for each atom."""
        shape = shape or (self.view.owned,)
        if not shape[0]:
            return np.empty(shape, dtype)
        return np.ndarray(shape, dtype, _MEMORY.from_address(getattr(self.view, name)))

    def rows(self, name: str, width: int = 3) -> Floats:
        return self.array(name, shape=(self.view.owned, width))

    @property
    def ids(self) -> NDArray[Any]:
        return self.array("id", f"i{self.view.id_bytes}")

    @property
    def types(self) -> NDArray[Any]:
        return self.array("type", np.int32)

    def in_group(self, bit: int) -> Bools:
        return self.array("mask", np.uint32) & np.uint32(bit % 2**32) != 0

    def box(self) -> tuple[Floats, Bools]:
        return np.array(self.view.cell).reshape(3, 3), np.array(self.view.periodic, bool)

    def periodic_vectors(self) -> list[list[float]]:
        """The cell's vectors, with zeros along the open axes."""
        cell, periodic = self.box()
        return (cell * periodic[:, None]).tolist()

    def setup(self) -> Setup:
        return Setup.from_description(
            json.loads(self.library.qte_describe(self.fix).decode(errors="replace"))
        )

    def variable(self, name: str) -> Floats:
        values = np.zeros(self.view.owned)
        self.check(self.library.qte_variable(self.fix, name.encode(), values.ctypes.data))
        return values

    def field(self, fix_id: str) -> Floats:
        """Of a fix efield at each atom, in V/Å."""
        field = np.zeros((self.view.owned, 3))
        self.check(self.library.qte_field(self.fix, fix_id.encode(), field.ctypes.data))
        return field

    def check(self, message: bytes | None) -> None:
        """Raise what LAMMPS has thrown at any rank."""
        with self.comm.agree():
            if message:
                raise InputError(message.decode(errors="replace").strip())

    def restored(self) -> bytes:
        """qte's part of the restart file that LAMMPS has read, if any."""
        length = c_int64()
        return ctypes.string_at(self.library.qte_restored(self.fix, length), length.value)

    def log(self, message: str, is_warning: bool = False) -> None:
        self.library.qte_log(self._instance, message.encode(errors="replace"), is_warning)
